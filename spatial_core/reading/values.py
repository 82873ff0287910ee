"""Tidying a table's names and cells: text, numbers written as text, and codes for missing values."""

import datetime
import json
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.columns import is_identifier
from spatial_core.errors import AmbiguousInput, InputError, counted, listing
from spatial_core.reading.answers import NONE, Answers

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "<null>",
    "none",
    "-",
    "–",
    "—",
    ".",
    "..",
    "...",
    ":",
    "?",
}
MISSING |= {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "missing"}
MISSING |= {"inf", "-inf", "infinity", "-infinity"}
_WRITTEN = r"-?(([1-9]\d{{0,2}}({1}\d{{3}})+|\d+)({0}\d*)?|{0}\d+)([eE][-+]?\d+)?"
_PATTERNS = {".": _WRITTEN.format(r"\.", ","), ",": _WRITTEN.format(",", r"\.")}
_CODES = {sign * (10**digits - 1) for digits in range(3, 10) for sign in (1, -1)}
_CODES |= {-99, -99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99, -8888, -32768, -666666666, -888888888}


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
    found = {column: _Numbers.of(values, column, typed) for column, values in texts.items()}
    numbers = {column: parsed for column, parsed in found.items() if parsed}
    if answers.text == "keep":
        answers.note("Columns stored as text, or with words among their numbers, stay text.", "text")
        numbers = {column: n for column, n in numbers.items() if not typed and n.strays.empty}
    columns |= _converted(numbers, name, answers, table.attrs.get("separator"))
    if typed and numbers:
        answers.note(f"Numbers stored as text were converted in {listing(numbers)}.", "text")
    return _without_codes(pd.DataFrame(columns, index=table.index), answers)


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


@dataclass(frozen=True)
class _Numbers:
    """A text column read with each decimal mark, with NaN where a cell does not fit that mark."""

    point: pd.Series
    comma: pd.Series
    text: pd.Series
    strays: pd.Series

    @classmethod
    def of(cls, text: pd.Series, name: str, typed: bool) -> "_Numbers | None":
        """None for a column of words or of codes."""
        present = text.dropna()
        if present.empty or (typed and is_identifier(name) and not present.str.contains("[.,]").any()):
            return None
        sample = present.iloc[:: max(1, len(present) // 500)]
        if len(sample) < len(present) and cls.of(sample.iloc[:500], name, typed) is None:
            return None
        given = present[~present.str.lower().isin(MISSING)]
        bare = _bare(given)
        point, comma = (_parsed(bare, mark).reindex(text.index) for mark in ".,")
        strays = given[(point.isna() & comma.isna()).reindex(given.index)]
        codes = bare.str.fullmatch(r"0\d+|\d{16,}").any() and not bare.str.contains(r"[.,]").any()
        if codes or len(strays) > (0 if is_identifier(name) else 0.25 * len(given)):
            return None
        return None if given.empty and present.str.isalpha().any() else cls(point, comma, text, strays)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        point, comma = self.point.notna(), self.comma.notna()
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}

    @property
    def doubtful(self) -> pd.Series:
        """Cells such as 1,234."""
        return self.text[(self.point - self.comma).abs() > 0]

    def read(self, mark: str) -> pd.Series:
        numbers = self.point.fillna(self.comma) if mark == "." else self.comma.fillna(self.point)
        whole = (numbers % 1 == 0).all() and numbers.abs().max() < 2**53
        return numbers.astype("int64") if whole else numbers


def _bare(text: pd.Series) -> pd.Series:
    """Without signs of currency or per cent, and without spaces between thousands."""
    if not text.str.contains(r"[^\d.,-]").any():
        return text
    text = text.str.normalize("NFKC").astype(TEXT).str.replace("^[−–]", "-", regex=True)
    text = text.str.replace(r"^\+|[$€£¥] ?| ?[%€]$", "", regex=True).str.strip()
    grouped = text.str.fullmatch(r"-?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
    return text.where(~grouped, text.str.replace("[ '’]", "", regex=True))


def _parsed(text: pd.Series, mark: str) -> pd.Series:
    fitting = text[text.str.fullmatch(_PATTERNS[mark])]
    plain = fitting.str.replace("," if mark == "." else ".", "").str.replace(",", ".")
    numbers = plain.astype("float64[pyarrow]").astype(float)
    return numbers.where(np.isfinite(numbers))


def _converted(
    numbers: dict[str, _Numbers], name: str, answers: Answers, separator: str | None
) -> dict[str, pd.Series]:
    marks = {column: parsed.marks for column, parsed in numbers.items()}
    proven = set().union(*marks.values())
    columns = {}
    for column, parsed in numbers.items():
        mark = next(iter(marks[column])) if len(marks[column]) == 1 else "."
        if len(marks[column]) != 1 and not parsed.doubtful.empty:
            mark = _settle(parsed, column, marks[column] or proven, answers, separator)
        columns[column] = parsed.read(mark)
        if not parsed.strays.empty:
            cells = listing(f"“{cell[:30]}”" for cell in parsed.strays.unique())
            count = counted(len(parsed.strays), "cell")
            answers.note(f"In “{column}”, {count} without a plain number became missing: {cells}.", "text")
    if commas := [column for column in numbers if "," in marks[column]]:
        answers.note(f"The comma was read as the decimal mark in {listing(commas)} of {name}.")
    return columns


def _settle(parsed: _Numbers, column: str, proven: set[str], answers: Answers, separator: str | None) -> str:
    """The decimal mark for cells that could be read either way."""
    row, cell = next(iter(parsed.doubtful.items()))
    readings = {".": f"{parsed.point[row]:g}", ",": f"{parsed.comma[row]:g}"}
    points_only = not parsed.doubtful.str.contains(",").any()
    if answers.decimal is None and points_only and "," not in proven and (proven or separator != ";"):
        return "."
    mark = answers.decimal or (next(iter(proven)) if len(proven) == 1 else None)
    if mark is None:
        raise AmbiguousInput(
            f"“{cell}” in the column “{column}” can be read in two ways. Which is the decimal mark?",
            "decimal",
            list(readings),
            [f"The point: it is {readings['.']}", f"The comma: it is {readings[',']}"],
        )
    answers.note(f"With “{mark}” as the decimal mark, “{cell}” in “{column}” is {readings[mark]}.", "decimal")
    return mark


def _without_codes(table: pd.DataFrame, answers: Answers) -> pd.DataFrame:
    numeric = [c for c in table.columns if table[c].dtype.kind in "if"]
    numeric = [c for c in numeric if not (is_identifier(c) and _is_codes(table[c]))]
    suspects = {column: codes for column in numeric if (codes := _suspect_codes(table[column]))}
    codes = sorted({code for found in suspects.values() for code in found})
    choices: list[Any] = [*([codes] if len(codes) > 1 else []), *codes, NONE]
    shown = listing(f"{code:.10g}" for code in codes)
    if answers.missing_code is None and codes:
        raise AmbiguousInput(
            f"{shown} in {listing(suspects)} lies far from the other values. Does it mean missing?",
            "missing_code",
            choices,
            [f"{listing(np.atleast_1d(c))} means missing" for c in choices[:-1]]
            + ["No, these are real values"],
        )
    chosen = _chosen_codes(answers.missing_code)
    hits = {column: hit for column in numeric if chosen and (hit := table[column].isin(chosen)).any()}
    if hits:
        count = counted(sum(int(hit.sum()) for hit in hits.values()), "value")
        text = f"{count} of {listing(f'{code:.10g}' for code in chosen)} in {listing(hits)} became missing."
        answers.note(text, "missing_code", choices)
    if kept := [f"{code:.10g}" for code in codes if code not in chosen]:
        answers.note(f"{listing(kept)} was kept as a real value.", "missing_code", choices)
    for column, hit in hits.items():
        table[column] = table[column].mask(hit)
    return table


def _is_codes(values: pd.Series) -> bool:
    return values.dtype.kind == "i" and values.min() >= 0


def _chosen_codes(answer: Any) -> list[float]:
    if answer is None or answer is False or (isinstance(answer, str) and answer == NONE):
        return []
    try:
        return [float(code) for code in np.atleast_1d(answer)]
    except (TypeError, ValueError):
        raise InputError(f"missing_code={answer!r} cannot be used. Give numbers, or “{NONE}”.") from None


def _suspect_codes(values: pd.Series) -> list[float]:
    """Usual codes for "no value" that stand apart from the rest of the column."""
    numbers = values.dropna().to_numpy(dtype=float)
    coded = np.isin(numbers, list(_CODES)) | (numbers < -1e30)
    rest = numbers[~coded]
    if not coded.any():
        return []
    low, high = (rest.min(), rest.max()) if rest.size else (0, 0)
    codes, counts = np.unique(numbers[coded], return_counts=True)
    below = (codes < low) & ((low >= 0) | (low - codes > (high - low) / 2) | ((counts > 1) & (codes <= -999)))
    apart = below | (codes - high > 2 * (high - low))
    return [int(code) if code.is_integer() and code > -1e30 else code for code in codes[apart].tolist()]
