"""The matrix exponential model exp(αW)y = Xβ + ε, by maximum likelihood. See LeSage and Pace (2007).

The Jacobian |exp(αW)| = exp(α tr W) is one, so the best α is the one with the least sum of squares e′e.
Since exp(αW)y = Σ αʲWʲy/j!, the residuals are a polynomial in α, whose coefficients are computed once.
"""

from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from spatial_core.linalg.search import maximise_on_grid
from spatial_core.models.design import Design
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.sar import (
    from_orthonormal,
    joint_covariance,
    ml_result,
)
from spatial_core.models.result import Fit, edge_notices

_REACH = 7.0  # α = −7 implies λ = 0.999
_TERMS = 42  # 7⁴²/42! is below rounding
_GRID = np.linspace(-_REACH, _REACH, 281)
_PRECISION = 1e-14  # of α; the score is a polynomial, and so is exact to rounding


def mess(design: Design, model: str = "mess", *, given_alpha: bool = False) -> Fit:
    """`given_alpha` gives the errors of β that treat α as known, as spatialreg prints them."""
    w = design.w.matrix
    n = design.size
    k = len(design.names)
    unit = design.w.operator.end(1)  # α is searched in this unit, whatever the scale of W
    centre = _centre(design)

    # Row j of the series is Wʲy/j!.
    terms = [design.y - centre]
    for j in range(1, _TERMS):
        terms.append(unit / j * (w @ terms[-1]))
    terms[0] = design.y
    series = np.array(terms)

    # Net of X, and rotated into as many coordinates as there are terms, which keeps every sum of squares.
    q, r = np.linalg.qr(design.x)
    compact = np.linalg.qr(series.T - q @ (q.T @ series.T))[1].T
    derivative = polynomial.polyder(compact)

    def loglik(alpha: Any) -> Any:
        return -n / 2 * np.log((polynomial.polyval(alpha, compact) ** 2).sum(axis=0))

    def score(alpha: float) -> float:
        """Up to a positive factor."""
        return -polynomial.polyval(alpha, compact) @ polynomial.polyval(alpha, derivative)

    peak = maximise_on_grid(loglik, score, _GRID, loglik(_GRID), _PRECISION, most=2)
    peak = peak._replace(rival=peak.rival and (peak.rival[0] * unit, peak.rival[1]))
    filtered = polynomial.polyval(peak.at, series)
    e = filtered - q @ (q.T @ filtered)
    sse = e @ e

    # ∂e/∂α = W exp(αW)y takes the place that Wy has in the lag model.
    change = w @ (filtered - centre)
    cov = joint_covariance(q, -change, sse / n, np.array([[n * e @ (w @ change) / sse]]))
    if given_alpha:
        cov = np.diag(np.append(np.full(k, sse / (n - k)), cov[-1, -1]))
    values, cov = from_orthonormal(r, np.append(q.T @ filtered, peak.at * unit), cov)
    ols_sse = compact[0] @ compact[0]
    return ml_result(
        design, model, values, cov, e, sse / n, gaussian_llf(sse, n), ols_sse, edge_notices(alpha=peak)
    )


def _centre(design: Design) -> float:
    """What to take from y before exp(αW), and add back after it, so that α is free of the level of y.

    Zero will do where exp(αW)1 is a mix of 1 and the row sums, since `islands` has put those in X.
    """
    if design.islands == "zero" or design.w.has_even_rows:
        return 0.0
    return float(design.y.mean())
