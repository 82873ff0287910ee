"""Neighbours by shared borders."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from spatial_core.data.places import is_points, shapes
from spatial_core.errors import InputError, require_whole
from spatial_core.weights.base import Weights, both_ways


def queen(frame: gpd.GeoDataFrame, *, order: int = 1, style: str = "row") -> Weights:
    """Areas that share at least a point. `order` 2 gives those exactly two steps away."""
    areas = _areas(frame)
    links = both_ways(len(areas), *_touching(areas))
    return Weights.for_frame(frame, _at_order(links, order), style, "queen contiguity")


def rook(frame: gpd.GeoDataFrame, *, order: int = 1, style: str = "row") -> Weights:
    """Areas that share a border of positive length."""
    areas = _areas(frame)
    i, j = _touching(areas)
    corner_only = shapely.relate_pattern(areas[i], areas[j], "F***0****")
    links = both_ways(len(areas), i[~corner_only], j[~corner_only])
    return Weights.for_frame(frame, _at_order(links, order), style, "rook contiguity")


def _areas(frame: gpd.GeoDataFrame) -> np.ndarray:
    areas = shapes(frame)
    if is_points(frame):
        raise InputError("Points have no borders to share. Use nearest neighbours or a distance band.")
    return areas


def _touching(areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    i, j = shapely.STRtree(areas).query(areas, predicate="intersects")
    return i[i < j], j[i < j]


def _at_order(links: sparse.csr_array, order: int) -> sparse.csr_array:
    ring = links
    reached = links + sparse.eye_array(links.shape[0])
    for _ in range(require_whole("order", order, 1) - 1):
        further = ((reached + ring @ links) > 0).astype(float)
        ring, reached = further - reached, further
    return ring
