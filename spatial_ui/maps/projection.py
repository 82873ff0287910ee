"""From the file's coordinates to the unit square of a map. web/linked/projection.js goes back."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
import pyproj

from spatial_core.data.places import east_of, seam

Kind = Literal["plane", "azimuthal", "conic", "world"]


@dataclass(frozen=True)
class Projection:
    """Longitude and latitude go through an equal-area projection of the unit sphere around `lon` and `lat`.

    The standard parallels of a cone lie `spread` degrees from `lat`. The result is measured from `left` and
    downwards from `top`, and multiplied by `scale`.
    """

    kind: Kind = "plane"
    lon: float = 0.0
    lat: float = 0.0
    spread: float = 0.0
    left: float = 0.0
    top: float = 0.0
    scale: float = 1.0

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        x, y = np.asarray(xy, dtype=float).reshape(-1, 2).T
        if self.kind != "plane":
            x = x - self.lon
            # Both edges of a map of the world stay where they are.
            x = np.where(np.abs(x) > 180.01, east_of(-180, x), np.clip(x, -180, 180))
            x, y = _formula(self.kind, self.lat, self.spread)(x, np.clip(y, -90, 90))
        return np.column_stack([x - self.left, self.top - y]) * self.scale

    def inverse(self, unit: np.ndarray) -> np.ndarray:
        """Longitudes lie within half a turn of `lon`. Beyond the edge of the world they are not finite."""
        across, down = np.asarray(unit, dtype=float).reshape(-1, 2).T / self.scale
        x, y = self.left + across, self.top - down
        if self.kind != "plane":
            x, y = _formula(self.kind, self.lat, self.spread)(x, y, inverse=True)
            x = np.where(np.abs(x) <= 180, x + self.lon, np.nan)
        return np.column_stack([x, y])


@lru_cache(64)
def _formula(kind: Kind, lat: float, spread: float) -> pyproj.Proj:
    if kind == "world":
        return pyproj.Proj(proj="eqearth", R=1, over=True)
    if kind == "conic":
        return pyproj.Proj(proj="aea", R=1, over=True, lat_0=lat, lat_1=lat - spread, lat_2=lat + spread)
    return pyproj.Proj(proj="laea", R=1, lat_0=lat)


def fitted(xy: np.ndarray, geographic: bool) -> Projection:
    """The projection that suits these places, and brings them just within the unit square."""
    projection = _for_extent(*xy.T) if geographic else Projection()
    flat = projection(xy)
    left, top = flat.min(axis=0)
    return replace(
        projection, left=float(left), top=float(-top), scale=float(1 / (np.ptp(flat, axis=0).max() or 1))
    )


def _for_extent(lon: np.ndarray, lat: np.ndarray) -> Projection:
    """Equal Earth for the world, Albers for a wide belt of middle latitudes, and Lambert's azimuthal else."""
    edge = seam(lon)
    lon = lon if edge is None else east_of(edge, lon)
    south, north, width = float(lat.min()), float(lat.max()), float(np.ptp(lon))
    centre, middle = float(lon.min() + width / 2), (south + north) / 2
    if width > 200 and (south > 30 or north < -30):
        return Projection("azimuthal", centre, float(np.sign(middle) * 90))
    if width > 200 or north - south > 150 or (width > 150 and abs(middle) < 20):
        # Most maps of the world are cut at 180°, even where they do not reach it.
        return Projection(
            "world", 0.0 if edge is None and np.abs(lon).max() <= 180.01 and width > 250 else centre
        )
    wide = width * np.cos(np.radians(middle)) > max(north - south, 10)
    if wide and 20 < abs(middle) < 70:
        return Projection("conic", centre, middle, (north - south) / 3)
    return Projection("azimuthal", centre, middle)
