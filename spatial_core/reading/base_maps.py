"""The built-in maps that a table without places can join."""

from functools import cache

import geopandas as gpd
import pandas as pd

from spatial_core.data.builtin import catalogue, load
from spatial_core.data.columns import is_identifier
from spatial_core.errors import AmbiguousInput, InputError, listing
from spatial_core.reading.joins import is_enough
from spatial_core.reading.keys import Keys, column_keys, region_keys
from spatial_core.reading.matching import Match, candidates

BASE_MAPS = ("world", "us_states", "us_counties_1980", "nc_sids", "georgia", "columbus", "boston")
# By FIPS code from 1. Without these, half of the states' abbreviations would pass for countries.
_POSTAL = (
    "AL AK - AZ AR CA - CO CT DE DC FL GA - HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH NJ NM "
    "NY NC ND OH OK OR PA - RI SC SD TN TX UT VT VA - WA WV WI WY"
)


def base_map(name: str) -> gpd.GeoDataFrame:
    """A built-in map with only the columns that name its regions."""
    if name not in catalogue():
        raise InputError(f"There is no built-in map “{name}”. Choose one of {listing(BASE_MAPS, 9)}.")
    return _loaded(name).copy()


@cache
def _loaded(name: str) -> gpd.GeoDataFrame:
    frame = load(name).frame.reset_index(drop=True)
    if name == "us_states":
        frame["postal_code"] = frame["fips"].map(dict(enumerate(_POSTAL.split(), start=1)))
    return frame[[c for c in frame.columns if frame[c].dtype.kind == "O" or is_identifier(c)]]


@cache
def _keys(name: str) -> Keys:
    return Keys(region_keys(_loaded(name)))


def fitting_maps(table: pd.DataFrame) -> dict[str, Match]:
    """The built-in maps that hold at least half of the table's regions, best first."""
    fits = {}
    theirs = Keys(column_keys(table))
    for base in BASE_MAPS:
        for match in filter(is_enough, candidates(_keys(base), theirs)):
            # Any few whole numbers are likely to be among a map's numeric ids.
            numbers = match.theirs.numbers is not None
            meant = not numbers or match.theirs.labelled or match.regions > 99
            trusted = match.strength == "strong" or match.map_share == 1
            if meant and trusted and match.against < 0.5 and not _is_coarse(match) and _holds_most(match):
                fits[base] = match
                break
    return dict(sorted(fits.items(), key=lambda fit: (-fit[1].regions, -fit[1].map_share)))


def _is_coarse(match: Match) -> bool:
    return len(match.repeated) > match.regions / 2


def _holds_most(match: Match) -> bool:
    return bool((match.rows >= 0).mean() >= 0.5 or match.map_share > 0.9)


def ask_for_base_map(fits: dict[str, Match], name: str) -> AmbiguousInput:
    labels = [f"{catalogue()[base].title}, by “{m.theirs.name}”: {m.evidence()}" for base, m in fits.items()]
    best = catalogue()[next(iter(fits))].title
    message = f"{name} has no coordinates. Join it to a built-in map, such as “{best}”?"
    return AmbiguousInput(message, "onto", list(fits), labels)
