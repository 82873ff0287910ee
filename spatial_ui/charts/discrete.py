"""Charts of probit and count models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.models.impacts.variables import variables_of
from spatial_ui.charts import base
from spatial_ui.charts.models import SPATIAL, estimates, rows_axis
from spatial_ui.display import palette
from spatial_ui.inputs.sidebar import Study

_MOST_POINTS = 500  # of one chain
_MOST_INTERVALS = 200  # more whiskers would hide the points


def recovery(truth: pd.Series, fits: Mapping[str, "sc.discrete.ProbitFit"]) -> None:
    """The planted β and spatial parameter, with what each fit makes of them."""
    names, traces = list(truth.index[1:]), []
    for order, ((title, fit), colour) in enumerate(
        zip(fits.items(), (palette.MUTED, palette.DATA), strict=False)
    ):
        table = fit.table().drop("const")
        traces.append(
            estimates([names.index(name) + 0.3 * order - 0.15 for name in table.index], table, title, colour)
        )
    marker = {"symbol": "line-ns", "size": 44, "opacity": 1, "line": {"width": 3, "color": palette.TRUTH}}
    traces.append(base.points(truth[names], [0, 1], "Truth", palette.TRUTH, marker=marker, hoverinfo="x"))
    x = base.axis("Estimate with 95% interval", (min(-1.0, np.floor(truth.min())) - 0.1, 2.6))
    base.show("What a fit finds", traces, x, rows_axis(["β", SPATIAL[names[-1]][0]]))


def impacts(study: Study, fit: "sc.discrete.ProbitFit", found: "sc.models.Impacts") -> None:
    """In percentage points per standard deviation, so that the regressors share an axis."""
    if not fit.design.regressors:  # nothing has an impact, so the parameters take the place
        rows = rows_axis([study.short(name) for name in fit.params.index], 14)
        trace = estimates(np.arange(len(fit.params)), fit.table(), None, palette.DATA)
        base.show("Parameters", [trace], base.axis("95% interval", rangemode="tozero"), rows)
        return
    names = list(found.direct.index)
    table = found.inference()[["estimate", "low", "high"]]
    twice = variables_of(fit.design)
    spreads = [100 * np.std(twice[n].values if n in twice else fit.design.columns([n])) for n in names]
    kinds = {"direct": palette.DATA} | ({"indirect": palette.LAM} if "lambda" in fit.spatial else {})
    traces = [
        estimates(
            np.arange(len(names)) + 0.3 * (order - (len(kinds) - 1) / 2),
            table[table.index.get_level_values(1) == kind].mul(spreads, axis=0),
            {"direct": "At home", "indirect": "On all others"}[kind] if len(kinds) > 1 else None,
            colour,
        )
        for order, (kind, colour) in enumerate(kinds.items())
    ]
    x = base.axis("Percentage points, 95% interval", rangemode="tozero")
    rows = rows_axis([study.short(name) for name in names], 14)
    base.show("Impact of one standard deviation of x", traces, x, rows)


def trace(chains: pd.DataFrame, name: str, label: str, key: str = "trace", size: str = "full") -> None:
    """Chains that have converged overlap like a furry caterpillar."""
    draws = chains[name].unstack("chain")
    draws = draws.iloc[:: -(-len(draws) // _MOST_POINTS)]
    traces = [
        base.line(draws.index, draws[chain], colour=colour, width=1, opacity=0.7, hoverinfo="skip")
        for chain, colour in zip(draws, palette.SERIES, strict=False)
    ]
    base.show(f"Four chains: {label}", traces, "Draw", base.axis(zeroline=False), key=key, size=size)


def shrinkage(
    study: Study, fit: "sc.discrete.CountFit", rates: pd.DataFrame, exposure: str | None, kind: str
) -> None:
    """Raw rates and the model's by exposure; without one, the counts by what X predicts."""
    along = fit.exposure if exposure else rates["expected"]
    smoothed: base.Trace = {"marker": {"size": 5}, "hoverinfo": "skip"}
    if len(rates) <= _MOST_INTERVALS and fit.patterns.empty:  # those of a filter are far too narrow
        kind += ", 95% interval"
        smoothed["error_y"] = {
            "array": (rates["high"] - rates["smoothed"]).tolist(),
            "arrayminus": (rates["smoothed"] - rates["low"]).tolist(),
            "width": 0,
            "thickness": 0.7,
            "color": palette.SERIES[1],
        }
    traces = [
        base.regions(study, along, rates["raw"], "Raw"),
        base.points(along, rates["smoothed"], kind, palette.SERIES[1], **smoothed),
    ]
    if exposure:
        x = base.axis(study.short(exposure), type="log", dtick=1, tickformat="~s")
        base.show("Rates by exposure", traces, x, "Rate", study=study)
    else:
        base.show("Counts", traces, "Expected from X alone", "Count", study=study)
