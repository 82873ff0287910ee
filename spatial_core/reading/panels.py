"""Long and wide panels: one row for each unit and period."""

import re
from collections import Counter, defaultdict
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.data.columns import column, is_identifier
from spatial_core.errors import AmbiguousInput, InputError, counted, listing
from spatial_core.reading.answers import NONE, Answers, require_size
from spatial_core.reading.keys import find_column
from spatial_core.reading.periods import as_periods, in_order

# A name with a period in it: value_2019, 2019-Q1, 2019M03, 2019-03-01 or the World Bank's 2019 [YR2019].
_DATED = re.compile(
    r"(?P<stem>.*?)[ _.\-(]*(?<!\d)(?P<year>(1[89]|20)\d\d)"
    r"(?P<part>[ _.\-]?[HSQM]\d\d?|-(0[1-9]|1[0-2])(-\d\d)?)?( \[YR\d{4}\w*\])?[ _.\-)]*(?P<tail>\D*)",
    re.IGNORECASE,
)


def single_rows(table: pd.DataFrame, name: str, answers: Answers) -> pd.DataFrame:
    """One row for each entry of the index, which is a unit or a unit and period."""
    if table.index.is_unique:
        return table
    copies = table.set_axis(range(table.shape[1]), axis=1).assign(entry=table.index).duplicated().to_numpy()
    if copies.any():
        answers.note(f"Dropped {counted(int(copies.sum()), 'exact duplicate row')} of {name}.")
    table = table[~copies]
    if table.index.is_unique:
        return table
    twice = table.index[table.index.duplicated()].unique()
    which = listing(" in ".join(map(str, entry)) if twice.nlevels > 1 else entry for entry in twice)
    if answers.duplicates is None:
        raise answers.question(
            f"{name} has duplicate rows with different values for {which}. Which should be used?",
            "duplicates",
            ["first", "last", "mean"],
            ["The first row", "The last row", "Their mean"],
        )
    answers.note(f"Of the duplicate rows for {which}, the {answers.duplicates} was used.", "duplicates")
    if answers.duplicates != "mean":
        return table[~table.index.duplicated(keep=answers.duplicates)]
    rules = {c: "mean" if table[c].dtype.kind in "iuf" else "first" for c in table.columns}
    return table.groupby(level=list(range(twice.nlevels)), sort=False).agg(rules)


def long_panel(
    table: pd.DataFrame, times: pd.Series, ids: pd.Index, name: str, answers: Answers
) -> pd.DataFrame:
    """The panel of a table that is indexed by the map's `ids`."""
    if (undated := times.isna().to_numpy()).any():
        answers.note(f"Left out {counted(int(undated.sum()), 'row')} of {name} with no {times.name}.")
    table = table[~undated].drop(columns=times.name, errors="ignore")
    times = times[~undated]
    if times.nunique() < 2:
        raise InputError(f"“{times.name}” has fewer than two periods. Choose another time column, or {NONE}.")
    names = ["unit" if table.index.name in (None, times.name) else table.index.name, times.name]
    index = pd.MultiIndex.from_arrays([table.index, as_periods(times, answers)], names=names)
    panel = _balanced(single_rows(table.set_axis(index), name, answers), ids, name, answers)
    units, periods = (len(panel.index.unique(level)) for level in (0, 1))
    size = f"{counted(units, 'unit')} and {counted(periods, 'period')} by “{times.name}”"
    answers.note(f"{name} is a panel of {size}.", "time", [times.name, NONE])
    return panel


def together(first: pd.DataFrame, second: pd.DataFrame, name: str, answers: Answers) -> pd.DataFrame:
    """Two panels as one, over the units and periods of either."""
    ours = first.index.unique(1)
    theirs = second.index.unique(1)
    if not theirs.isin(ours).any():
        raise InputError(
            f"The periods of {name} ({listing(theirs, 3)}) are not among those of the other table "
            f"({listing(ours, 3)}). Spell them alike, or put both into one table."
        )
    if set(ours) != set(theirs):
        answers.note(
            f"Only one of the tables has {listing(ours.symmetric_difference(theirs))}, so there are gaps."
        )
    units = first.index.unique(0).union(second.index.unique(0), sort=False)
    index = pd.MultiIndex.from_product([units, in_order(ours.union(theirs))], names=first.index.names)
    require_size(f"With {name}, the panel", len(index))
    return pd.concat([first.reindex(index), second.rename_axis(index.names).reindex(index)], axis=1)


def at_period(
    frame: gpd.GeoDataFrame, panel: pd.DataFrame, answers: Answers
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """The map of the panel's units with one period's values, and the panel in the map's order."""
    frame = frame.loc[frame.index.isin(panel.index.unique(0))]
    periods = panel.index.unique(1).tolist()
    if not frame.index.equals(panel.index.unique(0)):
        panel = panel.reindex(pd.MultiIndex.from_product([frame.index, periods], names=panel.index.names))
    period = next((p for p in periods if answers.period is None or str(p) == str(answers.period)), None)
    if period is None:
        raise InputError(f"The panel has no period {answers.period}. Choose one of {listing(periods)}.")
    answers.note(f"Methods for a single map use the period {period}.", "period", periods)
    return frame.join(panel.xs(period, level=1)), panel


def _balanced(panel: pd.DataFrame, ids: pd.Index, name: str, answers: Answers) -> pd.DataFrame:
    units = ids[ids.isin(panel.index.unique(0))]
    periods = pd.Index(in_order(panel.index.unique(1)))
    if len(units) * len(periods) > len(panel):
        short_units = units[panel.groupby(level=0).size().reindex(units) < len(periods)]
        short_periods = periods[panel.groupby(level=1).size().reindex(periods) < len(units)]
        gaps = periods.difference(panel.xs(short_units[0], level=0).index)
        cause = f"{name} is unbalanced: unit {short_units[0]} has no row for {listing(gaps, 3)}"
        cause += f", and {len(short_units) - 1:,} more have gaps" if len(short_units) > 1 else ""
        options = {
            "drop_units": f"Leave out {counted(len(short_units), 'unit')}: {listing(short_units)}",
            "drop_periods": f"Leave out {counted(len(short_periods), 'period')}: {listing(short_periods)}",
            "keep": "Keep all, with the gaps as missing values",
        }
        left = {
            "drop_units": len(units) - len(short_units),
            "drop_periods": len(periods) - len(short_periods),
        }
        options = {choice: label for choice, label in options.items() if left.get(choice, 2) >= 2}
        if answers.unbalanced not in options:
            raise AmbiguousInput(
                f"{cause}. What should be done?", "unbalanced", [*options], [*options.values()]
            )
        answers.note(f"{cause}. As chosen: {options[answers.unbalanced]}.", "unbalanced", list(options))
        units = units.drop(short_units) if answers.unbalanced == "drop_units" else units
        periods = periods.drop(short_periods) if answers.unbalanced == "drop_periods" else periods
    require_size(f"With its gaps, {name}", len(units) * len(periods))
    return panel.reindex(pd.MultiIndex.from_product([units, periods], names=panel.index.names))


def unit_column(table: pd.DataFrame, places: np.ndarray, answers: Answers) -> str | None:
    """A column that names each place: several units may share one, but a unit never moves."""
    told = [find_column(table, answers.key) or answers.key] if answers.key is not None else []
    labels = [c for c in table.columns if is_identifier(c)] + [c for c in table if table[c].dtype.kind == "O"]
    for name in told or labels:
        values = column(table, name)
        stays = values.notna().all() and pd.Series(places).groupby(values.to_numpy()).nunique().max() == 1
        if stays and not values.is_unique:
            return name
    return None


def wide_panel(frame: gpd.GeoDataFrame, answers: Answers) -> pd.DataFrame | None:
    """The panel held in columns such as value_2019 and value_2020."""
    variables: dict[str, dict[Any, str]] = defaultdict(dict)
    for name in frame.columns:
        if (parts := _DATED.fullmatch(name)) and frame[name].dtype.kind in "iuf":
            stem = "_".join(filter(None, [parts["stem"], parts["tail"]])) or "value"
            stem = next((known for known in variables if known.lower() == stem.lower()), stem)
            part = (parts["part"] or "").strip(" _.-").upper()
            variables[stem][f"{parts['year']}-{part}" if part else int(parts["year"])] = name
    # Eurostat puts years and their quarters in one table, and a panel takes one kind of period.
    spans = Counter(
        span
        for columns in variables.values()
        for kind in {_kind(period) for period in columns}
        if len(span := tuple(in_order(pd.Index([p for p in columns if _kind(p) == kind])))) > 1
    )
    if not spans or answers.time == NONE:
        return None
    periods = max(spans, key=lambda span: spans[span] * len(span))
    time = "year" if isinstance(periods[0], int) else "period"
    index = pd.MultiIndex.from_product([frame.index, periods], names=["unit", time])
    whole = {stem: [c[p] for p in periods] for stem, c in variables.items() if c.keys() >= set(periods)}
    text = f"The columns of {listing(whole)} by {time} also form a panel, from {periods[0]} to {periods[-1]}."
    answers.note(text, "time", [NONE])
    return pd.DataFrame({stem: frame[c].to_numpy(dtype=float).ravel() for stem, c in whole.items()}, index)


def _kind(period: int | str) -> str:
    return re.sub(r"\d", "", str(period))
