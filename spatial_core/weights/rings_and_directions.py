"""Weights that do not overlap, for models of higher order: a W by direction, or its outer rings."""

from dataclasses import replace
from typing import Literal

import geopandas as gpd
import numpy as np
from scipy import sparse

from spatial_core.data.places import centres
from spatial_core.errors import InputError, require_choice
from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import at_order
from spatial_core.weights.exchange import takes_libpysal

# The quarters of the compass that each direction takes, counted anticlockwise from the east.
_SPLITS = {
    "axes": {"east–west": [0, 2], "north–south": [1, 3]},
    "compass": {"east": [0], "west": [2], "north": [1], "south": [3]},
}


@takes_libpysal
def directional(
    w: Weights, frame: gpd.GeoDataFrame, by: Literal["axes", "compass"] = "axes"
) -> dict[str, Weights]:
    """The links of `w` shared out between two "axes" or the four points of the "compass", by name.

    Each part is standardised by itself. Bearings run between centroids, and an exact diagonal goes to the
    quarter anticlockwise of it. A link between two points at the same place has no direction.

    Parameters
    ----------
    w : Weights
        The neighbours.
    frame : GeoDataFrame
        One row for each region.
    by : {"axes", "compass"}
        Two axes or four quarters.

    Returns
    -------
    dict
        The weights of each direction.

    Examples
    --------
    >>> list(sc.weights.directional(w, columbus))
    ['east–west', 'north–south']
    """
    require_choice("by", by, _SPLITS)
    if not (frame.index.is_unique and w.ids.isin(frame.index).all()):
        raise InputError("The map and the weights do not describe the same regions. Build W from this map.")
    places = centres(frame.loc[w.ids])
    links = w.raw.tocoo()
    start = places.xy[links.row]
    end = places.xy[links.col]
    east, north = (end - start).T
    if places.geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(start[:, 1] + north / 2))
    quarter = np.floor(np.round(np.arctan2(north, east) / (np.pi / 2), 6) + 0.5) % 4
    parts = {}
    for name, quarters in _SPLITS[by].items():
        keep = np.isin(quarter, quarters) & (np.hypot(east, north) > 0)
        raw = sparse.csr_array((links.data[keep], (links.row[keep], links.col[keep])), shape=links.shape)
        parts[name] = _part(w, raw, name)
    return parts


@takes_libpysal
def ring(w: Weights, order: int) -> Weights:
    """The regions exactly `order` steps away along the links of `w`, with equal weights.

    Parameters
    ----------
    w : Weights
        The neighbours.
    order : int
        The number of steps.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.ring(w, 2).links
    416
    """
    return _part(w, at_order(w.raw, order, cumulative=False), f"order {order:g}")


def _part(w: Weights, raw: sparse.csr_array, name: str) -> Weights:
    if not raw.nnz:
        raise InputError(f"No region has a neighbour of this kind ({name}). Choose another, or another W.")
    return replace(
        w,
        raw=raw.sorted_indices(),
        description=f"{w.description}, {name}",
        remarks=tuple(notice for notice in w.remarks if notice.gravity != "note"),
    )
