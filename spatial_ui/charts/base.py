"""The one chart component, and the traces that most charts are made of.

Figures are plain dicts, since Plotly's classes take longer to validate one than we take to fit a model.
All text is shown as typed; a newline breaks a line.
"""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatial_ui.display import components, palette
from spatial_ui.inputs import selection
from spatial_ui.maps import geometry

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

Trace = dict[str, Any]
_WORDS = {"name", "text", "ticktext", "hovertext", "x", "y", "categoryarray"}


def show(
    title: str,
    traces: Sequence[Trace],
    x: str | dict[str, Any] = "",
    y: str | dict[str, Any] = "",
    *,
    key: str = "chart",
    study: "Study | None" = None,
    selected: Sequence[Any] | None = None,
    click: str | None = None,
    size: str = "full",
    **layout: Any,
) -> None:
    """Draw a chart, or update it in place. `x` and `y` are axis titles or the result of `axis`.

    Give `study` if a trace is made by `regions`. `click` names a setting that gets the `customdata` of a
    clicked point. `size` is as for maps. Other keywords go to Plotly's layout.
    """
    axes = {f"{name}axis": axis(a) if isinstance(a, str) else a for name, a in (("x", x), ("y", y))}
    linked: dict[str, Any] = {}
    if study is not None:
        rows = study.rows_of(selection.selected(study) if selected is None else selected)
        linked = {"url": geometry.of(study.whole).url, "selected": components.packed_rows(rows)}
    figure = _for_browser({"traces": list(traces), "layout": axes | layout})
    components.mount("chart", key, f"so-picture so-{size}", title=title, click=click, **figure, **linked)


def _for_browser(value: Any, words: bool = False) -> Any:
    if isinstance(value, dict):
        return {name: _for_browser(part, name in _WORDS) for name, part in value.items()}
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        numeric = value.dtype.kind in "iufb" and np.size(value) > 40
        return components.packed_numbers(value) if numeric else _for_browser(value.tolist(), words)
    if isinstance(value, list | tuple | range):
        return [_for_browser(item, words) for item in value]
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return escape(value, quote=False).replace("\n", "<br>") if words and isinstance(value, str) else value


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


def points(x: Any, y: Any, name: str | None = None, colour: Any = palette.DATA, **options: Any) -> Trace:
    """Markers that shrink as they multiply. A trace is in the legend if it has a `name`."""
    n = len(x)
    size, opacity = (9, 0.85) if n <= 100 else (7, 0.7) if n <= 600 else (4, 0.5) if n <= 5000 else (3, 0.3)
    marker = {"color": colour, "size": size, "opacity": opacity} | options.pop("marker", {})
    kind = "scattergl" if n > 600 else "scatter"
    return {"type": kind, "mode": "markers", "x": x, "y": y, "marker": marker, **_named(name), **options}


def regions(study: "Study", x: pd.Series, y: Any, name: str | None = None, **options: Any) -> Trace:
    """One marker per region of `x`: named on hover, and selected by click or brush together with the map."""
    everyone = x.index.equals(study.whole.frame.index)
    rows = True if everyone else components.packed_rows(study.rows_of(x.index))
    return points(x, y, name, regions=rows, **options)


def line(
    x: Any,
    y: Any,
    name: str | None = None,
    colour: str = palette.DATA,
    dash: str = "solid",
    width: float = 2.5,
    **options: Any,
) -> Trace:
    style = {"color": colour, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": style, **_named(name), **options}


def band(
    x: Any, low: Any, high: Any, colour: str = palette.DATA, name: str | None = None, **options: Any
) -> Trace:
    """The area between two curves."""
    x, low, high = (np.asarray(part) for part in (x, low, high))
    known = np.isfinite(low) & np.isfinite(high)
    around = np.concatenate([x[known], x[known][::-1]]), np.concatenate([low[known], high[known][::-1]])
    fill: Trace = {"fill": "toself", "fillcolor": palette.faint(colour), "hoverinfo": "skip"}
    return line(around[0], around[1], name, colour, width=0, **fill, **options)


def bars(x: Any, y: Any, name: str | None = None, colour: Any = palette.DATA, **options: Any) -> Trace:
    return {"type": "bar", "x": x, "y": y, "marker": {"color": colour}, **_named(name), **options}


def histogram(
    values: Any, name: str | None = None, colour: str = palette.DATA, bins: Any = 30, **options: Any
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
    colour: Any = palette.DATA,
    **options: Any,
) -> Trace:
    """Estimates with their intervals, one per row of the chart."""
    estimate, low, high = (np.asarray(part, dtype=float) for part in (estimate, low, high))
    whiskers = {"array": high - estimate, "arrayminus": estimate - low, "width": 0, "thickness": 2.5}
    whiskers["color"] = colour if isinstance(colour, str) else palette.MUTED
    marker = {"size": 11, "opacity": 1}
    return points(estimate, labels, name, colour, marker=marker, error_x=whiskers, orientation="h", **options)


def rule(
    at: float,
    label: str = "",
    colour: str = palette.MUTED,
    dash: str = "solid",
    across: bool = False,
    width: float = 2,
) -> dict[str, Any]:
    """A vertical line, or with `across` a horizontal one, for the layout's `shapes`."""
    along, other = ("y", "x") if across else ("x", "y")
    text = {"text": label, "font": {"color": colour}, "textangle": 0, "textposition": "end", "padding": 4}
    text |= {"xanchor": "right", "yanchor": "bottom"} if across else {"xanchor": "left", "yanchor": "top"}
    ends = {
        f"{along}0": at,
        f"{along}1": at,
        f"{other}0": 0,
        f"{other}1": 1,
        f"{other}ref": f"{other} domain",
    }
    return {"type": "line", "line": {"color": colour, "width": width, "dash": dash}, "label": text, **ends}
