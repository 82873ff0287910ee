"""Leaving regions out of a data set, by row or by a condition."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, column
from spatial_core.data.dataset import Dataset
from spatial_core.errors import InputError, Notice, counted, require_choice

_FEWEST_REGIONS = 2  # a map needs one pair


class Comparison(NamedTuple):
    symbol: str
    holds: Callable[[Any, Any], Any]


COMPARISONS = {
    "gt": Comparison(">", operator.gt),
    "ge": Comparison("≥", operator.ge),
    "lt": Comparison("<", operator.lt),
    "le": Comparison("≤", operator.le),
    "eq": Comparison("=", operator.eq),
    "ne": Comparison("≠", operator.ne),
}


def meets(table: pd.DataFrame, name: str, comparison: str, value: Any) -> pd.Series:
    """1 where a column meets the condition, 0 where it does not, and NaN where it has no value."""
    require_choice("comparison", comparison, COMPARISONS)
    values = column(table, name)
    if values.dtype.kind in "iufb":
        values = pd.Series(as_numbers(values), table.index)
        limit: Any = _number(name, value)
    elif comparison in ("eq", "ne"):
        values = values.astype("string")
        limit = str(value)
    else:
        raise InputError(f"“{name}” does not hold numbers, so it can only be equal or unequal to a value.")
    return COMPARISONS[comparison].holds(values, limit).astype("Float64").astype(float).where(values.notna())


def _number(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number):
        raise InputError(f"“{name}” holds numbers, and “{value}” is none. Write it like 12 or 0.5.")
    return number


def subset(data: Dataset, drop: Iterable[int] = (), where: Iterable[tuple[str, str, Any]] = ()) -> Dataset:
    """The data without some of their regions.

    Parameters
    ----------
    data : Dataset
        Its panel and any weights from a file lose the same regions. Build any other W afresh.
    drop : iterable of int
        The rows to leave out, counted from 0.
    where : iterable of (column, comparison, value)
        Conditions that a region must all meet to stay. The comparison is "gt", "ge", "lt", "le", "eq" or
        "ne". A region without a value meets no condition.

    Returns
    -------
    Dataset
        The regions keep their ids.

    Examples
    --------
    >>> len(sc.data.subset(sc.load("columbus"), drop=[3], where=[("income", "gt", 10)]).frame)
    36
    """
    frame = data.frame
    rows = np.fromiter(drop, dtype=int)
    if ((rows < 0) | (rows >= len(frame))).any():
        raise InputError(f"The rows to drop must lie between 0 and {len(frame) - 1:,}.")
    keep = np.ones(len(frame), dtype=bool)
    keep[rows] = False
    reasons = [f"{counted(len(frame) - int(keep.sum()), 'region')} chosen by hand"] if len(rows) else []
    for name, comparison, value in where:
        keep &= (meets(frame, name, comparison, value) == 1).to_numpy()
        reasons.append(f"any without “{name}” {COMPARISONS[comparison].symbol} {value}")
    if keep.all():
        return data
    if keep.sum() < _FEWEST_REGIONS:
        raise InputError(f"That would leave {counted(int(keep.sum()), 'region')}. Keep more of them.")
    rest = frame[keep]
    panel = data.panel
    if panel is not None:
        panel = panel[panel.index.get_level_values(0).isin(rest.index)]
        panel.index = panel.index.remove_unused_levels()
    text = f"{len(rest):,} of {len(frame):,} regions are in use. Left out: {'; '.join(reasons)}."
    return replace(
        data,
        frame=rest,
        panel=panel,
        weights=data.weights and data.weights.subset(data.weights.ids.isin(rest.index)),
        notices=(*data.notices, Notice(text, code="subset", gravity="caution")),
    )
