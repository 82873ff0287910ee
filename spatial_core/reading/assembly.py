"""A map as it takes in one table after another."""

from dataclasses import dataclass, field
from pathlib import PurePath

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.data.columns import is_identifier
from spatial_core.reading import joins, panels, periods, reshaping
from spatial_core.reading.answers import Answers
from spatial_core.reading.keys import spelled
from spatial_core.reading.repairs import place_numbers
from spatial_core.reading.sampling import Sampling


@dataclass
class Assembly:
    """The columns that change over time are in `panel` only, until all tables are in.

    `own` are the map's own columns, `latest` those of the last table, and `keys` those that served as keys.
    `orders` gives for each joined table the position in it of each region.
    With `drawing`, the points are yet to be drawn. `sampling` has the layers that lie around the map.
    """

    frame: gpd.GeoDataFrame
    own: set[str]
    drawing: bool = False
    panel: pd.DataFrame | None = None
    latest: list[str] = field(default_factory=list)
    keys: set[str] = field(default_factory=set)
    orders: dict[str, pd.Series] = field(default_factory=dict)
    sampling: Sampling | None = None

    def join(self, table: pd.DataFrame, name: str, answers: Answers) -> None:
        joined = joins.join(self.frame, table, name, answers)
        match = joined.match
        # A key of one column only repeats the map's. The parts of a compound one may be of use as groups.
        table = table.drop(columns=list(match.theirs.columns[:1] if len(match.theirs.columns) == 1 else ()))
        table, kept = reshaping.one_row_each(
            table.iloc[joined.sources].reset_index(drop=True), joined.targets, name, answers
        )
        targets = joined.targets[kept]
        self.frame = joined.frame
        self.keys |= {name for key in (match.ours, match.theirs) if key.labelled for name in key.columns}
        times = periods.time_column(table, targets, name, answers)
        ids = self.frame.index[targets].rename(match.ours.name)
        self.orders[name] = pd.Series(np.arange(ids.nunique()), ids.unique())
        table = table.drop(columns=[] if times is None else times.name, errors="ignore")
        table = self._without_clashes(table.set_axis(ids), name, answers)
        self.latest = list(table.columns)
        if times is None:
            self.frame = self.frame.join(panels.single_rows(table, name, answers))
            return
        panel = panels.long_panel(table, times.set_axis(ids), self.frame.index, name, answers)
        self.panel = panel if self.panel is None else panels.together(self.panel, panel, name, answers)

    def _without_clashes(self, table: pd.DataFrame, name: str, answers: Answers) -> pd.DataFrame:
        """Drop the table's copies of columns that are there already, and rename namesakes that differ."""
        taken = [*self.frame.columns, *(() if self.panel is None else self.panel.columns)]
        for column in table.columns.intersection(taken):
            on_map = column in self.frame.columns and column != "geometry"
            if on_map and spelled(self.frame[column].loc[table.index]).equals(spelled(table[column])):
                table = table.drop(columns=column)
                continue
            maps_gives_way = on_map and column in self.own and column not in self.keys
            suffix = (
                "map" if maps_gives_way else PurePath(name).stem if self.orders.keys() != {name} else "table"
            )
            new = f"{column}_{suffix}"
            while new in taken or new in table.columns:
                new += "_"
            if maps_gives_way:
                answers.note(f"The map and {name} both have “{column}”. The map's is now “{new}”.")
                self.frame = self.frame.rename(columns={column: new})
                self.own = self.own - {column} | {new}
            else:
                answers.note(f"There is a column “{column}” already, so that of {name} is now “{new}”.")
                table = table.rename(columns={column: new})
        return table

    def unstack(self, name: str, answers: Answers) -> None:
        """Where the map repeats each shape for every period or indicator, keep it once."""
        places = place_numbers(self.frame)
        if answers.time is None and len(np.unique(places)) > 0.6 * len(self.frame):
            return
        table = pd.DataFrame(self.frame.drop(columns="geometry"))
        key = panels.unit_column(table, places, answers)
        units = table[key].to_numpy() if key else pd.factorize(places)[0] + 1
        table, kept = reshaping.one_row_each(table, units, name, answers)
        units = units[kept]
        self.frame = gpd.GeoDataFrame(table, geometry=self.frame.geometry.array[kept]).reset_index(drop=True)
        if (times := periods.time_column(table, units, name, answers)) is None:
            return
        fixed = [c for c in table.columns if c == key or table[c].groupby(units).nunique().max() == 1]
        fixed = [c for c in fixed if c == key or table[c].dtype.kind == "O" or is_identifier(c)]
        regions = self.frame[[*fixed, "geometry"]].set_axis(pd.Index(units))
        self.frame = regions[~regions.index.duplicated()]
        table = table.drop(columns=fixed).set_axis(pd.Index(units).rename(key))
        self.panel = panels.long_panel(table, times.set_axis(table.index), self.frame.index, name, answers)
        self.keys |= {str(key)}
