"""Small tables of results, as HTML that reads from the back of a room."""

from collections.abc import Collection
from html import escape
from numbers import Real
from typing import Any

import pandas as pd

from spatial_ui.display import components, layout, text


def table(
    frame: pd.DataFrame, title: str, *, p_values: Collection[str] = (), strong: Collection[Any] = ()
) -> None:
    """Show a table whose index and columns are already in words, and offer it as a download.

    `p_values` names the columns that hold them, and `strong` the rows to stress.
    """
    components.html(html(frame, title, p_values, strong), "table")
    layout.download(title, frame)


def html(
    frame: pd.DataFrame, title: str, p_values: Collection[str] = (), strong: Collection[Any] = ()
) -> str:
    sides = [" class='so-words'" if dtype.kind == "O" else "" for dtype in frame.dtypes]
    head = "".join(
        f"<th{side}>{escape(str(name))}</th>" for name, side in zip(frame.columns, sides, strict=True)
    )
    corner = f"<th>{escape(str(frame.index.name))}</th>" if frame.index.name else "<td></td>"
    body = ""
    for label, *values in frame.itertuples(name=None):
        cells = zip(values, frame.columns, sides, strict=True)
        row = "".join(f"<td{side}>{_cell(value, name in p_values)}</td>" for value, name, side in cells)
        body += f"<tr{' class=so-strong' if label in strong else ''}><th>{escape(str(label))}</th>{row}</tr>"
    return (
        f"<div class='so-table'><div class='so-title'>{escape(title)}</div><table>"
        f"<thead><tr>{corner}{head}</tr></thead>"
        f"<tbody>{body}</tbody></table></div>"
    )


def _cell(value: Any, is_p: bool) -> str:
    if isinstance(value, Real):
        return escape(text.p_value(float(value), "") if is_p else text.number(float(value)))
    return "–" if pd.isna(value) else escape(str(value))
