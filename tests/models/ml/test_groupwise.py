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
