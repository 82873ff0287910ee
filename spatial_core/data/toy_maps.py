"""Two maps small enough to work through by hand."""

import geopandas as gpd
import numpy as np
import shapely


def _four_regions() -> gpd.GeoDataFrame:
    """Regions 1 and 3 touch all others; 2 and 4 lie on opposite sides of them."""
    boxes = shapely.box([1, 0, 1, 3], [1, 0, 0, 0], [3, 1, 3, 4], [2, 2, 1, 2])
    names = [f"Region {number}" for number in range(1, 5)]
    columns = {"name": names, "value": [6.0, 12.0, 9.0, 3.0], "driver": [2.0, 5.0, 3.0, 2.0]}
    return gpd.GeoDataFrame(columns, geometry=boxes, index=[1, 2, 3, 4])


def _highway() -> gpd.GeoDataFrame:
    """Each region touches only the next one east and west."""
    west = np.arange(7)
    names = [f"R{number}" for number in range(1, 8)]
    columns = {
        "name": names,
        "travel_time": [44.0, 36.0, 27.0, 22.0, 30.0, 35.0, 46.0],
        "density": [10.0, 20.0, 35.0, 50.0, 40.0, 15.0, 10.0],
        "distance": 10.0 * np.abs(west - 3),
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.box(west, 0, west + 1, 1.5), index=names)


BLACKBOARD = {"four_regions": _four_regions, "highway": _highway}
