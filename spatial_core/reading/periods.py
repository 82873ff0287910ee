"""Which column holds the time, and periods in the order of time."""

import re
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.columns import column
from spatial_core.errors import AmbiguousInput
from spatial_core.reading.answers import NONE, Answers
from spatial_core.reading.keys import find_column, spelled

_TIME = re.compile(
    r"(^|[\W_])(year|yr|time|t|date|datum|fecha|period[eo]?|wave|quarter|month|half|semester|week|day|jahr|rok|ann[ée]e|anno"
    r"|a[ñn]o|jaar|год|年份?)($|[\W_])",
    re.IGNORECASE,
)
_PART_FIRST = r"(?i)^([HSQT]) ?(\d)\W*((?:1[89]|20)\d\d)$"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Excel counts days from here. These bounds are 1927 and 2064.
EXCEL_ZERO = "1899-12-30"
_EXCEL_DAYS = (10_000, 60_000)  # Excel's day numbers from 1927 to 2064


def names_a_time(name: str) -> bool:
    return bool(_TIME.search(name))


def look_like_periods(values: pd.Series) -> bool:
    """Such as 2019-H1, wave 3 or March."""
    labels = pd.Series(values.dropna().unique()).astype(str).str.lower()
    numbered = r"([tyqhswp]|fy|wave|year|period|round|week)?\W?\d+([\W_]*[a-z]?\d+)*"
    pattern = rf"{numbered}|({'|'.join(_MONTHS)})[a-z]*\W*\d*|before|after|pre|post"
    return bool(labels.str.fullmatch(pattern).all())


def _clashes(units: np.ndarray, times: pd.Series) -> int:
    return int(pd.DataFrame({"unit": units, "time": times.to_numpy()}).duplicated().sum())


def likely_time(table: pd.DataFrame, units: np.ndarray, answers: Answers) -> pd.Series | None:
    """The column that the user names, or else the one named like a time that best tells rows apart."""
    if answers.time == NONE:
        return None
    combined = _year_with_part(table)
    if answers.time is not None:
        told = find_column(table, answers.time)
        return (
            combined[0]
            if combined and told is None and answers.time == "period"
            else column(table, told or answers.time)
        )
    if pd.Index(units).is_unique:
        return None
    named = [table[c] for c in table.columns if names_a_time(c) or table[c].dtype.kind == "M"]
    named = [times for times in named if 1 < times.nunique() <= len(table) / 2]
    return min([*named, *combined], key=lambda times: _clashes(units, times), default=None)


def time_column(table: pd.DataFrame, units: np.ndarray, name: str, answers: Answers) -> pd.Series | None:
    """The period of each row, or None if the rows of a unit are not told apart by time."""
    best = likely_time(table, units, answers)
    if answers.time is not None:
        return best
    repeats = pd.Index(units).duplicated().sum()
    if repeats < len(table) / 4:
        return None
    if best is not None and _clashes(units, best) < repeats / 2:
        return best
    few = [c for c in table.columns if table[c].nunique() <= 1.5 * len(table) / (len(table) - repeats)]
    if possible := [c for c in few if _clashes(units, table[c]) < repeats / 10]:
        message = f"Units appear more than once in {name}. Is it a panel, and which column is its time?"
        raise answers.question(message, "time", [*possible, NONE], [*possible, "It is no panel"])
    return None


def _year_with_part(table: pd.DataFrame) -> list[pd.Series]:
    """Periods such as 2020-03 or 2020-H1 from separate columns."""
    year = find_column(table, "year")
    names = (
        find_column(table, name) for name in ("month", "quarter", "half", "half_year", "halfyear", "semester")
    )
    if year is None or (name := next(filter(None, names), None)) is None:
        return []
    part = spelled(table[name])
    months = part.str.lower().str.slice(stop=3).map({month: str(at + 1) for at, month in enumerate(_MONTHS)})
    part = months.astype(part.dtype).fillna(part)
    if name.lower().startswith(("half", "semester")):
        part = part.str.replace(r"^(\d)$", r"H\1", regex=True)
    return [(spelled(table[year]) + "-" + part.str.zfill(2)).rename("period")]


def as_periods(times: pd.Series, answers: Answers) -> pd.Series:
    """Periods that sort in the order of time: numbers, or dates as ISO text."""
    if times.dtype.kind in "iuf":
        if (
            not times.between(*_EXCEL_DAYS).all()
            or times.astype(int).astype(str).str.fullmatch(r"(19|20)\d\d[1-4]").all()
        ):
            return times.astype("int64") if (times % 1 == 0).all() else times
        example = times.iloc[0]
        times = pd.to_datetime(times, unit="D", origin=EXCEL_ZERO).dt.round("s")
        answers.note(
            f"“{times.name}” was read as Excel's count of days: {example:g} is {times.iloc[0]:%Y-%m-%d}."
        )
    elif times.dtype.kind == "O" and times.str.match(_PART_FIRST).all():
        return times.str.upper().str.replace(_PART_FIRST, r"\3-\1\2", regex=True)
    labels = pd.Series(times.unique())
    dates = labels if times.dtype.kind == "M" else _dates(labels.astype(str), answers)
    if dates is None:
        return times
    daily = (dates == dates.dt.normalize()).all()
    return times.map(
        dict(zip(labels, dates.dt.strftime("%Y-%m-%d" if daily else "%Y-%m-%d %X"), strict=True))
    )


def _dates(labels: pd.Series, answers: Answers) -> pd.Series | None:
    if labels.str.fullmatch(r"[A-Za-z]{3}-\d\d").all():  # Jan-20, which Excel makes of a month
        dates = pd.to_datetime(labels, format="%b-%y", errors="coerce")
        return dates if dates.notna().all() else None
    if labels.str.fullmatch(r"(?i)\d{4}\W?[a-z]?\d{1,2}|\D*\d{0,3}").all():
        return None
    if not labels.str.match(r"\d{1,2}[./-] ?\d{1,2}[./-] ?\d\d").any():
        dates = pd.to_datetime(labels, format="mixed", errors="coerce", utc=True)
        return dates if dates.notna().all() else None
    parts = labels.str.extract(r"^(\d{1,2})[./-] ?(\d{1,2})[./-]").astype(float)
    orders = [order for order, month in (("day_first", 1), ("month_first", 0)) if parts[month].max() <= 12]
    if len(orders) == 2 and (differ := parts[0].notna() & (parts[0] != parts[1])).any():
        if answers.date_order is None:
            message = f"In the date {labels[differ].iloc[0]}, does the day or the month come first?"
            raise AmbiguousInput(message, "date_order", orders, ["The day", "The month"])
        orders = [answers.date_order]
        answers.note(f"Dates were read with the {orders[0].replace('_', ' ')}.", "date_order")
    read = {"format": "mixed", "errors": "coerce", "utc": True}
    dates = pd.to_datetime(labels.where(parts[0].notna()), dayfirst="day_first" in orders, **read)
    dates = dates.fillna(pd.to_datetime(labels.where(parts[0].isna()), **read))
    return dates if dates.notna().all() else None


def in_order(periods: pd.Index) -> list[Any]:
    """Sorted, with "wave 2" before "wave 10"."""
    if periods.dtype.kind in "iuf":
        return sorted(periods.tolist())
    months = [str(label).lower()[:3] for label in periods]
    if set(months) <= set(_MONTHS):
        return [label for _, label in sorted(zip(map(_MONTHS.index, months), periods, strict=True))]
    return sorted(periods, key=lambda label: re.sub(r"\d+", lambda digits: digits[0].zfill(12), label))
