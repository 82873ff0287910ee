"""Matching the rows of a table to the regions of a map by key."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.data.builtin import catalogue, load
from spatial_core.data.columns import column, is_identifier, region_names
from spatial_core.errors import AmbiguousInput, InputError, counted, listing
from spatial_core.reading.answers import Answers
from spatial_core.reading.coordinates import possible_coordinates
from spatial_core.reading.values import TEXT

BASE_MAPS = ("world", "us_states", "us_counties_1980", "nc_sids", "georgia", "columbus", "boston")


class NoKey(InputError):
    """A table and a map that share no key."""


def spelled(values: pd.Series) -> pd.Series:
    """Keys as text, with 7.0 as 7."""
    if values.dtype.kind == "f" and (values.dropna() % 1 == 0).all() and not (values.abs() > 2**53).any():
        values = values.astype("Int64")
    return values.astype(TEXT)


def comparable(values: pd.Series) -> pd.Series:
    """Keys without what a spreadsheet changes: leading zeros, letter case, accents and spacing."""
    text = spelled(values).str.lower().str.replace(r"\s+", " ", regex=True)
    if text.str.contains("[^ -~]").any():
        text = text.str.normalize("NFKD").astype(TEXT).str.replace("[\u0300-\u036f]", "", regex=True)
    return text.str.replace(r"^0*(\d+)(\.0+)?$", r"\1", regex=True)


def key_columns(table: pd.DataFrame, *, unique: bool) -> dict[str, pd.Series]:
    """The comparable values of each column that could be a key."""
    keys = {}
    for name, values in table.items():
        whole = values.dtype.kind in "iu" or (values.dtype.kind == "f" and (values.dropna() % 1 == 0).all())
        possible = (whole or isinstance(values.dtype, pd.StringDtype)) and values.notna().any()
        if possible and not (unique and values.dropna().duplicated().any()):
            keys[str(name)] = comparable(values)
    return {name: key for name, key in keys.items() if not unique or key.dropna().is_unique}


def find_column(table: pd.DataFrame, name: str) -> str | None:
    """The column of that name in any letter case."""
    same = [str(c) for c in table.columns if str(c).lower() == str(name).lower()]
    return name if name in same else next(iter(same), None)


@dataclass(frozen=True)
class Match:
    """`rows` gives for each row of the table its position in the map, or −1."""

    key: str
    table_key: str
    rows: np.ndarray
    regions: int

    @property
    def namesakes(self) -> bool:
        return self.key.lower() == self.table_key.lower()


def positions(keys: pd.Series, wanted: pd.Series) -> np.ndarray:
    """Where each of `wanted` stands among the unique `keys`, or −1."""
    present = np.flatnonzero(keys.notna())
    return np.append(present, -1)[pd.Index(keys.iloc[present]).get_indexer(pd.Index(wanted))]


def _matches(frame: pd.DataFrame, table: pd.DataFrame, answers: Answers) -> list[Match]:
    """The pairs of columns that join at least half of the smaller side, best first."""
    ours, theirs = key_columns(frame, unique=True), key_columns(table, unique=False)
    table_key = answers.table_key
    if answers.key is not None:
        if (key := find_column(frame, answers.key)) is None and find_column(table, answers.key):
            table_key = table_key or answers.key
        elif key not in ours:
            values = column(frame, key or answers.key)
            twice = listing(values[comparable(values).duplicated()].dropna().unique()) or "no whole values"
            raise InputError(f"“{key}” cannot be the map's key: it repeats {twice}. Choose another column.")
        else:
            ours = {key: ours[key]}
    if table_key is not None:
        name = find_column(table, table_key) or table_key
        theirs = {name: comparable(column(table, name))}
    found = []
    for name, values in theirs.items():
        distinct = pd.Series(values.dropna().unique())
        for key, keys in ours.items():
            regions = int(distinct.isin(keys).sum())
            told = (len(ours) == 1 and answers.key is not None and table_key) or key.lower() == name.lower()
            enough = max(2, min(len(frame), max(len(distinct), len(table) / 100)) / 2)
            if regions >= (1 if told else enough):
                found.append(Match(key, name, positions(keys, values), regions))
    return sorted(found, key=lambda m: (-m.regions, not m.namesakes, not is_identifier(m.key)))


def match(frame: gpd.GeoDataFrame, table: pd.DataFrame, name: str, answers: Answers) -> Match:
    found = _matches(frame, table, answers)
    if not found:
        raise NoKey(
            f"No column of {name} ({listing(table.columns)}) matches a key of the map "
            f"({listing(key_columns(frame, unique=True)) or 'it has none'}). "
            "Give both a column with the same codes or names, one for each region."
        )
    close = [m for m in found if m.regions >= (0.5 if m.namesakes else 0.9) * found[0].regions]
    # Small whole numbers match by chance, so they count only if nothing better is on offer.
    close = [m for m in close if m.namesakes or not _is_counter(frame[m.key])] or close
    best = close[0]
    rivals = [m for m in close if ((m.rows != best.rows) & (m.rows >= 0) & (best.rows >= 0)).any()]
    by_chance = not best.namesakes and _is_counter(frame[best.key]) and not (answers.key or answers.table_key)
    if rivals or by_chance:
        _ask_for_key([best, *rivals], name)
    _note(best, frame, table, name, answers, list(dict.fromkeys(m.key for m in found)))
    return best


def _is_counter(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and values.min() <= 10


def _ask_for_key(options: list[Match], name: str) -> None:
    keyword = "key" if len({m.key for m in options}) > 1 else "table_key"
    best = {getattr(m, keyword): m for m in reversed(options)}
    choices = list(dict.fromkeys(getattr(m, keyword) for m in options))
    labels = [f"{best[c].table_key} is the map's {best[c].key} ({best[c].regions:,} match)" for c in choices]
    raise AmbiguousInput(f"Which key joins {name} to the map?", keyword, choices, labels)


def _note(
    best: Match, frame: gpd.GeoDataFrame, table: pd.DataFrame, name: str, answers: Answers, keys: list[str]
) -> None:
    joined = best.rows >= 0
    text = f"{name} was joined by its “{best.table_key}” to the map's “{best.key}”"
    answers.note(f"{text}: {best.regions:,} of {counted(len(frame), 'region')} match.", "key", keys)
    given = spelled(table[best.table_key])
    theirs, ours = given[joined].to_numpy(), spelled(frame[best.key]).to_numpy()[best.rows[joined]]
    if (differ := np.flatnonzero(theirs != ours)).size:
        a, b = theirs[differ[0]], ours[differ[0]]
        cause = "leading zeros" if a.lstrip("0") == b.lstrip("0") else "letter case, accents and spacing"
        answers.note(f"Keys were matched regardless of {cause}: {a} is {b}.")
    if not joined.all():
        lost = listing(given[~joined].fillna("(blank)").unique())
        answers.note(f"Left out {counted(int((~joined).sum()), 'row')} of {name} not on the map: {lost}.")
    if (bare := ~np.isin(np.arange(len(frame)), best.rows)).any():
        names = listing(region_names(frame)[bare])
        answers.note(
            f"{name} has no row, and so no values, for {counted(int(bare.sum()), 'region')}: {names}."
        )


def base_map(name: str) -> gpd.GeoDataFrame:
    """A built-in map with only the columns that name its regions."""
    if name not in catalogue():
        raise InputError(f"There is no built-in map “{name}”. Choose one of {listing(BASE_MAPS, 9)}.")
    frame = load(name).frame.reset_index(drop=True)
    return frame[[c for c in frame.columns if frame[c].dtype.kind == "O" or is_identifier(c)]]


def ask_for_places(table: pd.DataFrame, name: str) -> InputError:
    """What to say of a table that came with neither coordinates nor a map."""
    fits = {}
    for base in BASE_MAPS:
        frame = base_map(base)
        found = [m for m in _matches(frame, table, Answers()) if (m.rows >= 0).mean() >= 0.5]
        # Any few whole numbers are likely to be among a map's numeric ids.
        found = [
            m
            for m in found
            if table[m.table_key].dtype.kind == "O" or is_identifier(m.table_key) or m.regions > 99
        ]
        if found := [m for m in found if not _is_counter(frame[m.key]) or m.regions == len(frame)]:
            fits[base] = found[0]
    if not fits and (pairs := possible_coordinates(table)):
        message = f"No column of {name} is named like a coordinate. Do two of these give the places?"
        return AmbiguousInput(message, "coordinates", pairs, [f"East is {x}, north is {y}" for x, y in pairs])
    if not fits:
        return InputError(
            f"{name} has no coordinates: its columns are {listing(table.columns, 8)}. Call two of them "
            "longitude and latitude (or x and y), add a WKT column, or choose it together with its map."
        )
    order = sorted(fits, key=lambda base: -fits[base].regions)
    labels = [f"{catalogue()[b].title} ({fits[b].regions:,} match by {fits[b].table_key})" for b in order]
    return AmbiguousInput(f"{name} has no coordinates. Join it to a built-in map?", "onto", order, labels)
