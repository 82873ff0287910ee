"""The panel tests with serial correlation, the LM tests of SUR and Moran's I, against dense versions."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import spatial_core as sc
from tests.models.dense import dense_lm

N, T = 25, 4


@pytest.fixture(scope="module")
def w(load):
    return sc.weights.queen(load("lattice", size=5).frame)


@pytest.fixture(scope="module")
def grid(load):
    return sc.weights.rook(load("lattice", size=12).frame)


def planted(w, seed=1, *, effect=0.0, psi=0.0, rho=0.0, lam=0.0):
    rng = np.random.default_rng(seed)
    x, shocks = rng.standard_normal((2, w.n, T))
    lasting = shocks @ np.linalg.cholesky(linalg.toeplitz(psi ** np.arange(T))).T
    y = w.operator.solve(lam, x + effect * rng.standard_normal((w.n, 1)) + w.operator.solve(rho, lasting))
    return pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, pd.MultiIndex.from_product([w.ids, range(T)]))


@pytest.mark.parametrize(
    ("key", "model", "effects", "serial"),
    [
        ("serial_joint", "ols", "pooled", False),
        ("serial_mu", "error", "pooled", True),
        ("serial_psi", "error", "random", False),
        ("serial_rho", "ols", "random", True),
    ],
)
def test_a_serial_test_is_the_score_test_of_the_dense_likelihood(w, key, model, effects, serial):
    fit = sc.panel.fit(
        planted(w, effect=1, psi=0.3, rho=0.3), "y ~ x", w, model, effects, "ml", serial=serial
    )

    def moments(theta):
        phi, psi, rho, sigma2 = theta[2:]
        root = np.linalg.inv(np.eye(N) - rho * w.matrix.toarray())
        in_time = linalg.toeplitz(psi ** np.arange(T)) / (1 - psi**2)
        cov = phi * np.kron(np.eye(N), np.ones((T, T))) + np.kron(root @ root.T, in_time)
        return fit.design.x @ theta[:2], sigma2 * cov

    theta = [*fit.params[:2], fit.phi or 0, fit.spatial.get("psi", 0), fit.spatial.get("rho", 0), fit.sigma2]
    test = sc.panel.serial_tests(fit)[key]
    statistic = test.statistic if key == "serial_joint" else test.statistic**2
    assert statistic == pytest.approx(dense_lm(fit.design.y, moments, theta), rel=1e-3)


@pytest.mark.parametrize(
    ("truth", "key"),
    [({"effect": 1}, "serial_mu"), ({"psi": 0.6}, "serial_psi"), ({"rho": 0.5}, "serial_rho")],
)
def test_the_serial_tests_name_the_one_thing_that_was_planted(grid, truth, key):
    fit = sc.panel.fit(planted(grid, **truth), "y ~ x", grid)
    assert {key for key, test in sc.panel.serial_tests(fit).items() if test.pvalue < 0.01} == {
        "serial_joint",
        key,
    }
    if key == "serial_psi":  # which the older test takes for unit effects
        assert sc.panel.bsk_tests(fit)["clm_mu"].pvalue < 0.01


def test_two_periods_are_too_few_for_the_serial_tests(w):
    with pytest.raises(sc.InputError, match="Two periods"):
        sc.panel.serial_tests(sc.panel.fit(planted(w), "y ~ x", w, periods=[0, 1]))


@pytest.mark.parametrize("key", ["sur_error", "sur_lag"])
def test_a_test_of_sur_is_the_score_test_of_the_dense_likelihood(w, key):
    fit = sc.panel.fit(planted(w, effect=1, rho=0.3), "y ~ x", w, effects="sur")
    e = fit.residuals.to_numpy().reshape(N, T)
    upper = np.triu_indices(T)

    def moments(theta):
        spread = np.linalg.inv(np.eye(N * T) - np.kron(w.matrix.toarray(), np.diag(theta[:T])))
        mean = (fit.design.x * np.tile(theta[T : 3 * T].reshape(T, 2), (N, 1))).sum(axis=1)
        sigma = np.zeros((T, T))
        sigma[upper] = sigma[upper[::-1]] = theta[3 * T :]
        return spread @ mean if key == "sur_lag" else mean, spread @ np.kron(np.eye(N), sigma) @ spread.T

    theta = [*np.zeros(T), *fit.params, *(e.T @ e / N)[upper]]
    test = sc.panel.sur_lm_tests(fit)[key]
    assert (test.statistic, test.df) == (pytest.approx(dense_lm(fit.design.y, moments, theta), 1e-4), T)


def test_the_tests_of_sur_find_a_planted_lag_and_correlated_periods(grid):
    panel = planted(grid, effect=1)
    tests = sc.panel.sur_lm_tests(sc.panel.fit(panel, "y ~ x", grid, "error", "sur"))
    residuals = [sc.models.fit(panel.xs(t, level=1), "y", ["x"]).residuals for t in range(T)]
    expected = grid.n * (np.triu(np.corrcoef(residuals), 1) ** 2).sum()
    assert (tests["sur_diagonal"].statistic, tests["sur_diagonal"].df) == (pytest.approx(expected), 6)
    assert [key for key, test in tests.items() if test.pvalue < 0.05] == ["sur_diagonal"]
    tests = sc.panel.sur_lm_tests(sc.panel.fit(planted(grid, lam=0.4), "y ~ x", grid, effects="sur"))
    assert tests["sur_lag"].pvalue < min(tests["sur_error"].pvalue, 1e-6)


@pytest.mark.parametrize("effects", ["pooled", "unit", "time", "twoways"])
def test_morans_i_has_the_exact_moments_of_the_regression_with_dummies(load, effects):
    w = sc.weights.knn(load("lattice", size=5).frame, 3, style="binary")
    panel = planted(w, effect=1)
    test = sc.panel.residual_moran(sc.panel.fit(panel, "y ~ x", w, effects=effects))
    columns = [np.ones((N * T, 1)), panel[["x"]]]
    if effects in ("unit", "twoways"):
        columns.append(np.kron(np.eye(N), np.ones((T, 1))))
    if effects in ("time", "twoways"):
        columns.append(np.kron(np.ones((N, 1)), np.eye(T)))
    basis = linalg.null_space(np.hstack(columns).T)
    df = basis.shape[1]
    stacked = np.kron(w.matrix.toarray(), np.eye(T)) * N / w.matrix.sum()
    form = basis.T @ (stacked + stacked.T) @ basis / 2
    e = basis.T @ panel["y"].to_numpy()
    variance = 2 * (np.trace(form @ form) - np.trace(form) ** 2 / df) / (df * (df + 2))
    expected = [e @ form @ e / (e @ e), np.trace(form) / df, variance]
    np.testing.assert_allclose([test.statistic, test.expected, test.variance], expected, rtol=1e-8)
    last = (basis @ e)[T - 1 :: T]
    assert test.by_period.iloc[-1] == pytest.approx(last @ w.matrix @ last / (last @ last) / 3)


def test_the_clustered_morans_i_survives_lasting_errors_and_finds_a_planted_rho(grid):
    fits = [
        sc.panel.fit(planted(grid, seed, psi=0.9), "y ~ x", grid, effects="pooled") for seed in range(100)
    ]
    assert np.mean([sc.panel.residual_moran(fit).pvalue < 0.05 for fit in fits]) > 0.15
    assert np.mean([sc.panel.residual_moran(fit, "cluster").pvalue < 0.05 for fit in fits]) < 0.1
    assert "serial_correlation" in [notice.code for notice in sc.panel.residual_moran(fits[0]).notices]
    fit = sc.panel.fit(planted(grid, psi=0.9, rho=0.5), "y ~ x", grid)
    assert sc.panel.residual_moran(fit, "cluster").pvalue < 1e-4
