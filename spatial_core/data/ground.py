"""Projections whose distances are far from those on the ground, and what to measure in instead."""

from dataclasses import dataclass
from functools import lru_cache

import geopandas as gpd
import numpy as np
import pyproj
import shapely

_WGS84 = pyproj.Geod(ellps="WGS84")
_SAMPLE = 50  # about so many places at which the scale is measured
# National grids and continental equal-area maps stay within 5%, and are used as their makers intend.
# Mercator is a web map's format rather than anyone's choice for measuring, so less is forgiven.
_TOLERATED = 0.05
_TOLERATED_MERCATOR = 0.015
_TRUE = 0.005  # the error of scale that a replacement projection may have


@dataclass(frozen=True)
class Truer:
    """A system that is true to scale, and the `factor` by which the map's own is typically off."""

    crs: pyproj.CRS
    factor: float


def truer_system(frame: gpd.GeoDataFrame) -> Truer | None:
    bounds = shapely.bounds(np.asarray(frame.geometry.array))
    return truer_than(frame.crs, (bounds[:, :2] + bounds[:, 2:]) / 2)


def truer_than(crs: pyproj.CRS | None, xy: np.ndarray) -> Truer | None:
    """None if `crs` serves at these places. Else a local projection in the same unit, or degrees."""
    if crs is None:
        return None
    outermost = np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])
    sample = np.vstack([xy[:: max(1, len(xy) // _SAMPLE)], xy[outermost]])
    return _truer(crs.srs, sample.astype(float).tobytes())


@lru_cache(64)
def _truer(definition: str, places: bytes) -> Truer | None:
    """Remembered, because weights are built again at each step of a slider."""
    crs = pyproj.CRS(definition)
    xy = np.frombuffer(places).reshape(-1, 2)
    if not crs.is_projected:
        return None
    try:
        lon, lat, scale = _scale(crs, xy)
    except pyproj.exceptions.ProjError:
        return None
    error = np.abs(scale - 1)
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    mercator = "Mercator" in method and "Transverse" not in method and "Oblique" not in method
    tolerated = _TOLERATED_MERCATOR if mercator else _TOLERATED
    if not np.isfinite(error).all() or (np.median(error) < tolerated and np.quantile(error, 0.8) < 0.1):
        return None
    factor = float(scale[np.argsort(error)[len(error) // 2]])
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
    unit = crs.axis_info[0].unit_conversion_factor
    local = pyproj.CRS(
        proj="tmerc", lon_0=round(middle, 2), lat_0=round(lat.mean(), 2), datum="WGS84", to_meter=unit
    )
    local = pyproj.CRS(local.to_json_dict() | {"name": "a local transverse Mercator projection"})
    moved = np.column_stack(pyproj.Transformer.from_crs(4326, local, always_xy=True).transform(lon, lat))
    fits = np.isfinite(moved).all() and np.ptp(lat) < 60 and np.abs(_scale(local, moved)[2] - 1).max() < _TRUE
    return Truer(local if fits else pyproj.CRS(4326), factor)


def _scale(crs: pyproj.CRS, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Longitude, latitude, and the map's length of a metre on the ground in its worst direction."""
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(*xy.T)
    metres = 100.0
    scales = []
    for angle in np.radians([0, 45, 90, 135]):
        step = metres / crs.axis_info[0].unit_conversion_factor * np.array([np.cos(angle), np.sin(angle)])
        with np.errstate(all="ignore"):
            scales.append(metres / _WGS84.inv(lon, lat, *to_degrees.transform(*(xy + step).T))[2])
    worst = np.abs(np.array(scales) - 1).argmax(axis=0)
    return lon, lat, np.choose(worst, scales)
