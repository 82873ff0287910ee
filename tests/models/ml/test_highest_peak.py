"""Every likelihood search finds the highest peak of its whole range, and names a rival."""

import numpy as np
import pandas as pd
import pytest

import spatial_core as sc


@pytest.fixture(scope="module")
def frame(load):
    return load("columbus").frame


def two_peaked(w, seed):
    """A smooth x whose lag is left out, which often gives the error model two peaks."""
    rng = np.random.default_rng(seed)
    x = w.operator.solve(0.9 * w.lambda_range[1], rng.standard_normal(w.n))
    y = x - 3 * w.lambda_range[1] * (w.matrix @ x) + rng.standard_normal(w.n)
    return pd.DataFrame({"y": y, "x": x, "half": np.arange(w.n) % 2}, w.ids)


def dense_profile(table, w, model):
    """The concentrated log-likelihood on a fine grid, from its definition."""
    matrix, n = w.matrix.toarray(), w.n
    grid = np.linspace(*np.multiply(w.lambda_range, 0.9995), 300)
    a = np.eye(n) - grid[:, None, None] * matrix
    data = np.column_stack([np.ones(n), table["x"], table["y"]])
    moments = data.T @ (a if model == "car" else a.mT @ a) @ data
    sse = np.linalg.det(moments) / np.linalg.det(moments[:, :2, :2])
    logdet = np.log(np.abs(1 - np.outer(grid, np.linalg.eigvals(matrix)))).sum(axis=1)
    return grid, logdet / (2 if model == "car" else 1) - n / 2 * (np.log(2 * np.pi * sse / n) + 1)


def rivals(fit):
    return [notice for notice in fit.notices if notice.code == "rival_peak"]


@pytest.mark.parametrize(
    ("kind", "model"), [("row", "error"), ("knn", "error"), ("binary", "error"), ("binary", "car")]
)
def test_the_top_of_the_whole_range_is_found(frame, kind, model):
    w = sc.weights.knn(frame, 4) if kind == "knn" else sc.weights.queen(frame, style=kind)
    with_two = 0
    for seed in range(30):
        table = two_peaked(w, seed)
        fit = sc.models.fit(table, "y", ["x"], w, model)
        _, profile = dense_profile(table, w, model)
        assert fit.llf >= profile.max() - 1e-8
        inner = profile[1:-1]
        tops = np.flatnonzero((inner > profile[:-2]) & (inner > profile[2:])) + 1
        if len(tops) == 2 and np.ptp(profile[tops]) < 19:
            depth = profile[tops].min() - profile[tops[0] : tops[1]].min()
            with_two += depth > 0.1
            assert rivals(fit) or depth <= 0.1  # a mere shoulder may pass unseen
    assert with_two or kind == "binary"


def test_wider_error_models_are_never_below_the_one_that_they_contain(frame):
    w = sc.weights.queen(frame)
    rings = [w, sc.weights.ring(w, 2)]
    tried = 0
    for seed in range(30):
        table = two_peaked(w, seed)
        error = sc.models.fit(table, "y", ["x"], w, "error")
        if rivals(error):
            tried += 1
            assert sc.models.fit(table, "y", ["x"], w, "error", variance_by="half").llf >= error.llf - 1e-6
            assert sc.models.fit(table, "y", ["x"], rings, "error").llf >= error.llf - 1e-6
            assert sc.models.fit(table, "y", ["x"], w, "sac").llf >= error.llf - 1e-6
    assert tried >= 5


def test_a_moving_average_at_its_edge_is_not_ranked(frame):
    w = sc.weights.inverse_distance(frame)
    found = sc.diagnostics.compare(frame, "crime", ["income", "house_value"], w, ["ols", "lag", "sma"])
    sma = found.fits["sma"]
    assert (sma.llf, sma.aic, sma.lr) == (None, None, None)
    assert found.best != "sma" and np.isnan(found.measures.loc["sma", "aic"])
    assert {"edge", "unbounded"} <= {notice.code for notice in found.notices}
