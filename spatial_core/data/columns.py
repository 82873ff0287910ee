"""Finding, checking and summarising the columns of a table."""

import difflib
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from spatial_core.errors import InputError, listing
from spatial_core.tolerances import CONSTANT

_NAME_LIKE = re.compile(r"name|^nom|^town$|^state$|^station$|^label$", re.IGNORECASE)
_ID_LIKE = re.compile(
    r"(^|_| )([fgu]?id|idnum|fips[a-z]*|geoid|code|objectid|polyid|stfid|tractid|zip|postcode)(\d*$|_)"
    r"|(^|_| )(key|no|nr|cd|kod|ags|insee|nuts\d?|iso_?[an]?\d?|m49|(zip|post|area)_?code|codigo|c[oó]d)$"
    r"|^(cod|cve)_|^row_(name|number)$|^(state|county|place|cousub)(fp|ns)\d*$|^(tract|blkgrp|block)ce\d*$|^(zcta|gisjoin)"
    r"|(?-i:[a-z](I[Dd]|Key|Code)$)",
    re.IGNORECASE,
)


def numeric_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that can be analysed, with those that look like identifiers last.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.

    Returns
    -------
    list of str
        Their names.

    Examples
    --------
    >>> sc.data.numeric_columns(columbus)[:2]
    ['crime', 'income']
    """
    names = [name for name, dtype in frame.dtypes.items() if dtype.kind in "iufb"]
    return sorted(names, key=is_identifier)


def is_identifier(name: object) -> bool:
    return bool(_ID_LIKE.search(str(name)))


def name_columns(frame: pd.DataFrame) -> list[str]:
    return [c for c in frame.columns if _NAME_LIKE.search(str(c)) and frame[c].dtype.kind == "O"]


def first_variable(
    frame: pd.DataFrame, never: Collection[str] = (), rather_not: Collection[str] = ()
) -> str | None:
    """The column most worth a first look. It varies, and is never an id, a code or the row number."""

    def is_label(name: str) -> bool:
        values = frame[name].dropna()
        distinct = len(values) > 9 and values.is_unique and bool((values % 1 == 0).all())
        counts_rows = distinct and 0 <= values.min() <= 2 and values.max() <= len(frame) + 1
        in_order = distinct and values.is_monotonic_increasing and (values.diff().dropna() <= 2).mean() > 0.9
        arc_info = name.endswith("_") and distinct  # as ArcInfo names its own numbers
        return name in never or is_identifier(name) or counts_rows or in_order or arc_info

    def dullness(name: str) -> tuple[bool, ...]:
        technical = name.lower().startswith(("shape_", "perimeter", "aland", "awater")) or name.lower() in (
            "area",
            "acres",
            "hectares",
        )
        values = frame[name].head(1000)
        return name in rather_not, technical, values.count() < len(values) / 2, values.nunique() < 10

    varying = [name for name in numeric_columns(frame) if frame[name].max() > frame[name].min()]
    return next((name for name in sorted(varying, key=dullness) if not is_label(name)), None)


def region_names(frame: pd.DataFrame) -> pd.Series:
    """What to call each region: a name column, else an id column, else the index.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.

    Returns
    -------
    Series
        A name for each row.

    Examples
    --------
    >>> sc.data.region_names(sc.load("nc_sids").frame).iloc[0]
    'Ashe'
    """
    names = name_columns(frame)
    if names and isinstance((found := frame[names[0]]).dtype, pd.StringDtype) and not found.hasnans:
        return found
    fallback = frame.index.astype(str).to_series(index=frame.index)
    if names:
        return frame[names[0]].astype("string").fillna(fallback).astype(str)
    if not isinstance(frame.index, pd.RangeIndex):
        return fallback
    ids = [c for c in frame.columns if is_identifier(c) and frame[c].is_unique and not frame[c].hasnans]
    return "no. " + (frame[ids[0]].astype(str).str.removesuffix(".0") if ids else fallback)


def column(frame: pd.DataFrame, name: str) -> pd.Series:
    """The named column, or a refusal that suggests what was meant."""
    if name not in frame.columns:
        known = [str(c) for c in frame.columns if c != "geometry"]
        close = difflib.get_close_matches(str(name), known, n=1)
        hint = f"Did you mean “{close[0]}”?" if close else f"The columns are {listing(known, 12)}."
        raise InputError(f"There is no column “{name}”. {hint}")
    return frame[name]


def as_numbers(values: pd.Series) -> np.ndarray:
    """The values as floats, with NaN for whatever is missing or infinite."""
    try:
        if values.dtype.kind in "mMc":
            raise TypeError
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{quoted(values.name)} does not hold numbers. Choose a numeric column.") from None
    return np.where(np.isfinite(numbers), numbers, np.nan)


def require_variation(values: np.ndarray, name: object) -> None:
    if np.ptp(values) <= CONSTANT * np.abs(values).max():
        raise InputError(
            f"{quoted(name)} is constant: it is {values[0]:g} everywhere, so there is no pattern to study. "
            "Choose a variable that differs between regions."
        )


def quoted(name: object) -> str:
    return "The variable" if name is None else f"“{name}”"


def describe(values: pd.Series) -> pd.Series:
    """Count, missing, mean, sd, min, median and max of a numeric column.

    Parameters
    ----------
    values : Series
        A numeric column.

    Returns
    -------
    Series
        The figures, by name.

    Examples
    --------
    >>> print(round(sc.data.describe(columbus["crime"])["mean"], 3))
    35.129
    """
    numbers = pd.Series(as_numbers(values)).dropna()
    if numbers.empty:
        raise InputError(f"{quoted(values.name)} is empty: every value is missing. Choose another column.")
    summary = {"count": len(numbers), "missing": len(values) - len(numbers), "mean": numbers.mean()}
    summary |= {"sd": numbers.std() if len(numbers) > 1 else 0.0, "min": numbers.min()}
    return pd.Series(summary | {"median": numbers.median(), "max": numbers.max()}, name=values.name)
