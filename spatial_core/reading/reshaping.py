"""Tables as statistical offices lay them out: packed columns, blank repeats, several indicators in one."""

import re

import numpy as np
import pandas as pd

from spatial_core.data.columns import is_identifier
from spatial_core.errors import counted, listing
from spatial_core.reading import panels, periods
from spatial_core.reading.answers import ALL, MAX_COLUMNS, NONE, Answers, require_size
from spatial_core.reading.coordinates import names_a_place
from spatial_core.reading.keys import spelled

_LOOKED_AT = 12  # the first columns of a table


def as_downloaded(table: pd.DataFrame, name: str, answers: Answers) -> pd.DataFrame:
    """A table of text cells, with one field to a column and its unit named in every row."""
    changed = _filled_down(_unpacked(table, name, answers), name, answers)
    changed.attrs = table.attrs
    return changed


def _unpacked(table: pd.DataFrame, name: str, answers: Answers) -> pd.DataFrame:
    r"""Eurostat's first column, headed "freq,unit,geo\TIME_PERIOD", holds three fields."""
    header = str(table.columns[0])
    cells = table.iloc[:, 0]
    fields = header.partition("\\")[0].split(",")
    packed = len(fields) > 1 and all(re.fullmatch(r"\w+", field) for field in fields)
    if not packed or cells.str.count(",").eq(len(fields) - 1).mean() < 0.9:
        return table
    answers.note(f"The first column of {name} was split into {listing(fields)}.")
    return pd.concat(
        [cells.str.split(",", n=len(fields) - 1, expand=True).set_axis(fields, axis=1), table.iloc[:, 1:]],
        axis=1,
    )


def _filled_down(table: pd.DataFrame, name: str, answers: Answers) -> pd.DataFrame:
    """A unit that is named only in the first of its rows, as merged cells come out of a spreadsheet."""
    columns = [values.str.strip() for _, values in table.iloc[:, :_LOOKED_AT].items()]
    blanks = [(values == "").to_numpy() for values in columns]
    # A variable that was measured only in the first year has the same gaps, but is no name or code.
    labels = [
        at
        for at, values in enumerate(columns)
        if blanks[at].mean() >= 0.4
        and not blanks[at][0]
        and (
            at == 0
            or is_identifier(table.columns[at])
            or names_a_place(table.columns[at])
            or values.str.contains(r"^\D\D").any()
        )
    ]
    unit = next((at for at in labels if columns[at][~blanks[at]].is_unique), None)
    if unit is None:
        return table
    blank = blanks[unit]
    group = np.cumsum(~blank)
    whole = [values for values, gaps in zip(columns, blanks, strict=True) if not gaps.any()]
    combinations = [_numbered([group, values.to_numpy()]).max() + 1 for values in whole]
    # Some column has to start afresh with each unit, as years do, and none may name the units already.
    few = 1.5 * len(table) / group[-1]
    afresh = any(
        count == len(table) and v.nunique() <= few for v, count in zip(whole, combinations, strict=True)
    )
    named = any(count == group[-1] == v.nunique() for v, count in zip(whole, combinations, strict=True))
    if named or not afresh:
        return table
    gapped = [at for at in labels if np.array_equal(blanks[at], blank)]
    table = table.copy()
    table.iloc[:, gapped] = table.iloc[np.flatnonzero(~blank)[group - 1], gapped].to_numpy()
    answers.note(
        f"In {name}, blank cells of {listing(table.columns[gapped])} were filled from the row above."
    )
    return table


def one_row_each(
    table: pd.DataFrame, units: np.ndarray, name: str, answers: Answers
) -> tuple[pd.DataFrame, np.ndarray]:
    """Where a column tells several indicators apart: one of them, or a column for each.

    Returns the table and the positions of the rows that stand for its new ones.
    """
    everything = np.arange(len(table))
    times = periods.likely_time(table, units, answers)
    cases = _numbered([units] if times is None else [units, times.to_numpy()])
    if answers.indicator == NONE or not (dimensions := _dimensions(table, units, cases, times)):
        return table, everything
    words = [spelled(table[column]).fillna("(blank)") for column in dimensions]
    labels = words[0].str.cat(words[1:], sep=", ") if words[1:] else words[0]
    if table[dimensions[0]].dtype.kind != "O":
        labels = f"{dimensions[0]} " + labels
    indicators = labels.unique().tolist()
    varying = [c for c in table.columns if _varies(table[c], cases)]
    values = [c for c in varying if table[c].dtype.kind in "iuf" and _varies(table[c], labels.to_numpy())]
    choices = [ALL] if len(indicators) * len(values) <= MAX_COLUMNS / 2 else []
    texts = ["Make a column of each" for _ in choices] + [f"Keep only {label}" for label in indicators[:300]]
    choices += indicators[:300]
    cause = (
        f"{listing(f'“{column}”' for column in dimensions)} in {name} tells "
        f"{counted(len(indicators), 'indicator')} apart ({listing(indicators, 4)})"
    )
    if answers.indicator != ALL and answers.indicator not in indicators:
        raise answers.question(f"{cause}. Which should be kept?", "indicator", choices, texts)
    if answers.indicator != ALL:
        answers.note(f"{cause}. Only {answers.indicator} was kept.", "indicator", choices, texts)
        if len(values) == 1:
            answers.found.meanings[values[0]] = answers.indicator
        rows = np.flatnonzero(labels == answers.indicator)
        return table.iloc[rows], rows
    require_size(name, cases.max() + 1, len(indicators) * len(values))
    rows = np.unique(cases, return_index=True)[1]
    index = pd.MultiIndex.from_arrays([cases, labels])
    wide = panels.single_rows(table[values].set_axis(index), name, answers).unstack().sort_index()
    spread = {
        label if len(values) == 1 and label not in table.columns else f"{label} {value}": wide[
            value, label
        ].to_numpy()
        for label in indicators
        for value in values
    }
    words_only = [c for c in varying if c not in values and _varies(table[c], labels.to_numpy())]
    dropped = f", without {listing(words_only)}" if words_only else ""
    answers.note(f"{cause}. Each is now a column{dropped}.", "indicator", choices, texts)
    kept = table.iloc[rows].drop(columns=varying)
    return pd.concat([kept, pd.DataFrame(spread, kept.index)], axis=1), rows


def _numbered(columns: list[np.ndarray]) -> np.ndarray:
    """A number for each combination of values."""
    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    for values in columns:
        codes = pd.factorize(values, use_na_sentinel=False)[0]
        numbers = pd.factorize(numbers * (codes.max() + 1) + codes)[0]
    return numbers


def _varies(values: pd.Series, groups: np.ndarray) -> bool:
    return bool(_numbered([groups, values.to_numpy()]).max() > _numbered([groups]).max())


def _dimensions(
    table: pd.DataFrame, units: np.ndarray, cases: np.ndarray, times: pd.Series | None
) -> list[str]:
    """The fewest columns that tell apart the rows of one unit and period. Names are preferred to codes."""
    if cases.max() + 1 > 0.7 * len(table):
        return []
    # Each value of a dimension comes with a good share of the units.
    most = 3 * len(table) / len(np.unique(units))
    options = [
        name
        for name, values in table.items()
        if (values.dtype.kind == "O" or (values.dtype.kind in "iu" and times is not None))
        and 1 < values.nunique() <= min(most, len(table) / 3)
        and not periods.names_a_time(str(name))
        and (times is not None or not periods.look_like_periods(values))
    ]
    options.sort(key=lambda name: -table[name].astype(str).str.len().mean())
    chosen: list[str] = []
    while options and cases.max() + 1 < 0.97 * len(table):
        finer = {name: _numbered([cases, table[name].to_numpy()]) for name in options}
        best = max(options, key=lambda name: finer[name].max())
        if finer[best].max() < 1.2 * cases.max():
            break
        chosen.append(best)
        cases = finer[best]
    return sorted(chosen, key=list(table.columns).index) if cases.max() + 1 >= 0.97 * len(table) else []
