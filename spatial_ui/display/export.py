"""Results as files."""

import re

import pandas as pd

from spatial_core.data.writing import csv_bytes


def file_name(title: str, suffix: str) -> str:
    return (re.sub(r"[\W_]+", "-", title.lower()).strip("-")[:60] or "spillover") + suffix


def csv(table: pd.DataFrame | pd.Series) -> bytes:
    frame = pd.DataFrame(table)
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    return csv_bytes(frame)
