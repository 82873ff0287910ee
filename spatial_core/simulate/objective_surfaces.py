"""The likelihoods and moment objectives of the estimators, on grids for plotting."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spatial_core.display import Result
from spatial_core.errors import InputError, Notice
from spatial_core.linalg.search import rough_jacobian
from spatial_core.models import Fit
from spatial_core.models.design import build
from spatial_core.models.formulas import takes_formula
from spatial_core.models.gmm.kelejian_prucha import best_rho, kp_loadings, kp_moments
from spatial_core.models.islands import level_notices, with_islands
from spatial_core.models.least_squares import gaussian_llf, regress
from spatial_core.models.ml.sar import Likelihood, lag_sse
from spatial_core.notices import inherited, warns
from spatial_core.options import Islands
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Result):
    """`table` is indexed by λ: the log-likelihood `llf` is the `fit` term plus the `log_determinant`.

    `ml` maximises the sum, and `least_squares` the fit term alone.
    """

    ml: float
    least_squares: float
    table: pd.DataFrame = field()  # type: ignore[assignment]
    notices: tuple[Notice, ...] = field(default=(), repr=False)


def _lag_likelihood(fit: Fit) -> Likelihood:
    if list(fit.spatial.index) != ["lambda"] or fit.estimator != "ml" or fit.design.rows is not None:
        raise InputError("This needs a lag or Durbin model of one map, fitted by maximum likelihood.")
    return Likelihood(fit.design, error=False)


def lag_profile(fit: Fit, lam: Sequence[float] | None = None) -> Profile:
    """The concentrated log-likelihood of a fitted lag model, at the given λ or over its range.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    lam : list of float, optional
        The values of λ.

    Returns
    -------
    Profile
        A `table` of the likelihood and its two terms.

    Examples
    --------
    >>> fit = sc.models.fit(columbus, "crime ~ income + house_value", w, "lag")
    >>> print(f"{sc.simulate.lag_profile(fit).least_squares:.3f}")
    0.549
    """
    moments = _lag_likelihood(fit).net(0.0)[0]
    operator = fit.design.w.operator
    low = max(operator.end(-1), -operator.end(1))
    high = operator.end(1)
    at = np.linspace(0.985 * low, 0.985 * high, 160) if lam is None else np.asarray(lam, dtype=float)
    for value in (at.min(), at.max()):
        operator.require_valid(value)
    table = pd.DataFrame({"fit": gaussian_llf(lag_sse(moments, at), fit.n)}, pd.Index(at, name="lambda"))
    table["log_determinant"] = operator.log_jacobian(at)
    return Profile(
        float(fit.params["lambda"]),
        float(moments[0, 1] / moments[1, 1]),
        table.assign(llf=table.sum(axis=1)),
        inherited(fit),
    )


def lag_residuals(fit: Fit, lam: float) -> pd.Series:
    """What is left of y − λWy after least squares on X, for any λ.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    lam : float
        λ, which multiplies Wy.

    Returns
    -------
    Series
        By region.

    Examples
    --------
    >>> fit = sc.models.fit(columbus, "crime ~ income + house_value", w, "lag")
    >>> print(f"{sc.simulate.lag_residuals(fit, 0.5).std():.3f}")
    9.881
    """
    return pd.Series(_lag_likelihood(fit).z[:, -2:] @ [1, -lam], fit.residuals.index)


@dataclass(frozen=True, eq=False, repr=False)
class Surface(Result):
    """`heights` has its x along the columns and its y along the index. `best` lists the optima as (x, y)."""

    best: list[tuple[float, float]]
    heights: pd.DataFrame
    notices: tuple[Notice, ...]


@warns
@takes_formula
@takes_libpysal
def sac_surface(
    frame: pd.DataFrame, y: str, x: Sequence[str], w: Weights, *, islands: Islands = "zero"
) -> Surface:
    """The concentrated log-likelihood of the SAC model over λ (x) and ρ (y), and its exact peaks.

    The grid uses a spline of the log-determinant, which is close enough for a picture.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    w : Weights
        The neighbours.
    islands : {"zero", "intercept"}
        As in `sc.models.fit`.

    Returns
    -------
    Surface
        The `heights` on a grid, and the `best` points.

    Examples
    --------
    >>> print(round(sc.simulate.sac_surface(columbus, "crime ~ income + house_value", w).best[0][0], 3))
    0.369
    """
    design = with_islands(build(frame, y, x, w, extra=2), islands)
    likelihood = Likelihood(design, error=True)
    operator = design.w.operator
    peaks = [(lam.at, rho.at) for lam, rho in likelihood.peaks()]
    low = max(0.98 * operator.end(-1), min(-operator.end(1), 1.1 * np.min(peaks)))
    grid = np.linspace(low, 0.98 * operator.end(1), 70)
    jacobian = grid**2 * rough_jacobian(operator.log_jacobian)[1](grid)
    moments = np.array([likelihood.net(rho)[0] for rho in grid]).transpose(1, 2, 0)[..., None]
    llf = gaussian_llf(lag_sse(moments, grid), design.size) + jacobian + jacobian[:, None]
    table = pd.DataFrame(llf, pd.Index(grid, name="rho"), pd.Index(grid, name="lambda"))
    return Surface(peaks, table, design.notices + level_notices(design, [design.w]))


@warns
@takes_formula
@takes_libpysal
def gm_surface(
    frame: pd.DataFrame, y: str, x: Sequence[str], w: Weights, *, islands: Islands = "zero"
) -> Surface:
    """Kelejian and Prucha's objective for the error model over ρ (x) and σ² (y), and its minimum.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    w : Weights
        The neighbours.
    islands : {"zero", "intercept"}
        As in `sc.models.fit`.

    Returns
    -------
    Surface
        The `heights` on a grid, and the `best` points.

    Examples
    --------
    >>> print(round(sc.simulate.gm_surface(columbus, "crime ~ income + house_value", w).best[0][0], 3))
    0.383
    """
    design = with_islands(build(frame, y, x, w, extra=1), islands)
    u = regress(design.y, design.x).residuals
    operator = design.w.operator
    moments = kp_moments(design.w, u)
    loadings = kp_loadings(design.w)
    rho = best_rho(moments, design.w, loadings=loadings[:, None])[0].at
    sigma2 = float(loadings @ (moments @ rho ** np.arange(3)) / (loadings @ loadings))
    rhos = np.linspace(min(rho, -operator.end(1)), operator.end(1), 70)
    variances = np.linspace(0.05, 2.2, 70) * sigma2
    gaps = (moments @ rhos ** np.arange(3)[:, None])[:, None] - np.outer(loadings, variances)[..., None]
    table = pd.DataFrame(
        (gaps**2).sum(axis=0), pd.Index(variances, name="sigma2"), pd.Index(rhos, name="rho")
    )
    return Surface([(rho, sigma2)], table, design.notices)
