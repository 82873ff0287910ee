"""Weights that do not overlap, for models of higher order: a W by direction, or its outer rings."""

from dataclasses import replace
from types import MappingProxyType

import geopandas as gpd
import numpy as np
from scipy import sparse

from spatial_core.data.places import centres
from spatial_core.errors import InputError, require_choice
from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import at_order

# The quarters of the compass that each direction takes, counted anticlockwise from the east.
DIRECTIONS = MappingProxyType(
    {"east_west": (0, 2), "north_south": (1, 3), "east": (0,), "north": (1,), "west": (2,), "south": (3,)}
)


def directional(w: Weights, frame: gpd.GeoDataFrame, direction: str) -> Weights:
    """The links of `w` to the neighbours that lie in a direction of `DIRECTIONS`, standardised afresh.

    Bearings run between centroids. An exact diagonal goes to the quarter anticlockwise of it, so the four
    directions share out the links. A link between two points at the same place has no direction.
    """
    require_choice("direction", direction, DIRECTIONS)
    if not (frame.index.is_unique and w.ids.isin(frame.index).all()):
        raise InputError("The map and the weights do not describe the same regions. Build W from this map.")
    places, links = centres(frame.loc[w.ids]), w.raw.tocoo()
    start, end = places.xy[links.row], places.xy[links.col]
    east, north = (end - start).T
    if places.geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(start[:, 1] + north / 2))
    quarter = np.floor(np.round(np.arctan2(north, east) / (np.pi / 2), 6) + 0.5) % 4
    keep = np.isin(quarter, DIRECTIONS[direction]) & (np.hypot(east, north) > 0)
    raw = sparse.csr_array((links.data[keep], (links.row[keep], links.col[keep])), shape=links.shape)
    return _part(w, raw, direction.replace("_", "–"))


def ring(w: Weights, order: int) -> Weights:
    """The regions exactly `order` steps away along the links of `w`, with equal weights."""
    return _part(w, at_order(w.raw, order, cumulative=False), f"order {order:g}")


def _part(w: Weights, raw: sparse.csr_array, name: str) -> Weights:
    if not raw.nnz:
        raise InputError(f"No region has a neighbour of this kind ({name}). Choose another, or another W.")
    return replace(w, raw=raw.sorted_indices(), description=f"{w.description}, {name}", remarks=())
