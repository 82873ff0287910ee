"""Zero-inflated counts against the mixture written with SciPy's distributions, and a planted truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatial_core as sc


@pytest.fixture(scope="module")
def grid(load):
    return sc.weights.rook(load("lattice", size=25).frame)


def planted(w, pi, alpha=0.0):
    rng = np.random.default_rng(1)
    x, people = rng.standard_normal(w.n), rng.uniform(100, 1000, w.n)
    mean = people * np.exp(-4.5 + 0.3 * x) * (rng.gamma(1 / alpha, alpha, w.n) if alpha else 1)
    out = rng.random(w.n) < pi
    return pd.DataFrame({"y": rng.poisson(mean) * ~out, "x": x, "people": people, "out": out}, w.ids)


def fitted(frame, w, model, **options):
    return sc.discrete.counts(frame, "y", ["x"], w, model, exposure="people", **options)


@pytest.mark.parametrize(("model", "alpha"), [("zip", 0.0), ("zinb", 0.4)])
def test_the_fit_maximises_the_mixture_and_recovers_the_truth(grid, model, alpha):
    frame = planted(grid, 0.3, alpha)
    fit = fitted(frame, grid, model)

    def in_play(theta):
        mean = frame["people"].to_numpy() * np.exp(theta[0] + theta[1] * frame["x"].to_numpy())
        return stats.nbinom(1 / theta[2], 1 / (1 + theta[2] * mean)) if alpha else stats.poisson(mean)

    def loglik(theta):
        y = frame["y"].to_numpy()
        return np.log(theta[-1] * (y == 0) + (1 - theta[-1]) * in_play(theta).pmf(y)).sum()

    top, moves = fit.params.to_numpy(), 1e-4 * np.eye(len(fit.params))

    def slope(theta):
        return np.array([loglik(theta + move) - loglik(theta - move) for move in moves]) / 2e-4

    hessian = np.array([slope(top + move) - slope(top - move) for move in moves]) / 2e-4
    assert fit.llf == pytest.approx(loglik(top))
    np.testing.assert_allclose(slope(top) * fit.bse, 0, atol=1e-4)
    np.testing.assert_allclose(fit.cov, np.linalg.inv(-hessian), rtol=1e-3, atol=1e-8)
    truth = pd.Series({"const": -4.5, "x": 0.3, "alpha": alpha, "pi": 0.3})[fit.params.index]
    assert ((fit.params - truth).abs() < 2.5 * fit.bse).all()

    counts, pi = in_play(top), fit.pi
    mean = (1 - pi) * counts.mean()
    variance = (1 - pi) * (counts.var() + counts.mean() ** 2) - mean**2
    np.testing.assert_allclose(fit.pearson, (frame["y"] - mean) / np.sqrt(variance))
    np.testing.assert_allclose(fit.out_of_play, (frame["y"] == 0) * pi / (pi + (1 - pi) * counts.pmf(0)))
    assert fit.out_of_play[frame["out"]].mean() > 0.8
    assert fit.impacts(draws=200).table().loc["x", "total"] == pytest.approx(top[1] * mean.mean())
    tests = sc.discrete.count_tests(fit)
    assert tests["excess_zeros"].pvalue < 1e-6
    assert (tests["overdispersion"].pvalue < 0.05) == bool(alpha)


def test_overdispersion_passes_for_extra_zeros_until_the_model_allows_for_it(grid):
    frame = planted(grid, 0.0, 0.8)
    poisson, negative_binomial = (fitted(frame, grid, model) for model in ("zip", "zinb"))
    assert sc.discrete.count_tests(poisson)["excess_zeros"].pvalue < 1e-6
    assert "overdispersion" in [notice.code for notice in poisson.notices]
    assert sc.discrete.count_tests(negative_binomial)["excess_zeros"].pvalue > 0.05


@pytest.mark.parametrize(("model", "plain"), [("zip", "poisson"), ("zinb", "negative_binomial")])
def test_without_zeros_it_is_the_plain_fit(grid, model, plain):
    frame = planted(grid, 0.0, 0.4).query("y > 0")
    fit, expected = fitted(frame, None, model), fitted(frame, None, plain)
    assert (fit.pi, sc.discrete.count_tests(fit)["excess_zeros"].pvalue) == (0, 1)
    pd.testing.assert_frame_equal(fit.table().drop("pi"), expected.table())
    pd.testing.assert_frame_equal(fit.rate_intervals(), expected.rate_intervals())


def test_an_alpha_of_zero_still_gives_impacts_and_a_filter_can_be_added(load):
    w = sc.weights.rook(load("lattice", size=10).frame)
    frame = planted(w, 0.3)
    frame["y"] = np.round(frame["people"] * np.exp(-4 + 0.3 * frame["x"])) * ~frame["out"]
    fit = fitted(frame, w, "zinb")
    assert (fit.alpha, fit.pi > 0.1) == (0, True)
    assert np.isfinite(fit.impacts(draws=200).inference().loc[("x", "total")]).all()
    frame["y"] = np.round(frame["y"] * np.exp(np.linspace(-1, 1, w.n)))
    filtered = fitted(frame, w, "zip", spatial="filter")
    assert filtered.patterns.shape[1] > 0
    assert filtered.llf > fitted(frame, w, "zip").llf + 10


def test_what_cannot_be_told_apart_is_refused(grid):
    frame = planted(grid, 0.3)
    with pytest.raises(sc.InputError, match="No count is above 1"):
        fitted(frame.assign(y=frame["y"].clip(upper=1)), grid, "zip")
    with pytest.raises(sc.InputError, match="'car' is not available"):
        fitted(frame, grid, "zip", spatial="car")
