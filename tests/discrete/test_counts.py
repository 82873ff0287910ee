"""Count models against dense versions of their definitions, and against a planted truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import spatial_core as sc


@pytest.fixture(scope="module")
def sids(load):
    frame = load("nc_sids").frame
    return {"frame": frame, "y": "deaths_74", "w": sc.weights.queen(frame), "exposure": "births_74"}


@pytest.fixture(scope="module")
def grid():
    return sc.weights.rook(sc.load("lattice", size=15).frame)


def car_precision(w, sigma, rho):
    links = w.raw.toarray()
    return (np.diag(np.maximum(links.sum(axis=1), 1)) - rho * links) / sigma**2


def planted(w, seed, effect=0.0, alpha=0.0):
    rng = np.random.default_rng(seed)
    x, people = rng.standard_normal(w.n), rng.uniform(200, 2000, w.n)
    mean = people * np.exp(-4.5 + 0.3 * x + effect) * (rng.gamma(1 / alpha, alpha, w.n) if alpha else 1)
    frame = pd.DataFrame({"events": rng.poisson(mean), "x": x, "people": people}, w.ids)
    return {"frame": frame, "y": "events", "x": "x", "w": w, "exposure": "people"}


def rejections(w, model, count, **truth):
    fits = (sc.discrete.counts(**planted(w, seed, **truth), model=model) for seed in range(count))
    return pd.DataFrame(
        [{k: t.pvalue < 0.05 for k, t in sc.discrete.count_tests(f).items()} for f in fits]
    ).mean()


@pytest.mark.parametrize("model", ["poisson", "negative_binomial"])
def test_the_tests_keep_their_size_and_have_power(grid, model):
    assert rejections(grid, model, 200).to_numpy() == pytest.approx(0.05, abs=0.035)
    noisy = rejections(grid, model, 30, alpha=0.1)
    assert noisy["overdispersion"] > 0.9
    assert noisy["residual_moran"] < 0.14  # overdispersion alone is no pattern
    assert rejections(grid, model, 10, effect=0.2 * sc.simulate.draw(grid, lam=0.8).y)["residual_moran"] > 0.9


def test_counts_without_extra_variation_fall_back_to_poisson(sids):
    frame = sids["frame"].assign(deaths_74=(sids["frame"]["births_74"] / 300).round())
    plain = sc.discrete.counts(**sids | {"frame": frame})
    for options, name in (({"model": "negative_binomial"}, "alpha"), ({"spatial": "car"}, "sigma")):
        fit = sc.discrete.counts(**sids | {"frame": frame}, **options)
        assert (fit.params["const"], fit.params[name], fit.llf) == (plain.params["const"], 0, plain.llf)
        assert "this is the Poisson fit" in fit.notices[0]


@pytest.mark.parametrize("model", ["poisson", "negative_binomial"])
def test_a_filter_is_the_regression_on_its_patterns_and_removes_the_autocorrelation(sids, model):
    plain, fit = (sc.discrete.counts(**sids, model=model, spatial=spatial) for spatial in (None, "filter"))
    before, after = (sc.discrete.count_tests(one)["residual_moran"].pvalue for one in (plain, fit))
    assert before < 0.001 < 0.1 <= after
    patterns = sc.filtering.moran_eigenvectors(sids["w"]).vectors[fit.patterns.columns].add_prefix("pattern")
    wanted = sc.discrete.counts(
        **sids | {"frame": sids["frame"].join(patterns)}, x=list(patterns), model=model
    )
    assert fit.fitted.to_numpy() == pytest.approx(wanted.fitted.to_numpy())
    assert fit.bse.to_dict() == pytest.approx(wanted.bse[fit.bse.index].to_dict())
    assert fit.aic == pytest.approx(wanted.aic)


def test_the_car_fit_is_the_peak_of_a_dense_laplace_approximation_that_is_near_the_integral(sids):
    fit, y = sc.discrete.counts(**sids, spatial="car"), sids["frame"]["deaths_74"].to_numpy()

    def laplace(const, sigma, rho):
        q, base = car_precision(sids["w"], sigma, rho), fit.exposure.to_numpy() * np.exp(const)
        u = optimize.root(lambda u: y - base * np.exp(u) - q @ u, np.zeros(100), tol=1e-12).x

        def joint(u):
            prior = np.linalg.slogdet(q)[1] - ((u @ q) * u).sum(axis=-1)
            return stats.poisson.logpmf(y, base * np.exp(u)).sum(axis=-1) + prior / 2

        root = np.linalg.cholesky(q + np.diag(base * np.exp(u)))
        return joint(u) - np.log(np.diag(root)).sum(), u, root, joint

    llf, mode, root, joint = laplace(*fit.params)
    assert fit.llf == pytest.approx(llf, abs=1e-6)
    assert fit.effect.to_numpy() == pytest.approx(mode, abs=1e-6)
    for move in np.diag(0.05 * fit.bse):
        assert max(laplace(*fit.params + move)[0], laplace(*fit.params - move)[0]) < llf
    noise = np.random.default_rng(0).standard_normal((5000, 100))
    weights = joint(mode + noise @ np.linalg.inv(root)) + (noise**2).sum(axis=1) / 2
    assert llf == pytest.approx(special.logsumexp(weights) - np.log(5000 * np.diag(root).prod()), abs=0.25)


def test_the_car_model_recovers_a_planted_truth_and_its_rates_beat_the_raw_ones(grid):
    truth, z = pd.Series({"const": -4.5, "x": 0.3, "sigma": 0.5, "rho": 0.8}), []
    root = np.linalg.cholesky(np.linalg.inv(car_precision(grid, 0.5, 0.8)))
    for seed in range(8):
        effect = root @ np.random.default_rng(100 + seed).standard_normal(grid.n)
        data = planted(grid, seed, effect)
        fit = sc.discrete.counts(**data, spatial="car")
        z.append((fit.params - truth) / fit.bse)
        misses = fit.rates().sub(np.exp(-4.5 + 0.3 * data["frame"]["x"] + effect), axis=0).abs().mean()
        assert misses.idxmin() == "smoothed"
    assert np.abs(np.mean(z, axis=0)).max() < 0.8
    assert np.std(z, axis=0) == pytest.approx(1, abs=0.5)


@pytest.mark.parametrize("options", [{"model": "negative_binomial", "spatial": "filter"}, {"spatial": "car"}])
def test_units_and_row_order_change_nothing(sids, options):
    frame, x = sids["frame"], "nonwhite_share_79"
    other = frame.assign(births_74=frame["births_74"] / 1000, **{x: frame[x] * 1e5}).iloc[::-1]
    first = sc.discrete.counts(**sids | {"y": "deaths_79"}, x=x, **options)
    second = sc.discrete.counts(
        other, "deaths_79", x, sc.weights.queen(other), exposure="births_74", **options
    )
    assert second.fitted[frame.index].to_numpy() == pytest.approx(first.fitted.to_numpy(), rel=1e-4)
    assert second.marginal_effects[x] * 1e5 == pytest.approx(first.params[x] * first.fitted.mean(), rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"model": "negative_binomial"}, {"spatial": "car"}])
def test_huge_counts_with_islands_and_gaps(load, options):
    frame = load("world").frame
    frame = frame.assign(population=frame["population"].round())
    fit = sc.discrete.counts(
        frame, "population", "life_expectancy", sc.weights.queen(frame), exposure="area_km2", **options
    )
    assert np.isfinite(fit.bse).all()
    expected = {"islands", "missing_rows", "new_islands"} | (set() if options else {"overdispersion"})
    assert {notice.code for notice in fit.notices} == expected


def test_regions_without_exposure_leave(sids):
    frame = sids["frame"]
    fit = sc.discrete.counts(
        **sids | {"frame": frame.assign(births_74=frame["births_74"] * (frame["deaths_74"] > 0))}
    )
    assert fit.n == (frame["deaths_74"] > 0).sum() == len(fit.rates().dropna())
    assert "exposure of zero" in fit.notices[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"y": "rate_74"}, "not a whole number"),
        ({"y": "change"}, "is negative"),
        ({"exposure": "change"}, "negative, or zero despite events"),
        ({"exposure": "deaths_74"}, "both the outcome and the exposure"),
        ({"x": ["nonwhite_share_74", "spared"]}, "singled out by “spared” have no events"),
        ({"model": "negative_binomial", "spatial": "car"}, "not available"),
        ({"spatial": "filter", "w": None}, "needs weights"),
    ],
)
def test_refusals_name_their_cause(sids, options, words):
    frame = sids["frame"].eval("change = deaths_79 - deaths_74\nspared = deaths_74 + deaths_79 == 0")
    with pytest.raises(sc.InputError, match=words):
        sc.discrete.counts(**sids | {"frame": frame} | options)


def test_rate_intervals_are_those_of_the_dense_joint_precision(sids):
    """At the σ and ρ of the highest slice, which lie near the estimates."""
    fit = sc.discrete.counts(**sids, spatial="car")
    joint = np.column_stack([fit.design.x, np.eye(100)])
    precision = joint.T * fit.slopes @ joint
    precision[1:, 1:] += car_precision(sids["w"], fit.params["sigma"], fit.params["rho"])
    se = np.sqrt(np.diag(joint @ np.linalg.solve(precision, joint.T)))
    intervals = fit.rate_intervals()
    np.testing.assert_allclose(np.log(intervals["high"] / intervals["low"]) / (2 * 1.96), se, rtol=0.1)
    assert intervals["estimate"].equals(fit.rates()["smoothed"].rename("estimate"))


def test_the_interval_of_rho_holds_a_truth_that_its_estimate_falls_short_of(sids):
    w, births = sids["w"], sids["frame"]["births_74"]
    root = np.linalg.cholesky(np.linalg.inv(car_precision(w, 0.5, 0.9)))
    rng, rows, announced = np.random.default_rng(0), [], 0
    for _ in range(16):
        deaths = rng.poisson(0.002 * births * np.exp(root @ rng.standard_normal(100)))
        fit = sc.discrete.counts(**sids | {"frame": sids["frame"].assign(deaths_74=deaths)}, spatial="car")
        rows.append(fit.table().loc["rho"])
        announced += any(notice.code in ("rho_biased", "zero_variance") for notice in fit.notices)
    table = pd.DataFrame(rows)
    assert table["estimate"].mean() < 0.8
    assert ((table["low"] < 0.9) & (table["high"] > 0.9)).sum() >= 14
    assert announced >= 12


@pytest.mark.parametrize("spatial", ["filter", "car"])
def test_residuals_that_an_effect_was_fitted_to_are_no_test_of_it(sids, spatial):
    fit = sc.discrete.counts(**sids, spatial=spatial)
    with pytest.warns(sc.SpilloverWarning, match="does not test the model"):
        sc.discrete.count_tests(fit)


def test_the_impact_of_a_variable_with_a_square_is_the_slope_of_the_expected_count(sids):
    name = "nonwhite_share_74"
    fit = sc.discrete.counts(**sids, x=[name, f"square({name})"])
    slopes = fit.params.iloc[1] + 2 * fit.params.iloc[2] * sids["frame"][name]
    assert fit.impacts(0, by="variable").total.to_dict() == pytest.approx(
        {name: (fit.fitted * slopes).mean()}
    )
    with pytest.warns(sc.SpilloverWarning, match="cannot change apart"):
        fit.rate_ratios()
