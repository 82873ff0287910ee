"""Tests of a fit, the searches and the comparison of models."""

from collections import Counter

import numpy as np
import pytest

import spatial_core as sc


@pytest.fixture(scope="module")
def grid(load):
    return sc.weights.rook(load("lattice", size=12).frame)


def drawn(w, seed, model="ols", estimator=None, lam=0.0, rho=0.0):
    frame = sc.simulate.draw(w, model="sac", lam=lam, rho=rho, beta=1.5, seed=seed).frame
    return sc.models.fit(frame, "y", ["x"], w, model, estimator)


@pytest.mark.parametrize("estimator", ["ml", "iv"])
def test_wald_has_its_size_and_power(grid, estimator):
    def rejected(lam, count):
        return np.mean(
            [sc.diagnostics.wald(drawn(grid, s, "lag", estimator, lam)).pvalue < 0.05 for s in range(count)]
        )

    assert 0.02 <= rejected(0.0, 200) <= 0.09
    assert rejected(0.4, 20) > 0.9


@pytest.mark.parametrize("search", [sc.diagnostics.forward_search, sc.diagnostics.backward_search])
@pytest.mark.parametrize(("truth", "lam", "rho"), [("ols", 0, 0), ("lag", 0.5, 0), ("error", 0, 0.6)])
def test_searches_mostly_end_at_the_true_model(grid, search, truth, lam, rho):
    ends = Counter(search(drawn(grid, seed, lam=lam, rho=rho)).model for seed in range(20))
    assert ends[truth] >= 15


def test_exact_moran_is_uniform_under_the_null_and_near_the_saddlepoint(load):
    w = sc.weights.queen(load("lattice", size=4).frame)
    fits = [drawn(w, seed) for seed in range(150)]
    exact, saddle = (
        [sc.diagnostics.residual_moran(f, kind).pvalue for f in fits] for kind in ("exact", "saddlepoint")
    )
    assert np.abs(np.sort(exact) - np.linspace(0, 1, 150)).max() < 0.11
    np.testing.assert_allclose(saddle, exact, atol=0.02)


def test_condition_number_is_that_of_the_scaled_moments(grid):
    fit = drawn(grid, 1)
    x = fit.design.x / np.linalg.norm(fit.design.x, axis=0)
    low, high = np.linalg.eigvalsh(x.T @ x)
    assert sc.diagnostics.condition_number(fit) == pytest.approx(np.sqrt(high / low))


def test_likelihood_ratio_refuses_models_that_are_not_nested(grid):
    for small, large in (("lag", "durbin_error"), ("sma", "sac"), ("lag", "ols")):
        with pytest.raises(sc.InputError, match="no special case"):
            sc.diagnostics.likelihood_ratio(drawn(grid, 1, small), drawn(grid, 1, large))


def test_common_factor_keeps_its_size_when_rows_of_w_have_unequal_sums(load):
    w = sc.weights.queen(load("lattice", size=8).frame, style="binary")
    frames = (sc.simulate.draw(w, model="error", rho=0.1, beta=1, seed=seed).frame for seed in range(100))
    tests = [sc.diagnostics.common_factor(sc.models.fit(f + 20, "y", ["x"], w)) for f in frames]
    assert 0.02 <= np.mean([test.pvalue < 0.05 for test in tests]) <= 0.12
    assert min(test.statistic for test in tests) > 0
    assert "lagged constant" in tests[0].notices[0]


def test_comparison_agrees_with_single_fits_and_exports_names_as_text(load):
    name = "=a|b_c & 5%"
    frame = load("columbus").frame.rename(columns={"income": name})
    w = sc.weights.queen(frame)
    found = sc.diagnostics.compare(frame, "crime", [name, "house_value"], w, list(sc.models.MODELS))
    lag = sc.models.fit(frame, "crime", [name, "house_value"], w, "lag")
    tests = found.tests.set_index(["general", "restricted"])["statistic"]
    assert len(tests) == 13
    assert tests["lag", "ols"] == pytest.approx(lag.lr.statistic)
    assert tests["durbin", "error"] == pytest.approx(sc.diagnostics.common_factor(lag).statistic)
    assert found.measures.loc["lag", "aic"] == pytest.approx(lag.aic)
    assert any("CAR" in notice and "Left out" in notice for notice in found.notices)
    assert "\n'=a|b_c & 5%," in found.export("csv")
    assert r"| =a\|b\_c \& 5% |" in found.export("markdown")
    assert r"=a$|$b\_c \& 5\% &" in found.export("latex")
