"""A table with weights and no map."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.columns import is_identifier
from spatial_core.reading import periods
from spatial_core.reading.answers import Answers
from spatial_core.reading.drawing import layout
from spatial_core.reading.formats.links import Links
from spatial_core.reading.keys import column_keys, key_of
from spatial_core.weights.base import Weights


def unit_key(table: pd.DataFrame, links: Links, answers: Answers) -> str | None:
    """The column that names the regions, if the table has several rows for each, as a panel does."""
    ids = key_of(links.ids, "ids").distinct
    if len(table) < 1.5 * len(ids):
        return None
    keys = [key for key in column_keys(table) if len(key.distinct) <= len(table) / 1.5]
    keys = [key for key in keys if len(key.distinct) == len(ids) or len(key.distinct & ids) > 0.9 * len(ids)]
    told = (str(answers.key).lower(), str(links.id_name).lower())
    keys.sort(
        key=lambda key: (key.name.lower() not in told, periods.names_a_time(key.name), not key.labelled)
    )
    return keys[0].name if keys else None


def regions_of(table: pd.DataFrame, key: str | None) -> gpd.GeoDataFrame:
    """A row for each region, with points yet to be drawn. Given a `key`, only its labels are kept."""
    if key is not None:
        labels = [c for c in table.columns if c == key or table[c].dtype.kind == "O" or is_identifier(c)]
        fixed = [c for c in labels if table[c].groupby(table[key]).nunique().max() == 1]
        table = table.dropna(subset=key).drop_duplicates(key)[fixed].reset_index(drop=True)
    points = shapely.points(np.arange(len(table)), 0)
    return gpd.GeoDataFrame(table.rename(columns={"geometry": "geometry_1"}), geometry=points)


def drawn(frame: gpd.GeoDataFrame, w: Weights) -> gpd.GeoDataFrame:
    frame = frame.set_geometry(gpd.array.from_shapely(shapely.points(layout(w.raw))))
    frame.attrs = {"drawing": True}
    return frame
