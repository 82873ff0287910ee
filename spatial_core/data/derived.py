"""New columns from old ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, column
from spatial_core.data.dataset import Dataset
from spatial_core.errors import InputError, Notice, counted, require_choice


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
    "standardise": Operation(
        "Standardised", 1, "z_{}", "{}, standardised", lambda v: (v - v.mean()) / v.std(), "is constant"
    ),
}


def derive(data: Dataset, operation: str, *columns: str) -> Dataset:
    """The data with one more column: a "log", "ratio", "difference" or "standardise" of `columns`.

    It is named like log_a, a_per_b, a_minus_b or z_a. A panel gets it too, standardised over all periods.
    """
    require_choice("operation", operation, OPERATIONS)
    rule = OPERATIONS[operation]
    if len(columns) != rule.arity:
        raise InputError(f"The {operation} takes {counted(rule.arity, 'column')}, not {len(columns)}.")
    name = rule.name.format(*columns)
    frame, panel = data.frame, data.panel
    if name in frame.columns or (panel is not None and name in panel.columns):
        raise InputError(f"There is a column “{name}” already. Use that one.")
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
