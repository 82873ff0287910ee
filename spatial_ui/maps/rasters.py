"""A raster of the file's coordinates, as one of the map's."""

from functools import lru_cache

import numpy as np

from spatial_core.data.places import east_of
from spatial_ui.maps.projection import Projection

Bounds = tuple[float, float, float, float]
_FINEST = 300  # pixels along a side, beyond which a cell gets only one


def redrawn(values: np.ndarray, bounds: Bounds, projection: Projection) -> tuple[np.ndarray, list[float]]:
    """The values, north first, and their box (left, top, right, bottom) in the map's unit square."""
    if projection.kind == "plane":
        west, south, east, north = bounds
        return values, projection(np.array([[west, north], [east, south]])).ravel().tolist()
    cells, box = _lookup(values.shape, bounds, projection)
    return np.append(values, np.nan)[cells], box


@lru_cache(8)
def _lookup(shape: tuple[int, ...], bounds: Bounds, projection: Projection) -> tuple[np.ndarray, list[float]]:
    """A projection bends the cells, so each pixel of a finer raster takes the cell it lies in, or −1."""
    rows, columns = shape
    west, south, east, north = bounds
    lon, lat = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    edge = projection(np.column_stack([lon.ravel(), lat.ravel()]))
    edge = edge[np.isfinite(edge).all(axis=1)]
    low, size = edge.min(axis=0), np.ptp(edge, axis=0)
    longest = np.clip(_FINEST, max(shape), 3 * max(shape))
    counts = np.maximum(np.round(longest * size / size.max()), 1).astype(int)
    axes = [low[axis] + (np.arange(counts[axis]) + 0.5) * size[axis] / counts[axis] for axis in (0, 1)]
    x, y = projection.inverse(np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])).T
    with np.errstate(invalid="ignore"):
        column = np.floor((east_of(west, x) - west) / (east - west) * columns)
        row = np.floor((north - y) / (north - south) * rows)
        cells = np.where((column < columns) & (row >= 0) & (row < rows), row * columns + column, -1)
    return cells.astype(np.int32).reshape(counts[::-1]), [*low.tolist(), *(low + size).tolist()]
