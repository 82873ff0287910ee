"""Neighbours by shared borders.

`order` 2 gives the areas exactly two steps away, or up to two steps with `cumulative`. `snap` closes gaps
between borders; it is in metres, or in map units if the map has no CRS.
"""

from collections.abc import Iterator
from itertools import islice, pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from spatial_core.cancelling import checkpoint
from spatial_core.data.columns import region_names
from spatial_core.data.places import is_geographic, is_points, shapes
from spatial_core.errors import MAX_LINKS, InputError, Notice, counted, require_whole
from spatial_core.options import Style
from spatial_core.weights.base import Weights, require_link_count, require_number
from spatial_core.weights.borders import Borders
from spatial_core.weights.metric import KM_PER_DEGREE

_DIAGONAL = 1e-9  # a border within this share of a diagonal runs neither way


def queen(
    frame: gpd.GeoDataFrame,
    *,
    order: int = 1,
    cumulative: bool = False,
    snap: float = 0,
    style: Style = "row",
) -> Weights:
    """Areas that share at least a point.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    order : int
        How many borders are crossed.
    cumulative : bool
        Whether the lower orders count too.
    snap : float
        Borders that are this close touch. `snap_unit` gives the unit.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.queen(columbus).links
    236
    """
    borders = find_borders(frame, snap)
    return _finish(frame, borders, borders.touching, "queen", order, cumulative, snap, style)


def rook(
    frame: gpd.GeoDataFrame,
    *,
    order: int = 1,
    cumulative: bool = False,
    snap: float = 0,
    style: Style = "row",
) -> Weights:
    """Areas that share a border of positive length; with `snap`, one longer than twice that distance.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    order : int
        How many borders are crossed.
    cumulative : bool
        Whether the lower orders count too.
    snap : float
        Borders that are this close touch. `snap_unit` gives the unit.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.rook(columbus).links
    200
    """
    borders = find_borders(frame, snap)
    return _finish(frame, borders, borders.sides, "rook", order, cumulative, snap, style)


def bishop(
    frame: gpd.GeoDataFrame,
    *,
    order: int = 1,
    cumulative: bool = False,
    snap: float = 0,
    style: Style = "row",
) -> Weights:
    """Areas that meet only at corners: queen's neighbours without rook's.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    order : int
        How many borders are crossed.
    cumulative : bool
        Whether the lower orders count too.
    snap : float
        Borders that are this close touch. `snap_unit` gives the unit.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.bishop(columbus).links
    36
    """
    borders = find_borders(frame, snap)
    return _finish(frame, borders, borders.touching > borders.sides, "bishop", order, cumulative, snap, style)


def linear(
    frame: gpd.GeoDataFrame,
    *,
    order: int = 1,
    cumulative: bool = False,
    snap: float = 0,
    style: Style = "row",
) -> Weights:
    """Eastern and western neighbours: their common border runs further north–south than east–west.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    order : int
        How many borders are crossed.
    cumulative : bool
        Whether the lower orders count too.
    snap : float
        Borders that are this close touch. `snap_unit` gives the unit.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.linear(columbus).links
    92
    """
    borders = find_borders(frame, snap)
    _, east, north = borders.lengths(stretch(frame, snap))
    return _finish(
        frame, borders, north > east * (1 + _DIAGONAL), "east–west", order, cumulative, snap, style
    )


def find_borders(frame: gpd.GeoDataFrame, snap: float) -> Borders:
    areas = shapes(frame)
    if is_points(frame):
        raise InputError("Points have no borders to share. Use nearest neighbours or a distance band.")
    if not np.isfinite(bounds := shapely.bounds(areas)).all():
        raise InputError("Some shapes have infinite or missing coordinates. Check the map's projection.")
    snap = require_number("snap", snap, least=0)
    metres = _metres_per_unit(frame)
    size = float(np.median((bounds[:, 2:] - bounds[:, :2]).mean(axis=1)))
    # A gap is suspect if it is tiny beside the areas, or under a metre and still small beside them.
    reach = 1e-3 * size if metres is None else max(1e-4 * size, min(1 / metres, 1e-2 * size))
    if snap and is_geographic(frame):
        squeeze = np.array([_cosines(frame).mean(), 1.0])
        areas = shapely.transform(areas, lambda xy: xy * squeeze)
    return Borders(areas, snap / (metres or 1), reach, wrap=is_geographic(frame) and not snap)


def stretch(frame: gpd.GeoDataFrame, snap: float) -> np.ndarray:
    """What makes a step in x of `find_borders` as long as one in y, for each area."""
    if not is_geographic(frame):
        return np.ones(len(frame))
    cosines = _cosines(frame)
    return cosines / cosines.mean() if snap else cosines


def _cosines(frame: gpd.GeoDataFrame) -> np.ndarray:
    return np.cos(np.radians(shapely.bounds(shapes(frame))[:, 1::2].mean(axis=1)))


def _metres_per_unit(frame: gpd.GeoDataFrame) -> float | None:
    if is_geographic(frame):
        return 1000 * KM_PER_DEGREE
    return frame.crs.axis_info[0].unit_conversion_factor if frame.crs and frame.crs.is_projected else None


def snap_unit(frame: gpd.GeoDataFrame) -> str:
    """The unit of `snap` on this map.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.

    Returns
    -------
    str
        In words.

    Examples
    --------
    >>> sc.weights.snap_unit(meuse)
    'm'
    """
    return "map units" if _metres_per_unit(frame) is None else "m"


def snap_notices(frame: gpd.GeoDataFrame, borders: Borders, snap: float) -> tuple[Notice, ...]:
    """Say what was snapped, and offer a distance that closes the gaps that remain."""
    unit = snap_unit(frame)
    gaps = borders.misses() * (_metres_per_unit(frame) or 1)
    done = (
        (Notice(f"Borders within {snap:g} {unit} of each other were snapped together.", code="snapped"),)
        if snap
        else ()
    )
    if len(gaps) == 0:
        return done
    steps = 10 ** np.floor(np.log10(gaps.max())) * np.array([2, 5, 10, 20])
    enough = float(f"{steps[steps >= 1.5 * gaps.max()][0]:.0e}")
    first, second = region_names(pd.DataFrame(frame)).iloc[list(gaps.index[0])]
    example = f"{first} and {second}, for one" if len(gaps) > 1 else f"{first} and {second}"
    text = (
        f"In {counted(len(gaps), 'pair')} of areas ({example}) "
        f"the borders miss each other by a gap of at most {gaps.max():.2g} {unit}, so they are not "
        f"neighbours. If that is a sliver from drawing, a snap distance of {enough:g} {unit} closes them."
    )
    return (*done, Notice(text, "snap", [enough], code="border_gaps", gravity="caution"))


def _finish(
    frame: gpd.GeoDataFrame,
    borders: Borders,
    links: sparse.csr_array,
    kind: str,
    order: int,
    cumulative: bool,
    snap: float,
    style: str,
) -> Weights:
    links = at_order(links, order, cumulative)
    description = f"{kind} contiguity"
    if order > 1:
        description += f", up to order {order:g}" if cumulative else f", order {order:g}"
    return Weights.for_frame(frame, links, style, description, *snap_notices(frame, borders, snap))


def at_order(links: sparse.csr_array, order: int, cumulative: bool) -> sparse.csr_array:
    order = require_whole("order", order, 1, 1000)
    result = sparse.csr_array(links.shape)
    for step, ring in enumerate(islice(rings(links), order), 1):
        if cumulative or step == order:
            result = result + ring
    return result


def rings(links: sparse.csr_array) -> Iterator[sparse.csr_array]:
    """The pairs exactly 1, 2, 3, … steps apart, until none is left."""
    ring = links = sparse.csr_array(links, dtype=bool)
    reached = links + sparse.eye_array(links.shape[0], dtype=bool, format="csr")
    while ring.nnz:
        yield ring.astype(float)
        ring = bounded_product(ring, links, "Lower the order.") > reached
        checkpoint()
        reached = reached + ring
        require_link_count(reached.nnz - links.shape[0], "Lower the order.")


def bounded_product(a: sparse.csr_array, b: sparse.csr_array, remedy: str) -> sparse.csr_array:
    """The product in blocks of rows, refused as soon as it passes the limit on links."""
    work = np.cumsum(a.astype(bool) @ np.diff(b.indptr).astype(np.int64))
    cuts = np.unique([0, *np.searchsorted(work, np.arange(0, work[-1], MAX_LINKS)), a.shape[0]])
    blocks = []
    total = 0
    for start, stop in pairwise(cuts):
        checkpoint()
        blocks.append(a[start:stop] @ b)
        total += blocks[-1].nnz
        require_link_count(total, remedy)
    return sparse.vstack(blocks, format="csr")
