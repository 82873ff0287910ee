"""Figures, and the traces that most of them are made of.

They are plain dicts in Plotly's format, since its classes take longer to validate one than a model takes to
fit. All text is shown as typed; a newline breaks a line.
"""

from collections.abc import Callable, Sequence
from html import escape
from textwrap import fill
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from spatial_core.figures import colours, cues

Trace = dict[str, Any]
Label = Callable[[Any], str]
"""What to call a column, a parameter or a region."""
WORDS = {"name", "text", "ticktext", "hovertext", "x", "y", "categoryarray"}
"""The keys whose values may hold the user's words."""


class Figure(TypedDict):
    title: str
    traces: list[Trace]
    layout: dict[str, Any]


def figure(
    title: str,
    traces: Sequence[Trace],
    x: str | dict[str, Any] = "",
    y: str | dict[str, Any] = "",
    **layout: Any,
) -> Figure:
    """`x` and `y` are axis titles or the result of `axis`. Other keywords go to Plotly's layout."""
    axes = {f"{name}axis": axis(a) if isinstance(a, str) else a for name, a in (("x", x), ("y", y))}
    return {"title": title, "traces": cues.told_apart(traces), "layout": axes | layout}


def as_typed(text: str) -> str:
    """Plotly reads tags in text, so they are escaped."""
    return escape(text, quote=False).replace("\n", "<br>")


def regions(x: pd.Series, y: Any, name: str | None = None, **options: Any) -> Trace:
    """One marker for each region of `x`. Their ids go along, for whoever draws the figure to name them."""
    return points(x, y, name, regions=x.index, **options)


def axis(title: str = "", limits: Any = None, **options: Any) -> dict[str, Any]:
    """Give `limits` that a slider does not change, or the chart will jump during a drag."""
    return {"title": {"text": title}, **({"range": list(limits)} if limits is not None else {}), **options}


def span(*values: Any, pad: float = 0.06) -> tuple[float, float]:
    """Limits that hold all the values, with a margin."""
    numbers = np.concatenate([np.asarray(part, dtype=float).ravel() for part in values])
    numbers = numbers[np.isfinite(numbers)]
    low, high = (numbers.min(), numbers.max()) if len(numbers) else (0.0, 1.0)
    margin = pad * ((high - low) or abs(high) or 1.0)
    return float(low - margin), float(high + margin)


def _named(name: str | None) -> Trace:
    return {"name": name or "", "showlegend": name is not None}


def points(x: Any, y: Any, name: str | None = None, colour: Any = colours.DATA, **options: Any) -> Trace:
    """Markers that shrink as they multiply. A trace is in the legend if it has a `name`."""
    n = len(x)
    size, opacity = (9, 0.85) if n <= 100 else (7, 0.7) if n <= 600 else (4, 0.5) if n <= 5000 else (3, 0.3)
    marker = {"color": colour, "size": size, "opacity": opacity} | options.pop("marker", {})
    kind = "scattergl" if n > 600 else "scatter"
    return {"type": kind, "mode": "markers", "x": x, "y": y, "marker": marker, **_named(name), **options}


def line(
    x: Any,
    y: Any,
    name: str | None = None,
    colour: str = colours.DATA,
    dash: str = "solid",
    width: float = 2.5,
    **options: Any,
) -> Trace:
    style = {"color": colour, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": style, **_named(name), **options}


def band(
    x: Any, low: Any, high: Any, colour: str = colours.DATA, name: str | None = None, **options: Any
) -> Trace:
    """The area between two curves."""
    x, low, high = (np.asarray(part) for part in (x, low, high))
    known = np.isfinite(low) & np.isfinite(high)
    around = np.concatenate([x[known], x[known][::-1]]), np.concatenate([low[known], high[known][::-1]])
    shade: Trace = {"fill": "toself", "fillcolor": colours.faint(colour), "hoverinfo": "skip"}
    return line(around[0], around[1], name, colour, width=0, **shade, **options)


def bars(x: Any, y: Any, name: str | None = None, colour: Any = colours.DATA, **options: Any) -> Trace:
    return {"type": "bar", "x": x, "y": y, "marker": {"color": colour}, **_named(name), **options}


def histogram(
    values: Any, name: str | None = None, colour: str = colours.DATA, bins: Any = 30, **options: Any
) -> Trace:
    """Binned here, so that only the counts travel."""
    numbers = np.asarray(values, dtype=float)
    counts, edges = np.histogram(numbers[np.isfinite(numbers)], bins)
    return bars((edges[1:] + edges[:-1]) / 2, counts, name, colour, width=0.94 * np.diff(edges), **options)


def intervals(
    labels: Any,
    estimate: Any,
    low: Any,
    high: Any,
    name: str | None = None,
    colour: Any = colours.DATA,
    **options: Any,
) -> Trace:
    """Estimates with their intervals, one per row of the chart."""
    estimate, low, high = (np.asarray(part, dtype=float) for part in (estimate, low, high))
    whiskers = {"array": high - estimate, "arrayminus": estimate - low, "width": 0, "thickness": 2.5}
    whiskers["color"] = colour if isinstance(colour, str) else colours.MUTED
    marker = {"size": 11, "opacity": 1}
    return points(estimate, labels, name, colour, marker=marker, error_x=whiskers, orientation="h", **options)


def rule(
    at: float,
    label: str = "",
    colour: str = colours.MUTED,
    dash: str = "solid",
    across: bool = False,
    width: float = 2,
) -> dict[str, Any]:
    """A vertical line, or with `across` a horizontal one, for the layout's `shapes`."""
    along, other = ("y", "x") if across else ("x", "y")
    text = {
        "text": label,
        "font": {"color": colours.INK},
        "textangle": 0,
        "textposition": "end",
        "padding": 4,
    }
    text |= {"xanchor": "right", "yanchor": "bottom"} if across else {"xanchor": "left", "yanchor": "top"}
    ends = {
        f"{along}0": at,
        f"{along}1": at,
        f"{other}0": 0,
        f"{other}1": 1,
        f"{other}ref": f"{other} domain",
    }
    return {"type": "line", "line": {"color": colour, "width": width, "dash": dash}, "label": text, **ends}


def rows_axis(labels: list[str], width: int = 24) -> dict[str, Any]:
    """A vertical axis whose rows 0, 1, … run downwards under these names."""
    words = [fill(text, width, max_lines=2 if len(labels) < 9 else 1, placeholder="…") for text in labels]
    limits = (len(labels) - 0.5, -0.5)
    return axis(
        "",
        limits,
        tickvals=list(range(len(labels))),
        ticktext=words,
        zeroline=False,
        showgrid=False,
        ticklabelstandoff=6,
    )


def estimates(rows: Any, table: pd.DataFrame, name: str | None, colour: str) -> Trace:
    """The columns estimate, low and high of a table, as a point with whiskers in each of `rows`."""
    hover = "%{x:.4~g}<extra></extra>"
    return intervals(rows, table["estimate"], table["low"], table["high"], name, colour, hovertemplate=hover)
