"""Influence: the refits against a dense likelihood, and the approximation against the refits."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import spatial_core as sc
from spatial_core.cancelling import watched

X = ["income", "house_value"]


@pytest.fixture(scope="module")
def city():
    frame = sc.load("columbus").frame
    return frame, sc.weights.queen(frame)


def dense_lag(y, x, links):
    w = links / np.maximum(links.sum(axis=1, keepdims=True), 1)

    def beta(lam):
        return np.linalg.lstsq(x, y - lam * w @ y)[0]

    def minus_loglik(lam):
        e = y - lam * w @ y - x @ beta(lam)
        return len(y) / 2 * np.log(e @ e) - np.linalg.slogdet(np.eye(len(y)) - lam * w)[1]

    lam = minimize_scalar(minus_loglik, bounds=(-0.99, 0.99), options={"xatol": 1e-10}).x
    return np.append(beta(lam)[1:], lam)


def test_a_small_map_is_refitted_with_w_standardised_again(city):
    frame, w = city
    y, x, links = frame["crime"].to_numpy(), np.column_stack([np.ones(w.n), frame[X]]), w.raw.toarray()
    without = [dense_lag(y[keep], x[keep], links[keep][:, keep]) for keep in ~np.eye(w.n, dtype=bool)]
    found = sc.models.influence(frame, "crime", X, w)
    np.testing.assert_allclose(found.changes, np.array(without) - dense_lag(y, x, links), atol=1e-6)
    assert found.exact.all()
    change = found.changes.iloc[3]
    cov = found.fit.cov.loc[change.index, change.index]
    assert found.distance.iloc[3] == pytest.approx(change @ np.linalg.solve(cov, change) / 3)
    assert found.table().index[0] == found.distance.idxmax()


@pytest.mark.parametrize(
    ("model", "estimator", "weights", "share"),
    [
        ("slx", "ols", "islands", 1e-6),
        ("durbin", "iv", "knn", 1e-6),
        ("error", "gmm", "islands", 1e-4),
        ("sac", "gmm", "knn", 1e-4),
        ("lag", "ml", "islands", 0.02),
        ("lag", "ml", "binary", 0.02),
        ("durbin_error", "ml", "knn", 0.03),
        ("sac", "ml", "queen", 0.05),
        ("lag", "ml", "spectral", 0.15),
    ],
)
def test_the_approximation_is_close_to_the_refits(city, model, estimator, weights, share):
    frame, queen = city
    w = {
        "queen": queen,
        "knn": sc.weights.knn(frame, 3),
        "islands": sc.weights.distance_band(frame, 0.9 * sc.weights.distance_thresholds(frame).no_island),
    }.get(weights) or sc.weights.restyle(queen, weights)
    arguments = frame, "crime", X, w, model, estimator
    exact = sc.models.influence(*arguments, islands="intercept").changes
    rough = sc.models.influence(*arguments, islands="intercept", method="approximate", refits=1)
    assert rough.exact.sum() == 1
    assert ((rough.changes - exact).abs().max() <= share * exact.abs().max()).all()


def test_a_large_map_finds_a_planted_outlier_and_can_be_cancelled():
    data = sc.load("us_counties_1980")
    frame, y = data.frame.copy(), data.about.y
    frame.loc[frame.index[700], y] += 30 * frame[y].std()
    arguments = frame, y, data.about.x, sc.weights.knn(frame, 4)
    found = sc.models.influence(*arguments, refits=2)
    assert found.changes["lambda"].idxmax() == frame.index[700]
    assert found.error < 0.05
    assert "approximate_influence" in [notice.code for notice in found.notices]
    shares = []

    def stop_once_started():
        if shares:
            raise KeyboardInterrupt

    with watched(stop_once_started), pytest.raises(KeyboardInterrupt):
        sc.models.influence(*arguments, progress=shares.append)
    assert max(shares) < 0.5


def test_a_model_without_an_approximation_is_refitted_where_it_matters(city):
    found = sc.models.influence(city[0], "crime", X, city[1], "mess", method="approximate", refits=3)
    exact = sc.models.influence(city[0], "crime", X, city[1], "mess")
    assert found.changes.notna().all(axis=1).equals(found.exact.rename(None))
    assert found.distance.idxmax() == exact.distance.idxmax()
    assert "partial_influence" in [notice.code for notice in found.notices]


def test_gaps_and_a_region_that_is_a_category_by_itself(city):
    frame, w = city
    frame = frame.assign(d=["a", *["b", "c"] * 24], income=frame["income"].where(np.arange(w.n) != 5))
    found = sc.models.influence(frame, "crime", ["income", "d"], w, "ols")
    assert len(found.changes) == w.n - 1
    assert found.changes.iloc[0].isna().tolist() == [False, True, True]  # the base level is gone
    assert "no_result" in [notice.code for notice in found.notices]
