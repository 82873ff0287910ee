"""Lagrange multiplier tests. See Anselin, Bera, Florax and Yoon (1996)."""

import numpy as np

from spatial_core.errors import InputError
from spatial_core.models.result import Fit
from spatial_core.results import TestResult
from spatial_core.weights.summary import weight_sums


def lm_tests(fit: Fit) -> dict[str, TestResult]:
    """lm_error, lm_lag, their robust forms and sarma, for an OLS fit that was given `w`.

    The last three are left out when the lag of the fitted values lies in the span of X, as with a
    constant alone: the two alternatives then cannot be told apart.
    """
    if fit.estimator != "ols":
        raise InputError("The LM tests examine OLS residuals. Fit the model with model='ols' first.")
    design, e = fit.design, fit.residuals.to_numpy()
    design.w.require_links()
    w, sigma2, trace = design.w.matrix, e @ e / len(e), weight_sums(design.w)[1]
    q = np.linalg.qr(design.x)[0]
    pull = w @ (design.y - e)
    extra = ((pull - q @ (q.T @ pull)) ** 2).sum() / sigma2
    error, lag, total = e @ (w @ e) / sigma2, e @ (w @ design.y) / sigma2, trace + extra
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
