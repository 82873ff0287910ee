"""Probit models against dense versions of their definitions, and against a planted truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats

import spatial_core as sc
from calibration.maps import weights_of
from spatial_core.discrete import probit_gibbs, probit_gmm, probit_ris, ris_sampler
from spatial_core.discrete.latent import Latent

X = ["rooms", "age"]
SPATIAL = {"lag": "lam", "error": "rho"}


@pytest.fixture(scope="module")
def houses(load):
    frame = load("baltimore").frame
    return frame, sc.weights.knn(frame, 6)


@pytest.fixture(scope="module")
def lag_fit(houses):
    return sc.discrete.probit(houses[0], "detached", X, houses[1], "lag")


@pytest.fixture(scope="module")
def grid():
    return sc.weights.rook(sc.load("lattice", size=20).frame)


def test_the_likelihood_of_the_lag_probit_is_that_of_mvtnorm(lag_fit):
    assert lag_fit.llf == pytest.approx(-121.87, abs=0.05)  # from the note of its reference case


def louis_errors(fit, params, chains=800, sweeps=50):
    """Standard errors from the exact observed information: that of y*, less the variance of its score.

    The draws of y* given y come from a plain dense sampler that shares no code with the library.
    """
    w, x, signs = fit.design.w.matrix.toarray(), fit.design.x, 2 * fit.design.y - 1
    a, trend, rng = np.eye(len(w)) - params[-1] * w, x @ params[:-1], np.random.default_rng(0)
    precision, pull, z, seen = a.T @ a, a.T @ trend, np.tile(signs[:, None], chains), []
    for _ in range(sweeps):
        for i, own in enumerate(np.diag(precision)):
            near = np.flatnonzero(precision[i])
            mean, scale = z[i] + (pull[i] - precision[i, near] @ z[near]) / own, signs[i] / np.sqrt(own)
            z[i] = mean - scale * special.ndtri(rng.random(chains) * special.ndtr(mean / scale))
        e, wz = a @ z - trend[:, None], w @ z
        seen.append(np.vstack([x.T @ e, (wz * e).sum(axis=0), x.T @ wz, (wz**2).sum(axis=0)]))
    scores, products = np.split(np.hstack(seen[20:]), 2)
    g, last = w @ np.linalg.inv(a), products.mean(axis=1)
    complete = np.block([[x.T @ x, last[:-1, None]], [last[:-1], last[-1] + np.trace(g @ g)]])
    return np.sqrt(np.diag(np.linalg.inv(complete - np.cov(scores))))


def test_the_standard_errors_are_those_of_the_exact_information(lag_fit):
    assert lag_fit.bse.to_numpy() == pytest.approx(
        louis_errors(lag_fit, lag_fit.params.to_numpy()), rel=0.025
    )


@pytest.mark.parametrize("lag", [True, False])
@pytest.mark.parametrize("lam", [-0.5, 0.0, 0.8])
def test_the_simulated_likelihood_is_a_normal_orthant_probability(houses, lag, lam):
    w, rng = sc.weights.knn(houses[0].iloc[:8], 2), np.random.default_rng(1)
    x, signs = np.column_stack([np.ones(8), rng.standard_normal(8)]), np.array([1.0, 1, -1, 1, -1, -1, 1, 1])
    latent = Latent(w, x, signs, lag)
    at = np.array([0.2, 0.7, latent.t(lam)])
    sites = probit_ris.tune(latent, at, probit_ris.Sites(np.ones(8), signs), lambda: None)
    sampler = probit_ris.Sampler(latent, sites, rng.random((8, 4000)), lambda: None)
    s = np.linalg.inv(np.eye(8) - lam * w.matrix.toarray())
    mean, cov = (s @ x if lag else x) @ at[:2], s @ s.T * np.outer(signs, signs)
    exact = stats.multivariate_normal(cov=cov, seed=1, abseps=1e-6).cdf(signs * mean)
    assert sampler.loglik(at) == pytest.approx(np.log(exact), abs=0.02)
    slopes = [(sampler.loglik(at + move) - sampler.loglik(at - move)) / 2e-5 for move in 1e-5 * np.eye(3)]
    assert sampler.derivatives(at)[0] == pytest.approx(slopes, rel=1e-4, abs=1e-5)


def plain_loglik(latent, sites, uniforms, order, at):
    """Importance sampling from its definition: the density of y* over that of the draws, region by region."""
    n, lam = latent.w.n, latent.lam(at[-1])
    a = np.eye(n) - lam * latent.w.matrix.toarray()
    mean = np.linalg.solve(a, latent.filtered(lam) @ at[:-1])
    drawn, log_q = np.zeros(uniforms.shape), 0
    for step, i in enumerate(order):
        ahead, rest, done = np.isin(np.arange(n), order[step + 1 :]), order[step:], order[:step]
        precision = a.T @ a + np.diag(sites.precision * ahead)
        linear = (a.T @ a @ mean + sites.shift * ahead)[rest, None] - precision[rest][:, done] @ drawn[done]
        row = np.linalg.inv(precision[rest][:, rest])[0]
        sd = np.sqrt(row[0])
        log_p = special.log_ndtr(latent.signs[i] * (row @ linear) / sd)
        noise = special.ndtri_exp(np.log(uniforms[step]) + log_p)
        drawn[i] = row @ linear - latent.signs[i] * sd * noise
        log_q += stats.norm.logpdf(noise) - np.log(sd) - log_p
    log_f = stats.norm.logpdf(a @ (drawn - mean[:, None])).sum(axis=0) + np.linalg.slogdet(a)[1]
    return special.logsumexp(log_f - log_q) - np.log(uniforms.shape[1])


@pytest.mark.parametrize("dense_up_to", [0, 400])
@pytest.mark.parametrize(("lag", "slope"), [(True, 0.7), (False, 0.7), (True, 60.0)])
def test_the_sampler_and_its_hessian_match_the_plain_recursion(houses, monkeypatch, dense_up_to, lag, slope):
    """The steep slope puts some outcomes so far out that Φ underflows."""
    monkeypatch.setattr(ris_sampler, "DENSE_UP_TO", dense_up_to)
    monkeypatch.setattr(probit_ris, "DENSE_UP_TO", dense_up_to)
    monkeypatch.setattr(ris_sampler, "_MOST_CELLS", 200)
    w, rng = sc.weights.knn(houses[0].iloc[:14], 2), np.random.default_rng(2)
    latent = Latent(
        w, np.column_stack([np.ones(14), rng.standard_normal(14)]), rng.choice([-1.0, 1], 14), lag
    )
    at, uniforms = np.array([0.2, slope, latent.t(0.5)]), rng.random((14, 20))
    sites = probit_ris.tune(latent, at * [1, 0, 1], probit_ris.Sites(np.ones(14), latent.signs), lambda: None)
    sampler = probit_ris.Sampler(latent, sites, uniforms, lambda: None)
    plain = plain_loglik(latent, sites, uniforms, sampler._stages.order, at)
    assert sampler.loglik(at) == pytest.approx(plain, rel=1e-9)
    slopes = [
        sampler.derivatives(at + move)[0] - sampler.derivatives(at - move)[0] for move in 2e-4 * np.eye(3)
    ]
    assert sampler.derivatives(at)[1] == pytest.approx(np.array(slopes) / 4e-4, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("model", SPATIAL)
def test_every_estimator_recovers_a_planted_truth(grid, model):
    drawn = sc.discrete.latent_map(grid, model, **{SPATIAL[model]: 0.6}, seed=2)
    draws = {"ris": 32, "gibbs": 400, "gmm": 300}
    fits = {
        name: sc.discrete.probit(drawn.frame, "y", "x", grid, model, name, draws=draws[name])
        for name in draws
    }
    for fit in fits.values():
        assert (abs(fit.params - drawn.truth) < 2.5 * fit.bse).all()
        assert fit.bse.iloc[-1] < 0.15
    ris, bayes = fits["ris"], fits["gibbs"]
    assert (abs(bayes.params - ris.params) < 0.4 * ris.bse).all()
    assert bayes.bse.to_numpy() == pytest.approx(ris.bse.to_numpy(), rel=0.15)
    assert ris.lr.pvalue < 1e-4


@pytest.mark.parametrize("model", SPATIAL)
def test_moment_estimates_scatter_as_their_standard_errors_say(model):
    w, z = sc.weights.rook(sc.load("lattice", size=12).frame), []
    for seed in range(40):
        drawn = sc.discrete.latent_map(w, model, **{SPATIAL[model]: 0.5}, seed=seed)
        fit = sc.discrete.probit(drawn.frame, "y", "x", w, model, "gmm", draws=150, seed=99)
        z.append((fit.params - drawn.truth) / fit.bse)
    assert np.abs(np.mean(z, axis=0)).max() < 0.5
    assert np.median(np.abs(z)) == pytest.approx(0.674, abs=0.2)
    assert (np.abs(z) < 1.96).mean() > 0.88


def test_the_covariance_of_two_outcomes_is_the_bivariate_normal_s():
    cases = np.array([[0.3, -1.0, 0.5], [1.2, 0.8, 0.95], [-0.4, 0.1, -0.7]])
    joint = [stats.multivariate_normal(cov=[[1, r], [r, 1]], seed=1).cdf([a, b]) for a, b, r in cases]
    wanted = joint - special.ndtr(cases[:, :2]).prod(axis=1)
    assert probit_gmm.outcome_covariance(*cases.T) == pytest.approx(wanted, abs=1e-4)


def test_the_convergence_check_counts_draws_and_sees_a_stuck_chain(houses):
    draws = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((4, 5000, 2)), axis=1)
    draws[0, :, 1] += 2
    check = probit_gibbs.convergence(draws, pd.Index(["mixed", "stuck"]))
    assert check.loc["mixed", "effective"] == pytest.approx(20_000 * 0.2 / 1.8, rel=0.2)
    assert check.loc["mixed", "rhat"] < 1.01 < 1.1 < check.loc["stuck", "rhat"]
    short = sc.discrete.probit(houses[0], "detached", X, houses[1], "error", "gibbs", draws=100)
    assert "not converged" in short.notices[0]
    assert short.table().loc["rho", "high"] == short.chains["rho"].quantile(0.975)


def test_the_tests_keep_their_size_and_have_power(grid):
    def rejections(rho, count):
        found = []
        for seed in range(count):
            frame = sc.discrete.latent_map(grid, "error", rho=rho, beta=0.7, seed=seed).frame
            tests = sc.discrete.probit_tests(sc.discrete.probit(frame, "y", "x", grid))
            conditional = sc.discrete.probit(frame, "y", "x", grid, "conditional").table()
            found.append([test.pvalue for test in tests.values()] + [conditional.loc["W_y", "pvalue"]])
        return (np.array(found) < 0.05).mean(axis=0)

    assert rejections(0.0, 150) == pytest.approx(0.05, abs=0.035)
    assert rejections(0.6, 15).min() > 0.8


def test_the_conditional_probit_is_a_probit_on_the_neighbours_outcomes(houses):
    frame, w = houses
    frame = frame.assign(near=w.matrix @ frame["detached"].to_numpy())
    wanted = sc.discrete.probit(frame, "detached", [*X, "near"])
    pseudo, coding = (
        sc.discrete.probit(frame, "detached", X, w, "conditional", e) for e in ("pseudo", "coding")
    )
    assert pseudo.params.to_numpy() == pytest.approx(wanted.params.to_numpy())
    assert list(pseudo.marginal_effects.index) == X
    assert (coding.bse > pseudo.bse).all()
    assert (abs(coding.params - pseudo.params) < 2 * coding.bse).all()


@pytest.mark.parametrize("model", SPATIAL)
def test_impacts_are_the_slopes_of_the_probabilities(load, model):
    frame = load("world").frame  # islands and gaps, here with binary weights
    w = sc.weights.queen(frame, style="binary")
    fit = sc.discrete.probit(
        frame, "life_expectancy", name := "log_gdp_per_capita", w, model, "gmm", threshold=72
    )
    x, n = fit.design.x, fit.n

    def probability(x, params):
        s = np.linalg.inv(np.eye(n) - params[-1] * fit.design.w.matrix.toarray())
        mean = x @ params[:-1]
        return special.ndtr((mean @ s.T if model == "lag" else mean) / np.linalg.norm(s, axis=1))

    def slopes(params):
        moves = 1e-6 * np.eye(n)[:, :, None] * [0, 1]
        return (probability(x + moves, params) - probability(x - moves, params)).T / 2e-6

    effects, impacts = slopes(fit.params.to_numpy()), fit.impacts(draws=50)
    assert fit.fitted.to_numpy() == pytest.approx(probability(x, fit.params.to_numpy()))
    assert (impacts.direct[name], impacts.total[name]) == pytest.approx(
        (effects.trace() / n, effects.sum() / n)
    )
    emitted = effects.sum(axis=0) - np.diag(effects)
    assert impacts.by_region(name)["emitted"].to_numpy() == pytest.approx(emitted, abs=1e-7)
    assert impacts.response(name, fit.design.index[5]).to_numpy() == pytest.approx(effects[:, 5], abs=1e-7)
    first_draw = fit._draws(50, np.random.default_rng(1))[0]
    assert impacts.draws[0, 0, 2] == pytest.approx(slopes(first_draw).sum() / n, rel=2e-3)


def test_units_and_row_order_change_nothing(houses, lag_fit):
    frame, w = houses
    other = frame.assign(age=frame["age"] * 1e6 + 3e8).sample(frac=1, random_state=1)
    fit = sc.discrete.probit(other, "detached", X, w, "lag")
    assert (fit.params * [0, 1, 1e6, 1]).iloc[1:].to_list() == pytest.approx(
        lag_fit.params.iloc[1:].to_list(), 1e-4
    )
    flipped = sc.discrete.probit(
        frame.assign(detached=1 - frame["detached"]), "detached", X, w, "lag", draws=32
    )
    assert (abs(flipped.params * [-1, -1, -1, 1] - lag_fit.params) < 0.1 * lag_fit.bse).all()


@pytest.mark.parametrize("estimator", ["ris", "gibbs", "gmm"])
def test_progress_can_cancel_a_fit(houses, estimator):
    def cancel(share):
        if share > 0.1:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        sc.discrete.probit(houses[0], "detached", X, houses[1], "lag", estimator, progress=cancel)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"y": "price"}, "other than 0 and 1"),
        ({"y": "price", "threshold": 1000}, "every region on one side"),
        ({"y": "price", "x": ["age", "log_price"], "threshold": 40}, "separation.* through “log_price” has"),
        ({"x": ["age", "mansion"], "model": "lag"}, "separation.* through “mansion” has"),
        ({"model": "lag", "w": None}, "needs weights"),
        ({"model": "lag", "estimator": "ml"}, "not available"),
        ({"model": "lag", "draws": 3}, "whole number from 16"),
    ],
)
def test_refusals_name_their_cause(houses, options, words):
    frame = houses[0].assign(mansion=houses[0]["detached"] * (houses[0]["price"] > 70))
    with pytest.raises(sc.InputError, match=words):
        sc.discrete.probit(frame, **{"y": "detached", "x": X, "w": houses[1]} | options)


def test_a_strong_regressor_is_not_mistaken_for_separation(grid):
    drawn = sc.discrete.latent_map(grid, beta=25.0, seed=1)
    zeros, ones = (part for _, part in drawn.frame.groupby("y")["x"])
    assert zeros.max() > ones.min()
    fit = sc.discrete.probit(drawn.frame, "y", "x")
    assert abs(fit.params["x"] - 25) < 2 * fit.bse["x"]
    assert not fit.notices


@pytest.mark.parametrize(
    "name", ["lm_tests", "all_tests", "residual_moran", "forward_search", "backward_search"]
)
def test_the_linear_diagnostics_refuse_a_probit(houses, name):
    with pytest.raises(sc.InputError, match="continuous outcome"):
        getattr(sc.diagnostics, name)(sc.discrete.probit(houses[0], "detached", X, houses[1]))


@pytest.mark.parametrize("model", ["plain", "lag"])
def test_the_impact_of_a_variable_goes_through_all_its_terms(houses, model):
    frame, w = houses
    fit = sc.discrete.probit(frame, "detached", ["rooms", "age", "square(rooms)"], w, model)
    s = np.linalg.inv(np.eye(w.n) - fit.spatial.get("lambda", 0) * w.matrix.toarray())

    def probabilities(rooms):
        trend = np.column_stack([np.ones(w.n), rooms, frame["age"], rooms**2]) @ fit.params.iloc[:4]
        return special.ndtr(s @ trend / np.linalg.norm(s, axis=1))

    rooms = frame["rooms"].to_numpy()
    slopes = (
        np.array([probabilities(rooms + step) - probabilities(rooms - step) for step in 1e-5 * np.eye(w.n)])
        / 2e-5
    )
    found = fit.impacts(50, by="variable")
    assert list(found.total.index) == ["rooms", "age"]
    assert found.table().loc["rooms", ["direct", "total"]].to_list() == pytest.approx(
        [np.trace(slopes) / w.n, slopes.sum() / w.n]
    )
    np.testing.assert_allclose(found.by_region("rooms")["direct"], np.diag(slopes), atol=1e-8)
    assert [notice.code for notice in fit.impacts(0).notices] == ["separate_terms"]


def test_the_error_probit_finds_the_higher_of_two_peaks(load):
    """A climb from ρ = 0.3 stops at ρ = 0.04, with a log-likelihood of −93.2."""
    frame = load("georgia").frame
    w = sc.weights.queen(frame)
    noise = np.random.default_rng(0).standard_normal((3, 2, w.n))[2]
    x = w.operator.solve(0.9, noise[0])
    y = x - 1.6 * (w.matrix @ x) + noise[1]
    fit = sc.discrete.probit(frame.assign(x=x, y=y), "y", ["x"], w, "error", threshold=np.median(y), draws=32)
    assert fit.params["rho"] > 0.85
    assert fit.llf > -91.5
    assert "rival_peak" in {notice.code for notice in fit.notices}


@pytest.mark.parametrize("alike", [False, True])
def test_with_an_intercept_for_islands_it_does_not_matter_which_outcome_is_called_one(alike):
    w = weights_of("islands")
    frame = sc.discrete.latent_map(w, lam=0.6).frame
    frame["y"] = frame["y"].mask(alike & (w.cardinalities == 0), 1)
    first, second = (
        sc.discrete.probit(frame.assign(y=y), "y", ["x"], w, "conditional", islands="intercept")
        for y in (frame["y"], 1 - frame["y"])
    )
    assert first.params["W_y"] == pytest.approx(second.params["W_y"])
    assert first.n == w.n - alike * len(w.islands)
