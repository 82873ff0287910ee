"""Ordinary co-kriging: y is predicted from its own samples and from those of other variables.

With C the covariances among all observations, c those with y at the target, F the 0/1 matrix that tells which
variable each observation is, and f = (1, 0, …):  Cw + Fm = c,  F′w = f,  σ² = C₀ − w′c − m₀.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.linalg import lapack

from spatial_core.cancelling import checkpoint
from spatial_core.errors import InputError, Notice, require_whole
from spatial_core.geostat.coregionalisation import Coregionalisation, distinct_variables
from spatial_core.geostat.grids import Grid, located
from spatial_core.geostat.samples import MOST_GLOBAL, Samples, samples
from spatial_core.geostat.space import Space
from spatial_core.geostat.surfaces import Surface, Validation, chunks
from spatial_core.notices import warns
from spatial_core.progress import Progress

_LOCAL_NMAX = 16  # samples of each variable in a neighbourhood
_MOST_LOCAL = 400  # of all variables together; the cost grows with the cube
_LEAST_RCOND = 1e-12  # a smaller reciprocal condition number leaves too few digits
_LEAST_EIGENVALUE = 1e-11  # the same for a neighbourhood, whose sills are one
_NO_VARIANCE = 1e-10  # share of the sill that rounding leaves at a sampled place
_SINGULAR = (
    "The co-kriging system is singular: by this model some variables, or close samples, are copies of each "
    "other. Drop a covariable or add a nugget."
)


@dataclass(frozen=True, eq=False)
class _Observations:
    """All values in one list, those of y first. Each variable is divided by `scale`, the root of its sill."""

    parts: list[Samples]
    model: Coregionalisation
    space: Space
    points: np.ndarray
    variable: np.ndarray
    values: np.ndarray
    scale: np.ndarray
    nmax: int | None
    notices: tuple[Notice, ...]

    def correlation(self, distance: np.ndarray, p: Any, q: Any) -> np.ndarray:
        return self.model.covariance(distance, p, q) / (self.scale[p] * self.scale[q])

    def bordered(self, distance: np.ndarray, variable: np.ndarray) -> np.ndarray:
        """[[C, F], [F′, 0]] for each matrix of distances."""
        n = len(variable)
        k = len(self.parts)
        matrix = np.zeros((*distance.shape[:-2], n + k, n + k))
        matrix[..., :n, :n] = self.correlation(distance, variable[:, None], variable)
        matrix[..., :n, n:] = np.eye(k)[variable]
        matrix[..., n:, :n] = np.eye(k)[variable].T
        return matrix

    def right_side(self, distance: np.ndarray, variable: np.ndarray) -> np.ndarray:
        """A row (c, f) for each target."""
        f = np.broadcast_to(np.eye(len(self.parts))[0], (len(distance), len(self.parts)))
        return np.hstack([self.correlation(distance, variable, 0), f])

    def inverse(self) -> np.ndarray:
        matrix = self.bordered(self.space.across(self.points, self.points), self.variable)
        n = len(self.values)
        lower, failed = lapack.dpotrf(matrix[:n, :n], lower=True)
        if (
            failed
            or lapack.dpocon(lower, np.abs(matrix[:n, :n]).sum(axis=0).max(), uplo="L")[0] < _LEAST_RCOND
        ):
            raise InputError(_SINGULAR)
        return np.linalg.inv(matrix)

    def from_near(self, xy: np.ndarray, near: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Predictions and variances. `near` has each variable's sample rows, a line for each target."""
        starts = np.cumsum([0, *(part.n for part in self.parts[:-1])])
        rows = np.hstack([start + own for start, own in zip(starts, near, strict=True)])
        variable = self.variable[rows[0]]
        n = len(variable)
        around = self.points.T[:, rows]
        matrix = self.bordered(self.space.apart(around[..., None], around[:, :, None]), variable)
        right = self.right_side(self.space.apart(around, self.space.embed(xy).T[..., None]), variable)
        try:
            np.linalg.cholesky(matrix[:, :n, :n] - _LEAST_EIGENVALUE * np.eye(n))
        except np.linalg.LinAlgError:
            raise InputError(_SINGULAR) from None
        solved = np.linalg.solve(matrix, right[..., None])[..., 0]
        return (solved[:, :n] * self.values[rows]).sum(axis=1), 1 - (solved * right).sum(axis=1)

    def in_units(self, prediction: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return prediction * self.scale[0], np.where(variance < _NO_VARIANCE, 0, variance) * self.scale[0] ** 2

    @property
    def chunk(self) -> int:
        size = len(self.values) if self.nmax is None else (self.nmax * len(self.parts)) ** 2
        return 300_000 // size


def _observations(
    frame: gpd.GeoDataFrame, names: list[str], model: Any, nmax: int | None, without: Sequence[Any]
) -> _Observations:
    model = model if isinstance(model, Coregionalisation) else Coregionalisation(model)
    if model.sills.shape[1] != len(names) or model.variables not in ((), tuple(names)):
        raise InputError(f"The model is not one of {', '.join(names)}, in that order. Fit it to those.")
    scale = np.sqrt(model.sills.sum(axis=0).diagonal())
    if not (scale > 0).all():
        raise InputError("The sills of a variable are all zero, so it cannot vary. Raise one of them.")
    parts = [samples(frame, name, without=() if at else without).averaged() for at, name in enumerate(names)]
    # A gap in one variable is the point of co-kriging, and nothing is lost by it.
    notices = tuple(dict.fromkeys(n for part in parts for n in part.notices if n.code != "missing_rows"))
    counts = [part.n for part in parts]
    if nmax is not None and require_whole("nmax", nmax, 1) >= max(counts):
        nmax = None
    if nmax is None and sum(counts) > MOST_GLOBAL:
        nmax = _LOCAL_NMAX
        text = f"With {sum(counts):,} values, each place uses the {nmax} nearest of each variable only."
        notices += (Notice(text, code="local_neighbourhood"),)
    if nmax is not None and nmax * len(names) > _MOST_LOCAL:
        raise InputError(f"A neighbourhood may hold {_MOST_LOCAL} values in all. Lower nmax.")
    space = Space.around(parts[0].places)
    points = space.embed(np.vstack([part.places.xy for part in parts]))
    variable = np.repeat(np.arange(len(parts)), counts)
    values = np.concatenate([part.values for part in parts]) / scale[variable]
    return _Observations(parts, model, space, points, variable, values, scale, nmax, notices)


@warns
def cokrige(
    frame: gpd.GeoDataFrame,
    y: str,
    covariables: Sequence[str],
    coregionalisation: Any,
    targets: Any,
    *,
    nmax: int | None = None,
    without: Sequence[Any] = (),
    progress: Progress = None,
) -> Surface:
    """Predict `y` from its own samples and from those of other variables.

    Parameters
    ----------
    frame : GeoDataFrame
        Each variable is used wherever it has a value.
    y, covariables : column names
        Each has an unknown constant mean. Unlike a trend's covariates, they need not be known at the targets.
    coregionalisation : Coregionalisation or list of its structures
    targets
        As for `krige`.
    nmax : int, optional
        How many nearest samples of each variable to use.
    without : ids
        Rows at which y, and only y, is taken as unknown.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Surface

    Examples
    --------
    >>> meuse = sc.load("meuse").frame
    >>> model = sc.geostat.fit_coregionalisation(meuse, "log_zinc", ["elev"])
    >>> sc.geostat.cokrige(meuse, "log_zinc", ["elev"], model, meuse[:2]).variance
    array([0., 0.])
    """
    known = _observations(frame, distinct_variables(y, covariables), coregionalisation, nmax, without)
    xy = located(targets, frame.crs)
    inverse = known.inverse() if known.nmax is None else None
    found = np.empty((2, len(xy)))
    for rows in chunks(len(xy), known.chunk, progress):
        checkpoint()
        if inverse is None:
            near = [part.nearest(xy[rows], min(known.nmax or 1, part.n)) for part in known.parts]
            found[:, rows] = known.from_near(xy[rows], near)
        else:
            distance = known.space.across(known.space.embed(xy[rows]), known.points)
            right = known.right_side(distance, known.variable)
            solved = right @ inverse
            found[:, rows] = solved[:, : len(known.values)] @ known.values, 1 - (solved * right).sum(axis=1)
    grid = targets if isinstance(targets, Grid) else None
    return Surface("ordinary co-kriging", xy, *known.in_units(*found), frame.crs, known.notices, grid=grid)


@warns
def cokriging_cv(
    frame: gpd.GeoDataFrame,
    y: str,
    covariables: Sequence[str],
    coregionalisation: Any,
    *,
    nmax: int | None = None,
    remove_all: bool = False,
    progress: Progress = None,
) -> Validation:
    """Predict each sample of `y` without it, with the model held fixed.

    Parameters
    ----------
    frame, y, covariables, coregionalisation, nmax
        As for `cokrige`.
    remove_all : bool
        Also leave out the covariables at that place. That is the fair test of a map, since at most of its
        cells nothing was measured. By default they stay, as in gstat.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Validation

    Notes
    -----
    With Q the inverse of the bordered matrix, leaving out the observations B gives the errors Q_BB⁻¹(Qz)_B,
    whose covariance is Q_BB⁻¹ (Dubrule 1983).

    Examples
    --------
    >>> meuse = sc.load("meuse").frame
    >>> model = sc.geostat.fit_coregionalisation(meuse, "log_zinc", ["elev"])
    >>> print(round(sc.geostat.cokriging_cv(meuse, "log_zinc", ["elev"], model).rmse, 2))
    0.32
    """
    known = _observations(frame, distinct_variables(y, covariables), coregionalisation, nmax, ())
    own = known.parts[0]
    n = len(known.values)
    found = np.empty((2, own.n))
    if known.nmax is None:
        inverse = known.inverse()[:n, :n]
        qz = inverse @ known.values
        for row in range(own.n):
            out = np.flatnonzero((known.points == known.points[row]).all(axis=1))[: None if remove_all else 1]
            covariance = np.linalg.inv(inverse[np.ix_(out, out)])
            found[:, row] = known.values[row] - covariance[0] @ qz[out], covariance[0, 0]
    else:
        for rows in chunks(own.n, known.chunk, progress):
            checkpoint()
            xy = own.places.xy[rows]
            near = [_nearest(part, xy, known.nmax, remove_all or part is own) for part in known.parts]
            found[:, rows] = known.from_near(xy, near)
    prediction, variance = known.in_units(*found)
    series = {y: own.values}, {"prediction": prediction}, {"variance": variance}
    observed, predicted, variances = (pd.DataFrame(one, own.ids).iloc[:, 0] for one in series)
    return Validation("ordinary co-kriging", observed, predicted, variances, known.notices)


def _nearest(part: Samples, xy: np.ndarray, nmax: int, elsewhere: bool) -> np.ndarray:
    """The nearest samples to each place; with `elsewhere`, without one that lies at it."""
    if not elsewhere:
        return part.nearest(xy, min(nmax, part.n))
    near = part.nearest(xy, min(nmax + 1, part.n))
    here = (part.places.xy[near[:, 0]] == xy).all(axis=1)
    return np.where(here[:, None], near[:, 1:], near[:, :-1])
