"""Posteriors, beyond their reference cases."""

import numpy as np
import pytest
from scipy import special

import spatial_core as sc

X = ["income", "house_value"]


@pytest.mark.parametrize("model", ["lag", "durbin_error"])
def test_draws_agree_with_the_exact_moments_and_intervals(load, model):
    frame = load("columbus").frame
    posterior = sc.models.bayes_fit(frame, "crime", X, sc.weights.queen(frame), model)
    table = posterior.table()
    draws = posterior.draws(60_000)[table.index]
    for found, want in (
        (draws.mean(), "estimate"),
        (draws.std(), "sd"),
        (draws.quantile(0.025), "low"),
        (draws.quantile(0.975), "high"),
    ):
        assert ((found - table[want]).abs() < 0.05 * table["sd"]).all()
    np.testing.assert_allclose((draws > 0).mean(), table["positive"], atol=0.01)


def test_the_intervals_of_impacts_come_from_dense_effects_of_the_draws(load):
    frame = load("columbus").frame
    w = sc.weights.queen(frame)
    posterior = sc.models.bayes_fit(frame, "crime", X, w, "durbin")
    dense = w.matrix.toarray()
    effects = [
        np.linalg.solve(
            np.eye(49) - draw["lambda"] * dense, draw["income"] * np.eye(49) + draw["W_income"] * dense
        )
        for _, draw in posterior.draws(200, 3).iterrows()
    ]
    want = np.quantile([[np.trace(one) / 49, one.sum() / 49] for one in effects], [0.025, 0.975], axis=0)
    found = posterior.impacts(200, 3).inference().loc["income"].loc[["direct", "total"], ["low", "high"]]
    np.testing.assert_allclose(found.T, want, rtol=1e-5)


@pytest.mark.parametrize("lam", [-0.7, 0.5, 0.995])
def test_a_large_map_matches_an_integral_over_all_eigenvalues(load, lam):
    w = sc.weights.rook(load("lattice", size=30).frame)
    frame = sc.simulate.draw(w, model="lag", lam=lam, beta=1.0).frame
    posterior = sc.models.bayes_fit(frame, "y", ["x"], w)
    grid = np.linspace(-1, 1, 40_001)[1::2]
    x = np.column_stack([np.ones(w.n), frame["x"]])
    both = np.column_stack([frame["y"], w.matrix @ frame["y"]])
    e = both - x @ np.linalg.lstsq(x, both)[0]
    sse = e[:, 0] @ e[:, 0] - 2 * grid * (e[:, 0] @ e[:, 1]) + grid**2 * (e[:, 1] @ e[:, 1])
    jacobian = np.log(1 - np.outer(grid, np.linalg.eigvals(w.matrix.toarray()).real)).sum(axis=1)
    weights = special.softmax(jacobian - (w.n - 2) / 2 * np.log(sse))
    assert posterior.mean["lambda"] == pytest.approx(weights @ grid, abs=2e-6)
    assert abs(posterior.mean["lambda"] - lam) < 3 * posterior.sd["lambda"]


def test_the_planted_w_gets_the_probability_and_unlike_models_are_refused(load):
    frame = load("boston").frame
    weights = {k: sc.weights.knn(frame, k) for k in (3, 6, 12)}
    drawn = sc.simulate.draw(weights[6], model="lag", lam=0.6, beta=1.0).frame
    assert (
        sc.models.bayes_compare(drawn, "y", ["x"], {k: ("lag", w) for k, w in weights.items()}).probability[6]
        > 0.95
    )
    with pytest.raises(sc.InputError, match="same columns"):
        sc.models.bayes_compare(
            drawn, "y", ["x"], {model: (model, weights[6]) for model in ("lag", "durbin")}
        )
