"""The controls that choose W. A kind of W is one row of KINDS."""

from collections.abc import Callable
from dataclasses import dataclass

import spatial_core as sc
from spatial_core.data.places import is_points
from spatial_ui import controls
from spatial_ui.door import run


def _knn(data: sc.Dataset, style: str) -> sc.Weights:
    most = max(1, len(data.frame) - 1)
    k = controls.slider("k", "k  neighbours", 1, min(30, most), min(6, most), accept=(1, most))
    return run(sc.weights.knn, data.frame, k=k, style=style)


def _band(data: sc.Dataset, style: str) -> sc.Weights:
    found = run(sc.weights.distance_thresholds, data.frame)
    step = controls.round_step(3 * found.connected)
    start = float(f"{(found.no_island // step + 1) * step:.10g}")
    marks = {"no islands": found.no_island, "connected": found.connected}
    upper = controls.slider(
        "upper",
        "d  threshold",
        step,
        3 * found.connected,
        start,
        step,
        unit=found.unit,
        marks=marks,
        accept=(1e-12, 1e12),
    )
    return run(sc.weights.distance_band, data.frame, upper=upper, style=style)


@dataclass(frozen=True)
class Kind:
    """`build` draws the kind's own controls and returns its W."""

    title: str
    build: Callable[[sc.Dataset, str], sc.Weights]
    applies: Callable[[sc.Dataset], bool] = lambda data: True


def _has_areas(data: sc.Dataset) -> bool:
    return not is_points(data.frame.iloc[:50])


KINDS = {
    "file": Kind(
        "From the uploaded file", lambda data, style: data.weights, lambda data: data.weights is not None
    ),
    "queen": Kind(
        "Queen: any shared point", lambda d, s: run(sc.weights.queen, d.frame, style=s), _has_areas
    ),
    "rook": Kind("Rook: a shared border", lambda d, s: run(sc.weights.rook, d.frame, style=s), _has_areas),
    "knn": Kind("k nearest", _knn),
    "distance_band": Kind("Distance band", _band),
}


def choose_weights(data: sc.Dataset) -> sc.Weights:
    options = {name: kind.title for name, kind in KINDS.items() if kind.applies(data)}
    kind = controls.choice("w", "Neighbours W", options, data.about.w)
    style = controls.choice("style", "Weights", {"row": "Rows sum to 1", "binary": "Binary"}, buttons=True)
    return KINDS[kind].build(data, style)
