"""Simple, ordinary, universal and block kriging.

With the covariance C among the samples, c from them to the target, the trend F at the samples and f at the
target,

    ŷ = f′β + c′C⁻¹(y − Fβ),   where β = (F′C⁻¹F)⁻¹F′C⁻¹y,
    σ² = C(0) − c′C⁻¹c + g′(F′C⁻¹F)⁻¹g,   where g = f − F′C⁻¹c.

Ordinary kriging has a constant as F, and equals `textbook.ordinary_kriging`. Simple kriging has a known mean
in place of Fβ, and no last term in σ².
"""

from collections.abc import Sequence
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.errors import Notice, counted
from spatial_core.geostat.grids import Grid, covariates_at, located, one_place
from spatial_core.geostat.kriging_options import (
    flat_notice,
    kind_of,
    neighbourhood,
    support_of,
    system_of,
    unused_points,
)
from spatial_core.geostat.kriging_system import System
from spatial_core.geostat.kriging_targets import solve
from spatial_core.geostat.kriging_validation import kriging_cv
from spatial_core.geostat.samples import out_of_reach, require_in_reach, samples
from spatial_core.geostat.surfaces import SampleWeights, Surface
from spatial_core.geostat.variogram_models import Variogram
from spatial_core.notices import warns
from spatial_core.progress import Progress

__all__ = ["krige", "kriging_cv", "kriging_weights", "solve"]


@warns
def krige(
    frame: gpd.GeoDataFrame,
    y: str,
    variogram: Variogram,
    targets: Any,
    *,
    x: Sequence[str] = (),
    degree: int = 0,
    mean: float | None = None,
    kind: Literal["simple", "ordinary", "universal"] | None = None,
    nmax: int | None = None,
    block: Sequence[float] | None = None,
    block_points: Sequence[int] = (4, 4),
    coincident: Literal["average", "nugget"] = "average",
    without: Sequence[Any] = (),
    radius: float | None = None,
    progress: Progress = None,
) -> Surface:
    """The best linear unbiased prediction of `y` at the targets, with its variance.

    Kriging is simple given a `mean`, universal given `x` or a `degree`, and otherwise ordinary.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The measured column.
    variogram : Variogram
        The model of the dependence.
    targets : array_like
        Where to predict: a `Grid`, a map, or an array of coordinates.
    x : list of str
        Covariates of the trend.
    degree : int
        That of a trend in the coordinates.
    mean : float, optional
        The known mean of simple kriging.
    kind : {"simple", "ordinary", "universal"}, optional
        Checks that the other options give this kind of kriging.
    nmax : int, optional
        Use only so many of the nearest samples.
    block : list of float, optional
        The width and height of a rectangle whose mean is predicted.
    block_points : list of int
        How many points stand for a block, in each direction.
    coincident : {"average", "nugget"}
        Whether samples at one place are averaged or kept apart.
    without : list of Any
        The ids of samples to leave out.
    radius : float, optional
        Use only the samples within this distance. A target that has none gets no prediction.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Surface
        The `prediction` at each target, with its `variance`.

    Examples
    --------
    >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    >>> print(round(sc.geostat.krige(meuse, "log_zinc", model, [(179500, 331500)]).prediction[0], 3))
    5.735
    """
    system = system_of(samples(frame, y, x, degree, without), variogram, mean, kind, coincident)
    nmax, notices = neighbourhood(system, nmax, radius)
    xy = located(targets, frame.crs)
    nmax, limited = system.samples.in_reach(xy, nmax, radius)
    trend = system.samples.trend_at(xy, covariates_at(targets, xy, system.samples))
    support = support_of(variogram, block, block_points)
    prediction, variance, flat, lagrange = solve(system, xy, trend, support, nmax, progress, radius)
    alone = np.isnan(flat)
    require_in_reach(int((~alone).sum()))
    notices += limited + out_of_reach(int(alone.sum()))
    notices += unused_points(block, block_points) + flat_notice(flat == 1) + _swing_notice(system, prediction)
    if gaps := int((np.isnan(prediction) & ~alone).sum()):
        notices += (
            Notice(
                f"A covariate is missing at {counted(gaps, 'target')}: no prediction there.",
                code="missing_covariate",
            ),
        )
    method = f"{kind_of(system.samples, mean)} {'' if block is None else 'block '}kriging"
    grid = targets if isinstance(targets, Grid) else None
    lagrange = lagrange if block is None else None
    return Surface(method, xy, prediction, variance, frame.crs, notices, grid=grid, lagrange=lagrange)


@warns
def kriging_weights(
    frame: gpd.GeoDataFrame,
    y: str,
    variogram: Variogram,
    target: Any,
    *,
    x: Sequence[str] = (),
    degree: int = 0,
    mean: float | None = None,
    nmax: int | None = None,
    block: Sequence[float] | None = None,
    block_points: Sequence[int] = (4, 4),
    coincident: Literal["average", "nugget"] = "average",
    without: Sequence[Any] = (),
    radius: float | None = None,
) -> SampleWeights:
    """The weight of each sample in the prediction at one `target`. The options are those of `krige`.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The measured column.
    variogram : Variogram
        The model of the dependence.
    target : array_like
        The coordinates of one place.
    x : list of str
        Covariates of the trend.
    degree : int
        That of a trend in the coordinates.
    mean : float, optional
        The known mean of simple kriging.
    nmax : int, optional
        Use only so many of the nearest samples.
    block : list of float, optional
        The width and height of a rectangle whose mean is predicted.
    block_points : list of int
        How many points stand for a block, in each direction.
    coincident : {"average", "nugget"}
        Whether samples at one place are averaged or kept apart.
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
    >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    >>> print(round(sc.geostat.kriging_weights(meuse, "log_zinc", model, (179500, 331500)).weights.sum(), 3))
    1.0
    """
    system = system_of(samples(frame, y, x, degree, without), variogram, mean, None, coincident)
    nmax, notices = neighbourhood(system, nmax, radius)
    found = system.samples
    xy, said = one_place(target, frame.crs)
    nmax = found.in_reach(xy, nmax, radius)[0]
    notices += said + unused_points(block, block_points)
    trend = found.trend_at(xy, covariates_at(target, xy, found)[:1])
    support = support_of(variogram, block, block_points)
    rows = np.arange(found.n) if nmax is None else found.nearest(xy, nmax)[0]
    rows = rows[found.within(xy, rows[None], radius)[0]]
    require_in_reach(len(rows))
    weights = pd.Series(system.weights(xy, trend, support, rows), found.ids[rows], name="weight")
    prediction, variance = solve(system, xy, trend, support, nmax, None, radius)[:2, 0]
    return SampleWeights(weights, found.distances(xy, rows), float(prediction), float(variance), notices)


def _swing_notice(system: System, prediction: np.ndarray) -> tuple[Notice, ...]:
    values = system.samples.values
    swings = (np.abs(prediction - (values.min() + values.max()) / 2) > 1.5 * np.ptp(values)).any()
    if not swings or len(system.known) != 2:  # a trend or a given mean may rightly lead far away
        return ()
    text = "Predictions swing far outside the data, since this model is nearly ill-conditioned."
    return (
        Notice(f"{text} Add a small nugget or shorten the range.", code="ill_conditioned", gravity="grave"),
    )
