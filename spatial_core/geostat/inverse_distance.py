"""Inverse distance weighting."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.errors import InputError
from spatial_core.geostat.grids import Grid, located, one_place
from spatial_core.geostat.samples import Samples, out_of_reach, require_in_reach, samples
from spatial_core.geostat.space import Space
from spatial_core.geostat.surfaces import SampleWeights, Surface, Validation, chunks
from spatial_core.notices import warns
from spatial_core.progress import Progress


def idw(
    frame: gpd.GeoDataFrame,
    y: str,
    targets: Any,
    *,
    power: float = 2,
    nmax: int | None = None,
    without: Sequence[Any] = (),
    radius: float | None = None,
    progress: Progress = None,
) -> Surface:
    """The mean of all samples, or of the `nmax` nearest, weighted by distance^−power.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The measured column.
    targets : array_like
        Where to predict: a `Grid`, a map, or an array of coordinates.
    power : float
        Weights are distance^−power.
    nmax : int, optional
        Use only so many of the nearest samples.
    without : list of Any
        The ids of samples to leave out.
    radius : float, optional
        Use only the samples within this distance. A target that has none gets no prediction.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Surface
        The `prediction` at each target.

    Examples
    --------
    >>> print(round(sc.geostat.idw(meuse, "log_zinc", [(179500, 331500)]).prediction[0], 3))
    5.801
    """
    found = samples(frame, y, without=without).averaged()
    nmax, notices = found.neighbourhood(nmax, radius)
    xy = located(targets, frame.crs)
    prediction = np.empty(len(xy))
    for rows in chunks(len(xy), 100_000 // (nmax or found.n), progress):
        near = None if nmax is None else found.nearest(xy[rows], nmax)
        prediction[rows] = _mean(found, _weights(_distances(found, xy[rows], near), power, radius), near)
    alone = int(np.isnan(prediction).sum())
    require_in_reach(len(xy) - alone)
    notices = found.notices + notices + out_of_reach(alone)
    grid = targets if isinstance(targets, Grid) else None
    return Surface(_method(power), xy, prediction, None, frame.crs, notices, grid=grid)


def idw_cv(
    frame: gpd.GeoDataFrame,
    y: str,
    *,
    power: float = 2,
    nmax: int | None = None,
    radius: float | None = None,
    progress: Progress = None,
) -> Validation:
    """Leave-one-out validation of `idw`.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The measured column.
    power : float
        Weights are distance^−power.
    nmax : int, optional
        Use only so many of the nearest samples.
    radius : float, optional
        Use only the samples within this distance. A target that has none gets no prediction.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Validation
        Each sample's `error`, and scores such as `rmse`.

    Examples
    --------
    >>> print(round(sc.geostat.idw_cv(meuse, "log_zinc").rmse, 3))
    0.514
    """
    found = samples(frame, y).averaged()
    nmax, notices = found.neighbourhood(nmax, radius)
    prediction = pd.Series(np.nan, found.ids, name="prediction")
    for rows in chunks(found.n, 100_000 // (nmax or found.n), progress):
        near = None if nmax is None else found.nearest_others(rows, nmax)
        distance = _distances(found, found.places.xy[rows], near)
        distance[distance == 0] = np.inf  # only the sample itself, once coincident ones are averaged
        prediction.iloc[rows] = _mean(found, _weights(distance, power, radius), near)
    kept = prediction.notna()
    require_in_reach(int(kept.sum()))
    notices += out_of_reach(int((~kept).sum()))
    observed = pd.Series(found.values, found.ids, name=y)
    return Validation(_method(power), observed[kept], prediction[kept], None, found.notices + notices)


@warns
def idw_weights(
    frame: gpd.GeoDataFrame,
    y: str,
    target: Any,
    *,
    power: float = 2,
    nmax: int | None = None,
    without: Sequence[Any] = (),
    radius: float | None = None,
) -> SampleWeights:
    """The weight of each sample in the prediction at one `target`.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The measured column.
    target : array_like
        The coordinates of one place.
    power : float
        Weights are distance^−power.
    nmax : int, optional
        Use only so many of the nearest samples.
    without : list of Any
        The ids of samples to leave out.
    radius : float, optional
        Use only the samples within this distance. A target that has none gets no prediction.

    Returns
    -------
    SampleWeights
        The `weights` of the samples, and the `prediction`.

    Examples
    --------
    >>> print(round(sc.geostat.idw_weights(meuse, "log_zinc", (179500, 331500)).weights.max(), 3))
    0.233
    """
    found = samples(frame, y, without=without).averaged()
    nmax, notices = found.neighbourhood(nmax, radius)
    xy, said = one_place(target, frame.crs)
    notices += said
    near = found.nearest(xy, nmax or found.n)
    near = near[found.within(xy, near, radius)][None]
    require_in_reach(near.size)
    weights = _weights(_distances(found, xy, near), power)
    series = pd.Series(weights[0], found.ids[near[0]], name="weight")
    prediction = float(_mean(found, weights, near)[0])
    return SampleWeights(series, found.distances(xy, near[0]), prediction, None, found.notices + notices)


def _method(power: float) -> str:
    return f"IDW with power {power:g}"


def _distances(found: Samples, xy: np.ndarray, near: np.ndarray | None) -> np.ndarray:
    space = Space(found.places.geographic)
    points = found.places.cartesian
    if near is None:
        return space.across(space.embed(xy), points)
    return space.apart(points.T[:, near], space.embed(xy).T[:, :, None])


def _weights(distance: np.ndarray, power: float, radius: float | None = None) -> np.ndarray:
    if not 0 <= power < np.inf:
        raise InputError(f"power = {power:g} cannot be used. Give a number of zero or more, such as 2.")
    # Relative to the nearest sample, so that no power can overflow.
    nearest = distance.min(axis=1, keepdims=True)
    ratio = np.divide(nearest, distance, out=np.ones_like(distance), where=distance > 0)
    weights = ratio**power if power else (ratio > 0).astype(float)
    if radius is not None:
        weights *= distance <= radius
    with np.errstate(invalid="ignore"):  # NaN where no sample is in reach
        return weights / weights.sum(axis=1, keepdims=True)


def _mean(found: Samples, weights: np.ndarray, near: np.ndarray | None) -> np.ndarray:
    return weights @ found.values if near is None else (weights * found.values[near]).sum(axis=1)
