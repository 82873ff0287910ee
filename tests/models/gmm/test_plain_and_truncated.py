"""2SLS without a lag of y, and Conley's truncated kernel, against their matrix formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import spatial

import spatial_core as sc

X = ["income", "house_value"]
INSTRUMENTED = {"endogenous": ["house_value"], "instruments": ["dist_cbd", "open_space"]}


@pytest.fixture(scope="module")
def columbus(load):
    return load("columbus").frame


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.mark.parametrize("model", ["ols", "slx"])
def test_plain_2sls_and_its_tests_follow_the_textbook(columbus, model):
    w = sc.weights.queen(columbus)
    fit = sc.models.fit(columbus, "crime", X, w, model, **INSTRUMENTED)
    dense, z, y = w.matrix.toarray(), fit.design.x, fit.design.y
    given = columbus[["income", "dist_cbd", "open_space"]].to_numpy()
    h = np.column_stack([np.ones(49), given, *([dense @ given] if model == "slx" else [])])
    projection = h @ np.linalg.pinv(h)
    bread = np.linalg.inv(z.T @ projection @ z)
    e = y - z @ bread @ z.T @ projection @ y
    np.testing.assert_allclose(fit.params, bread @ z.T @ projection @ y)
    np.testing.assert_allclose(fit.cov, bread * (e @ e) / (49 - z.shape[1]))
    tests = sc.diagnostics.all_tests(fit)
    assert tests["overidentification"].statistic == pytest.approx(49 * e @ projection @ e / (e @ e))
    sigma2 = e @ e / 49
    variance = (
        np.trace(dense @ dense + dense.T @ dense) + 4 * (e @ dense @ z) @ bread @ (e @ dense @ z) / sigma2
    )
    assert tests["anselin_kelejian"].statistic == pytest.approx((e @ dense @ e / sigma2) ** 2 / variance)
    assert "lm_lag" not in tests  # which holds for the residuals of OLS alone


def test_2sls_recovers_the_slope_that_ols_misses_and_needs_no_weights():
    instrument, cause, noise = np.random.default_rng(1).standard_normal((3, 2000))
    x = instrument + cause
    frame = pd.DataFrame({"y": x + 2 * cause + noise, "x": x, "instrument": instrument})
    fit = sc.models.fit(frame, "y", ["x"], endogenous=["x"], instruments=["instrument"])
    assert fit.params["x"] == pytest.approx(1, abs=2 * fit.bse["x"])
    ols, idle = (sc.models.fit(frame, "y", ["x"], estimator=estimator) for estimator in ("ols", "iv"))
    assert ols.params["x"] == pytest.approx(2, abs=0.1)
    np.testing.assert_allclose(idle.params, ols.params)
    assert codes(idle) == ["no_endogenous"]


def test_the_truncated_kernel_counts_each_pair_within_the_bandwidth_in_full(columbus):
    places = columbus.centroid.get_coordinates()
    distance = spatial.distance_matrix(places, places)
    reach = np.quantile(distance, 0.05) * 1.001
    fit = sc.models.fit(columbus, "crime", X, cov="hac", kernel={"kind": "uniform", "bandwidth": reach})
    scores = np.linalg.pinv(fit.design.x) * fit.residuals.to_numpy()
    np.testing.assert_allclose(fit.cov, scores @ (distance <= reach) @ scores.T)


def test_a_large_map_gets_a_notice_only_with_a_wide_kernel(load):
    frame = load("boston").frame
    narrow, wide = (
        sc.models.fit(frame, "log_value ~ rooms", cov="hac", kernel={"kind": "uniform", "k": k})
        for k in (10, 60)
    )
    assert (codes(narrow), codes(wide)) == ([], ["small_sample"])


def test_a_wide_kernel_is_announced_and_one_over_the_whole_map_is_refused(columbus):
    def fit(k, **choices):
        return sc.models.fit(columbus, "crime", X, cov="hac", kernel={"kind": "uniform", "k": k}, **choices)

    assert [(n.code, n.grave) for n in fit(6).notices if n.code != "indefinite"] == [("small_sample", False)]
    assert ("small_sample", True) in [(n.code, n.grave) for n in fit(16).notices]
    with pytest.raises(sc.InputError, match="every pair"):
        fit(48)


def test_a_covariance_with_a_negative_direction_is_announced(columbus):
    announced, negative = [], []
    for k in range(2, 12):
        kernel = {"kind": "uniform", "k": k}
        fit = sc.models.fit(columbus, "crime", [*X, "dist_cbd", "open_space"], cov="hac", kernel=kernel)
        announced.append("indefinite" in codes(fit))
        negative.append(np.linalg.eigvalsh(fit.cov)[0] < 0)
    assert announced == negative
    assert 0 < sum(negative) < len(negative)
