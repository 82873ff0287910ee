"""Moran's I of regression residuals. See Cliff and Ord (1981) and Tiefelsdorf (2002).

With U = (n/S₀)(W + W′)/2, M as the projection that takes out the k regressors, and df = n − k,

    I = e′Ue / e′e,   E I = tr(MU) / df,   var I = 2(tr(MUMU) − df·(E I)²) / (df(df + 2)).

Exactly, P(I ≤ i) = P(Σ (νⱼ − i)χⱼ² ≤ 0), where the νⱼ are the eigenvalues of U in the space of the residuals.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import integrate, special
from scipy.optimize import brentq

from spatial_core.autocorrelation import moran
from spatial_core.autocorrelation.permutation import normal_pvalue
from spatial_core.autocorrelation.trends_and_rates import Trend
from spatial_core.diagnostics.moran_moments import moran_moments
from spatial_core.errors import InputError, Notice, require_choice, require_dense
from spatial_core.linalg import dense
from spatial_core.models.least_squares import orthonormal
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warns
from spatial_core.options import Alternative
from spatial_core.results import TestResult, two_sided
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned, variable

INFERENCES = ("normal", "exact", "saddlepoint")
_NAME = "Residual Moran's I"
_ROUGH = Notice(
    "After this fit the p-value of residual Moran's I is only a guide: it treats the residuals as data.",
    code="rough_test",
    gravity="caution",
)

_AT_THE_MEAN = 1e-4  # nearer the mean than this, the saddlepoint formula is 0/0 and its limit is used
_NO_VARIANCE = 1e-9  # share of the squared mean; a smaller variance is rounding
_ROUNDING = 1e-12  # an eigenvalue this small is zero, and a pole is kept this far away
_SADDLE_PRECISION = 1e-14  # near the mean the formula divides by the saddle, so it needs all its digits
_CLEAR_OF_POLE = 0.3  # in inverse standard deviations; nearer to zero, the integrand is too sharp
_TAIL_PRECISION = 1e-9  # relative, so that a tiny p-value keeps its digits
_MOST_PIECES = 400  # of the integral, whose integrand oscillates


@warns
def residual_moran(fit: Fit, inference: Literal["normal", "exact", "saddlepoint"] = "normal") -> TestResult:
    """Moran's I of the residuals, with a two-sided p-value that allows for all that was estimated.

    After a spatial model it tests for dependence beyond that model's own, and `expected` need not be near
    zero. `exact` and `saddlepoint` need all eigenvalues of the projected W, and an OLS or SLX fit.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    inference : {"normal", "exact", "saddlepoint"}
        Where the null distribution comes from.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(f"{sc.diagnostics.residual_moran(ols).statistic:.3f}")
    0.222
    """
    fit.require_continuous()
    require_choice("inference", inference, INFERENCES)
    if fit.design.rows is not None:
        raise InputError("Residual Moran's I is for one map. For a panel use sc.panel.residual_moran.")
    fit.design.w.require_links()
    if not len(fit.spatial) and fit.design.groups is None and not fit.design.endogenous:
        return replace(
            _after_ols(fit.residuals.to_numpy(), fit.design.x, fit.design.w, inference),
            notices=inherited(fit),
        )
    if inference != "normal":
        raise InputError(f"The {inference} distribution holds for OLS residuals. Use inference='normal'.")
    # The moments allow for estimates at a true peak only.
    if any(notice.code in ("edge", "no_convergence") for notice in fit.notices):
        test = moran(fit.scaled_residuals, fit.design.w, "normal")
        return replace(test, name=_NAME, notices=(*inherited(fit), _ROUGH))
    return TestResult.normal(_NAME, *moran_moments(fit), notices=inherited(fit))


@warns
@takes_libpysal
def trend_moran(trend: Trend, w: Weights, *, alternative: Alternative = "two-sided") -> TestResult:
    """Moran's I of what a trend surface leaves, with a p-value that allows for the fitted trend.

    Parameters
    ----------
    trend : Trend
        The result of `sc.autocorrelation.detrend`.
    w : Weights
        The neighbours.
    alternative : {"two-sided", "greater", "less"}
        The tail that is tested.

    Returns
    -------
    TestResult
        The statistic, its moments and its p-value.

    Examples
    --------
    >>> frame = sc.load("columbus").frame
    >>> trend = sc.autocorrelation.detrend(frame, "crime", 2)
    >>> sc.diagnostics.trend_moran(trend, sc.weights.queen(frame)).expected < -0.05
    True
    """
    sample = variable(trend.residuals, w)
    terms = aligned(trend.terms, w).loc[sample.w.ids].to_numpy()
    q = orthonormal(np.ones((sample.w.n, 1)), terms)  # places along a line make some terms repeat
    e = sample.values - q @ (q.T @ sample.values)
    test = _after_ols(e, q, sample.w, "normal")
    pvalue = float(normal_pvalue(test.z, alternative))
    return replace(test, name="Moran's I", pvalue=pvalue, alternative=alternative, notices=sample.notices)


def _after_ols(e: np.ndarray, x: np.ndarray, w: Weights, inference: str) -> TestResult:
    q = np.linalg.qr(x)[0]
    u = (w.matrix + w.matrix.T) * (w.n / w.matrix.sum() / 2)
    df = w.n - q.shape[1]
    uq = u @ q
    statistic = e @ (u @ e) / (e @ e)
    inner = q.T @ uq
    expected = -np.trace(inner) / df
    squares = (u.data**2).sum() - 2 * (uq**2).sum() + (inner**2).sum()
    variance = 2 * (squares - df * expected**2) / (df * (df + 2))
    if variance <= _NO_VARIANCE * expected**2:
        raise InputError("Moran's I is the same for any residuals on these weights. Use fewer neighbours.")
    test = TestResult.normal(_NAME, statistic, expected, variance, inference=inference)
    if inference == "normal":
        return test
    require_dense(
        w.n, f"The {inference} distribution of Moran's I", "The normal one is accurate at this size."
    )
    # Project onto the residual space, and sink the directions of X below every other eigenvalue.
    half = uq - q @ (inner - (1 + abs(u).sum(axis=1).max()) * np.eye(len(inner))) / 2
    spectrum = dense.eigvalsh(u.toarray() - q @ half.T - half @ q.T)[len(inner) :]
    z = _quantile(spectrum - statistic, exact=inference == "exact")
    return replace(test, z=z, pvalue=float(two_sided(z)))


def _quantile(weights: np.ndarray, exact: bool) -> float:
    """The normal quantile of P(Σ weightᵢ χᵢ² ≤ 0)."""
    if weights.max() <= _ROUNDING or weights.min() >= -_ROUNDING:
        return float(np.copysign(np.inf, -weights.sum()))
    ends = (1 - _ROUNDING) / (2 * weights.min()), (1 - _ROUNDING) / (2 * weights.max())
    saddle = brentq(lambda s: (weights / (1 - 2 * s * weights)).sum(), *ends, xtol=_SADDLE_PRECISION)
    tilted = weights / (1 - 2 * saddle * weights)
    spread = np.sqrt(2 * (tilted**2).sum())
    if exact:
        # Keeping clear of the pole at zero, which the saddle nears in the middle of the distribution.
        return _inversion(weights, np.copysign(max(abs(saddle), _CLEAR_OF_POLE / spread), saddle), spread)
    if abs(saddle * spread) < _AT_THE_MEAN:
        return float(8 * (weights**3).sum() / spread**3 / 6)
    r = np.sign(saddle) * np.sqrt(np.log1p(-2 * saddle * weights).sum())
    return float(r + np.log(saddle * spread / r) / r)


def _inversion(weights: np.ndarray, at: float, spread: float) -> float:
    """Imhof's integral, moved to a line through the saddle so that far tails keep their digits."""
    tilted = weights / (1 - 2 * at * weights)

    def integrand(t: float) -> float:
        return float((np.exp(-np.log(1 - 2j * t / spread * tilted).sum() / 2) / (at * spread + 1j * t)).real)

    area = integrate.quad(
        integrand, 0, np.inf, epsabs=0, epsrel=_TAIL_PRECISION, limit=_MOST_PIECES, full_output=True
    )[0]
    log_tail = np.log(abs(area) / np.pi) - np.log1p(-2 * at * weights).sum() / 2
    return float(-np.sign(at) * special.ndtri_exp(min(log_tail, 0.0)))
