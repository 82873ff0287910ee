"""LM tests for spatial dependence where variances may differ too. See Anselin (1988), ch. 8.

With S = diag(σᵢ), the standardised residuals z = S⁻¹e and V = S⁻¹WS, the test for a spatial error is

    LM = (z′Vz / mean z²)² / tr(VV + V′V).
"""

import numpy as np

from spatial_core.diagnostics.assumptions import breusch_pagan
from spatial_core.diagnostics.lagrange import lm_tests, require_ols
from spatial_core.errors import InputError
from spatial_core.linalg.newton import ascend
from spatial_core.models.islands import level_notices
from spatial_core.models.least_squares import FULL_LEVERAGE, regress
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult, Tests

_NO_PAIRS = 1e-12  # share of its usual size; a smaller variance is rounding
_LEAST_SQUARE = 1e-10  # share of the mean square; keeps the logarithm of a variance finite
_LARGEST_EXPONENT = 600  # exp overflows a little above 700


@warns
def lm_joint_heteroskedastic(fit: Fit) -> TestResult:
    """That the variances are equal and ρ = 0. The two scores are uncorrelated, so their tests add up.

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(f"{sc.diagnostics.lm_joint_heteroskedastic(ols).statistic:.3f}")
    15.219
    """
    require_ols(fit, "The joint test of variances and error dependence examines")
    variances = breusch_pagan(fit, studentize=False)
    error = lm_tests(fit)["lm_error"]
    statistic = variances.statistic + error.statistic
    return TestResult.chi_squared(
        "LM variances and error", statistic, (variances.df or 0) + 1, notices=inherited(fit)
    )


@warns
def lm_error_heteroskedastic(fit: Fit) -> TestResult:
    """That ρ = 0, where the variances differ.

    They are those of the fit's groups if it was given `variance_by`. Otherwise their logarithm is taken to
    be linear in the regressors, and the residuals are those of weighted least squares.

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(f"{sc.diagnostics.lm_error_heteroskedastic(ols).statistic:.3f}")
    9.055
    """
    require_ols(fit, "The LM test under unequal variances examines", groups=True)
    design = fit.design
    e = fit.residuals.to_numpy()
    if design.groups is not None and fit.variances is not None:
        sd = np.sqrt(fit.variances.to_numpy())[design.groups.codes]
    else:
        sd = np.exp(_log_variances(e, design.x) / 2)
        e = sd * regress(e / sd, design.x / sd[:, None]).residuals
    z = e / sd
    w = design.w.matrix * sd / sd[:, None]
    statistic = (z @ (w @ z) / np.mean(z**2)) ** 2 / w.multiply(w + w.T).sum()
    return TestResult.chi_squared("LM error, unequal variances", statistic, 1, notices=inherited(fit))


def _log_variances(e: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The most likely Xα for errors e with the variances exp(Xα), up to a constant (Harvey 1976)."""
    q = np.linalg.qr(x)[0]
    # A row with a regressor to itself has no residual, and would get no variance.
    alone = (q**2).sum(axis=1) > FULL_LEVERAGE
    squares = np.where(alone, 1.0, np.maximum(e**2 / np.mean(e**2), _LEAST_SQUARE))
    z = q * np.sqrt(len(e))

    def loglik(alpha: np.ndarray) -> float:
        return float(-(z @ alpha + squares * np.exp(np.minimum(-z @ alpha, _LARGEST_EXPONENT))).sum() / 2)

    def derivatives(alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ratios = squares * np.exp(-z @ alpha)
        return z.T @ (ratios - 1) / 2, -(z.T * ratios) @ z / 2

    return z @ ascend(loglik, np.zeros(z.shape[1]), derivatives).at


@warns
def white_lm_tests(fit: Fit) -> Tests[TestResult]:
    """white_lm_error and white_lm_lag: the LM tests for variances that differ in any way.

    Parameters
    ----------
    fit : Fit
        An OLS or SLX fit.

    Returns
    -------
    Tests
        The tests, by key.

    Notes
    -----
    Each squared residual stands in for its own variance, as in White's covariance. The score e′We then has
    the variance V = Σᵢ<ⱼ (wᵢⱼ + wⱼᵢ)² eᵢ²eⱼ², and e′Wy has V + Σ mᵢ²eᵢ², where m is the residual of WXβ on X.
    These are the tests of Born and Breitung (2011) without their products of three different residuals,
    which have a mean of zero and depend on the order of the rows.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(f"{sc.diagnostics.white_lm_tests(ols)['white_lm_lag'].statistic:.3f}")
    12.563
    """
    require_ols(fit, "The heteroskedasticity-robust LM tests examine")
    design = fit.design
    w = design.w.matrix
    e = fit.residuals.to_numpy()
    squares = e**2
    from_pairs = squares @ ((w + w.T).power(2) @ squares) / 2
    if from_pairs <= _NO_PAIRS * squares.mean() ** 2 * w.power(2).sum():
        raise InputError(
            "No two neighbours both have a residual, so there is nothing to test. Use more links."
        )
    from_mean = regress(w @ (design.y - e), design.x).residuals ** 2 @ squares
    error = (e @ (w @ e)) ** 2 / from_pairs
    lag = (e @ (w @ design.y)) ** 2 / (from_pairs + from_mean)
    of_lag = inherited(fit) + level_notices(design, [design.w])
    return Tests(
        white_lm_error=TestResult.chi_squared("LM error, any variances", error, 1, notices=inherited(fit)),
        white_lm_lag=TestResult.chi_squared("LM lag, any variances", lag, 1, notices=of_lag),
    )
