"""Co-kriging and indicator kriging, as choices of /kriging and in a fold of /cross-validation."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import spatial_core as sc
from spatial_core.geostat.coregionalisation import Coregionalisation
from spatial_core.geostat.grids import Grid
from spatial_core.geostat.surfaces import Validation
from spatial_ui import maps
from spatial_ui.chapters import surfaces, variograms
from spatial_ui.charts import base
from spatial_ui.charts import kriging as charts
from spatial_ui.display import boxes, layout, palette
from spatial_ui.display.tabular import table
from spatial_ui.display.text import latex_number, number, percent, plain
from spatial_ui.inputs import controls
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime.calls import progress, run

KINDS = {
    "alone": "y alone",
    "co": "y with other variables (co-kriging)",
    "indicator": "Whether y is above a threshold",
}
_MOST_COVARIABLES = 3


def _covariables(study: Study) -> list[str]:
    others = {name: study.short(name) for name in study.columns if name != study.y}
    if not others:
        raise layout.Unfit(
            f"Co-kriging needs a second variable, and {study.data.about.title} has none.", "meuse"
        )
    usual = [name for name in (*study.data.about.x, *others) if name in others][:1]
    chosen = controls.choices("covariables", "Covariables", others, usual) or usual
    if len(chosen) > _MOST_COVARIABLES:
        raise sc.InputError(f"Choose up to {_MOST_COVARIABLES} covariables: they must all share one range.")
    return chosen


def _threshold(study: Study) -> float:
    low, usual, high = study.values.astype(float).quantile([0.05, 0.6, 0.95]).tolist()
    if usual == study.values.max():  # nothing would lie above it
        usual = float(study.values.mean())
    step = controls.round_step(high - low)
    start = float(f"{round(usual / step) * step:.10g}")
    return controls.slider("cut", "t  threshold", low, high, start, accept=(-1e30, 1e30))


def _sidebar(study: Study) -> tuple[str, int | None, Grid]:
    nmax = variograms.neighbours(study)
    with boxes.sidebar():
        shape = controls.choice("model", "Variogram model", variograms.MODELS)
        with boxes.group("Grid"):
            return shape, nmax, surfaces.chosen_grid(study)


def co(study: Study, slots: list[Any]) -> None:
    with slots[0]:
        others = _covariables(study)
    known = study.values.dropna().index
    with slots[1]:
        every = controls.slider(
            "every", "k  keep y at every k-th sample", 1, int(np.clip(len(known) // 8, 2, 10)), 1
        )
    shape, nmax, grid = _sidebar(study)
    options: dict[str, Any] = {"nmax": nmax}
    if every > 1:
        options["without"] = known.difference(known[::every], sort=False).tolist()
    model = run(sc.geostat.fit_coregionalisation, study.frame, study.y, others, model=shape)
    working = progress("Predicting.")
    surface = run(sc.geostat.cokrige, study.frame, study.y, others, model, grid, **options, progress=working)
    nugget, psill = model.sills[:, 0, 0].tolist()
    own = run(sc.geostat.Variogram, shape, nugget=nugget, psill=psill, range=model.structures[1]["range"])
    alone = run(sc.geostat.krige, study.frame, study.y, own, grid, **options)

    used = study.values.drop(options.get("without", []))
    left, middle, right = boxes.picture_row([3.5, 3.5, 3])
    for slot, found, title, key in (
        (left, surface, "Co-kriging", "map"),
        (middle, alone, "From y alone", "second"),
    ):
        with slot:
            raster = variograms.raster(grid, found.prediction)
            maps.surface(
                study, raster, title, reference=study.values, values=used, key=key, missing="y unknown"
            )
    with right:
        _curves(study, model, grid.unit)

    with_others, by_itself = (float(np.sqrt(np.mean(np.asarray(s.variance)))) for s in (surface, alone))
    gain = 1 - with_others / by_itself if by_itself else 0.0
    sills = model.sills[1]
    words = f"By this model the covariables cut the typical standard error by **{percent(max(gain, 0))}**. "
    if sills[0, 0] * sills[1, 1] > 0:  # a pure nugget has no spatial part
        tie = sills[0, 1] / np.sqrt(sills[0, 0] * sills[1, 1])
        words += f"The spatial parts of y and {plain(study.short(others[0]))} correlate at {number(tie)}. "
    if every > 1:
        words += "The model is still fitted to all samples, which flatters both maps."
    elif gain < 0.05:
        words += "Where y is known at the same places they add little: raise k."
    layout.reading(
        r"\hat z(s_0) = \textstyle\sum_i w_i\, z(s_i) + \sum_j v_j\, x(s_j), "
        r"\quad \sum w_i = 1, \quad \sum v_j = 0",
        words,
        "z: the variable y",
        "x: a covariable",
        "wᵢ, vⱼ: their weights",
    )
    surfaces.offer_files(surface, {})
    layout.download("Sills of the model", model.table())


def _curves(study: Study, model: Coregionalisation, unit: str) -> None:
    """y, the first covariable and their cross-variogram, as shares of their sills so that one axis serves."""
    distance, gamma = np.asarray(model.distance), np.asarray(model.gamma)
    spread = np.sqrt(gamma.max(axis=0).diagonal())
    h = np.linspace(1e-9, 1.03, 80) * distance[-1]
    names = [study.short(name) for name in model.variables]
    traces = []
    for (p, q), name, colour in zip(
        [(0, 0), (1, 1), (0, 1)], [*names[:2], "Cross"], palette.SERIES, strict=False
    ):
        size = spread[p] * spread[q]
        fitted = model.covariance(np.zeros(1), p, q) - model.covariance(h, p, q)
        traces.append(base.line(h, fitted / size, None, colour, hoverinfo="skip"))
        traces.append(base.points(distance, gamma[:, p, q] / size, name, colour))
    base.show(
        "Variograms and their fit",
        traces,
        f"Distance h ({unit})",
        base.axis("γ(h), scaled", rangemode="tozero"),
        key="coregionalisation",
    )


def _indicator_model(study: Study, threshold: float, shape: str) -> tuple[Any, "sc.geostat.Variogram"]:
    bins = run(sc.geostat.indicator_variogram, study.frame, study.y, threshold)
    return bins, run(sc.geostat.fit_variogram, bins, model=shape).variogram


def indicator(study: Study, slots: list[Any]) -> None:
    with slots[0]:
        threshold = _threshold(study)
    shape, nmax, grid = _sidebar(study)
    bins, model = _indicator_model(study, threshold, shape)
    working = progress("Predicting.")
    found = run(
        sc.geostat.indicator_kriging,
        study.frame,
        study.y,
        threshold,
        model,
        grid,
        nmax=nmax,
        progress=working,
    )
    usual = run(sc.geostat.fit_variogram, run(sc.geostat.variogram, study.frame, y=study.y), model=shape)
    gaussian = run(
        run(sc.geostat.krige, study.frame, study.y, usual.variogram, grid, nmax=nmax).exceedance, threshold
    )

    above = (study.values > threshold).astype(float).where(study.values.notna())
    left, middle, right = boxes.picture_row([3.5, 3.5, 3])
    pictures = (
        (left, found.probability, "by the indicator", "map"),
        (middle, gaussian, "if Gaussian", "second"),
    )
    for slot, chance, how, key in pictures:
        with slot:
            raster = variograms.raster(grid, chance)
            maps.surface(
                study, raster, f"Chance above t, {how}", breaks=surfaces.CHANCES, values=above, key=key
            )
    with right:
        curves = {"Model": (run(model.curve, bins.cutoff), variograms.COLOUR)}
        charts.variogram(bins, curves, 0.32, title="Semivariogram of the indicator")

    outside = float(np.mean(np.abs(found.prediction - found.probability) > 1e-9))
    layout.reading(
        rf"\hat P(z(s_0) > t) = \textstyle\sum_i w_i\, [z(s_i) > {latex_number(threshold)}]",
        f"{above.sum():,.0f} of {above.count():,} samples lie above t. Indicator kriging puts "
        f"**{percent(found.probability.mean())}** of the area above it, "
        f"and Gaussian kriging **{percent(gaussian.mean())}**. "
        "The indicator assumes no distribution, but ignores how far a sample is from t."
        + (f" In {percent(outside)} of the cells its estimate was clipped to 0 or 1." if outside else ""),
        "[z > t]: 1 if so, else 0",
    )
    surfaces.offer_files(found, {"probability": found.probability})


def validation(study: Study, kriged: Validation, shape: str, nmax: int | None) -> None:
    """Both beside the kriging of the screen, in a fold."""
    if not (fold := boxes.more("Co-kriging and indicator kriging", "compare_arrows")).open:
        return
    with fold:
        left, right = boxes.columns(2, gap="large")
    for slot, part in ((left, _co_scores), (right, _indicator_scores)):
        with slot:
            try:
                part(study, kriged, shape, nmax)
            except sc.InputError as error:
                layout.message("info", error)


def _co_scores(study: Study, kriged: Validation, shape: str, nmax: int | None) -> None:
    others = _covariables(study)
    model = run(sc.geostat.fit_coregionalisation, study.frame, study.y, others, model=shape)
    rows = {"Kriging, as above": kriged}
    for title, remove in (
        ("Co-kriging, nothing known there", True),
        ("Co-kriging, covariables known there", False),
    ):
        options = {"nmax": nmax, "remove_all": remove}
        rows[title] = run(sc.geostat.cokriging_cv, study.frame, study.y, others, model, **options)
    scores = {title: {"RMSE": found.rmse, "Mean z²": found.mean_z2} for title, found in rows.items()}
    table(pd.DataFrame(scores).T, "Predicting y at a sample left out")
    layout.caption(
        "The second row is the fair test of a map. The third applies where only the covariables were "
        "measured, which is where co-kriging gains most."
    )


def _indicator_scores(study: Study, kriged: Validation, shape: str, nmax: int | None) -> None:
    threshold = _threshold(study)
    model = _indicator_model(study, threshold, shape)[1]
    found = run(sc.geostat.indicator_cv, study.frame, study.y, threshold, model, nmax=nmax)
    gaussian = ndtr((kriged.prediction - threshold) / kriged.variance**0.5)  # type: ignore[operator]
    chances = pd.DataFrame(
        {"Indicator kriging": found.prediction, "Kriging, as above, if Gaussian": gaussian}
    )
    chances = chances.assign(**{"The share of all samples": found.observed.mean()}).dropna()
    scores = (chances.sub(found.observed, axis=0) ** 2).mean().to_frame("Brier score (less is better)")
    table(scores, "The chance of lying above t")
    layout.caption(
        "The Brier score is the mean squared difference between the chance and what was found, 0 or 1. "
        "A useful method beats the last row, which ignores where a sample lies."
    )
