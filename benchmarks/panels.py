"""Panels beside spreg on a lattice, and random effects on the counties."""

import copy
from collections.abc import Iterator
from functools import partial

import spreg

import spatial_core as sc
from benchmarks.models import X, Y, for_spreg
from benchmarks.timing import Ratio, median, peak_megabytes

_COUNTIES = """
w = sc.weights.queen(sc.load("us_counties_1980").frame)
panel = sc.panel.draw(w, 10, rho=0.5).panel
for form in ("baltagi", "kkp"):
    sc.panel.fit(panel, "y", ["x"], w, "error", "random", error_form=form)
"""


def _fit(drawn: sc.panel.PanelDraw, w: sc.Weights, model: str, effects: str) -> None:
    sc.panel.fit(drawn.panel, "y", ["x"], copy.copy(w), model, effects)  # a copy has no factorisations  # type: ignore[arg-type]


def measure() -> Iterator[Ratio]:
    w = sc.weights.queen(sc.load("lattice", size=30).frame)
    for model, effects, peer in (
        ("lag", "unit", spreg.Panel_FE_Lag),
        ("error", "random", spreg.Panel_RE_Error),
    ):
        # ρ stays at zero: with a positive one, spreg's random-effects search ends on a singular matrix.
        drawn = sc.panel.draw(w, 10, lam=0.5 * (model == "lag"))
        y, x = (drawn.panel[name].unstack().to_numpy() for name in ("y", "x"))
        ours, theirs = (
            median(partial(_fit, drawn, w, model, effects)),
            median(partial(peer, y, x, for_spreg(w)), 3),
        )
        yield Ratio(f"{model.capitalize()} with {effects} effects, 900 × 10", "spreg", ours, theirs, 20)
    frame = sc.load("us_counties_1980").frame
    w = sc.weights.queen(frame)
    ours = median(partial(_fit, sc.panel.draw(w, 10, rho=0.5), w, "error", "random"), 3)
    single = median(lambda: sc.models.fit(frame, Y, X, copy.copy(w), "error"))
    yield Ratio("Baltagi random effects, counties × 10", "one map's error model", ours, single, 1 / 100)
    yield Ratio(
        "Both random-effects forms, counties × 10", "the limit", peak_megabytes(_COUNTIES), 1024, 1, "MB"
    )
