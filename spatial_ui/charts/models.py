"""Charts of fitted models."""

from collections.abc import Mapping
from textwrap import shorten
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.figures import models as figures
from spatial_core.figures.base import estimates as estimates
from spatial_core.figures.base import rows_axis as rows_axis
from spatial_core.models.parameters import symbol as symbol
from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.inputs.sidebar import Study

_COLOURS = {"lambda": palette.LAM, "alpha": palette.LAM, "rho": palette.RHO, "omega": palette.RHO}
SPATIAL = {name: (symbol(name), colour) for name, colour in _COLOURS.items()}


def coefficients(
    study: Study, fits: Mapping[str, "sc.models.Fit | sc.panel.CceFit"], colours: list[str], **extras: Any
) -> None:
    base.draw(figures.coefficients(fits, colours, study.short), **extras)


def impacts(fit: "sc.models.Fit", found: "sc.models.Impacts", x: str) -> None:
    """The coefficient beside the three impacts that follow from it."""
    if found.has_several_terms(x):  # no one coefficient stands for it
        coefficient = pd.DataFrame(found.beta[x], [x], ["estimate", "low", "high"])
    else:
        coefficient = fit.table().loc[[x]]
    base.draw(figures.impacts(found, x, coefficient))


def decay(table: pd.DataFrame) -> None:
    base.draw(figures.decay(table), key="decay")


def orders(fit: "sc.models.Fit", single: "sc.models.Fit", sets: list[str]) -> None:
    """The parameter of each set of neighbours, below that of the model with one W."""
    table, labels, traces = fit.table(), list[str](), []
    for stem in single.spatial.index:
        letter, colour = SPATIAL[stem]
        names = [name for name in fit.spatial.index if name.startswith(stem)]
        traces.append(estimates([len(labels)], single.table().loc[[stem]], None, palette.MUTED))
        traces.append(estimates(len(labels) + 1 + np.arange(len(names)), table.loc[names], None, colour))
        labels += [f"{letter}  one W", *(f"{symbol(a)}  {b}" for a, b in zip(names, sets, strict=True))]
    low, high = base.span(
        [0.0], *(one.table().loc[one.spatial.index, ["low", "high"]] for one in (fit, single))
    )
    step = single.design.w.operator.end(1) / 4  # so that the limits hold still as W changes
    x = base.axis("Estimate with 95% interval", (np.floor(low / step) * step, np.ceil(high / step) * step))
    base.show("Spillover from each set of neighbours", traces, x, rows_axis(labels))


def predictions(study: Study, found: "sc.models.Prediction") -> None:
    known = found.table().dropna()
    limits = base.span(known.drop(columns="trend"))
    traces = [
        base.line(limits, limits, colour=palette.MUTED, width=1.5, hoverinfo="skip"),
        base.points(
            known["observed"],
            known["expected"],
            "From X alone",
            palette.MUTED,
            marker={"symbol": "circle-open"},
        ),
        base.regions(study, known["observed"], known["prediction"], "With the neighbours' y"),
    ]
    x, y = base.axis("Hidden value", limits), base.axis("Prediction", limits)
    base.show("Predictions against the truth", traces, x, y, study=study)


def _swept(table: pd.DataFrame, name: str, colour: str, shade: str | None = None) -> list[base.Trace]:
    line = base.line(table.index, table["estimate"], name, colour, customdata=table.index.tolist())
    return [
        base.band(table.index, table["low"], table["high"], shade or colour),
        line | {"mode": "lines+markers"},
    ]


def sweep_parameters(study: Study, found: "sc.models.Sweep", x: str, axis: str, at: float) -> None:
    """λ and ρ; for a model without them, the coefficient of WX."""
    present = found.params.index.unique(1)
    shown = {name: SPATIAL[name] for name in SPATIAL if name in present}
    shown = shown or {f"W_{x}": (f"θ of {shorten(study.short(x), 30, placeholder='…')}", palette.DATA)}
    traces = [
        t
        for name, look in shown.items()
        if name in present
        for t in _swept(found.params.xs(name, level=1), *look)
    ]
    _sweep_chart(
        "Spatial parameters", traces, axis, base.axis("Estimate with 95% band", rangemode="tozero"), at
    )


def sweep_impacts(found: "sc.models.Sweep", x: str, axis: str, at: float) -> None:
    table = found.impacts.xs(x, level=1)
    traces = [
        t
        for kind in ("direct", "indirect")
        for t in _swept(table.xs(kind, level=1), kind.capitalize(), figures.KINDS[kind])
    ]
    total = table.xs("total", level=1)
    traces += _swept(total, "Total", palette.INK, palette.MUTED)
    _sweep_chart("Impacts", traces, axis, base.axis("Change in y, with 95% band", rangemode="tozero"), at)


def sweep_fit(found: "sc.models.Sweep", axis: str, at: float) -> None:
    """AIC, with the band within 2 of the best, where no W is clearly worse; R² for estimators without one."""
    name = "r2" if found.best is None else "aic"
    values = found.measures[name]
    line = base.line(values.index, values, "AIC" if name == "aic" else "R²", customdata=values.index.tolist())
    traces = [line | {"mode": "lines+markers"}]
    if name == "aic":
        floor = np.full(len(values), values.min())
        traces.insert(0, base.band(values.index, floor, floor + 2, palette.TRUTH, "Within 2 of the best"))
    _sweep_chart("Fit", traces, axis, base.axis("AIC: lower is better" if name == "aic" else "R²"), at)


def _sweep_chart(title: str, traces: list[base.Trace], x: str, y: dict[str, Any], at: float) -> None:
    marker = base.rule(at, colour=palette.SELECTED)
    base.show(title, traces, x, y, key=title.replace(" ", "-"), click="at", shapes=[marker])
