"""One variance for each group, against the dense likelihood."""

import numpy as np
import pandas as pd
import pytest

import spatial_core as sc
from tests.models.dense import assert_maximises

X = ["income", "house_value"]


@pytest.fixture(scope="module")
def columbus(load):
    frame = load("columbus").frame
    return frame.assign(side=np.where(frame.centroid.x > frame.centroid.x.median(), "east", "west"))


@pytest.mark.parametrize("model", ["ols", "lag", "error", "durbin"])
def test_separate_variances_maximise_the_dense_likelihood(columbus, model):
    w = sc.weights.queen(columbus)
    fit = sc.models.fit(columbus, "crime", X, w, model, variance_by="side")
    k, matrix = len(fit.design.names), w.matrix.toarray()

    def moments(theta):
        s = np.linalg.inv(np.eye(49) - (model != "ols") * theta[k] * matrix)
        mean, variances = fit.design.x @ theta[:k], np.where(columbus.side == "east", *theta[-2:])
        return mean if model == "error" else s @ mean, s * variances @ s.T

    assert_maximises(fit, moments, fit.variances)
    common = sc.models.fit(columbus, "crime", X, w, model)
    ratio = sc.diagnostics.likelihood_ratio(common, fit)
    assert (fit.equal_variances.statistic, 1) == (pytest.approx(ratio.statistic), ratio.df)
    assert fit.aic == pytest.approx(common.aic + 2 - ratio.statistic)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_a_pooled_panel_gets_one_variance_per_period(columbus, model):
    w, rng = sc.weights.queen(columbus), np.random.default_rng(3)
    x, noise = rng.standard_normal((2, 49, 3))
    y = w.operator.solve(0.5, x + noise * [1, 2, 4])
    index = pd.MultiIndex.from_product([w.ids, [2001, 2002, 2003]])
    panel = pd.DataFrame({"x": x.ravel(), "y": y.ravel()}, index)
    fit = sc.panel.fit(panel, "y", ["x"], w, model, "pooled", variance_by="period")

    def moments(theta):
        s = np.kron(np.linalg.inv(np.eye(49) - theta[2] * w.matrix.toarray()), np.eye(3))
        mean = fit.design.x @ theta[:2]
        return mean if model == "error" else s @ mean, s * np.tile(theta[3:], 49) @ s.T

    assert_maximises(fit, moments, fit.variances)
    np.testing.assert_allclose(fit.variances[[2001, 2002, 2003]], [1, 4, 16], rtol=0.5)
    assert fit.equal_variances.pvalue < 1e-6
    assert sc.panel.compare_effects(fit).fits["fixed"].variances is None


@pytest.mark.parametrize(("model", "second_w"), [("sac", False), ("sac", True), ("gns", False)])
def test_a_lag_and_an_error_with_separate_variances_maximise_the_dense_likelihood(columbus, model, second_w):
    w = sc.weights.queen(columbus)
    w_error = sc.weights.knn(columbus, 4) if second_w else None
    fit = sc.models.fit(columbus, "crime", X, w, model, w_error=w_error, variance_by="side")
    k = len(fit.design.names)

    def moments(theta):
        spread = np.linalg.inv(np.eye(49) - theta[k] * w.matrix.toarray())
        root = spread @ np.linalg.inv(np.eye(49) - theta[k + 1] * (w_error or w).matrix.toarray())
        variances = np.where(columbus.side == "east", *theta[-2:])
        return spread @ fit.design.x @ theta[:k], root * variances @ root.T

    assert_maximises(fit, moments, fit.variances)
    common = sc.models.fit(columbus, "crime", X, w, model, w_error=w_error)
    assert fit.equal_variances.statistic == pytest.approx(2 * (fit.llf - common.llf))


def test_a_pooled_panel_with_a_lag_and_an_error_gets_one_variance_per_period(columbus):
    w = sc.weights.queen(columbus)
    panel = sc.panel.draw(w, periods=2, lam=0.3, rho=0.4).panel
    fit = sc.panel.fit(panel, "y", ["x"], w, "sac", "pooled", variance_by="period")

    def moments(theta):
        a, b = (np.kron(np.linalg.inv(np.eye(49) - at * w.matrix.toarray()), np.eye(2)) for at in theta[2:4])
        return a @ fit.design.x @ theta[:2], (a @ b) * np.tile(theta[4:], 49) @ (a @ b).T

    assert_maximises(fit, moments, fit.variances)


def test_a_planted_lag_error_and_two_variances_are_recovered(load):
    w, rng = sc.weights.rook(load("lattice", size=40).frame), np.random.default_rng(1)
    x, noise = rng.standard_normal((2, w.n))
    loud = np.arange(w.n) < w.n // 2
    y = w.operator.solve(0.4, 2 * x + w.operator.solve(0.5, np.where(loud, 2, 0.5) * noise))
    frame = pd.DataFrame({"y": y, "x": x, "loud": loud}, w.ids)
    fit = sc.models.fit(frame, "y", ["x"], w, "sac", variance_by="loud")
    np.testing.assert_allclose(fit.params[["x", "lambda", "rho"]], [2, 0.4, 0.5], atol=0.06)
    np.testing.assert_allclose(fit.variances, [0.25, 4], rtol=0.15)
    assert fit.bse["x"] < 0.6 * sc.models.fit(frame, "y", ["x"], w, "sac").bse["x"]
