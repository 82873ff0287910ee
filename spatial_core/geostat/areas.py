"""Block kriging of areas of any shape."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from spatial_core.cancelling import checkpoint
from spatial_core.data.places import Places, is_geographic, is_points, joined, seam, shapes
from spatial_core.errors import InputError, Notice, counted, require_whole
from spatial_core.geostat.grids import covariates_at, located
from spatial_core.geostat.kriging_options import flat_notice, kind_of, neighbourhood, system_of
from spatial_core.geostat.samples import Samples, samples
from spatial_core.geostat.surfaces import Surface, natural_logs, require_finite
from spatial_core.geostat.variogram_models import Variogram
from spatial_core.notices import warns
from spatial_core.progress import Progress

MOST_AREAS = 5_000  # each needs a kriging system of its own
_MOST_SAMPLES = 400  # in the neighbourhood of one area, whose system is factored anew


@warns
def krige_areas(
    frame: gpd.GeoDataFrame,
    y: str,
    variogram: Variogram,
    areas: gpd.GeoDataFrame,
    *,
    x: Sequence[str] = (),
    degree: int = 0,
    mean: float | None = None,
    nmax: int | None = None,
    radius: float | None = None,
    covariates: pd.DataFrame | None = None,
    points: int | None = None,
    log_base: float | None = None,
    coincident: Literal["average", "nugget"] = "average",
    without: Sequence[Any] = (),
    progress: Progress = None,
) -> Surface:
    """Predict the mean of `y` over each area, with its variance.

    Parameters
    ----------
    frame, y, variogram, x, degree, mean, coincident, without
        As for `krige`.
    areas : GeoDataFrame
        Polygons, in any coordinate system.
    nmax, radius
        An area uses the samples that any of its points would use, up to 400.
    covariates : DataFrame
        The columns x and y, and the covariates there; each point takes its nearest row. Without it, the
        covariates are columns of `areas`.
    points : int
        About how many evenly spread points stand for an area. By default 1,000 for a few areas, and down
        to 100 for many.
    log_base : float
        If `y` is a logarithm to this base, the mean is that of the values before logs were taken.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Surface
        One prediction for each row of `areas`, placed at its centre.

    Notes
    -----
    The mean of the point predictions ẑᵢ has the variance Σᵢⱼ Kᵢⱼ / p², where K is the covariance of their
    errors. The nugget averages out over an area, and is left out of K. From logs, each point is transformed
    back as in `Surface.from_logs`, and the variance is Σᵢⱼ ẑᵢ ẑⱼ (exp Kᵢⱼ − 1) / p².

    Examples
    --------
    >>> meuse = sc.load("meuse")
    >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    >>> len(krige_areas(meuse.frame, "log_zinc", model, meuse.outline).prediction)
    1
    """
    usual = int(np.clip(8_000 // max(len(areas), 1), 100, 1_000))
    points = require_whole("points", usual if points is None else points, 1, 1_000)
    if is_points(areas):
        raise InputError("Block means need areas, and these are points. Use krige for points.")
    if len(areas) > MOST_AREAS:
        raise InputError(f"There are {len(areas):,} areas; the limit is {MOST_AREAS:,}. Predict on a grid.")
    areas = areas.to_crs(frame.crs) if frame.crs and areas.crs else areas
    system = system_of(samples(frame, y, x, degree, without), variogram, mean, None, coincident)
    nmax, notices = neighbourhood(system, nmax, radius)
    found = system.samples
    geographic = is_geographic(frame)
    scale = None if log_base is None else natural_logs(log_base)
    known = None if covariates is None else KDTree(Places(located(covariates), geographic).cartesian)
    results = np.full((3, len(areas)), np.nan)
    for row, shape in enumerate(shapes(areas)):
        checkpoint()
        if progress:
            progress(row / len(areas))
        xy, share = _discretised(shape, points, geographic)
        if covariates is None or known is None:
            table = pd.DataFrame(areas).iloc[[row] * len(xy)]
        else:
            table = covariates.iloc[known.query(Places(xy, geographic).cartesian)[1]]
        rows = _around(found, xy, nmax, radius)
        if (rows is not None and not len(rows)) or table.filter(x).isna().all().any():
            continue
        trend = found.trend_at(xy, covariates_at(table, xy, found))
        prediction, errors, lagrange, flat = system.jointly(xy, trend, rows)
        if scale is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                correction = (errors.diagonal() + variogram.nugget) / 2 - lagrange
                prediction = np.exp(scale * prediction + scale**2 * correction)
                errors = np.outer(prediction, prediction) * np.expm1(scale**2 * errors)
            require_finite(prediction, errors)
        results[:, row] = share @ prediction, max(share @ errors @ share, 0), flat.any()
    if gaps := int(np.isnan(results[0]).sum()):
        text = f"{counted(gaps, 'area')} with no sample in reach or a missing covariate: no prediction there."
        notices += (Notice(text, code="no_prediction"),)
    notices += flat_notice(results[2] == 1)
    method = f"{kind_of(found, mean)} block kriging" + ("" if scale is None else ", back from logs")
    means = Surface(method, located(areas), results[0], results[1], frame.crs, notices)
    if scale is None:
        return means
    # A mean of lognormal values is close to the lognormal value with the same mean and variance.
    log_variance = np.log1p(results[1] / results[0] ** 2)
    return replace(
        means, logs=replace(means, prediction=np.log(results[0]) - log_variance / 2, variance=log_variance)
    )


def _discretised(shape: shapely.Geometry, count: int, geographic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Points on a square lattice within the shape, and the share of its area that each stands for."""
    if geographic and (edge := seam(shapely.get_coordinates(shape)[:, 0])) is not None:
        shape = joined(shape, edge)
    west, south, east, north = shape.bounds
    # A thin or scattered shape fills little of its box, so the lattice is limited in size.
    side = np.sqrt(max(shape.area, (east - west) * (north - south) / 200) / count) or 1.0
    axes = []
    for low, high in ((west, east), (south, north)):
        steps = int(np.clip(round((high - low) / side), 1, 20 * count))
        axes.append(low + (np.arange(steps) + 0.5) * (high - low) / steps)
    xy = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
    xy = xy[shapely.contains_xy(shape, *xy.T)]
    if not len(xy):
        xy = shapely.get_coordinates(shape.representative_point())
    size = np.cos(np.radians(xy[:, 1])) if geographic else np.ones(len(xy))
    return xy, size / size.sum()


def _around(found: Samples, xy: np.ndarray, nmax: int | None, radius: float | None) -> np.ndarray | None:
    """The rows of the samples that serve any of these points, or None for all."""
    if nmax is None and radius is None:
        return None
    near = found.nearest(xy, nmax or found.n)
    # Row by row of the transpose: every point's nearest sample first, then its second, and so on.
    return pd.unique(near.T[found.within(xy, near, radius).T])[:_MOST_SAMPLES]
