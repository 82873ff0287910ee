"""Coordinates in which ground distances, with any anisotropy, are quick to compute."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyproj
from scipy.spatial.distance import cdist

from spatial_core.data.places import Places
from spatial_core.geostat.variogram_models import Variogram

EARTH_RADIUS = 6371.0088  # km, the mean radius of WGS 84
KM_PER_DEGREE = np.radians(EARTH_RADIUS)


@dataclass(frozen=True)
class Space:
    """Longitude and latitude become points on the ellipsoid, whose chords are bent back into arcs.

    That is within 0.001% of the geodesic up to 1,000 km, and hundreds of times faster. Anisotropy needs
    fixed directions, so with it the map is first flattened around `centre`. On a `global_` map the arcs would
    not give a valid covariance, so there the Earth is a sphere, which is within 0.6%.
    """

    geographic: bool
    centre: tuple[float, float] = (0.0, 0.0)
    global_: bool = False
    angle: float = 0.0
    ratio: float = 1.0

    @classmethod
    def around(cls, places: Places, variogram: Variogram | None = None) -> Self:
        anisotropy = (variogram.angle, variogram.ratio) if variogram else ()
        x, y = places.xy.mean(axis=0)
        if places.geographic:
            x = np.degrees(np.angle(np.exp(1j * np.radians(places.xy[:, 0])).mean()))
        global_ = places.geographic and bool(places.extent.max() > EARTH_RADIUS)
        return cls(places.geographic, (float(x), float(y)), global_, *anisotropy)

    def flat(self, xy: np.ndarray) -> np.ndarray:
        """East and north of the centre, in ground units."""
        if not self.geographic:
            return xy - self.centre
        projection = pyproj.Proj(proj="aeqd", lon_0=self.centre[0], lat_0=self.centre[1], ellps="WGS84")
        return np.column_stack(projection(xy[:, 0], xy[:, 1])) / 1000

    def embed(self, xy: np.ndarray) -> np.ndarray:
        if self.ratio == 1 and self.global_:
            lon, lat = np.radians(xy.T)
            return EARTH_RADIUS * np.column_stack(
                [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
            )
        if self.ratio == 1:
            return Places(xy, self.geographic).cartesian
        sin = np.sin(np.radians(self.angle))
        cos = np.cos(np.radians(self.angle))
        east, north = self.flat(xy).T
        return np.column_stack([east * sin + north * cos, (east * cos - north * sin) / self.ratio])

    def ground(self, straight: np.ndarray) -> np.ndarray:
        """Distances from straight lines between embedded points."""
        if not self.geographic or self.ratio != 1:
            return straight
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(straight / (2 * EARTH_RADIUS), 1))

    def across(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The distances from every embedded point of `a` to every one of `b`."""
        return self.ground(cdist(a, b))

    def apart(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The distances between embedded points whose coordinates run along the first axis."""
        step = a - b
        return self.ground(np.sqrt(np.einsum("d...,d...->...", step, step)))

    def moved(self, xy: np.ndarray, east: float, north: float) -> np.ndarray:
        if not self.geographic:
            return xy + np.array([east, north])
        shift = np.column_stack([east / np.cos(np.radians(xy[:, 1])), np.full(len(xy), north)])
        return xy + shift / KM_PER_DEGREE
