"""Where the rows are, and how far apart."""

from dataclasses import dataclass
from functools import lru_cache

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from spatial_core.data.columns import region_names
from spatial_core.errors import InputError, listing
from spatial_core.lazy import cached_property

# GeoJSON and CSV have no way to say that coordinates are not degrees, so ours add SYSTEM: PLANAR.
SYSTEM = "coordinate_system"
PLANAR = "planar"
_WGS84 = pyproj.Geod(ellps="WGS84")
# The ellipsoid's radius of curvature stays between these, in km.
_TIGHTEST = 6335.0
_FLATTEST = 6400.0
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "US ft"}
_ROUNDING_KM = 1e-10  # widens the bounds on a distance by what rounding can lose
ROUNDING_DEGREES = 1e-9  # longitudes this close are equal


class NoMap(InputError):
    """A method that needs places was given a drawing of a graph."""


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

    @cached_property
    def unbroken(self) -> np.ndarray:
        """`xy`, with longitudes that run on across the date line, such as 179, 180, 181."""
        if not self.geographic:
            return self.xy
        lon, lat = self.xy.T
        return np.column_stack([east_of(western_edge(lon), lon), lat])

    @cached_property
    def extent(self) -> np.ndarray:
        """The sides of the box around `cartesian`. A globe is first turned to face the map's middle."""
        if not self.geographic:
            return np.ptp(self.xy, axis=0)
        lon, lat = self.unbroken.T
        facing = Places(np.column_stack([lon - (lon.min() + lon.max()) / 2, lat]), geographic=True)
        return np.ptp(facing.cartesian, axis=0)

    def between(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Exact distances from rows `i` to rows `j`, pair by pair."""
        a = self.xy[i]
        b = self.xy[j]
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
        return least - _ROUNDING_KM, np.where(chord > 12_000, 20_100.0, most + _ROUNDING_KM)


def shapes(frame: gpd.GeoDataFrame) -> np.ndarray:
    """The geometry of each row, refusing a table without one and rows that lack theirs."""
    if not isinstance(frame, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError("This table has no geometry. Pass a GeoDataFrame, such as sc.load(...).frame.")
    if is_drawing(frame):
        raise NoMap(
            "This needs places or distances, and these data have weights but no map. "
            "Add their map, or use a method that needs only the weights."
        )
    geometry = np.asarray(frame.geometry.array)
    if len(geometry) == 0:
        raise InputError("The map has no rows. Use a file that holds at least two regions.")
    if (blank := shapely.is_missing(geometry) | shapely.is_empty(geometry)).any():
        names = listing(region_names(gpd.GeoDataFrame(frame))[blank])
        raise InputError(f"Some rows have no shape ({names}). Leave them out first.")
    return geometry


def is_drawing(frame: gpd.GeoDataFrame) -> bool:
    """Whether the points only draw the graph of a weights file, and are no places."""
    return bool(frame.attrs.get("drawing"))


def is_geographic(frame: gpd.GeoDataFrame) -> bool:
    """Whether coordinates are longitude and latitude. An undefined CRS counts as planar."""
    crs = frame.crs  # each reading builds the geometry column anew
    return crs is not None and _in_degrees(crs.srs)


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
    crs = frame.crs
    name = crs.axis_info[0].unit_name if crs and crs.is_projected else "map units"
    return _UNITS.get(name, name)


def centres(frame: gpd.GeoDataFrame) -> Places:
    """Area-weighted centroids, taken in the file's own coordinates, but with the date line healed."""
    geometry = shapes(frame)
    if (shapely.get_type_id(geometry) == shapely.GeometryType.POINT).all():
        return Places(shapely.get_coordinates(geometry), is_geographic(frame))
    xy = shapely.get_coordinates(shapely.centroid(geometry))
    if geographic := is_geographic(frame):
        west, _, east, _ = shapely.bounds(geometry).T
        for row in np.flatnonzero(east - west > 180):
            edge = seam(shapely.get_coordinates(geometry[row])[:, 0])
            if edge is not None:
                lon, lat = shapely.get_coordinates(shapely.centroid(joined(geometry[row], edge)))[0]
                xy[row] = east_of(-180, lon), lat
    return Places(xy, geographic)


def western_edge(lon: np.ndarray) -> float:
    """The longitude at which a map begins: the one that follows the widest gap around the globe."""
    ordered = np.unique(lon)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    # Among gaps that are equal but for rounding, the file's own seam comes first.
    return float(ordered[(gaps > gaps.max() - ROUNDING_DEGREES).argmax()])


def east_of(edge: float, lon: np.ndarray) -> np.ndarray:
    """The same longitudes, moved by whole turns to lie from `edge` to `edge` + 360."""
    return lon - 360 * np.floor((lon - edge) / 360)


def seam(lon: np.ndarray) -> float | None:
    """The western edge of a map that the file's coordinates cut in two, or None if they do not.

    A map that goes most of the way around the globe is cut wherever it is drawn, and stays as it is.
    """
    edge = western_edge(lon)
    return edge if 0 < np.ptp(east_of(edge, lon)) < 0.7 * np.ptp(lon) else None


def joined(geometry: np.ndarray, edge: float) -> np.ndarray:
    """Shapes in one piece again, with their longitudes east of `edge`."""
    return shapely.transform(geometry, lambda xy: np.column_stack([east_of(edge, xy[:, 0]), xy[:, 1]]))
