"""Lagrange multiplier tests. See Anselin, Bera, Florax and Yoon (1996)."""

import numpy as np

from spatial_core.errors import InputError
from spatial_core.models.design import spatial_lag
from spatial_core.models.least_squares import lagged_regressors, orthonormal, regress
from spatial_core.models.result import Fit
from spatial_core.results import TestResult
from spatial_core.weights.summary import weight_sums


def lm_tests(fit: Fit) -> dict[str, TestResult]:
    """lm_error, lm_lag, their robust forms and sarma, for an OLS or SLX fit that was given `w`.

    The last three are left out when the lag of the fitted values lies in the span of X, as with a
    constant alone: the two alternatives then cannot be told apart.
    """
    if len(fit.spatial):
        raise InputError("The LM tests examine OLS residuals. Fit the model with model='ols' first.")
    design, e = fit.design, fit.residuals.to_numpy()
    w, within = design.w, design.layout.within
    w.require_links()
    # Only a panel by ML with the Lee–Yu correction counts fewer observations than it has rows.
    count = design.size if fit.estimator == "ml" else len(e)
    sigma2, trace = e @ e / count, weight_sums(w)[1] * count / w.n
    q = np.linalg.qr(within(design.x))[0]
    pull = within(spatial_lag(w, design.y - e))
    extra = ((pull - q @ (q.T @ pull)) ** 2).sum() / sigma2
    error, lag, total = e @ spatial_lag(w, e) / sigma2, e @ spatial_lag(w, design.y) / sigma2, trace + extra
    tests = {
        "lm_error": TestResult.chi_squared("LM error", error**2 / trace, 1),
        "lm_lag": TestResult.chi_squared("LM lag", lag**2 / total, 1),
    }
    if extra > 1e-12 * trace:
        robust_error = (error - trace / total * lag) ** 2 / (trace * extra / total)
        robust_lag = (lag - error) ** 2 / extra
        tests["robust_lm_error"] = TestResult.chi_squared("Robust LM error", robust_error, 1)
        tests["robust_lm_lag"] = TestResult.chi_squared("Robust LM lag", robust_lag, 1)
        tests["sarma"] = TestResult.chi_squared("LM lag and error", robust_lag + error**2 / trace, 2)
    return tests


def anselin_kelejian(fit: Fit) -> TestResult:
    """Error dependence that is left after a lag model by 2SLS. See Anselin and Kelejian (1997)."""
    if fit.estimator != "iv" or fit.w_lags is None or fit.design.rows is not None:
        raise InputError(
            "The Anselin–Kelejian test follows 2SLS on one map. Fit a lag model with estimator='iv'."
        )
    design, e, w = fit.design, fit.residuals.to_numpy(), fit.design.w.matrix
    z, sigma2 = np.column_stack([design.x, w @ design.y]), e @ e / len(e)
    influence = regress(design.y, z, orthonormal(design.x, lagged_regressors(design, fit.w_lags))).influence
    variance = weight_sums(design.w)[1] + 4 * ((influence @ (e @ (w @ z))) ** 2).sum() / sigma2
    return TestResult.chi_squared("Anselin–Kelejian", (e @ (w @ e) / sigma2) ** 2 / variance, 1)
