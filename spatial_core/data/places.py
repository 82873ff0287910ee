"""Where the rows are, and how far apart."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from spatial_core.data.columns import region_names
from spatial_core.errors import InputError, listing

_WGS84 = pyproj.Geod(ellps="WGS84")
# The ellipsoid's radius of curvature stays between these, in km.
_TIGHTEST, _FLATTEST = 6335.0, 6400.0
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "US ft"}


@dataclass(frozen=True, eq=False)
class Places:
    """One point per row. Distances are Euclidean, or WGS84 geodesic km if `geographic`.

    A `norm` of 1 makes planar distances Manhattan.
    """

    xy: np.ndarray
    geographic: bool = False
    norm: int = 2

    @cached_property
    def cartesian(self) -> np.ndarray:
        """Coordinates for a KD-tree: `xy`, or km from the centre of the Earth."""
        if not self.geographic:
            return self.xy
        lon, lat = np.radians(self.xy.T)
        normal = _WGS84.a / 1000 / np.sqrt(1 - _WGS84.es * np.sin(lat) ** 2)
        ring = normal * np.cos(lat)
        height = normal * (1 - _WGS84.es) * np.sin(lat)
        return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])

    def between(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Exact distances from rows `i` to rows `j`, pair by pair."""
        a, b = self.xy[i], self.xy[j]
        if self.geographic:
            return np.asarray(_WGS84.inv(a[..., 0], a[..., 1], b[..., 0], b[..., 1])[2]) / 1000
        if self.norm == 1:
            return np.abs(a - b).sum(axis=-1)
        return np.hypot(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1])

    def bounds(self, chord: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest distance that a straight line in `cartesian` can stand for.

        Geodesics are slow, so searches compute them only where these bounds leave a doubt.
        """
        if not self.geographic:
            return chord, chord
        least = 2 * _FLATTEST * np.arcsin(np.minimum(chord / (2 * _FLATTEST), 1))
        most = 2 * _TIGHTEST * np.arcsin(np.minimum(chord / (2 * _TIGHTEST), 1))
        return least - 1e-10, np.where(chord > 12_000, 20_100.0, most + 1e-10)


def shapes(frame: gpd.GeoDataFrame) -> np.ndarray:
    """The geometry of each row, refusing a table without one and rows that lack theirs."""
    if not isinstance(frame, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError("This table has no geometry. Pass a GeoDataFrame, such as sc.load(...).frame.")
    geometry = np.asarray(frame.geometry.array)
    if len(geometry) == 0:
        raise InputError("The map has no rows. Use a file that holds at least two regions.")
    if (blank := shapely.is_missing(geometry) | shapely.is_empty(geometry)).any():
        names = listing(region_names(gpd.GeoDataFrame(frame))[blank])
        raise InputError(f"Some rows have no shape ({names}). Leave them out first.")
    return geometry


def is_geographic(frame: gpd.GeoDataFrame) -> bool:
    """Whether coordinates are longitude and latitude. An undefined CRS counts as planar."""
    return frame.crs is not None and _in_degrees(frame.crs.srs)


@lru_cache(64)
def _in_degrees(definition: str) -> bool:
    """Remembered, because pyproj parses a CRS anew in each thread."""
    crs = pyproj.CRS(definition)
    return bool(crs.is_geographic and not crs.name.lower().startswith("undefined"))


def is_points(frame: gpd.GeoDataFrame, first: int | None = None) -> bool:
    return bool((shapely.get_dimensions(np.asarray(frame.geometry.array)[:first]) < 2).all())


def distance_unit(frame: gpd.GeoDataFrame) -> str:
    if is_geographic(frame):
        return "km"
    name = frame.crs.axis_info[0].unit_name if frame.crs and frame.crs.is_projected else "map units"
    return _UNITS.get(name, name)


def centres(frame: gpd.GeoDataFrame) -> Places:
    """Area-weighted centroids, taken in the file's own coordinates."""
    return Places(shapely.get_coordinates(shapely.centroid(shapes(frame))), is_geographic(frame))
