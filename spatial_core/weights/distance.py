"""Neighbours by the distance between centres.

Distances are in the file's units, or in WGS84 geodesic km for longitude and latitude.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from spatial_core.data.places import Places, centres, distance_unit
from spatial_core.errors import InputError, require_whole
from spatial_core.weights.base import Weights, both_ways, require_link_count
from spatial_core.weights.nearby import nearest, pairs_within


def knn(frame: gpd.GeoDataFrame, k: int = 4, *, symmetric: bool = False, style: str = "row") -> Weights:
    """The k nearest regions; a tie goes to the lower row. `symmetric` adds the reverse of each link."""
    places = _several(frame)
    n = len(frame)
    k = require_whole("k", k, 1, n - 1)
    require_link_count(n * k, "Lower k.")
    links = sparse.csr_array((np.ones(n * k), nearest(places, k).ravel(), np.arange(n + 1) * k), shape=(n, n))
    return Weights.for_frame(frame, links.maximum(links.T) if symmetric else links, style, f"{k} nearest")


def distance_band(frame: gpd.GeoDataFrame, upper: float, lower: float = 0, *, style: str = "row") -> Weights:
    """Regions at a distance d with lower < d ≤ upper."""
    _require_band(lower, upper)
    links = both_ways(len(frame), *pairs_within(_several(frame), lower, upper))
    return Weights.for_frame(frame, links, style, f"within {upper:g} {distance_unit(frame)}")


def inverse_distance(
    frame: gpd.GeoDataFrame, power: float = 1, upper: float | None = None, *, style: str = "row"
) -> Weights:
    """Weights d^−power, for all pairs or for those up to `upper`."""
    upper = np.inf if upper is None else upper
    _require_band(0, upper)
    places = _several(frame)
    i, j = pairs_within(places, 0, upper)
    links = both_ways(len(frame), i, j, places.between(i, j) ** -float(power))
    return Weights.for_frame(frame, links, style, f"inverse distance to the power {power:g}")


@dataclass(frozen=True)
class Thresholds:
    """The least distance bands that leave no island and that join all regions into one graph."""

    no_island: float
    connected: float
    unit: str


def distance_thresholds(frame: gpd.GeoDataFrame) -> Thresholds:
    """The largest nearest-neighbour distance, and the longest edge of the minimum spanning tree."""
    everyone = _several(frame)
    places = Places(np.unique(everyone.xy, axis=0), everyone.geographic)
    n = len(places.xy)
    if n < 2:
        raise InputError("All rows lie at one place, so distance cannot tell them apart. Check the map.")
    no_island = places.between(np.arange(n), nearest(places, 1)[:, 0]).max()
    return Thresholds(float(no_island), max(float(no_island), _longest_bridge(places)), distance_unit(frame))


def _longest_bridge(places: Places) -> float:
    """Borůvka's rounds: each group but the largest takes its shortest edge to another group."""
    points, n = places.cartesian, len(places.xy)
    k = min(n - 1, 12)
    i, j = np.repeat(np.arange(n), k), nearest(places, k).ravel()
    while True:
        graph = sparse.csr_array((places.between(i, j), (i, j)), shape=(n, n))
        tree = csgraph.minimum_spanning_tree(graph).tocoo()
        # Check the longest edge against all points: the nearest few may have missed a shorter way.
        keep = tree.data < tree.data.max() if len(tree.data) == n - 1 else np.ones(len(tree.data), bool)
        rest = sparse.csr_array((tree.data[keep], (tree.row[keep], tree.col[keep])), shape=(n, n))
        groups = csgraph.connected_components(rest, directed=False)[1]
        bridges = np.array([_bridge(points, groups == group) for group in np.unique(groups)]).T
        if len(tree.data) == n - 1 and places.between(*bridges).max() >= tree.data.max() * (1 - 1e-9):
            return float(tree.data.max())
        i, j = np.unique(np.sort(np.hstack([[tree.row, tree.col], bridges]), axis=0), axis=1)


def _bridge(points: np.ndarray, inside: np.ndarray) -> tuple[int, int]:
    distance, other = KDTree(points[~inside], balanced_tree=False).query(points[inside])
    best = distance.argmin()
    return np.flatnonzero(inside)[best], np.flatnonzero(~inside)[other[best]]


def _several(frame: gpd.GeoDataFrame) -> Places:
    places = centres(frame)
    if len(frame) < 2:
        raise InputError("One region has no neighbours. Use a map with at least two rows.")
    return places


def _require_band(lower: float, upper: float) -> None:
    if not 0 <= lower < upper:
        raise InputError(f"A band from {lower:g} to {upper:g} is empty. Choose 0 ≤ lower < upper.")
