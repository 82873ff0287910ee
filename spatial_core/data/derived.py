"""New columns from old ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, column
from spatial_core.data.dataset import Dataset
from spatial_core.data.subsets import COMPARISONS, meets
from spatial_core.errors import InputError, Notice, counted, listing, require_choice


@dataclass(frozen=True)
class Operation:
    """`name` and `meaning` are templates for the names of its `arity` columns."""

    title: str
    arity: int
    name: str
    meaning: str
    compute: Callable[..., pd.Series]
    undefined: str = ""


OPERATIONS = {
    "log": Operation("Logarithm", 1, "log_{}", "Log of {}", np.log, "is zero or negative"),
    "ratio": Operation("Ratio", 2, "{}_per_{}", "{} divided by {}", np.divide, "is zero"),
    "difference": Operation("Difference", 2, "{}_minus_{}", "{} minus {}", np.subtract),
    "product": Operation("Product", 2, "{}_times_{}", "{} times {}", np.multiply),
    "log1p": Operation("log(1 + x)", 1, "log1p_{}", "Log of 1 + {}", np.log1p, "is −1 or less"),
    "per_head": Operation("Per head", 2, "{}_per_head", "{} per head", np.divide, "is zero"),
    "standardise": Operation(
        "Standardised", 1, "z_{}", "{}, standardised", lambda v: (v - v.mean()) / v.std(), "is constant"
    ),
}


def derive(data: Dataset, operation: str, *columns: Any) -> Dataset:
    """The data with one more column.

    Parameters
    ----------
    data : Dataset
        A panel gets the column too, standardised over all periods.
    operation : str
        "log", "log1p" or "standardise" take one column. "ratio", "difference" and "product" take two, and
        "per_head" a total and the population. "dummy" takes a column, a comparison as in `subset`, and a
        value. "change" takes a column of the panel, an earlier period and a later one.
    *columns
        What the operation takes.

    Returns
    -------
    Dataset
        The new column is named like log_a, a_per_b, a_minus_b, z_a or a_gt_10.

    Examples
    --------
    >>> sc.data.derive(sc.load("columbus"), "dummy", "income", "gt", 10).frame["income_gt_10"].sum()
    np.float64(36.0)
    """
    require_choice("operation", operation, [*OPERATIONS, *_WITH_VALUES])
    if operation in _WITH_VALUES:
        if len(columns) != 3:
            raise InputError(
                f"A {operation} takes a column and two more arguments, not {len(columns)} in all."
            )
        return _WITH_VALUES[operation](data, *columns)
    rule = OPERATIONS[operation]
    if len(columns) != rule.arity:
        raise InputError(f"The {operation} takes {counted(rule.arity, 'column')}, not {len(columns)}.")
    name = rule.name.format(*columns)
    frame = data.frame
    panel = data.panel
    _require_new(data, name)
    whole = frame
    if panel is not None and any(c in panel.columns for c in columns):
        fixed = [c for c in dict.fromkeys(columns) if c in frame.columns and c not in panel.columns]
        whole = panel.join(frame[fixed].reindex(panel.index.get_level_values(0)).set_axis(panel.index))
    values, lost = _computed(whole, rule, columns)
    if values.isna().all():
        cause = f"“{columns[-1]}” {rule.undefined or 'is missing'} throughout"
        raise InputError(f"“{name}” would have no values: {cause}. Choose another column.")
    if whole is not frame and panel is not None:
        panel = panel.assign(**{name: values})
        values = _computed(frame, rule, columns)[0] if set(columns) <= set(frame.columns) else None
    if values is not None and operation == "standardise":
        values = (frame[columns[0]] - whole[columns[0]].mean()) / whole[columns[0]].std()
    text = f"“{name}” is missing in {counted(lost, 'row')} where “{columns[-1]}” {rule.undefined}."
    meaning = rule.meaning.format(*(data.about.meanings.get(c, c) for c in columns))
    return replace(
        data,
        frame=frame if values is None else frame.assign(**{name: values}),
        panel=panel,
        about=replace(data.about, meanings={**data.about.meanings, name: meaning}),
        notices=data.notices + ((Notice(text),) if lost else ()),
    )


def _computed(table: pd.DataFrame, rule: Operation, columns: tuple[str, ...]) -> tuple[pd.Series, int]:
    """The new values, and how many are undefined although their inputs are there."""
    inputs = [pd.Series(as_numbers(column(table, name)), table.index) for name in columns]
    with np.errstate(all="ignore"):
        values = rule.compute(*inputs)
    defined = np.isfinite(values)
    return values.where(defined), int((~defined & sum(inputs).notna()).sum())  # type: ignore[union-attr]


def _require_new(data: Dataset, name: str) -> None:
    if name in data.frame.columns or (data.panel is not None and name in data.panel.columns):
        raise InputError(f"There is a column “{name}” already. Use that one.")


def _dummy(data: Dataset, name: str, comparison: str, value: Any) -> Dataset:
    panel = data.panel if data.panel is not None and name in data.panel.columns else None
    values = meets(data.frame if panel is None else panel, name, comparison, value)
    new = f"{name}_{comparison}_{value}"
    _require_new(data, new)
    if values.nunique() < 2:
        raise InputError(
            f"“{new}” would be the same everywhere. Choose a value inside the range of “{name}”."
        )
    if panel is not None:
        data = replace(data, panel=panel.assign(**{new: values}))
    if name in data.frame.columns:
        data = replace(data, frame=data.frame.assign(**{new: meets(data.frame, name, comparison, value)}))
    meaning = data.about.meanings.get(name, name).split(" (")[0]
    return relabel(data, new, f"{meaning} {COMPARISONS[comparison].symbol} {value}")


def _change(data: Dataset, name: str, first: Any, last: Any) -> Dataset:
    if data.panel is None:
        raise InputError("These data have no periods. Take the difference of two columns instead.")
    values = column(data.panel, name)
    by_period = pd.Series(as_numbers(values), values.index).unstack().rename(columns=period_label)
    first = period_label(first)
    last = period_label(last)
    if first == last or not {first, last} <= set(by_period.columns):
        raise InputError(f"Choose two different periods among {listing(by_period.columns, 6)}.")
    meaning = f"Change from {first} to {last} in {data.about.meanings.get(name, name)}"
    return add_column(data, f"{name}_{first}_to_{last}", by_period[last] - by_period[first], meaning)


_WITH_VALUES = {"dummy": _dummy, "change": _change}


def period_label(period: Any) -> str:
    return str(period).removesuffix(" 00:00:00")


def add_column(data: Dataset, name: str, values: Any, label: str = "") -> Dataset:
    """The data with one more column on their map.

    Parameters
    ----------
    data : Dataset
    name : str
        A name that no column has yet.
    values : Series or array
        A Series is matched by id, and regions that it lacks get no value. An array follows the rows.
    label : str
        What screens and tables call the column.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> data = sc.load("columbus")
    >>> more = sc.data.add_column(data, "twice", 2 * data.frame["income"], "Twice the income")
    >>> more.about.meanings["twice"]
    'Twice the income'
    """
    _require_new(data, name)
    if not isinstance(values, pd.Series) and np.shape(values) != (len(data.frame),):
        raise InputError(f"There are {np.size(values):,} values for {len(data.frame):,} regions.")
    added = pd.Series(values, data.frame.index)
    if added.isna().all():
        raise InputError(f"“{name}” would have no values: none belongs to a region of this map.")
    data = replace(data, frame=data.frame.assign(**{name: added}))
    return relabel(data, name, label) if label else data


def relabel(data: Dataset, name: str, label: str) -> Dataset:
    """The data with another label for a column.

    Parameters
    ----------
    data : Dataset
    name : str
        A column of the map or of the panel.
    label : str
        What screens and tables call it. Sentences leave out a unit in brackets at its end.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> sc.data.relabel(sc.load("columbus"), "crime", "Burglaries").about.meanings["crime"]
    'Burglaries'
    """
    if data.panel is None or name not in data.panel.columns:
        column(data.frame, name)
    return replace(data, about=replace(data.about, meanings={**data.about.meanings, name: label}))
