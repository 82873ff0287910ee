"""A moving-average error u = (I + ρW)ε, alone (SMA) or beside a lag of y (SARMA), by maximum likelihood.

With A = I − λW and B = I + ρW, the innovations are e = B⁻¹(Ay − Xβ), and

    log L(λ, ρ) = −(n/2)(log(2π e′e/n) + 1) + log|A| − log|B|.

B is the filter of an autoregression at −ρ, so the search runs on −ρ and reuses its solves and
log-determinant. Z and c are as in `sar.py`.
"""

from functools import lru_cache

import numpy as np

from spatial_core.linalg.search import Peak, maximise, rough_jacobian
from spatial_core.models.design import Design
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import spatial_information
from spatial_core.models.ml.sar import (
    Likelihood,
    best_lambda,
    from_orthonormal,
    joint_covariance,
    lag_sse,
    ml_result,
)
from spatial_core.models.ml.sma_notices import with_doubts
from spatial_core.models.result import Fit, edge_notices
from spatial_core.models.specs import MODELS
from spatial_core.progress import Progress, ticker

_TYPICAL_STEPS = 35  # of the search, for its progress bar


def sma(design: Design, model: str = "sma", progress: Progress = None) -> Fit:
    w = design.w
    n = design.size
    lag = MODELS[model].lag
    data = Likelihood(design, error=False)
    tick = ticker(progress, _TYPICAL_STEPS)

    def regress(minus_rho: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """B⁻¹Z; its last two columns regressed on the others: coefficients and residual cross-products."""
        tick()
        whitened = w.operator.solve(minus_rho, data.z)
        coefficients = np.linalg.lstsq(whitened[:, :-2], whitened[:, -2:])[0]
        residuals = whitened[:, -2:] - whitened[:, :-2] @ coefficients
        return whitened, coefficients, residuals.T @ residuals

    @lru_cache(maxsize=4)
    def given(minus_rho: float) -> tuple[np.ndarray, Peak, np.ndarray]:
        """B⁻¹Z, the best λ, and the c for which e = B⁻¹Zc."""
        whitened, coefficients, moments = regress(minus_rho)
        lam = best_lambda(design, moments, scan=False) if lag else Peak(0.0, False)
        return whitened, lam, np.append(-coefficients @ [1, -lam.at], [1, -lam.at])

    def fit(minus_rho: float) -> float:
        """log L without −log|B|."""
        whitened, lam, c = given(minus_rho)
        return gaussian_llf(((whitened @ c) ** 2).sum(), n) + (w.operator.log_jacobian(lam.at) if lag else 0)

    def slope(minus_rho: float) -> float:
        whitened, _, c = given(minus_rho)
        e = whitened @ c
        return -n * e @ (w.matrix @ w.operator.solve(minus_rho, e)) / (e @ e)

    def fit_on_grid(minus_rhos: np.ndarray) -> np.ndarray:
        """`fit` at several values, with λ chosen from a grid."""
        lams = np.zeros(1)
        logdets = np.zeros(1)
        if lag:
            lams, ratio = rough_jacobian(w.operator.log_jacobian, steps=96)
            logdets = lams**2 * ratio(lams)
        moments = np.array([regress(at)[2] for at in minus_rhos])
        sse = lag_sse(moments.transpose(1, 2, 0)[..., None], lams)
        return (gaussian_llf(1.0, n) - n / 2 * np.log(sse) + logdets).max(axis=1)

    peak = maximise(fit, slope, w.operator.log_jacobian, -1.0, fit_on_grid)
    whitened, lam, c = given(peak.at)
    e = whitened @ c
    sigma2 = e @ e / n
    gamma = data.ols @ c[-2:] - c[:-2]

    expected_wy = None
    if lag:  # B⁻¹WA⁻¹Xβ
        expected_wy = w.operator.solve(peak.at, w.matrix @ w.operator.solve(lam.at, data.z[:, :-2] @ gamma))
    # With one W the filters commute, and the traces are those of an autoregression at −ρ.
    information = spatial_information(design, lam.at if lag else None, peak.at)
    cov = joint_covariance(whitened[:, :-2], expected_wy, sigma2, information)

    spatial = [lam.at, -peak.at] if lag else [-peak.at]
    values, cov = from_orthonormal(data.r, np.append(gamma, spatial), cov)
    llf = fit(peak.at) - w.operator.log_jacobian(peak.at)
    rho = peak._replace(rival=peak.rival and (-peak.rival[0], peak.rival[1]))
    notices = edge_notices(**{"lambda": lam, "rho": rho})
    found = ml_result(design, model, values, cov, e, sigma2, llf, data.ols_sse, notices)
    return with_doubts(found, peak.on_boundary)
