"""Charts of panels."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui.chapters.panels import label_of
from spatial_ui.chapters.processes import SYMBOLS
from spatial_ui.charts import alternative, base, models
from spatial_ui.display import palette
from spatial_ui.display.text import rough
from spatial_ui.inputs.sidebar import Study

COLOURS = {"pooled": palette.MUTED, "fixed": palette.DATA, "random": palette.SERIES[1]}
_MOST_NEIGHBOURS = 12


def time_axis(periods: Any) -> dict[str, Any]:
    """Periods lie at 1, 2, …, as on the slider, whatever they are called."""
    ticks = range(1, len(periods) + 1, -(-len(periods) // 5))
    labels = [label_of(periods[tick - 1]) for tick in ticks]
    return base.axis("", (0.5, len(periods) + 0.5), tickvals=list(ticks), ticktext=labels, zeroline=False)


def through_time(values: pd.Series, name: str | None, colour: str, **options: Any) -> base.Trace:
    steps, labels = list(range(1, len(values) + 1)), [label_of(period) for period in values.index]
    hover: base.Trace = {"text": labels, "hovertemplate": "%{text}: %{y:.4~g}<extra>%{fullData.name}</extra>"}
    return base.line(steps, values, name, colour, customdata=steps, **hover, **options)


def moran_by_period(table: pd.DataFrame, period: Any) -> None:
    steps = range(1, len(table) + 1)
    traces = [
        base.band(steps, table["low"], table["high"], palette.MUTED, "Chance, 95%"),
        through_time(table["statistic"], "Moran's I", palette.DATA),
    ]
    now = base.rule(table.index.get_loc(period) + 1, colour=palette.SELECTED)
    base.show("Moran's I by period", traces, time_axis(table.index), "Moran's I", click="t", shapes=[now])


def neighbourhood(study: Study, table: pd.DataFrame, period: Any, label: str) -> None:
    region, *neighbours = table.columns
    traces = [
        through_time(table[other], None, palette.MUTED, width=1.2) | {"name": study.region(other)}
        for other in neighbours[:_MOST_NEIGHBOURS]
    ]
    if neighbours:
        traces.append(
            through_time(table[neighbours].mean(axis=1), "Neighbours' mean", palette.LAM, dash="dash")
        )
    traces.append(through_time(table[region], study.region(region), palette.DATA, width=4))
    now = base.rule(table.index.get_loc(period) + 1, colour=palette.SELECTED)
    x = time_axis(table.index)
    finding = alternative.describe(traces[-2:], {"xaxis": x, "yaxis": {}})
    y = fill(label, 45)
    base.show("Beside its neighbours", traces, x, y, key="series", click="t", shapes=[now], finding=finding)


def time_effects(fit: "sc.panel.PanelFit") -> None:
    table = fit.effects_table().loc["time"]
    reach, steps = 1.96 * table["se"], range(1, len(table) + 1)
    traces = [
        base.band(steps, table["estimate"] - reach, table["estimate"] + reach),
        through_time(table["estimate"], None, palette.DATA),
    ]
    base.show(
        "Time effects", traces, time_axis(table.index), "Effect with 95% band", key="time", size="short"
    )


def by_period(study: Study, fit: "sc.panel.SurFit", name: str) -> None:
    table, (symbol, colour) = (
        fit.table().xs(name, level=1),
        models.SPATIAL.get(name, (study.short(name), palette.DATA)),
    )
    rows = list(range(len(table)))
    trace = models.estimates(rows, table, None, colour) | {"customdata": rows}
    x = base.axis("Estimate with 95% interval", rangemode="tozero")
    base.show(
        f"{symbol} by period",
        [trace],
        x,
        models.rows_axis([label_of(period) for period in table.index]),
        click="t",
    )


def correlation(fit: "sc.panel.SurFit") -> None:
    labels, count = [label_of(period) for period in fit.periods], len(palette.DIVERGING) - 1
    cells = {
        "type": "heatmap",
        "x": labels,
        "y": labels,
        "z": fit.correlation.round(2).to_numpy().tolist(),
        "zmin": -1,
        "zmax": 1,
        "colorscale": [[i / count, colour] for i, colour in enumerate(palette.DIVERGING)],
        "texttemplate": "%{z:.2f}" if len(labels) < 8 else "",
        "showscale": len(labels) >= 8,
        "xgap": 2,
        "ygap": 2,
        "hovertemplate": "%{x} and %{y}: %{z}<extra></extra>",
    }
    x, y = base.axis(type="category"), base.axis(type="category", autorange="reversed", showgrid=False)
    r = fit.correlation.to_numpy()
    between = r[np.triu_indices(len(r), 1)]
    finding = (
        f"Between periods it runs from {rough(between.min())} to {rough(between.max())}. From one period to "
        f"the next it is {rough(np.diag(r, 1).mean())} on average."
    )
    x |= {"showgrid": False}
    base.show("Correlation of the residuals", [cells], x, y, key="correlation", finding=finding)


def against_truth(truth: Mapping[str, float], fits: Mapping[str, "sc.panel.PanelFit"]) -> None:
    symbols = {name: SYMBOLS[name] for name in ("x", "lambda", "rho")}
    traces = []
    for order, (kind, fit) in enumerate(fits.items()):
        errors = fit.table().loc[list(symbols), ["estimate", "low", "high"]].sub(pd.Series(truth), axis=0)
        rows = [row + 0.24 * (order - 1) for row in range(len(symbols))]
        traces.append(models.estimates(rows, errors.loc[list(symbols)], kind.capitalize(), COLOURS[kind]))
    y = models.rows_axis(list(symbols.values())) | {"tickfont": {"size": 22}}
    x = base.axis("Estimate minus truth, with 95% interval", (-1.05, 1.05))
    base.show("How far from the truth?", traces, x, y, shapes=[base.rule(0, colour=palette.TRUTH, width=3)])


def slopes_against_truth(fits: Mapping[str, "sc.panel.PanelFit | sc.panel.CceFit"]) -> None:
    """The slope of x in each fit, whose truth is one."""
    table = pd.concat([fit.table().loc[["x"]] for fit in fits.values()])
    trace = models.estimates(list(range(len(fits))), table, None, palette.DATA)
    x = base.axis("β with 95% interval", base.span([0.8, 1.7], table[["low", "high"]]))
    truth = base.rule(1, "truth", palette.TRUTH, width=3)
    y = models.rows_axis(list(fits))
    base.show("Which finds β?", [trace], x, y, key="slopes", size="short", shapes=[truth])


def residual_moran(test: "sc.panel.PanelMoran") -> None:
    ends = [0.5, len(test.by_period) + 0.5]
    traces = [
        through_time(test.by_period, "Each period", palette.LAM),
        base.line(ends, [test.statistic] * 2, "All periods", palette.DATA, hoverinfo="skip"),
        base.line(
            ends, [test.expected] * 2, "Expected by chance", palette.MUTED, dash="dash", hoverinfo="skip"
        ),
    ]
    base.show("Moran's I of the residuals", traces, time_axis(test.by_period.index), "Moran's I")
