"""The one chart component. Figures and their traces come from `spatial_core.figures`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatial_core.figures import base as figures
from spatial_core.figures.base import Trace, axis, band, bars, histogram, intervals, line, points, rule, span
from spatial_ui.charts import alternative
from spatial_ui.display import components
from spatial_ui.inputs import selection
from spatial_ui.maps import geometry

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

__all__ = [
    "Trace",
    "axis",
    "band",
    "bars",
    "draw",
    "histogram",
    "intervals",
    "line",
    "over",
    "points",
    "regions",
    "rule",
    "show",
    "span",
]


def draw(figure: figures.Figure, **options: Any) -> None:
    """Draw a figure of the library. The `options` are those of `show`."""
    traces = [
        trace | {"regions": _rows(options["study"], trace["regions"])} if "regions" in trace else trace
        for trace in figure["traces"]
    ]
    show(figure["title"], traces, **figure["layout"] | options)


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
    finding: str = "",
    **layout: Any,
) -> None:
    """Draw a chart, or update it in place. `x` and `y` are axis titles or the result of `axis`.

    Give `study` if a trace is made by `regions`. `click` names a setting that gets the `customdata` of a
    clicked point. `size` is as for maps. A screen reader is told the course of each series, or else the
    `finding`, which a diagram or a matrix needs. Other keywords go to Plotly's layout.
    """
    drawn = figures.figure(title, traces, x, y, **layout)
    layout = drawn["layout"]
    alt = f"{alternative.axes(layout)} {finding or alternative.describe(traces, layout)}".strip()
    linked: dict[str, Any] = {}
    if study is not None:
        rows = study.rows_of(selection.selected(study) if selected is None else selected)
        linked = {"url": geometry.of(study.whole).url, "selected": components.packed_rows(rows)}
    figure = _for_browser({"traces": drawn["traces"], "layout": layout})
    components.mount(
        "chart", key, f"so-picture so-{size}", title=title, alt=alt, click=click, **figure, **linked
    )


def _for_browser(value: Any, words: bool = False) -> Any:
    if isinstance(value, dict):
        return {name: _for_browser(part, name in figures.WORDS) for name, part in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == np.uint8:
        return components.packed(value, "u1")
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
    return figures.as_typed(value) if words and isinstance(value, str) else value


def regions(study: "Study", x: pd.Series, y: Any, name: str | None = None, **options: Any) -> Trace:
    """One marker per region of `x`: named on hover, and selected by click or brush together with the map."""
    return points(x, y, name, regions=_rows(study, x.index), **options)


def over(cloud: Trace, *traces: Trace) -> list[Trace]:
    """`traces` in front of a cloud of points. A large one is drawn by WebGL, which covers all other kinds."""
    return [cloud, *(trace | {"type": cloud["type"]} for trace in traces)]


def _rows(study: "Study", ids: pd.Index) -> Any:
    return True if ids.equals(study.whole.frame.index) else components.packed_rows(study.rows_of(ids))
