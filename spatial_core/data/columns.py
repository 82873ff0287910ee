"""Finding, checking and summarising the columns of a table."""

import difflib
import re

import numpy as np
import pandas as pd

from spatial_core.errors import InputError, listing

_NAME_LIKE = re.compile(r"name|^nom|^town$|^state$|^station$|^label$", re.IGNORECASE)
_ID_LIKE = re.compile(
    r"(^|_| )([fgu]?id|idnum|fips[a-z]*|geoid|code|objectid|polyid|stfid|tractid|zip|postcode)(\d*$|_)"
    r"|(^|_)key$|(?-i:[a-z](I[Dd]|Key)$)",
    re.IGNORECASE,
)


def numeric_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that can be analysed, with those that look like identifiers last."""
    names = [name for name, dtype in frame.dtypes.items() if dtype.kind in "iufb"]
    return sorted(names, key=is_identifier)


def is_identifier(name: object) -> bool:
    return bool(_ID_LIKE.search(str(name)))


def region_names(frame: pd.DataFrame) -> pd.Series:
    """What to call each region: a name column, else an id column, else the index."""
    names = [c for c in frame.columns if _NAME_LIKE.search(str(c)) and frame[c].dtype.kind == "O"]
    if names and isinstance((found := frame[names[0]]).dtype, pd.StringDtype) and not found.hasnans:
        return found
    fallback = frame.index.astype(str).to_series(index=frame.index)
    if names:
        return frame[names[0]].astype("string").fillna(fallback).astype(str)
    if not isinstance(frame.index, pd.RangeIndex):
        return fallback
    ids = [c for c in frame.columns if is_identifier(c) and frame[c].is_unique]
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
    if np.ptp(values) <= 1e-13 * np.abs(values).max():
        raise InputError(
            f"{quoted(name)} is constant: it is {values[0]:g} everywhere, so there is no pattern to study. "
            "Choose a variable that differs between regions."
        )


def quoted(name: object) -> str:
    return "The variable" if name is None else f"“{name}”"


def describe(values: pd.Series) -> pd.Series:
    """Count, missing, mean, sd, min, median and max of a numeric column."""
    numbers = pd.Series(as_numbers(values)).dropna()
    if numbers.empty:
        raise InputError(f"{quoted(values.name)} is empty: every value is missing. Choose another column.")
    summary = {"count": len(numbers), "missing": len(values) - len(numbers), "mean": numbers.mean()}
    summary |= {"sd": numbers.std() if len(numbers) > 1 else 0.0, "min": numbers.min()}
    return pd.Series(summary | {"median": numbers.median(), "max": numbers.max()}, name=values.name)
