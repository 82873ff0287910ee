"""The rarer specification tests: their dense definitions, their size and their power."""

import numpy as np
import pandas as pd
import pytest

import spatial_core as sc

X = ["income", "house_value"]


@pytest.fixture(scope="module")
def columbus(load):
    return load("columbus").frame


def statistics(tests):
    return {name: test.statistic for name, test in tests.items()}


def explained(y, x):
    return y @ x @ np.linalg.lstsq(x, y)[0]


def t(a, b):
    return np.trace(a @ b + a.T @ b)


def test_tests_with_two_weights_follow_their_definitions(columbus):
    lag_w, error_w = sc.weights.queen(columbus), sc.weights.knn(columbus, 3)
    ols, lag, error = (
        sc.models.fit(columbus, "crime", X, w, model)
        for w, model in ((lag_w, "ols"), (lag_w, "lag"), (error_w, "error"))
    )
    found = statistics(sc.diagnostics.further_tests(ols, error_w))
    w1, w2, x, y, eye = (
        lag_w.matrix.toarray(),
        error_w.matrix.toarray(),
        ols.design.x,
        ols.design.y,
        np.eye(49),
    )

    e, pull = ols.residuals.to_numpy(), w1 @ ols.trend.to_numpy()
    scores = np.array([e @ w1 @ y, e @ w2 @ e]) / np.mean(e**2)
    d = (pull @ pull - explained(pull, x)) / np.mean(e**2) + t(w1, w1)
    assert found["sarma"] == pytest.approx(
        scores @ np.linalg.solve([[d, t(w1, w2)], [t(w1, w2), t(w2, w2)]], scores)
    )

    robust = statistics(sc.diagnostics.lm_tests(ols, error_w))
    assert robust["lm_lag"] + robust["robust_lm_error"] == pytest.approx(found["sarma"])

    e, cross = lag.residuals.to_numpy(), t(w2, w1 @ np.linalg.inv(eye - lag.params["lambda"] * w1))
    variance = t(w2, w2) - cross**2 * lag.bse["lambda"] ** 2
    assert found["lm_error_given_lag"] == pytest.approx((e @ w2 @ e / lag.sigma2) ** 2 / variance)
    alone = sc.diagnostics.conditional_lm_tests(ols)["lm_error_given_lag"]
    assert alone.statistic == pytest.approx(lag.lm_residual.statistic)

    e, b = error.residuals.to_numpy(), eye - error.params["rho"] * w2
    g, h, pull = w2 @ np.linalg.inv(b), b @ w1 @ np.linalg.inv(b), b @ w1 @ error.trend.to_numpy()
    variance = t(h, h) + (pull @ pull - explained(pull, b @ x)) / error.sigma2
    variance -= t(g, h) ** 2 / (t(g, g) - 2 * g.trace() ** 2 / 49)
    assert found["lm_lag_given_error"] == pytest.approx((e @ b @ w1 @ y / error.sigma2) ** 2 / variance)


def test_auxiliary_regressions_follow_their_definitions(columbus):
    ols = sc.models.fit(columbus, "crime", X, sc.weights.queen(columbus))
    found, usual = statistics(sc.diagnostics.further_tests(ols)), statistics(sc.diagnostics.all_tests(ols))
    w, x, e = ols.design.w.matrix.toarray(), ols.design.x, ols.residuals.to_numpy()
    sd, omega, one = e.std(), np.linalg.eigvals(w).real, np.ones(49)
    for name, lagged in (("dlr_error", w @ e), ("dlr_lag", w @ ols.design.y)):
        upper, lower = np.column_stack([x, lagged, e / sd]) / sd, np.column_stack([0 * x, -omega, -one / sd])
        assert found[name] == pytest.approx(explained(np.append(e / sd, one), np.vstack([upper, lower])))

    i, j = np.nonzero(np.triu(w + w.T))
    products = e[i] * e[j]
    assert found["kelejian_robinson"] == pytest.approx(
        explained(products, x[i] * x[j]) / np.mean(products**2)
    )

    variances, gaps = x @ np.linalg.lstsq(x, e**2)[0], e**2 - sd**2
    scores = np.zeros((49 + len(i), 3))
    scores[:49, :2] = (x - x.mean(axis=0))[:, 1:] * gaps[:, None]
    scores[49:, 2] = (variances[i] * w[j, i] + variances[j] * w[i, j]) * products
    assert found["kelejian_robinson_extended"] == pytest.approx(explained(np.ones(len(scores)), scores))

    outer = w @ w.T
    score, variance = e @ outer @ e / sd**2 - outer.trace(), np.trace(outer @ outer) - outer.trace() ** 2 / 49
    assert found["lm_components"] == pytest.approx(score**2 / (2 * variance))
    assert found["lm_joint_heteroskedastic"] == pytest.approx(usual["breusch_pagan"] + usual["lm_error"])


def test_lm_error_with_separate_variances_follows_its_definition(columbus):
    frame = columbus.assign(rich=columbus.income > 13)
    fit = sc.models.fit(frame, "crime", X, sc.weights.knn(frame, 4), variance_by="rich")
    w, e = fit.design.w.matrix.toarray(), fit.residuals.to_numpy()
    omega = np.diag(fit.variances.to_numpy()[frame.rich.astype(int)])
    precision = np.linalg.inv(omega)
    wanted = (e @ precision @ w @ e) ** 2 / np.trace(w @ w + w.T @ precision @ w @ omega)
    assert sc.diagnostics.all_tests(fit)["lm_groupwise"].statistic == pytest.approx(wanted)


def test_row_order_and_units_change_nothing(columbus):
    other = columbus.sample(frac=1, random_state=1)
    other = other.assign(crime=other.crime * 1e7, income=other.income * 1e-9)
    tidy, wild = (
        statistics(sc.diagnostics.further_tests(sc.models.fit(frame, "crime", X, sc.weights.knn(frame, 4))))
        for frame in (columbus, other)
    )
    assert len(tidy) == 12 and wild == pytest.approx(tidy, rel=1e-5)


@pytest.fixture(scope="module")
def rejections(load):
    w = sc.weights.rook(load("lattice", size=12).frame)

    def rates(test, count, model, **settings):
        """How often each test rejects at the 10% level."""
        draws = (sc.simulate.draw(w, model, beta=1.0, replication=r, **settings) for r in range(count))
        found = [test(sc.models.fit(draw.frame, "y", ["x"], w)) for draw in draws]
        return pd.DataFrame([{name: one.pvalue < 0.1 for name, one in row.items()} for row in found]).mean()

    return rates


def test_every_test_keeps_its_size_and_gains_power(rejections):
    assert rejections(sc.diagnostics.further_tests, 150, "lag").between(0.04, 0.17).all()
    assert (rejections(sc.diagnostics.further_tests, 10, "sac", lam=0.5, rho=0.6) >= 0.5).all()


def test_the_conditional_tests_keep_their_size_under_strong_dependence_of_the_other_kind(rejections):
    test = sc.diagnostics.conditional_lm_tests
    after_lag, after_error = rejections(test, 120, "lag", lam=0.8), rejections(test, 120, "error", rho=0.8)
    assert 0.03 < after_lag["lm_error_given_lag"] < 0.2 < 0.6 < after_lag["lm_lag_given_error"]
    assert 0.03 < after_error["lm_lag_given_error"] < 0.2 < 0.6 < after_error["lm_error_given_lag"]


def test_unequal_variances_move_only_the_tests_that_ask_about_them(rejections):
    def tests(fit):
        return {
            "error": sc.diagnostics.lm_error_heteroskedastic(fit),
            "joint": sc.diagnostics.lm_joint_heteroskedastic(fit),
            "extended": sc.diagnostics.kelejian_robinson(fit, extended=True),
        }

    rates = rejections(tests, 150, "lag", noise="unequal", x_lam=0.9)
    assert 0.04 < rates["error"] < 0.17 and rates[["joint", "extended"]].min() > 0.7
