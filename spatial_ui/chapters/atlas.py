"""What the atlas can show, with the visitor's own model and variogram."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.data.columns import as_numbers
from spatial_core.geostat.grids import Grid
from spatial_ui import maps
from spatial_ui.chapters import patterns, processes, variograms
from spatial_ui.charts.autocorrelation import cluster_colours
from spatial_ui.display import boxes, layout, palette
from spatial_ui.display.text import latex_number, number, plain
from spatial_ui.inputs import controls
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state
from spatial_ui.runtime.calls import run
from spatial_ui.runtime.script import Call
from spatial_ui.runtime.visit import Visit
from spatial_ui.shell.replay import replay

_REACH = 3.0  # standard deviations from the mean of a simulated map to its lowest and highest point


@dataclass(frozen=True)
class Subject:
    """`draw` takes the extras of a map. `values` belong to the regions, or to the cells of `grid`.

    `limits` are the values of the lowest and the greatest height, if they are to stay the same in a drag.
    """

    draw: Callable[..., None]
    name: str
    values: np.ndarray
    words: str = ""
    equation: str | None = None
    grid: Grid | None = None
    limits: tuple[float, float] | None = None


def _numbers(study: Study, values: pd.Series) -> np.ndarray:
    return as_numbers(values.reindex(study.frame.index))


def variable(study: Study) -> Subject:
    draw = partial(maps.choropleth, study, study.values, study.label(study.y))
    summary = run(sc.data.describe, study.values)
    words = f"{plain(study.short(study.y))} has a median of **{number(summary['median'])}**."
    return Subject(draw, study.short(study.y), _numbers(study, study.values), words)


def clusters(study: Study) -> Subject:
    correction = controls.choice("correction", "Correction", patterns.CORRECTIONS, buttons=True)
    with boxes.sidebar():
        count = controls.choice(
            "permutations", "Permutations", patterns.PERMUTATION_COUNTS, patterns.PERMUTATIONS
        )
    options: dict[str, Any] = {"inference": "permutation", "alternative": "two-sided", "permutations": count}
    local = run(sc.autocorrelation.local_moran, study.values, study.w, **options, seed=controls.seed(None))
    found = run(sc.autocorrelation.clusters, local, patterns.LEVEL, correction)
    title = f"Clusters of {study.short(study.y)}"
    draw = partial(maps.categories, study, found.cluster, title, cluster_colours(found))
    words = f"Local Moran flags **{found.flagged:,} of {found.tested:,}** regions "
    words += f"at the {patterns.LEVEL:.0%} level (false alarms to expect: {patterns.false_alarms(found)})."
    return Subject(draw, study.short(study.y), _numbers(study, study.values), words)


def _result_of(screen: str, study: Study, wanted: Callable[[Visit, Call], bool]) -> Any:
    """A result of another screen for this visitor's analysis. The calls that led to it join this screen's."""
    inner = replay(screen, state.along(screen, data=study.name, y=study.y, sel=None))
    calls = list(inner.script.calls.values())
    last = next((at for at, call in enumerate(calls) if wanted(inner, call)), None)
    if last is None:
        raise sc.InputError(inner.refusal)
    return [run(call.function, *call.args, **call.kwargs) for call in calls[: last + 1]][-1]


def residuals(study: Study) -> Subject:
    layout.link("models", "Change the model", data=study.name)
    fit = _result_of("models", study, lambda inner, call: call.result is inner.fit)
    title = f"Residuals of {study.short(study.y)}: {sc.models.MODELS[fit.model].title}"
    draw = partial(maps.choropleth, study, fit.residuals, title, diverging=True)
    words = "Regions above zero have more than your model predicts. Do they share something that it lacks?"
    return Subject(draw, "the residual", _numbers(study, fit.residuals), words)


def kriged(study: Study) -> Subject:
    layout.link("kriging", "Change the variogram", data=study.name)
    surface = _result_of("kriging", study, lambda _, call: call.function is sc.geostat.krige)
    title = f"{study.label(study.y)}, kriged"
    raster = variograms.raster(surface.grid, surface.prediction)
    values = {"reference": study.values, "values": study.values, "cells": surface.prediction}
    draw = partial(maps.surface, study, raster, title, **values)
    words = (
        f"{surface.method.capitalize()} with your variogram. The surface is smoother than the field itself."
    )
    return Subject(draw, "the prediction", surface.prediction, words, grid=surface.grid)


def simulated(study: Study) -> Subject:
    lam = controls.spatial_slider("lam", study.w, 0.5)
    with boxes.sidebar():
        seed = controls.seed()
    y = run(sc.simulate.draw, study.w, model="pure", lam=lam, seed=seed).y
    # The spread of y grows without limit as λ nears its end, so the picture shows only its shape.
    z = pd.Series((y - y.mean()) / y.std(), study.w.ids)
    moran = run(sc.autocorrelation.moran, y, study.w)
    draw = partial(
        maps.choropleth, study, z, "Simulated y, standardised", diverging=True, breaks=processes.BREAKS
    )
    equation = rf"y = {latex_number(lam, palette.LAM)}\,Wy + \varepsilon"
    words = f"The noise ε stays the same, and Moran's I is **{number(moran.statistic)}**."
    return Subject(draw, "y", _numbers(study, z), words, equation, limits=(-_REACH, _REACH))


SUBJECTS = {
    "variable": variable,
    "clusters": clusters,
    "residuals": residuals,
    "kriged": kriged,
    "simulated": simulated,
}
TITLES = {"variable": "The variable", "clusters": "Clusters", "residuals": "Residuals"}
TITLES |= {"kriged": "A kriged surface", "simulated": "A simulated map"}


def heights(study: Study, subject: Subject, by: str) -> tuple[np.ndarray | None, str]:
    """From 0 to 1, and what they mean. `by` is "flat", "same", or "by:" and a column."""
    if by == "flat":
        return None, ""
    column = by.partition(":")[2]
    values = _numbers(study, study.frame[column]) if column else subject.values
    name = plain(study.short(column) if column else subject.name)
    if not np.isfinite(values).any():
        return None, f"{name} has no values to raise the regions by."
    if subject.limits and not column:
        low, high = subject.limits
        words = "Height shows y in units of its own standard deviation."
    else:
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        words = f"Height shows {name}, from {number(low)} at the ground to {number(high)}."
    return 0.01 + np.clip((values - low) / ((high - low) or 1), 0, 1), words
