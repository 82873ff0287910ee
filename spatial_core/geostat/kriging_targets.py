"""Kriging at many targets, in pieces that stay in the processor's cache."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatial_core.geostat.kriging_system import Support, System
from spatial_core.geostat.surfaces import chunks
from spatial_core.geostat.variogram_models import MODELS
from spatial_core.progress import Progress
from spatial_core.weights.tiles import tiles

_PATCH = 1_500  # targets that are kriged together from all samples


def solve(
    system: System,
    xy: np.ndarray,
    trend: np.ndarray,
    support: Support,
    nmax: int | None,
    progress: Progress,
    radius: float | None = None,
) -> np.ndarray:
    """Rows of prediction, variance, unestimated trend and Lagrange term; NaN with no sample in `radius`."""
    found = np.empty((4, len(xy)))
    if nmax is not None:
        nearest = system.samples.nearest_in_any_order if radius is None else system.samples.nearest
        for patch in _patches(xy, near_chunk(nmax), progress):
            here = xy.take(patch, axis=0)
            near = nearest(here, nmax)
            _put(found, patch, from_nearest(system, here, trend.take(patch, axis=0), support, near, radius))
    elif support.exact and len(xy) > _PATCH and MODELS[system.variogram.model].ends_at_range:
        for patch in _patches(xy, _PATCH, progress):
            here = xy.take(patch, axis=0)
            _put(found, patch, system.from_all_in_range(here, trend.take(patch, axis=0), support))
    else:
        for rows in chunks(len(xy), _PATCH, progress):
            found[:, rows] = system.from_all(xy[rows], trend[rows], support)
    return found


def _put(found: np.ndarray, patch: np.ndarray, values: Any) -> None:
    """found[:, patch] = values, in a third of the time."""
    for row, part in zip(found, values, strict=True):
        row[patch] = part


def _patches(xy: np.ndarray, size: int, progress: Progress) -> Iterator[np.ndarray]:
    """The targets in groups that lie together, and so have samples in common."""
    done = 0
    for patch in tiles(xy, size):
        if progress:
            progress(done / len(xy))
        yield patch
        done += len(patch)


def from_nearest(
    system: System,
    xy: np.ndarray,
    trend: np.ndarray,
    support: Support,
    near: np.ndarray,
    radius: float | None,
) -> Any:
    """`near` has a row for each target, and with a `radius` the nearest sample first."""
    if radius is None:
        return system.from_near(xy, trend, support, near.T)
    used = system.samples.within(xy, near, radius).T
    most = max(int(used.sum(axis=0).max()), 1)
    return np.where(used[0], system.from_near(xy, trend, support, near.T[:most], used[:most]), np.nan)


def near_chunk(nmax: int) -> int:
    """How many neighbourhoods are factored together."""
    return max(1, min(1_000, 2_000_000 // nmax**2))
