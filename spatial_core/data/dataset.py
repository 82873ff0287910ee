"""A map with its table, and what is known about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from spatial_core.display import Result
from spatial_core.errors import Notice
from spatial_core.notices import inherited


@dataclass(frozen=True, kw_only=True)
class About:
    """The catalogue entry of a data set. `y`, `x` and `w` are its default model."""

    title: str
    summary: str = ""
    credit: str = ""
    terms: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict)
    y: str | None = None
    x: tuple[str, ...] = ()
    w: str | None = None
    listed: bool = True


@dataclass(frozen=True, kw_only=True)
class Matching:
    """How the keys of a table or weights `file` were matched to the map, and what was left over.

    `regions` are the ids of the regions that got nothing, and `rows` the file's keys that found no region.
    `suggestions` pairs some of those keys with a near spelling on the map. Pass the pairs that are right
    to `sc.read` under `keyword`; those passed so far are in `accepted`. Regions without a row leave a long
    panel, so `map` keeps the map as it was before, if any region got nothing.
    """

    file: str
    key: str
    file_key: str
    evidence: str
    regions: tuple[Any, ...] = ()
    rows: tuple[str, ...] = ()
    suggestions: tuple[tuple[str, str], ...] = ()
    accepted: tuple[tuple[str, str], ...] = ()
    keyword: str = "spellings"
    map: "Dataset | None" = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Dataset(Result):
    """One row per region in `frame`, whose index identifies the region.

    `panel` is indexed by (unit, time); `frame` then holds the values of one period.
    `weights` is the Weights of a file that came with the data. If no map came, the points of `frame` are
    a drawing of that graph, and no method measures distances on them.
    `matchings` tell how each table and weights file was matched to the map.
    `outline` is the study area of a point sample and `grid` holds places x, y across it with covariates.
    """

    frame: gpd.GeoDataFrame
    about: About
    notices: tuple[Notice, ...] = ()
    panel: pd.DataFrame | None = None
    weights: Any = None
    outline: gpd.GeoDataFrame | None = None
    grid: pd.DataFrame | None = None
    matchings: tuple[Matching, ...] = ()

    def __post_init__(self) -> None:
        # Methods are given a table, not the data set, so the notices that bear on them travel with it.
        passed_on = inherited(self)
        for name in ("frame", "panel"):
            table = getattr(self, name)
            if table is not None and table.attrs.get("notices", ()) != passed_on:
                table = table.copy(deep=False)
                table.attrs["notices"] = passed_on
                object.__setattr__(self, name, table)

    def table(self) -> pd.DataFrame:
        """The columns of `frame`, without the shapes."""
        return pd.DataFrame(self.frame.drop(columns=self.frame.geometry.name))

    def _shown(self) -> None:
        return None

    def _heading(self) -> str:
        return f"Dataset({self.about.title!r}, {len(self.frame):,} regions)"
