"""Simple, ordinary, universal and block kriging.

With the covariance C among the samples, c from them to the target, the trend F at the samples and f at the
target,

    ŷ = f′β + c′C⁻¹(y − Fβ),   where β = (F′C⁻¹F)⁻¹F′C⁻¹y,
    σ² = C(0) − c′C⁻¹c + g′(F′C⁻¹F)⁻¹g,   where g = f − F′C⁻¹c.

Ordinary kriging has a constant as F, and equals `textbook.ordinary_kriging`. Simple kriging has a known mean
in place of Fβ, and no last term in σ².
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.errors import InputError, Notice, counted, require_choice, require_whole
from spatial_core.geostat.grids import Grid, covariates_at, located, one_place
from spatial_core.geostat.kriging_system import Support, System
from spatial_core.geostat.samples import Samples, out_of_reach, require_in_reach, samples
from spatial_core.geostat.space import Space
from spatial_core.geostat.surfaces import SampleWeights, Surface, Validation, chunks
from spatial_core.geostat.variogram_models import MODELS, Variogram, require_variogram
from spatial_core.notices import ignored, warns
from spatial_core.progress import Progress

_NO_NUGGET = 1e-6  # share of the sill; a smaller nugget cannot keep coincident samples apart
_PATCH = 1_500  # targets that are kriged together under a model with a finite range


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
    support = _support(variogram, block, block_points)
    prediction, variance, flat, lagrange = solve(system, xy, trend, support, nmax, progress, radius)
    alone = np.isnan(flat)
    require_in_reach(int((~alone).sum()))
    notices += limited + out_of_reach(int(alone.sum()))
    notices += (
        _unused_points(block, block_points) + flat_notice(flat == 1) + _swing_notice(system, prediction)
    )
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


def solve(
    system: System,
    xy: np.ndarray,
    trend: np.ndarray,
    support: Support,
    nmax: int | None,
    progress: Progress,
    radius: float | None = None,
) -> np.ndarray:
    """Rows of prediction, variance, unestimated trend and Lagrange term; NaN with no sample in `radius`.

    The work is done in chunks that stay in the processor's cache.
    """
    found = np.empty((4, len(xy)))
    if nmax is None and support.exact and len(xy) > _PATCH and MODELS[system.variogram.model].ends_at_range:
        for patch in _patches(xy, progress):
            found[:, patch] = system.from_all_in_range(xy[patch], trend[patch], support)
        return found
    for rows in chunks(len(xy), _chunk(system.samples.n, nmax), progress):
        if nmax is None:
            found[:, rows] = system.from_all(xy[rows], trend[rows], support)
        else:
            near = system.samples.nearest(xy[rows], nmax)
            found[:, rows] = _from_near(system, xy[rows], trend[rows], support, near, radius)
    return found


def _patches(xy: np.ndarray, progress: Progress) -> Iterator[np.ndarray]:
    """The targets in groups that lie together: strips from west to east, each cut from south to north."""
    side = int(np.ceil(np.sqrt(len(xy) / _PATCH)))
    for done, strip in enumerate(np.array_split(np.argsort(xy[:, 0]), side)):
        for within, patch in enumerate(np.array_split(strip[np.argsort(xy[strip, 1])], side)):
            if progress:
                progress((done + within / side) / side)
            yield patch


def _from_near(
    system: System,
    xy: np.ndarray,
    trend: np.ndarray,
    support: Support,
    near: np.ndarray,
    radius: float | None,
) -> Any:
    """`near` has a row for each target, the nearest sample first."""
    if radius is None:
        return system.from_near(xy, trend, support, near.T)
    used = system.samples.within(xy, near, radius).T
    most = max(int(used.sum(axis=0).max()), 1)
    return np.where(used[0], system.from_near(xy, trend, support, near.T[:most], used[:most]), np.nan)


def _chunk(n: int, nmax: int | None) -> int:
    return max(40_000 // n, 200) if nmax is None else min(1_000, 2_000_000 // nmax**2)


@warns
def kriging_cv(
    frame: gpd.GeoDataFrame,
    y: str,
    variogram: Variogram,
    *,
    x: Sequence[str] = (),
    degree: int = 0,
    mean: float | None = None,
    kind: Literal["simple", "ordinary", "universal"] | None = None,
    nmax: int | None = None,
    coincident: Literal["average", "nugget"] = "average",
    radius: float | None = None,
    progress: Progress = None,
) -> Validation:
    """Leave-one-out validation with the variogram held fixed. The options are those of `krige`.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The measured column.
    variogram : Variogram
        The model of the dependence.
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
    coincident : {"average", "nugget"}
        Whether samples at one place are averaged or kept apart.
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
    >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    >>> print(round(sc.geostat.kriging_cv(meuse, "log_zinc", model).rmse, 3))
    0.392
    """
    system = system_of(samples(frame, y, x, degree), variogram, mean, kind, coincident)
    nmax, notices = neighbourhood(system, nmax, radius)
    found = system.samples
    nmax, limited = found.others_in_reach(nmax, radius)
    notices += limited
    if nmax is None:
        prediction, variance = system.leave_one_out()
    else:
        support = Support(variogram.sill, exact=False)
        results = np.empty((4, found.n))
        for rows in chunks(found.n, _chunk(found.n, nmax), progress):
            near = found.nearest_others(rows, nmax)
            results[:, rows] = _from_near(
                system, found.places.xy[rows], found.trend[rows], support, near, radius
            )
        prediction = results[0]
        variance = results[1]
        notices = notices + flat_notice(results[2] == 1)
    kept = np.flatnonzero(np.isfinite(prediction))
    require_in_reach(len(kept))
    columns = {y: found.values}, {"prediction": prediction}, {"variance": variance}
    observed, predicted, variances = (pd.DataFrame(column, found.ids).iloc[kept, 0] for column in columns)
    notices += out_of_reach(found.n - len(kept))
    return Validation(f"{kind_of(found, mean)} kriging", observed, predicted, variances, notices)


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
    notices += said + _unused_points(block, block_points)
    trend = found.trend_at(xy, covariates_at(target, xy, found)[:1])
    support = _support(variogram, block, block_points)
    rows = np.arange(found.n) if nmax is None else found.nearest(xy, nmax)[0]
    rows = rows[found.within(xy, rows[None], radius)[0]]
    require_in_reach(len(rows))
    weights = pd.Series(system.weights(xy, trend, support, rows), found.ids[rows], name="weight")
    prediction, variance = solve(system, xy, trend, support, nmax, None, radius)[:2, 0]
    return SampleWeights(weights, found.distances(xy, rows), float(prediction), float(variance), notices)


def kind_of(found: Samples, mean: float | None) -> str:
    return "simple" if mean is not None else "universal" if found.trend.shape[1] > 1 else "ordinary"


def system_of(
    found: Samples, variogram: Variogram, mean: float | None, kind: str | None, coincident: str
) -> System:
    require_variogram(variogram)
    require_choice("coincident", coincident, ("average", "nugget"))
    contradiction = mean is not None and (found.trend.shape[1] > 1 or not np.isfinite(mean))
    if contradiction or kind not in (None, kind_of(found, mean)):
        raise InputError(
            "These options do not fit one kind of kriging. Simple kriging takes a mean, universal kriging "
            "takes x or degree, and ordinary kriging takes neither."
        )
    if coincident == "average":
        found = found.averaged()
    elif variogram.nugget < _NO_NUGGET * variogram.sill:
        found = found.averaged(", since a variogram without a nugget allows no difference between them")
    elif which := found.coincidence():
        found = found.noting(
            f"{which} were kept apart, with their differences taken as nugget.", "coincident"
        )
    return System(found, variogram, mean)


def neighbourhood(
    system: System, nmax: int | None, radius: float | None = None
) -> tuple[int | None, tuple[Notice, ...]]:
    nmax, notices = system.samples.neighbourhood(nmax, radius)
    if nmax is not None and nmax < (terms := len(system.known) - 1):
        raise InputError(f"Too few points: a trend of {terms} terms needs as many neighbours. Raise nmax.")
    return nmax, system.samples.notices + notices


def _support(variogram: Variogram, block: Sequence[float] | None, block_points: Sequence[int]) -> Support:
    if block is None:
        return Support(variogram.sill)
    sides = np.broadcast_to(block, 2) if np.size(block) in (1, 2) else np.zeros(2)
    if not (np.isfinite(sides) & (sides > 0)).all() or np.size(block_points) > 2:
        raise InputError(f"block={block} cannot be used. Give a width and a height above zero.")
    counts = [require_whole("block_points", count, 1, 20) for count in np.broadcast_to(block_points, 2)]
    steps = [
        ((np.arange(count) + 0.5) / count - 0.5) * side for side, count in zip(sides, counts, strict=True)
    ]
    offsets = tuple((float(east), float(north)) for east, north in product(*steps))
    plane = Space(False, angle=variogram.angle, ratio=variogram.ratio)
    points = plane.embed(np.array(offsets))
    return Support(float(variogram.signal(plane.across(points, points)).mean()), offsets, exact=False)


def _unused_points(block: Sequence[float] | None, block_points: Sequence[int]) -> tuple[Notice, ...]:
    return ignored("no block was given", block_points=block is None and np.any(np.not_equal(block_points, 4)))


def flat_notice(flat: np.ndarray) -> tuple[Notice, ...]:
    if not flat.any():
        return ()
    text = (
        f"Around {counted(int(flat.sum()), 'place')} a term of the trend does not vary among the neighbours"
    )
    return (
        Notice(
            f"{text}, so it was left out there. Use more neighbours.", code="flat_trend", gravity="caution"
        ),
    )


def _swing_notice(system: System, prediction: np.ndarray) -> tuple[Notice, ...]:
    values = system.samples.values
    swings = (np.abs(prediction - (values.min() + values.max()) / 2) > 1.5 * np.ptp(values)).any()
    if not swings or len(system.known) != 2:  # a trend or a given mean may rightly lead far away
        return ()
    text = "Predictions swing far outside the data, since this model is nearly ill-conditioned."
    return (
        Notice(f"{text} Add a small nugget or shorten the range.", code="ill_conditioned", gravity="grave"),
    )
