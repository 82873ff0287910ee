"""Lagrange multiplier tests. See Anselin, Bera, Florax and Yoon (1996).

Each is the squared score of a parameter at zero, over its variance. With the OLS residuals e, σ² = e′e/n,
T = tr(WW + W′W) and M as the projection that takes out X,

    LM error = (e′We/σ²)² / T,   LM lag = (e′Wy/σ²)² / D,   where D = (WXβ)′M(WXβ)/σ² + T.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from spatial_core.diagnostics.baltagi_yang import score_moments, uncentred_notices
from spatial_core.errors import InputError, Notice
from spatial_core.models.design import Design, apply_inverse, apply_w, same_rows
from spatial_core.models.fitting import estimate
from spatial_core.models.islands import level_notices
from spatial_core.models.ml.information import spatial_information
from spatial_core.models.ml.sar import joint_covariance
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult, Tests
from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import bounded_product
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.summary import weight_sums

_NOT_LEAST_SQUARES = Notice(
    "The LM tests hold for a pooled or fixed-effects fit, and not after random effects or SUR. "
    "For random effects, use sc.panel.bsk_tests.",
    code="wrong_residuals",
    gravity="grave",
)
_ONLY_LOCALLY = Notice(
    "Each robust LM test allows for only a little of the other kind of dependence. Where that is strong, "
    "as it may be here, the test rejects too often. On one map, the conditional LM tests avoid this.",
    code="locally_robust",
    gravity="caution",
)

_NO_VARIANCE = 1e-10  # share of its first term; a smaller variance is rounding
_SAME_ALTERNATIVE = 1e-12  # relative determinant below which the two scores are one
_STRONG = 0.01  # below this p-value, the other kind of dependence may be too strong for a robust test


@warns
@takes_libpysal
def lm_tests(fit: Fit, w_error: Weights | None = None, *, centred: bool | None = None) -> Tests[TestResult]:
    """lm_error, lm_lag, their robust forms and the joint test sarma, for an OLS or SLX fit with a `w`.

    `w_error` gives the error its own weights. With one W, the last three are left out when the lag of the
    fitted values lies in the span of X, as with a constant alone: the alternatives then cannot be told apart.
    The robust forms allow for a little of the other kind of dependence only. Where that is strong they
    reject too often, and `conditional_lm_tests` are the ones to use.
    `centred` gives the scores their exact mean and variance, and is the default after a Lee–Yu fit.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    w_error : Weights, optional
        Other weights for the error.
    centred : bool, optional
        Whether the scores get their exact mean and variance.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(round(sc.diagnostics.lm_tests(ols)["lm_lag"].statistic, 3))
    8.898
    """
    require_ols(fit, "The LM tests examine", panel=True)
    design = fit.design
    e = fit.residuals.to_numpy()
    w = design.w
    within = design.layout.within
    other = w if w_error is None else same_rows(w_error, w)
    other.require_links()
    if centred is None:  # only ML with the Lee–Yu correction counts fewer observations than it has rows
        centred = fit.estimator == "ml" and design.size < len(e)
    count = len(e)
    sigma2 = e @ e / count

    # The traces Tᵢⱼ = tr(Wᵢ′Wⱼ + WᵢWⱼ), for the W of the lag and that of the error; in a panel, of all
    # periods.
    t_lag = weight_sums(w)[1] * count / w.n
    t_error = t_both = t_lag
    if other is not w:
        t_error = weight_sums(other)[1] * count / w.n
        t_both = other.matrix.multiply(w.matrix + w.matrix.T).sum() * count / w.n
    means = np.zeros(2)
    if centred:
        df, means, ((t_lag, t_both), (_, t_error)) = score_moments(design, [w, other])
        sigma2 = e @ e / df

    # The scores at zero: e′Wy/σ² for λ, and e′We/σ² for ρ.
    lag = e @ apply_w(w, design.y) / sigma2 - means[0]
    error = e @ apply_w(other, e) / sigma2 - means[1]

    # The variance of the first is D = (WXβ)′M(WXβ)/σ² + T, where M takes out X.
    q = np.linalg.qr(within(design.x))[0]
    wx_beta = within(apply_w(w, design.y - e))
    from_mean = ((wx_beta - q @ (q.T @ wx_beta)) ** 2).sum() / sigma2
    d = t_lag + from_mean
    tests = {
        "lm_error": TestResult.chi_squared("LM error", error**2 / t_error, 1),
        "lm_lag": TestResult.chi_squared("LM lag", lag**2 / d, 1),
    }

    # A robust test takes from one score what the other predicts of it.
    determinant = t_error * from_mean + (t_lag * t_error - t_both * t_both)
    if determinant > _SAME_ALTERNATIVE * t_lag * t_error:
        robust_error = (error - t_both / d * lag) ** 2 * d / determinant
        robust_lag = (lag - t_both / t_error * error) ** 2 * t_error / determinant
        tests["robust_lm_error"] = TestResult.chi_squared("Robust LM error", robust_error, 1)
        tests["robust_lm_lag"] = TestResult.chi_squared("Robust LM lag", robust_lag, 1)
        tests["sarma"] = TestResult.chi_squared("LM lag and error", robust_lag + error**2 / t_error, 2)
    of_error = inherited(fit) + (() if centred else uncentred_notices(design))
    if getattr(fit, "effects", None) in ("random", "random_twoways", "sur"):
        of_error += (_NOT_LEAST_SQUARES,)
    # Every test but that of the error alone has the score of λ in it.
    of_lag = of_error + level_notices(design, [w])
    tests = {
        name: replace(test, notices=of_error if name == "lm_error" else of_lag)
        for name, test in tests.items()
    }
    for name, rival in (("robust_lm_lag", "lm_error"), ("robust_lm_error", "lm_lag")):
        if name in tests and tests[rival].pvalue < _STRONG:
            tests[name] = replace(tests[name], notices=(*of_lag, _ONLY_LOCALLY))
    return Tests(tests)


def require_ols(fit: Fit, subject: str, *, panel: bool = False, groups: bool = False) -> None:
    """Refuse a fit whose residuals are not those of OLS. `panel` and `groups` let those through."""
    fit.require_continuous()
    if fit.design.endogenous and not len(fit.spatial):
        raise InputError(f"{subject} OLS residuals, and these are of 2SLS. Fit without instruments first.")
    if len(fit.spatial) or (fit.design.groups is not None and not groups):
        raise InputError(f"{subject} OLS residuals. Fit the model with model='ols' and one variance first.")
    if fit.design.rows is not None and not panel:
        raise InputError(f"{subject} one map. For a panel use sc.panel.lm_tests.")
    fit.design.w.require_links()


@warns
@takes_libpysal
def conditional_lm_tests(fit: Fit, w_error: Weights | None = None) -> Tests[TestResult]:
    """lm_error_given_lag and lm_lag_given_error, for the variables of an OLS or SLX fit.

    Each fits one kind of dependence by ML and tests for the other, so unlike the robust forms it holds
    however strong the first is. `w_error` gives the error its own weights.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    w_error : Weights, optional
        Other weights for the error.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(round(sc.diagnostics.conditional_lm_tests(ols)["lm_lag_given_error"].statistic, 3))
    1.968
    """
    require_ols(fit, "The conditional LM tests start from")
    design = fit.design
    w = fit.design.w
    other = w if w_error is None else same_rows(w_error, w)
    both = replace(design, w_error=None if other is w else other)
    tests = {}
    with suppress(InputError):  # without a regressor, the tested parameter can repeat the fitted one
        statistic = _score_test(both, estimate(design, "lag"))
        tests["lm_error_given_lag"] = TestResult.chi_squared("LM error, given a lag", statistic, 1)
    with suppress(InputError):
        statistic = _score_test(both, estimate(replace(design, w=other), "error"))
        tests["lm_lag_given_error"] = TestResult.chi_squared("LM lag, given an error", statistic, 1)
    notices = inherited(fit) + level_notices(design, [w])
    return Tests({name: replace(test, notices=notices) for name, test in tests.items()})


def _score_test(design: Design, fit: Fit) -> float:
    """The squared score of the parameter that `fit` lacks, times its variance in the model with both."""
    lam = fit.spatial.get("lambda", 0.0)
    rho = fit.spatial.get("rho", 0.0)
    has_lag = "lambda" in fit.spatial
    w = design.w
    e = fit.residuals.to_numpy()

    def filtered(values: np.ndarray) -> np.ndarray:
        return values - rho * apply_w(design.error_weights, values)

    lagged = apply_w(design.error_weights, e) if has_lag else filtered(apply_w(w, design.y))
    expected_wy = filtered(apply_w(w, apply_inverse(w, lam, fit.trend.to_numpy())))
    x = np.linalg.qr(filtered(design.x))[0]
    cov = joint_covariance(x, expected_wy, fit.sigma2, spatial_information(design, lam, rho))
    return float((e @ lagged / fit.sigma2) ** 2 * np.diag(cov)[-1 if has_lag else -2])


@warns
def lm_components(fit: Fit) -> TestResult:
    """OLS against spatial error components, u = Wψ + ξ. See Anselin and Moreno (2003).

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
    >>> print(f"{sc.diagnostics.lm_components(ols).statistic:.3f}")
    0.956
    """
    require_ols(fit, "The LM test against error components examines")
    w = fit.design.w
    e = fit.residuals.to_numpy()
    outer = bounded_product(w.matrix, sparse.csr_array(w.matrix.T), "Use fewer neighbours.")
    first = outer.trace()
    second = (outer.data**2).sum()
    if (variance := 2 * (second - first**2 / w.n)) <= _NO_VARIANCE * second:
        raise InputError(
            "No two regions share a neighbour, so there is nothing to test. Use more neighbours."
        )
    return TestResult.chi_squared(
        "LM error components",
        (e @ (outer @ e) / np.mean(e**2) - first) ** 2 / variance,
        1,
        notices=inherited(fit),
    )


@warns
def double_length_tests(fit: Fit) -> Tests[TestResult]:
    """dlr_error and dlr_lag, the double-length regressions of Baltagi and Li (2001).

    The eigenvalues in their lower half enter only by their sum, zero, and by their sum of squares, tr WW.
    So the explained sum of squares has a closed form, and no eigenvalue is computed.

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(round(sc.diagnostics.double_length_tests(ols)["dlr_lag"].statistic, 3))
    9.23
    """
    require_ols(fit, "The double-length regressions examine")
    design = fit.design
    e = fit.residuals.to_numpy()
    w = fit.design.w.matrix
    q = np.linalg.qr(design.x)[0]
    sigma2 = e @ e / len(e)
    squares = w.multiply(w.T).sum()
    tests = {}
    for kind, lagged in (("error", w @ e), ("lag", w @ design.y)):
        score = e @ lagged / sigma2
        rest = lagged - q @ (q.T @ lagged)
        statistic = score**2 / (rest @ rest / sigma2 + squares - score**2 / (2 * len(e)))
        notices = inherited(fit) + level_notices(design, [design.w] if kind == "lag" else [])
        tests[f"dlr_{kind}"] = TestResult.chi_squared(f"Double-length, {kind}", statistic, 1, notices=notices)
    return Tests(tests)


@warns
def anselin_kelejian(fit: Fit) -> TestResult:
    """Error dependence that is left after 2SLS. See Anselin and Kelejian (1997).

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
    >>> fit = sc.models.fit(columbus, "crime ~ income + house_value", w, "lag", "iv")
    >>> print(f"{sc.diagnostics.anselin_kelejian(fit).statistic:.3f}")
    0.017
    """
    if fit.influence is None or fit.design.rows is not None:
        raise InputError(
            "The Anselin–Kelejian test follows 2SLS on one map. Fit a lag model with estimator='iv'."
        )
    design = fit.design
    e = fit.residuals.to_numpy()
    w = fit.design.w.matrix
    z = np.column_stack([design.x, w @ design.y]) if "lambda" in fit.spatial else design.x
    sigma2 = e @ e / len(e)
    variance = weight_sums(design.w)[1] + 4 * ((fit.influence @ (e @ (w @ z))) ** 2).sum() / sigma2
    return TestResult.chi_squared(
        "Anselin–Kelejian", (e @ (w @ e) / sigma2) ** 2 / variance, 1, notices=inherited(fit)
    )
