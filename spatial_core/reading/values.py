"""Tidying a table's names and cells."""

import datetime
import json
import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.errors import listing
from spatial_core.reading.answers import Answers
from spatial_core.reading.markers import MISSING_TEXT
from spatial_core.reading.missing_codes import without_codes
from spatial_core.reading.numbers import Numbers, converted

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)


def cell_text(value: Any) -> str:
    """A typed cell as text that reads back as the same value, whatever the decimal mark of other cells."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float | Decimal):
        text = repr(float(value)).removesuffix(".0")
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return (
        json.dumps(value, default=str, ensure_ascii=False) if isinstance(value, list | dict) else str(value)
    )


def tidy(table: pd.DataFrame, name: str, answers: Answers, *, typed: bool) -> pd.DataFrame:
    """Clean names and text, and numbers as numbers. In a `typed` format, text is text on purpose."""
    names = _names(list(table.columns), name, answers)
    columns = {new: _plain(table.iloc[:, i]) for i, new in enumerate(names)}
    texts = {column: values for column, values in columns.items() if values.dtype == TEXT}
    found = {column: Numbers.of(values, column, typed) for column, values in texts.items()}
    numbers = {column: parsed for column, parsed in found.items() if parsed}
    if answers.text == "keep":
        answers.note("Columns stored as text, or with words among their numbers, stay text.", "text")
        numbers = {column: n for column, n in numbers.items() if not typed and n.plain}
    columns |= converted(numbers, name, answers, table.attrs.get("separator"))
    columns |= _without_markers({c: values for c, values in texts.items() if c not in numbers}, answers)
    if typed and numbers:
        answers.note(f"Numbers stored as text were converted in {listing(numbers)}.", "text")
    tidied = without_codes(pd.DataFrame(columns, index=table.index), answers)
    tidied.attrs["planar"] = table.attrs.get("planar", False)
    return tidied


def _without_markers(texts: dict[str, pd.Series], answers: Answers) -> dict[str, pd.Series]:
    """NA and its like are no category. Among other codes of two letters, though, NA is Namibia."""
    changed = {}
    markers = set()
    for name, values in texts.items():
        gaps = values.isin(["NaN", "nan"]) | values.str.lower().isin(MISSING_TEXT)
        if (na := values == "NA").any():
            others = values[~na & ~gaps].dropna()
            is_code = len(others) > 0 and others.str.fullmatch("[A-Z]{2}").mean() > 0.8
            gaps |= na & (not is_code)
        if gaps.any() and answers.text != "keep":
            changed[name] = values.mask(gaps)
            markers |= set(values[gaps].unique())
    if changed:
        written = listing(f"“{marker}”" for marker in sorted(markers))
        answers.note(f"{written} in {listing(changed)} was taken as missing, not as a category.", "text")
    return changed


def _names(given: list[Any], file: str, answers: Answers) -> list[str]:
    names: dict[str, None] = {}
    for position, raw in enumerate(given, start=1):
        stem = name = " ".join(unicodedata.normalize("NFC", str(raw)).split()) or f"column_{position}"
        copy = 1
        while name in names:
            name = f"{stem}_{(copy := copy + 1)}"
        if copy > 1:
            answers.note(f"{file} has several columns called “{stem}”; a later one is now “{name}”.")
        names[name] = None
    return list(names)


def _plain(values: pd.Series) -> pd.Series:
    """A column of NumPy numbers, of dates, or of trimmed text."""
    kind = values.dtype.kind
    if kind == "M":
        return values
    if kind in "iub" and not values.hasnans:
        return values.astype("int64" if kind == "b" else getattr(values.dtype, "numpy_dtype", values.dtype))
    if kind in "iufb":
        numbers = values.astype(float)
        return numbers.where(np.isfinite(numbers))
    if not isinstance(values.dtype, pd.StringDtype):
        values = values.astype(object).map(cell_text)
    text = values.astype(TEXT)
    if text.str.contains(r"[^ -~]").any():
        text = text.str.normalize("NFC").astype(TEXT).str.replace("\xa0", " ")
        text = text.str.replace("\x1b\\[[0-9;]*m|[\\x00-\\x08\\x0e-\\x1f\u200b\ufeff]", "", regex=True)
    text = text.str.strip()
    return text.where(text != "")
