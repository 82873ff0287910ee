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
from spatial_core.reading.joins import find_column, spelled
from spatial_core.reading.repairs import place_numbers

_TIME = re.compile(
    r"(^|[\W_])(year|yr|time|t|date|datum|fecha|period[eo]?|wave|quarter|month|week|day|jahr|rok|ann[ée]e|anno"
    r"|a[ñn]o|jaar|год|年份?)($|[\W_])",
    re.IGNORECASE,
)
_YEARLY = re.compile(r"(?P<stem>.*?)[ _.\-(]*(?<!\d)(?P<year>(1[89]|20)\d\d)[ _.\-)]*(?P<tail>\D*)")


def time_column(table: pd.DataFrame, units: np.ndarray, name: str, answers: Answers) -> pd.Series | None:
    """The period of each row, or None if the rows of a unit are not told apart by time."""
    if answers.time is not None:
        told = find_column(table, answers.time) or answers.time
        return None if answers.time == NONE else column(table, told)
    rows = pd.DataFrame({"unit": units}, index=table.index)
    repeats = rows.duplicated().sum()
    if repeats < len(rows) / 4:
        return None

    def clashes(times: pd.Series) -> int:
        return int(rows.assign(time=times).duplicated().sum())

    named = [table[c] for c in table.columns if _TIME.search(c) or table[c].dtype.kind == "M"]
    named = [times for times in named if times.nunique() <= len(table) / 2]
    best = min([*named, *_year_with_part(table)], key=clashes, default=None)
    if best is not None and clashes(best) < repeats / 2:
        return best
    few = [c for c in table.columns if table[c].nunique() <= 1.5 * len(rows) / rows["unit"].nunique()]
    if possible := [c for c in few if clashes(table[c]) < repeats / 10]:
        message = f"Units appear more than once in {name}. Is it a panel, and which column is its time?"
        raise AmbiguousInput(message, "time", [*possible, NONE], [*possible, "It is no panel"])
    return None


def _year_with_part(table: pd.DataFrame) -> list[pd.Series]:
    """Periods such as 2020-03 from separate columns."""
    year, part = find_column(table, "year"), find_column(table, "month") or find_column(table, "quarter")
    if year is None or part is None:
        return []
    return [(spelled(table[year]) + "-" + spelled(table[part]).str.zfill(2)).rename("period")]


def _periods(times: pd.Series, answers: Answers) -> pd.Series:
    """Periods that sort in the order of time: numbers, or dates as ISO text."""
    if times.dtype.kind in "iuf":
        return times.astype("int64") if (times % 1 == 0).all() else times
    labels = pd.Series(times.unique())
    dates = labels if times.dtype.kind == "M" else _dates(labels.astype(str), answers)
    if dates is None:
        return times
    daily = (dates == dates.dt.normalize()).all()
    return times.map(
        dict(zip(labels, dates.dt.strftime("%Y-%m-%d" if daily else "%Y-%m-%d %X"), strict=True))
    )


def _dates(labels: pd.Series, answers: Answers) -> pd.Series | None:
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


def _in_order(periods: pd.Index) -> list[Any]:
    """Sorted, with "wave 2" before "wave 10"."""
    if periods.dtype.kind in "iuf":
        return sorted(periods.tolist())
    return sorted(periods, key=lambda label: re.sub(r"\d+", lambda digits: digits[0].zfill(12), label))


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
        raise AmbiguousInput(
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
    frame: gpd.GeoDataFrame, table: pd.DataFrame, times: pd.Series, name: str, answers: Answers
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """The map with one period's values, and the panel. `table` is indexed by the map's ids."""
    if (undated := times.isna().to_numpy()).any():
        answers.note(f"Left out {counted(int(undated.sum()), 'row')} of {name} with no {times.name}.")
    table, times = table[~undated].drop(columns=times.name, errors="ignore"), times[~undated]
    if times.nunique() < 2:
        raise InputError(f"“{times.name}” has fewer than two periods. Choose another time column, or {NONE}.")
    names = ["unit" if table.index.name in (None, times.name) else table.index.name, times.name]
    index = pd.MultiIndex.from_arrays([table.index, _periods(times, answers)], names=names)
    panel = _balanced(single_rows(table.set_axis(index), name, answers), frame.index, name, answers)
    frame = frame.loc[frame.index.isin(panel.index.unique(0))]
    periods = panel.index.unique(1).tolist()
    period = next((p for p in periods if answers.period is None or str(p) == str(answers.period)), None)
    if period is None:
        raise InputError(f"The panel has no period {answers.period}. Choose one of {listing(periods)}.")
    size = f"{counted(len(frame), 'unit')} and {counted(len(periods), 'period')} by “{times.name}”"
    answers.note(f"This is a panel of {size}.", "time", [times.name, NONE])
    answers.note(f"Methods for a single map use the period {period}.", "period", periods)
    return frame.join(panel.xs(period, level=1)), panel


def _balanced(panel: pd.DataFrame, ids: pd.Index, name: str, answers: Answers) -> pd.DataFrame:
    units, periods = ids[ids.isin(panel.index.unique(0))], pd.Index(_in_order(panel.index.unique(1)))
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


def stacked_panel(
    frame: gpd.GeoDataFrame, name: str, answers: Answers
) -> tuple[gpd.GeoDataFrame, pd.DataFrame] | None:
    """The panel of a map that repeats each shape once per period."""
    places = place_numbers(frame)
    if answers.time is None and len(np.unique(places)) > 0.6 * len(frame):
        return None
    table = pd.DataFrame(frame.drop(columns="geometry"))
    key = _unit_column(table, places, answers)
    units = table[key] if key else pd.Series(pd.factorize(places)[0] + 1, index=table.index)
    if (times := time_column(table, units.to_numpy(), name, answers)) is None:
        return None
    fixed = [c for c in table.columns if c == key or table[c].groupby(units).nunique().max() == 1]
    fixed = [c for c in fixed if c == key or table[c].dtype.kind == "O" or is_identifier(c)]
    regions = frame[[*fixed, "geometry"]].set_axis(pd.Index(units).rename(None))
    table = table.drop(columns=fixed).set_axis(pd.Index(units).rename(key))
    return long_panel(regions[~regions.index.duplicated()], table, times, name, answers)


def _unit_column(table: pd.DataFrame, places: np.ndarray, answers: Answers) -> str | None:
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
    variables: dict[str, dict[int, str]] = defaultdict(dict)
    for name in frame.columns:
        if (parts := _YEARLY.fullmatch(name)) and frame[name].dtype.kind in "iuf":
            stem = "_".join(filter(None, [parts["stem"], parts["tail"]])) or "value"
            stem = next((known for known in variables if known.lower() == stem.lower()), stem)
            variables[stem][int(parts["year"])] = name
    spans = Counter(tuple(sorted(columns)) for columns in variables.values() if len(columns) > 1)
    if not spans or answers.time == NONE:
        return None
    years = max(spans, key=lambda span: spans[span] * len(span))
    index = pd.MultiIndex.from_product([frame.index, years], names=["unit", "year"])
    whole = {stem: [c[year] for year in years] for stem, c in variables.items() if c.keys() >= set(years)}
    text = f"The yearly columns of {listing(whole)} also form a panel, from {years[0]} to {years[-1]}."
    answers.note(text, "time", [NONE])
    return pd.DataFrame({stem: frame[c].to_numpy(dtype=float).ravel() for stem, c in whole.items()}, index)
