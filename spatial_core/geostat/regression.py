"""Regression whose errors are correlated by distance, by maximum likelihood.

y = Xβ + u with var u = σ²R, where R depends on the range and the nugget. With β by generalised least squares,

    log L = −(n/2)(log(2π u′R⁻¹u/n) + 1) − ½ log|R|.

With R = LL′, that is least squares on L⁻¹X and L⁻¹y, and ½ log|R| is the sum of the logs of L's diagonal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import linalg, optimize

from spatial_core.data.places import centres
from spatial_core.errors import InputError, Notice, require_choice, require_dense
from spatial_core.geostat.fitting import unused_kappa
from spatial_core.geostat.space import Space
from spatial_core.geostat.variogram_models import MODELS, ModelName, Variogram
from spatial_core.linalg.search import local_maxima
from spatial_core.models.design import Design, build
from spatial_core.models.formulas import takes_formula
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.result import OF_SOME_ESTIMATORS, Fit, rival_notice
from spatial_core.notices import warns
from spatial_core.progress import Progress

_MOST_EXACT = 1_000  # rows; with more, the search uses Vecchia's approximation
_NEAREST_EARLIER = 20  # rows on which that approximation conditions each one
# The decorrelated columns with each row's conditional sd, or None if the correlation is near singular.
Whitened = tuple[np.ndarray, np.ndarray] | None
_EDGE = 1e-3  # a log range this near a bound, or a share of the variance this small, is at the edge
_LEAST_SD = 1e-5  # a smaller conditional standard deviation means a nearly singular correlation
_LEAST_VARIANCE = 1e-9  # the same for a variance given the nearest rows
_RIDGE = 1e-10  # keeps the correlation among close neighbours invertible
_WORST = 1e100  # the loss at a singular correlation; the optimiser cannot use infinity
_PRECISION = 1e-6  # of the logarithm of the range, and of the share of the nugget


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DistanceFit(Fit):
    """Cov(u) = sigma2·((1 − nugget_share)·correlation(d / range) + nugget_share·I).

    `residuals` are y − Xβ, and `variogram` is their model, ready for universal kriging.
    """

    variogram: Variogram
    free: int
    _not_applicable = (*OF_SOME_ESTIMATORS, "signal")

    @property
    def range(self) -> float:
        return self.variogram.range

    @property
    def nugget_share(self) -> float:
        return self.variogram.nugget / self.variogram.sill

    @property
    def n_parameters(self) -> int:
        return len(self.params) + 1 + self.free

    def _title(self) -> str:
        head = f"{self.design.y_name} by ML with {self.variogram.model} errors, n = {self.n}"
        return f"{head}, range {self.range:.4g}, nugget share {self.nugget_share:.3f}"


@warns
@takes_formula
def gls_distance(
    frame: gpd.GeoDataFrame,
    y: str,
    x: Sequence[str] = (),
    *,
    model: ModelName = "exponential",
    nugget: bool = True,
    kappa: float = 1.5,
    estimator: Literal["ml"] = "ml",
    progress: Progress = None,
) -> DistanceFit:
    """y = Xβ + u, where the correlation of u decays with distance. Standard errors use the ML σ².

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    model : str
        The shape of the variogram.
    nugget : bool
        Whether a nugget is estimated.
    kappa : float
        The smoothness of the Matérn model.
    estimator : {"ml"}
        Only maximum likelihood is offered.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    DistanceFit
        The coefficients, and the `variogram` of the errors.

    Examples
    --------
    >>> print(round(sc.geostat.gls_distance(meuse, "log_zinc ~ sqrt_dist").params["sqrt_dist"], 3))
    -2.569
    """
    require_choice("estimator", estimator, ("ml",))
    frame = frame if frame.index.is_unique else frame.reset_index(drop=True)
    design = build(frame, y, x, None, extra=2)
    require_dense(len(design.y), "Regression with a distance-decay covariance", "Use a spatial error model.")
    places = centres(frame.loc[design.index])
    space = Space.around(places)
    distance = space.across(points := space.embed(places.xy), points)
    if not distance.any():
        raise InputError("All rows lie at one place, so distance cannot tell them apart. Check the map.")
    if not nugget and np.count_nonzero(distance == 0) > len(distance):
        raise InputError("Coincident points can differ only by a nugget. Allow one in the model.")
    calls = count()
    columns = np.column_stack([design.x, design.y])
    exact = len(distance) <= _MOST_EXACT
    whitened = partial(_whitened, columns, distance) if exact else _sequential(columns, distance)

    def shape(p: Sequence[float]) -> Variogram:
        share = float(p[1]) if nugget else 0.0
        return Variogram(model, share, 1 - share, float(np.exp(p[0]) * distance.max()), kappa)

    def loss(p: Sequence[float]) -> float:
        if progress:
            progress(1 - 0.985 ** next(calls))
        solved = whitened(shape(p))
        return _WORST if solved is None else -_gls(*solved)[0]

    least = np.log(np.median(np.where(distance > 0, distance, np.inf).min(axis=1)) / distance.max() / 10)
    bounds = [(least, np.log(10)), (0, 1)][: 1 + nugget]
    # A correlation that ends at the range gives the likelihood many small peaks, and needs a finer scan.
    ranges = np.linspace(least + 1, 1, 30 if MODELS[model].ends_at_range or not nugget else 10)
    shares: list[Any] = [(0.1,), (0.5,)] if nugget else [()]
    losses = np.array([[loss([at, *share]) for share in shares] for at in ranges])
    profile = -losses.min(axis=1)
    tops = [top for top in local_maxima(profile)[:3] if profile[top] > profile.max() - 4]
    starts = [np.array([ranges[top], *shares[losses[top].argmin()]]) for top in tops]

    def descend(start: np.ndarray, step: float, tolerance: float) -> Any:
        simplex = [start, *(start + step * np.eye(len(start)))]
        options = {"xatol": tolerance, "fatol": tolerance**1.5, "initial_simplex": simplex}
        return optimize.minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=options)

    rough, *others = sorted((descend(start, 0.2, 0.02) for start in starts), key=lambda found: found.fun)
    best = descend(rough.x, 0.01, _PRECISION)
    at_edge = not least + _EDGE < best.x[0] < np.log(10) - _EDGE or shape(best.x).psill < _EDGE
    fit = _result(design, distance, shape(best.x), len(bounds), at_edge)
    notices = fit.notices + unused_kappa(model, kappa)
    for other in [other for other in others if abs(other.x[0] - best.x[0]) > 0.1 and not at_edge][:1]:
        notices += _rival(fit, whitened(shape(other.x)), shape(other.x).range, other.fun - best.fun)
    return replace(fit, notices=notices)


def _rival(fit: DistanceFit, solved: Whitened, rival_range: float, gap: float) -> tuple[Notice, ...]:
    """A second peak in the range is grave only if it would move a coefficient by half a standard error."""
    if solved is None:
        return ()
    notice = rival_notice(f"a range of {rival_range:.3g}", gap)
    if (np.abs(_gls(*solved)[1] - fit.params) > fit.bse / 2).any():
        return (notice,)
    text = (
        f"The likelihood has a second peak at a range of {rival_range:.3g}, lower by {gap:.2f} in "
        "log-likelihood. The coefficients are nearly the same there."
    )
    return (Notice(text, code=notice.code),)


def _whitened(columns: np.ndarray, distance: np.ndarray, shape: Variogram) -> Whitened:
    correlation = shape.signal(distance)
    np.fill_diagonal(correlation, 1)
    lower, failed = linalg.lapack.dpotrf(correlation.T, lower=True, overwrite_a=True)
    if failed or np.diag(lower).min() < _LEAST_SD:
        return None
    return linalg.solve_triangular(lower, columns, lower=True, check_finite=False), np.diag(lower)


def _sequential(columns: np.ndarray, distance: np.ndarray) -> Callable[[Variogram], Whitened]:
    """Vecchia's (1988) approximation: each row is conditioned only on the nearest earlier rows."""
    k = _NEAREST_EARLIER
    order = np.random.default_rng(0).permutation(len(distance))
    head = order[: k + 1]
    rest = order[k + 1 :]
    near = np.array(
        [order[np.argpartition(distance[row, order[:i]], k)[:k]] for i, row in enumerate(rest, k + 1)]
    )
    among = distance[near[:, :, None], near[:, None]]
    towards = distance[rest[:, None], near]

    def whitened(shape: Variogram) -> Whitened:
        first = _whitened(columns[head], distance[np.ix_(head, head)], shape)
        covariance = shape.signal(towards)
        weights = np.linalg.solve(
            shape.signal(among) + (shape.nugget + _RIDGE) * np.eye(k), covariance[..., None]
        )
        variance = 1 - (weights[..., 0] * covariance).sum(axis=1)
        if first is None or variance.min() < _LEAST_VARIANCE:
            return None
        white = (columns[rest] - (weights * columns[near]).sum(axis=1)) / np.sqrt(variance)[:, None]
        return np.vstack([first[0], white]), np.append(first[1], np.sqrt(variance))

    return whitened


def _gls(white: np.ndarray, sd: np.ndarray) -> tuple[float, np.ndarray, float, np.ndarray]:
    """The log-likelihood with β and σ² at their best, those two, and the inverse of X′R⁻¹X."""
    r = np.asarray(np.linalg.qr(white, mode="r"))
    inverse = linalg.solve_triangular(r[:-1, :-1], np.eye(len(r) - 1))
    n = len(white)
    sigma2 = r[-1, -1] ** 2 / len(white)
    llf = gaussian_llf(r[-1, -1] ** 2, n) - np.log(sd).sum()
    return float(llf), inverse @ r[:-1, -1], float(sigma2), inverse @ inverse.T


def _result(design: Design, distance: np.ndarray, shape: Variogram, free: int, at_edge: bool) -> DistanceFit:
    if (solved := _whitened(np.column_stack([design.x, design.y]), distance, shape)) is None:
        raise InputError(f"The {shape.model} covariance is ill-conditioned for these points. Allow a nugget.")
    llf, beta, sigma2, unscaled = _gls(*solved)
    edge = (
        "The range is at the edge of its search: the errors show no correlation, or a trend without a sill."
    )
    notices = [Notice(edge, code="edge", gravity="caution")] if at_edge else []
    if len(distance) > _MOST_EXACT:
        text = f"With over {_MOST_EXACT:,} rows, the range and the nugget maximise an approximate likelihood."
        notices.append(Notice(f"{text} Given them, all else is exact.", code="approximate_likelihood"))
    names = pd.Index(design.names)
    return DistanceFit(
        model="ols",
        estimator="ml",
        params=pd.Series(beta, names),
        cov=pd.DataFrame(sigma2 * unscaled, names, names),
        sigma2=sigma2,
        residuals=pd.Series(design.y - design.x @ beta, design.index, name="residual"),
        design=design,
        llf=llf,
        variogram=Variogram(
            shape.model, sigma2 * shape.nugget, sigma2 * shape.psill, shape.range, shape.kappa
        ),
        free=free,
        notices=(*design.notices, *notices),
    )
