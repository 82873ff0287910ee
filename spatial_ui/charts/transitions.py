"""Charts of convergence, and of Markov chains."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui.chapters.panels import label_of
from spatial_ui.charts import base
from spatial_ui.charts.panels import through_time, time_axis
from spatial_ui.display import palette
from spatial_ui.display.text import percent
from spatial_ui.inputs.sidebar import Study


def class_names(k: int) -> list[str]:
    return ["1 low", *map(str, range(2, k)), f"{k} high"]


def _class_axis(title: str, k: int, downwards: bool = False) -> dict[str, Any]:
    limits = (k - 0.5, -0.5) if downwards else (-0.5, k - 0.5)
    ticks: dict[str, Any] = {"tickvals": list(range(k)), "ticktext": class_names(k), "tickangle": 0}
    return base.axis(title, limits, showgrid=False, zeroline=False, **ticks)


def beta(
    study: Study, found: "sc.panel.Convergence", start: str, reach: np.ndarray, planted: float | None
) -> None:
    ends = np.array(base.span(found.start))
    behind = ends - found.start.mean()
    traces = [
        base.regions(study, found.start, found.growth - found.growth.mean()),
        base.line(ends, found.beta * behind, None if planted is None else "Fitted"),
    ]
    if planted is not None:
        traces.append(base.line(ends, planted * behind, "Truth", palette.TRUTH, "dash"))
    x = base.axis(fill(start, 36), ends, zeroline=False)
    base.show(
        "β: do they catch up?",
        base.over(*traces),
        x,
        base.axis("Growth above the mean", base.span(reach)),
        study=study,
    )


def sigma(spread: pd.Series, first: Any, last: Any, of: str) -> None:
    shapes = [
        base.rule(spread.index.get_loc(first) + 1, dash="dot", width=1),
        base.rule(spread.index.get_loc(last) + 1, colour=palette.SELECTED),
    ]
    y = base.axis(f"Standard deviation of {of}", (0, base.span(spread, [0])[1]))
    trace = through_time(spread, None, palette.DATA)
    base.show("σ: do they become alike?", [trace], time_axis(spread.index), y, key="sigma", shapes=shapes)


def matrix(counts: np.ndarray, p: np.ndarray, title: str) -> None:
    """A move that was never made stays blank."""
    k, shades = len(p), palette.SEQUENTIAL
    cells = {
        "type": "heatmap",
        "z": np.where(counts > 0, np.sqrt(p), np.nan).tolist(),  # the root lets rare moves show
        "zmin": 0,
        "zmax": 1,
        "text": [
            [f"{100 * chance:.0f}" if chance >= 0.005 else "<1" if chance else "" for chance in row]
            for row in p
        ],
        "customdata": [[f"{count:,} of {row.sum():,} moves" for count in row] for row in counts],
        "colorscale": [[i / (len(shades) - 1), colour] for i, colour in enumerate(shades)],
        "texttemplate": "%{text}",
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "hoverongaps": False,
        "hovertemplate": "%{customdata}<extra></extra>",
    }
    finding = " ".join(
        f"From class {i + 1}, {percent(row[i])} stay, {percent(row[i + 1 :].sum())} rise and "
        f"{percent(row[:i].sum())} fall."
        if counts[i].any()
        else f"No move starts in class {i + 1}."
        for i, row in enumerate(p)
    )
    x = _class_axis("To class", k)
    base.show(title, [cells], x, _class_axis("From class", k, True), key="matrix", finding=finding)


def shares(chain: "sc.panel.Markov", period: Any) -> None:
    k = len(chain.p)
    by_period = pd.DataFrame(
        {state: (chain.states == state).sum() / chain.states.count() for state in range(k)}
    )
    marker = {"size": 13, "opacity": 1}
    traces = [
        base.bars(list(range(k)), by_period.loc[period], label_of(period), palette.DATA),
        base.points(list(range(k)), chain.steady_state, "Long run", palette.SERIES[1], marker=marker),
    ]
    y = base.axis("Share of regions", (0, base.span(by_period, chain.steady_state, [0])[1]), tickformat=".0%")
    base.show("Now, and in the long run", traces, _class_axis("Class", k), y, key="shares")


def moving_up(up: pd.Series, k: int, given: int) -> None:
    """`up` is indexed by the own class and that of the lag."""
    colours = palette.ramp(palette.SEQUENTIAL[1:], k)
    traces = [
        base.line(shares.index.get_level_values("lag"), shares, f"From {own + 1}", colours[own])
        | {"mode": "lines+markers"}
        for own, shares in up.groupby("own")
        if own < k - 1
    ]
    y = base.axis("Share that moves up", (0, base.span(up, [0, 0.01])[1]), tickformat=".0%")
    shapes = [base.rule(given, colour=palette.SELECTED)]
    base.show("Moving up", traces, _class_axis("Neighbours' class", k), y, key="up", shapes=shapes)
