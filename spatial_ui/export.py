"""Results as files."""

import re
from typing import Any

import pandas as pd


def file_name(title: str, suffix: str) -> str:
    return (re.sub(r"[\W_]+", "-", title.lower()).strip("-")[:60] or "spillover") + suffix


def csv(table: pd.DataFrame | pd.Series) -> bytes:
    """UTF-8 with a byte-order mark, so that spreadsheets read the accents."""
    frame = pd.DataFrame(table)
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    words = [i for i, dtype in enumerate(frame.dtypes) if dtype.kind == "O"]
    frame = frame.set_axis([_inert(name) for name in frame.columns], axis=1)
    for i in words:
        frame.isetitem(i, frame.iloc[:, i].map(_inert))
    return frame.to_csv(index=False).encode("utf-8-sig")


def _inert(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return "'" + cell if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
