"""The LM tests of Box–Cox forms, of several W and under any variances: definitions, then planted truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import spatial_core as sc
from tests.models.dense import dense_lm

X = ["income", "house_value"]


@pytest.fixture(scope="module")
def columbus(load):
    return load("columbus").frame


@pytest.fixture(scope="module")
def ols(columbus):
    return sc.models.fit(columbus, "crime", X, sc.weights.queen(columbus))


@pytest.fixture(scope="module")
def grid(load):
    return sc.weights.rook(load("lattice", size=20).frame)


def fitted(w, y, x):
    return sc.models.fit(pd.DataFrame({"y": y, "x": x}, w.ids), "y", ["x"], w)


@pytest.mark.parametrize(("key", "p", "q"), [("lm_lags", 2, 0), ("lm_errors", 0, 2), ("lm_sarma", 2, 2)])
def test_several_weights_give_the_score_test_of_the_dense_likelihood(columbus, ols, key, p, q):
    lags = [ols.design.w, sc.weights.ring(ols.design.w, 2)]
    errors = [ols.design.w, sc.weights.knn(columbus, 3)]

    def mixed(values, weights):
        return sum(value * w.matrix.toarray() for value, w in zip(values, weights, strict=False))

    def moments(theta):
        spread = np.linalg.inv(np.eye(49) - mixed(theta[4 : 4 + p], lags))
        root = spread @ (np.eye(49) + mixed(theta[4 + p :], errors))
        return spread @ ols.design.x @ theta[:3], theta[3] * root @ root.T

    theta = [*ols.params, np.mean(ols.residuals**2), *np.zeros(p + q)]
    test = sc.diagnostics.higher_order_lm_tests(ols, lags, errors)[key]
    assert (test.statistic, test.df) == (pytest.approx(dense_lm(ols.design.y, moments, theta), 1e-5), p + q)


def test_one_w_gives_the_usual_lm_tests_and_a_repeated_one_adds_nothing(ols):
    usual = sc.diagnostics.lm_tests(ols)
    for count in (1, 2):
        tests = sc.diagnostics.higher_order_lm_tests(ols, [ols.design.w] * count)
        for ours, theirs in {"lm_lags": "lm_lag", "lm_errors": "lm_error", "lm_sarma": "sarma"}.items():
            assert tests[ours].pvalue == pytest.approx(usual[theirs].pvalue)
    assert "repeated_scores" in [notice.code for notice in tests.notices]


def test_a_spillover_from_the_second_ring_alone_needs_the_joint_test(grid):
    x, noise = np.random.default_rng(2).standard_normal((2, grid.n))
    second = sc.weights.ring(grid, 2)
    fit = fitted(grid, second.operator.solve(0.4, x + noise), x)
    assert sc.diagnostics.lm_tests(fit)["sarma"].pvalue > 0.05
    assert sc.diagnostics.higher_order_lm_tests(fit, [grid, second])["lm_sarma"].pvalue < 1e-4


def test_the_tests_for_any_variances_follow_their_sums_over_pairs(ols):
    w, e, y, x = ols.design.w.matrix.toarray(), ols.residuals.to_numpy(), ols.design.y, ols.design.x
    pairs = sum(((w[i, j] + w[j, i]) * e[i] * e[j]) ** 2 for i in range(49) for j in range(i))
    m = (np.eye(49) - x @ np.linalg.pinv(x)) @ w @ x @ ols.params
    tests = sc.diagnostics.white_lm_tests(ols)
    assert tests["white_lm_error"].statistic == pytest.approx((e @ w @ e) ** 2 / pairs)
    assert tests["white_lm_lag"].statistic == pytest.approx((e @ w @ y) ** 2 / (pairs + m**2 @ e**2))


def test_a_noisy_corner_misleads_the_usual_lag_test_but_not_the_robust_one(grid):
    rng = np.random.default_rng(1)
    sd = np.where(np.arange(grid.n) < 60, 5, 1)
    x = rng.standard_normal(grid.n)
    fits = [fitted(grid, x + sd * rng.standard_normal(grid.n), x) for _ in range(150)]
    assert np.mean([sc.diagnostics.lm_tests(fit)["lm_lag"].pvalue < 0.05 for fit in fits]) > 0.2
    assert np.mean([sc.diagnostics.white_lm_tests(fit)["white_lm_lag"].pvalue < 0.05 for fit in fits]) < 0.09
    lagged = fitted(grid, grid.operator.solve(0.5, x + sd * rng.standard_normal(grid.n)), x)
    assert sc.diagnostics.white_lm_tests(lagged)["white_lm_lag"].pvalue < 0.01


@pytest.mark.parametrize(
    ("key", "power", "model"),
    [
        ("linear_joint", 1, "ols"),
        ("log_joint", 0, "ols"),
        ("linear_given_error", 1, "error"),
        ("log_given_error", 0, "error"),
        ("error_given_power", None, "ols"),
    ],
)
def test_box_cox_is_the_double_length_regression_of_its_likelihood(columbus, ols, key, power, model):
    """Each region has a standardised innovation f and a share k of the Jacobian, both differenced here."""
    found = sc.diagnostics.box_cox(ols)
    power = found.power if power is None else power
    w = ols.design.w.matrix.toarray()
    data = columbus[["crime", *X]] / stats.gmean(columbus[["crime", *X]])
    fit = sc.models.fit(special.boxcox(data, power), "crime", X, ols.design.w, model)
    theta = np.array(
        [fit.spatial.get("rho", 0.0), power, np.sqrt(np.mean(fit.residuals**2)), *fit.params[:3]]
    )

    def parts(theta):
        rho, r, sigma, constant, *slopes = theta
        z = special.boxcox(data.to_numpy(), r)
        f = (np.eye(49) - rho * w) @ (z[:, 0] - constant - z[:, 1:] @ slopes) / sigma
        return np.array([f, (r - 1) * np.log(data["crime"]) - np.log(sigma)])

    f, k = np.stack([parts(theta + move) - parts(theta - move) for move in 1e-6 * np.eye(6)], -1) / 2e-6
    g = w @ np.linalg.inv(np.eye(49) - theta[0] * w)
    k[:, 0] = -np.diag(g)
    information = f.T @ f + k.T @ k
    information[0, 0] = f[:, 0] @ f[:, 0] + np.trace(g @ g)
    score = k.sum(axis=0) - parts(theta)[0] @ f
    assert found.tests[key].statistic == pytest.approx(score @ np.linalg.solve(information, score), 1e-3)


def test_the_power_is_scipys_and_ignores_the_units_and_the_form_that_was_fitted(columbus, ols):
    w = ols.design.w
    alone = sc.diagnostics.box_cox(sc.models.fit(columbus, "house_value", [], w))
    assert alone.power == pytest.approx(stats.boxcox(columbus["house_value"])[1], abs=1e-4)
    rescaled = columbus.assign(crime=columbus["crime"] * 1e6, income=columbus["income"] / 1e3)
    other = sc.models.fit(rescaled, "log(crime)", ["log(income)", "house_value"], w)
    tables = [sc.diagnostics.box_cox(fit).table()["statistic"] for fit in (ols, other)]
    np.testing.assert_allclose(*tables, rtol=1e-4)
    with pytest.raises(sc.InputError, match="no logarithm"):
        sc.diagnostics.box_cox(sc.models.fit(columbus, "standardise(crime)", X, w))


def test_a_wrong_form_passes_for_a_spatial_error_until_the_power_is_free(grid):
    rng = np.random.default_rng(1)
    x = np.exp(grid.operator.solve(0.95, rng.standard_normal(grid.n)) / 3)
    fit = fitted(grid, x**2 * np.exp(rng.normal(0, 0.1, grid.n)), x)
    found = sc.diagnostics.box_cox(fit)
    assert sc.diagnostics.lm_tests(fit)["lm_error"].pvalue < 1e-4
    assert found.power == pytest.approx(0, abs=0.05)
    assert {key for key, test in found.tests.items() if test.pvalue < 0.05} == {
        "linear_joint",
        "linear_given_error",
    }
