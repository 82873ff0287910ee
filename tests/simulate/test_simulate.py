import numpy as np
import pytest
from scipy.linalg import expm

import spatial_core as sc
from spatial_core.simulate.processes import Plan


def lattice(size, build=sc.weights.rook, **options):
    return build(sc.load("lattice", size=size).frame, **options)


def implied_covariance(model, w, plan):
    eye, m = np.eye(w.n), w.matrix.toarray()
    a, b = np.linalg.inv(eye - plan.lam * m), np.linalg.inv(eye - plan.rho * m)
    u = {
        "sma": (eye + plan.rho * m) @ (eye + plan.rho * m).T,
        "car": b,
        "components": eye + plan.kappa**2 * m @ m.T,
        "common": eye + plan.kappa**2 * np.outer(plan.loadings, plan.loadings),
    }.get(sc.simulate.PROCESSES[model].form, b @ b.T)
    a = expm(-np.log(1 - plan.lam) * m) if model == "mess" else a
    return a @ (plan.beta * plan.x + plan.theta * m @ plan.x), a @ u @ a.T


@pytest.mark.parametrize("model", sc.simulate.PROCESSES)
def test_each_process_has_the_mean_and_covariance_of_its_formula(model):
    w = lattice(4, style="binary" if model == "car" else "row")
    values = {"lam": 0.6, "rho": 0.25 if model == "car" else 0.5, "beta": 1.5, "theta": -1.0, "kappa": 1.5}
    plan = Plan(w, model, **{name: values[name] for name in sc.simulate.PROCESSES[model].parameters})
    count = 6000
    y = plan.maps(range(count), plan.noises(range(count)))
    mean, covariance = implied_covariance(model, w, plan)
    sd = np.sqrt(np.diag(covariance))
    assert np.abs((y.mean(axis=1) - mean) / sd).max() < 4 / np.sqrt(count)
    assert np.abs((np.cov(y) - covariance) / np.outer(sd, sd)).max() < 5.5 / np.sqrt(count)


def test_a_draw_solves_its_equation_and_keeps_its_noise():
    w = lattice(15, sc.weights.knn, k=5)
    first, second = (sc.simulate.draw(w, "lag", lam=lam, seed=4) for lam in (0.6, -0.3))
    np.testing.assert_allclose(first.y - 0.6 * w.matrix @ first.y, first.noise, atol=1e-12)
    np.testing.assert_array_equal(first.noise, second.noise)
    np.testing.assert_array_equal(sc.simulate.draw(w, lam=0, seed=4).y, first.noise)
    assert not np.allclose(sc.simulate.draw(w, lam=0.6, seed=5).noise, first.noise)


def test_noise_regressor_trend_and_omitted_variable():
    frame = sc.load("lattice", size=60).frame
    w = sc.weights.rook(frame)
    heavy, unequal = (sc.simulate.draw(w, noise=noise) for noise in ("heavy", "unequal"))
    assert np.mean(heavy.noise**4) / np.var(heavy.noise) ** 2 > 6
    x = unequal.frame["x"].to_numpy()
    assert unequal.noise[x > 1].std() > 3 * unequal.noise[x < -1].std()
    assert sc.autocorrelation.moran(sc.simulate.draw(w, x_lam=0.8).frame["x"], w).statistic > 0.4
    assert np.corrcoef(sc.simulate.draw(w, trend=2, frame=frame).y, frame.centroid.x)[0, 1] > 0.85
    assert sc.simulate.recover(sc.simulate.draw(w, omitted=1), w, "ols").table.loc["x", "low"] > 0.2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lam": 1.0}, "singular at -1.000 and 1.000"),
        ({"lam": -1.2}, "singular at -1.000 and 1.000"),
        ({"lam": np.nan}, "outside the range"),
        ({"model": "sma", "rho": -1.0}, "moving average"),
        ({"model": "car", "rho": 0.1}, "symmetric"),
        ({"model": "error", "lam": 0.5}, "has no lam"),
        ({"sigma": 0}, "above zero"),
        ({"trend": 1}, "needs the map"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(sc.InputError, match=message):
        sc.simulate.draw(lattice(14), **settings)


@pytest.mark.parametrize("model", sc.simulate.PROCESSES)
def test_the_right_model_recovers_the_truth(model):
    w = lattice(40)
    w = sc.simulate.mutual(w) if model == "car" else w
    values = {"lam": 0.5, "rho": 0.2 if model == "car" else 0.4, "beta": 2.0, "theta": 1.0, "kappa": 1.5}
    draw = sc.simulate.draw(
        w, model, **{name: values[name] for name in sc.simulate.PROCESSES[model].parameters}
    )
    found = sc.simulate.recover(draw, w)
    table = found.table.reindex(list(draw.truth) if found.right else ["x"]).dropna()
    assert len(table) and (abs(table["estimate"] - table["truth"]) < table["high"] - table["low"]).all()
    assert not sc.simulate.recover(draw, w, "ols").right


@pytest.mark.parametrize("build", [sc.weights.queen, sc.weights.knn])
def test_monte_carlo_equals_fitting_each_replication(load, build):
    w, w_fit = sc.weights.rook(load("georgia").frame), build(load("georgia").frame)
    settings = {"lam": 0.4, "rho": 0.3, "beta": 1.0, "x_lam": 0.5, "seed": 3}
    run = sc.simulate.monte_carlo(w, "sac", replications=4, w_fit=w_fit, **settings)
    draw = sc.simulate.draw(w, "sac", replication=3, **settings)
    pairs = {
        "ols": ("ols", "ols"),
        "iv": ("lag", "iv"),
        "lag": ("lag", "ml"),
        "gmm": ("error", "gmm"),
        "error": ("error", "ml"),
    }
    fits = {name: sc.models.fit(draw.frame, "y", ["x"], w_fit, *pair) for name, pair in pairs.items()}
    fits["naive"] = sc.simulate.recover(draw, w_fit, "naive").fit
    for column in run.estimates:
        fit, parameter = fits[column[0]], column[1]
        assert run.estimates[column][3] == pytest.approx(fit.params[parameter], rel=1e-6)
        assert run.bse[column][3] == pytest.approx(fit.bse.get(parameter, np.nan), rel=1e-5, nan_ok=True)
    tests = sc.diagnostics.lm_tests(fits["ols"]) | {"moran": sc.diagnostics.residual_moran(fits["ols"])}
    assert run.pvalues.iloc[3].to_dict() == pytest.approx(
        {name: tests[name].pvalue for name in run.pvalues}, rel=1e-6, abs=0
    )


def test_ml_covers_and_ols_is_biased_under_a_lag_but_not_under_an_error():
    w, common = lattice(20), {"beta": 1.0, "x_lam": 0.6, "replications": 5000}
    lag = sc.simulate.monte_carlo(w, "lag", lam=0.6, **common).summary
    error = sc.simulate.monte_carlo(w, "error", rho=0.6, **common).summary
    for summary in (lag.loc["lag"], error.loc["error"]):
        assert summary["coverage"].between(0.93, 0.97).all()
        assert (summary["bias"].abs() < 0.015).all()
    assert lag.loc[("ols", "x"), "bias"] > 0.3
    assert lag.loc[("naive", "lambda"), "bias"] > 0.05
    assert abs(error.loc[("ols", "x"), "bias"]) < 3 * error.loc[("ols", "x"), "bias_se"]
    assert error.loc[("ols", "x"), "coverage"] < 0.9


@pytest.mark.parametrize(("model", "parameter"), [("lag", "lam"), ("error", "rho"), ("sarma", "lam")])
@pytest.mark.parametrize("at_once", [200_000, 600])
def test_curves_are_monte_carlo_at_each_value_however_the_maps_are_batched(
    monkeypatch, model, parameter, at_once
):
    w = lattice(7)
    estimators = ["ols", "naive", "iv", "lag", "gmm", "error", "slx"]
    common = {"replications": 15, "estimators": estimators, "beta": 0.7, "omitted": 0.5, "noise": "heavy"}
    runs = {at: sc.simulate.monte_carlo(w, model, **common, **{parameter: at}) for at in (-0.9, 0, 0.4, 0.99)}
    monkeypatch.setattr("spatial_core.simulate.experiments._NUMBERS_AT_ONCE", at_once)
    shares = []
    found = sc.simulate.curves(w, model, values=list(runs), progress=shares.append, **common)
    assert shares == sorted(shares)
    for at, run in runs.items():
        np.testing.assert_allclose(found.bias.loc[at], run.summary["bias"], atol=1e-8)
        np.testing.assert_allclose(found.bias_se.loc[at], run.summary["bias_se"], atol=1e-8)
        assert found.rejections.loc[at].to_dict() == (run.pvalues < 0.05).mean().to_dict()


def test_tests_have_their_size_and_gain_power():
    found = sc.simulate.curves(
        lattice(12), "lag", values=[0, 0.5], replications=1500, estimators=["ols"], beta=1.0
    )
    assert found.rejections.loc[0].between(0.035, 0.065).all()
    assert found.rejections.loc[0.5, "lm_lag"] > 0.95 > 0.2 > found.rejections.loc[0.5, "robust_lm_error"]
    assert (found.low <= found.rejections + 1e-12).all(axis=None)
    assert (found.rejections <= found.high + 1e-12).all(axis=None)


@pytest.mark.parametrize("build", [sc.weights.queen, sc.weights.knn])
def test_shock_and_correlations_match_dense_algebra(load, build):
    w = build(load("georgia").frame)
    m, eye = w.matrix.toarray(), np.eye(w.n)
    inverse, found = np.linalg.inv(eye - 0.7 * m), sc.simulate.shock(w, 5, 0.7, steps=2)
    np.testing.assert_allclose(found.running, (eye + 0.7 * m + 0.49 * m @ m)[:, 5], atol=1e-12)
    np.testing.assert_allclose(found.exact, inverse[:, 5], atol=1e-12)
    links = (m + m.T > 0).astype(float)
    car = np.linalg.inv(np.diag(links.sum(axis=1)) - 0.7 * links)
    for model, cov in {
        "sar": inverse @ inverse.T,
        "sma": (eye + 0.7 * m) @ (eye + 0.7 * m).T,
        "car": car,
    }.items():
        expected = cov[5] / np.sqrt(np.diag(cov) * cov[5, 5])
        np.testing.assert_allclose(
            sc.simulate.correlations(w, 5, 0.7, model).correlation, expected, atol=1e-10
        )


def test_landscapes_peak_at_the_estimates(load):
    frame = load("columbus").frame
    model = frame, "crime", ["income", "house_value"], sc.weights.queen(frame)
    fit = sc.models.fit(*model, "lag")
    profile = sc.simulate.lag_profile(fit)
    assert profile.table["llf"].idxmax() == pytest.approx(profile.ml, abs=0.01)
    assert profile.table["fit"].idxmax() == pytest.approx(profile.least_squares, abs=0.01)
    assert sc.simulate.lag_profile(fit, [profile.ml]).table["llf"].item() == pytest.approx(fit.llf)
    np.testing.assert_allclose(sc.simulate.lag_residuals(fit, profile.ml), fit.residuals, atol=1e-9)
    sac, surface = sc.models.fit(*model, "sac"), sc.simulate.sac_surface(*model)
    assert surface.best[0] == pytest.approx(tuple(sac.spatial))
    assert surface.heights.max(axis=None) == pytest.approx(sac.llf, abs=0.02)
    gm = sc.simulate.gm_surface(*model)
    assert gm.heights.min().idxmin() == pytest.approx(
        sc.models.fit(*model, "error", "gmm").params["rho"], abs=0.03
    )


def test_log_determinants_approach_the_dense_one():
    w = lattice(14, style="binary")
    errors = {}
    for name, options in {
        "eigenvalues": {},
        "sparse": {},
        "chebyshev": {"degree": 14},
        "monte_carlo": {"probes": 400},
    }.items():
        found = sc.simulate.log_determinant(w, name, **options)
        dense = [np.linalg.slogdet(np.eye(w.n) - lam * w.matrix.toarray())[1] for lam in found.values.index]
        errors[name] = np.abs(found.values - dense).max()
        assert found.worst_error == pytest.approx(errors[name], abs=1e-6)
    assert max(errors["eigenvalues"], errors["sparse"]) < 1e-9
    assert errors["chebyshev"] < 0.02 < sc.simulate.log_determinant(w, "chebyshev", degree=2).worst_error
    assert errors["monte_carlo"] < 0.6


@pytest.mark.parametrize("sigma", [0.5, 2.0])
def test_error_components_plant_the_share_that_the_fit_estimates(sigma):
    w = sc.weights.rook(sc.load("lattice", size=50).frame)
    found = sc.simulate.recover(sc.simulate.draw(w, "components", kappa=2 * sigma, sigma=sigma, beta=1), w)
    row = found.table.loc["omega"]
    assert row["covers"] and row["truth"] == pytest.approx(0.5, abs=0.02) and row["high"] - row["low"] < 0.4
