"""Clustered errors, centred tests and comparable likelihoods, against dense versions and planted truths."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

import spatial_core as sc
from calibration.maps import weights_of
from calibration.panels import simulate
from spatial_core.diagnostics.baltagi_yang import score_moments
from spatial_core.panel import cross_dependence

X = ["log_pcap", "log_pc", "log_emp", "unemp"]


@pytest.fixture(scope="module")
def produc(load):
    data = load("produc")
    return {"panel": data.panel, "y": "log_gsp", "x": X, "w": sc.weights.queen(data.frame)}


def codes(result, grave=False):
    return {notice.code for notice in result.notices if notice.grave or not grave}


def fits(count, kind, t, truth, effects, model="ols", psi=0.0, **options):
    w, rng = weights_of(kind, "produc"), np.random.default_rng(0)
    for _ in range(count):
        panel = simulate(*truth, w, t, rng, psi)
        yield sc.panel.fit(panel, "y", ["x"], w, model, effects, "ml", **options)


def test_least_squares_has_the_sandwiches_of_arellano_and_of_driscoll_and_kraay(produc):
    classic, by_region, by_period = (sc.panel.fit(**produc, cov=cov) for cov in sc.panel.COVARIANCES)
    x = produc["panel"][X] - produc["panel"][X].groupby(level=0).transform("mean")
    scores, bread = x.mul(classic.residuals, axis=0), np.linalg.inv(x.T @ x)
    sums = scores.groupby(level=0).sum().to_numpy()
    np.testing.assert_allclose(by_region.cov, bread @ sums.T @ sums @ bread * 48 / 47, rtol=1e-7)
    sums = scores.groupby(level=1).sum().to_numpy()
    meat = sums.T @ sums
    for lag in (1, 2):
        meat += (1 - lag / 3) * (sums[lag:].T @ sums[:-lag] + sums[:-lag].T @ sums[lag:])
    np.testing.assert_allclose(by_period.cov, bread @ meat @ bread * 17 / 16, rtol=1e-7)
    assert (by_region.bse / classic.bse).between(2.05, 2.8).all()
    assert by_region.classic_cov.equals(classic.cov)
    assert (by_region.df_resid, by_period.df_resid) == (47, 16)
    assert [codes(fit) for fit in (classic, by_region, by_period)] == [
        {"serial_correlation"},
        set(),
        {"few_clusters"},
    ]


@pytest.mark.parametrize("effects", [name for name in sc.panel.EFFECTS if name != "sur"])
@pytest.mark.parametrize("model", ["lag", "sac"])
def test_clustering_changes_little_where_the_model_is_right(load, model, effects):
    w = sc.weights.rook(load("lattice", size=20).frame)
    for estimator in sc.panel.estimators(model, effects):
        panel = simulate(model, effects, w, 5, np.random.default_rng(1), kkp=estimator == "gmm")
        lee_yu = estimator == "ml" and effects in ("unit", "time", "twoways")
        fit = sc.panel.fit(panel, "y", ["x"], w, model, effects, estimator, lee_yu=lee_yu, cov="cluster")
        np.testing.assert_allclose(fit.bse, np.sqrt(np.diag(fit.classic_cov)), rtol=0.15)


def test_clustered_errors_match_the_spread_of_ml_when_errors_last():
    found = list(fits(120, "row", 12, ("sac", "unit"), "unit", "sac", psi=0.85, lee_yu=True, cov="cluster"))
    spread = np.std([fit.params for fit in found], axis=0)
    assert np.mean([fit.bse for fit in found], axis=0) == pytest.approx(spread, rel=0.17)
    assert (np.mean([np.sqrt(np.diag(fit.classic_cov)) for fit in found], axis=0) < 0.7 * spread).all()


def test_two_periods_without_the_correction_are_announced():
    with pytest.warns(sc.SpilloverWarning, match="about 83%.*Lee–Yu"):
        next(fits(1, "row", 2, ("lag", "unit"), "unit", "lag"))
    assert not next(fits(1, "row", 2, ("lag", "unit"), "unit", "lag", lee_yu=True)).notices


@pytest.mark.parametrize("kind", ["binary", "islands"])
def test_the_correction_removes_the_bias_of_time_effects_for_any_w(kind):
    truth = 0.5 * weights_of(kind, "produc").lambda_range[1]
    z = {}
    for lee_yu in (False, True):
        found = list(
            fits(25, kind, 40, ("error", "twoways"), "twoways", "error", lee_yu=lee_yu, islands="intercept")
        )
        z[lee_yu] = np.mean([(fit.params["rho"] - truth) / fit.bse["rho"] for fit in found])
        assert ("incidental_parameters" in codes(found[0], grave=True)) != lee_yu
    assert z[False] < -1 < -0.5 < z[True] < 0.5


@pytest.mark.parametrize("kind", ["binary", "islands"])
@pytest.mark.parametrize("effects", ["time", "twoways"])
@pytest.mark.parametrize(
    ("model", "estimator"), [("lag", "ml"), ("sac", "ml"), ("lag", "iv"), ("sac", "gmm")]
)
def test_a_path_that_all_regions_share_changes_nothing_under_time_effects(kind, effects, model, estimator):
    w = weights_of(kind, "produc")
    panel = simulate(model, effects, w, 4, np.random.default_rng(0))
    moved = panel.assign(y=panel.y + np.tile([50, -20, 0, 300], w.n))
    options = {"lee_yu": estimator == "ml", "islands": "intercept", "cov": "cluster"}
    before, after = (
        sc.panel.fit(p, "y", ["x"], w, model, effects, estimator, **options) for p in (panel, moved)
    )
    np.testing.assert_allclose(after.params, before.params, rtol=1e-5)
    np.testing.assert_allclose(after.bse, before.bse, rtol=1e-5)


@pytest.mark.parametrize("effects", ["pooled", "unit", "time", "twoways"])
def test_the_moments_of_the_score_are_those_of_the_dense_projection(effects):
    design = next(fits(1, "binary", 3, ("ols", effects), effects, islands="intercept")).design
    other = weights_of("nearest", "produc")
    within = design.layout.within(np.eye(144))
    q = linalg.orth(within @ design.x)
    m = within - q @ q.T
    forms = [m @ np.kron((w.matrix + w.matrix.T).toarray() / 2, np.eye(3)) for w in (design.w, other)]
    df, means, cov = score_moments(design, [design.w, other])
    assert df == pytest.approx(np.trace(m))
    assert means == pytest.approx([np.trace(form) for form in forms])
    traces = np.array([[np.trace(a @ b) for a in forms] for b in forms])
    np.testing.assert_allclose(cov, 2 * (traces - np.outer(means, means) / df) * df / (df + 2))


def test_with_time_effects_the_valid_tests_keep_their_size_and_the_others_say_that_they_do_not():
    rejected = []
    for fit in fits(200, "row", 81, ("ols", "twoways"), "twoways", lee_yu=True):
        valid = [sc.panel.lm_tests(fit)["lm_error"]]
        valid += [sc.panel.pesaran_cd(fit, local, corrected=True) for local in (False, True)]
        usual = [sc.panel.lm_tests(fit, centred=False)["lm_error"], sc.panel.pesaran_cd(fit)]
        rejected.append([test.pvalue < 0.05 for test in valid + usual])
    rates = np.mean(rejected, axis=0)
    assert ((rates[:3] >= 0.02) & (rates[:3] <= 0.09)).all()
    assert (rates[3:] > 0.35).all()
    assert all("uncentred" in codes(test, grave=True) for test in usual)


def test_the_valid_tests_find_dependence_that_is_there():
    fit = next(fits(1, "row", 17, ("error", "twoways"), "twoways", lee_yu=True))
    assert sc.panel.lm_tests(fit)["lm_error"].pvalue < 1e-6
    assert sc.panel.pesaran_cd(fit, local=True, corrected=True).z > 5


def test_mantel_s_moments_are_those_of_every_shuffle():
    z = np.random.default_rng(0).standard_normal((6, 4))
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    links = sparse.csr_array(([1.0] * 5, ([0, 0, 0, 1, 3], [1, 2, 3, 2, 4])), shape=(6, 6))
    every = [cross_dependence._mantel(z[list(order)], links + links.T) for order in permutations(range(6))]
    assert (np.mean(every), np.var(every)) == pytest.approx((0, 1), abs=1e-9)


@pytest.mark.parametrize(("effects", "least", "most"), [("unit", 0, 4), ("twoways", 28, 30)])
def test_advice_does_not_take_a_spatial_error_for_time_effects(effects, least, most):
    found = [sc.panel.advise(fit) for fit in fits(30, "row", 17, ("error", effects), "unit")]
    assert least <= sum(advice.effects.endswith("twoways") for advice in found) <= most


def test_the_aics_side_by_side_keep_their_gaps_when_y_changes_its_units(produc):
    gaps = []
    for scale in (1, 10):
        panel = produc["panel"].assign(log_gsp=produc["panel"]["log_gsp"] / scale)
        fit = sc.panel.fit(**produc | {"panel": panel}, model="lag", lee_yu=True)
        compared = sc.panel.compare_effects(fit)
        gaps.append(np.diff(compared.table().loc["AIC"].astype(float)))
    assert gaps[0] == pytest.approx(gaps[1], abs=0.21)
    assert "comparable_likelihood" in codes(compared)
    with pytest.raises(sc.InputError, match="Lee–Yu"):
        sc.diagnostics.likelihood_ratio(sc.panel.fit(**produc | {"panel": panel}, estimator="ml"), fit)


@pytest.mark.parametrize("effects", ["pooled", "unit", "time", "twoways", "random"])
def test_w_lags_sets_the_instruments_of_every_estimator_that_has_them(produc, effects):
    usual, one, two = (
        sc.panel.fit(**produc, model="lag", effects=effects, estimator="iv", **given).params["lambda"]
        for given in ({}, {"w_lags": 1}, {"w_lags": 2})
    )
    assert usual == two != pytest.approx(one, rel=1e-4)


@pytest.mark.parametrize("option", [{"w_lags": 1}, {"moments": "weights"}, {"error_form": "kkp"}])
def test_an_argument_without_effect_is_announced(produc, option):
    with pytest.warns(sc.SpilloverWarning, match=f"{next(iter(option))} was ignored"):
        sc.panel.fit(**produc, model="lag", cov="cluster", **option)


def test_the_members_of_a_sur_fit_are_those_of_its_equations(produc):
    fit = sc.panel.fit(**produc, model="lag", effects="sur", periods=[1970, 1986])
    rows = produc["panel"].xs(1986, level=1)
    expected = fit.params[1986, "log_pc"] * rows["log_pc"].std() / rows["log_gsp"].std()
    assert fit.standardised().loc[(1986, "log_pc"), "estimate"] == pytest.approx(expected)
    assert fit.intercept.to_dict() == {year: fit.params[year, "const"] for year in (1970, 1986)}
    with pytest.raises(sc.InputError, match="own multiplier"):
        _ = fit.multiplier


def two_peaked(w, seed):
    """The outcome follows Wx, which the error model lacks. That often gives its likelihood two peaks."""
    rng = np.random.default_rng(seed)
    x = w.operator.solve(0.9, rng.standard_normal((w.n, 2)))
    y = x - 3 * (w.matrix @ x) + rng.standard_normal((w.n, 2)) + seed % 3 * rng.standard_normal((w.n, 1))
    return pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, pd.MultiIndex.from_product([w.ids, range(2)]))


def dense_random(y, x, filters, phi):
    shocks = np.linalg.inv(filters[0].T @ filters[0])
    root = np.linalg.cholesky(np.kron(shocks, np.eye(2)) + phi * np.kron(np.eye(len(y)), np.ones((2, 2))))
    white = np.linalg.solve(root, np.column_stack([np.ones(y.size), x.ravel(), y.ravel()]))
    sse = np.linalg.lstsq(white[:, :2], white[:, 2])[1][0]
    return -y.size / 2 * np.log(2 * np.pi * np.e * sse / y.size) - np.log(np.diag(root)).sum()


def dense_sur(y, x, filters):
    """With the β of each period alone, so a little below the likelihood at these ρ."""
    e = np.empty(y.shape)
    for j, b in enumerate(filters):
        z = b @ np.column_stack([np.ones(len(y)), x[:, j]])
        e[:, j] = b @ y[:, j] - z @ np.linalg.lstsq(z, b @ y[:, j])[0]
    jacobian = sum(np.linalg.slogdet(b)[1] for b in filters)
    return jacobian - len(y) / 2 * np.linalg.slogdet(2 * np.pi * np.e * e.T @ e / len(y))[1]


def test_no_point_of_a_dense_scan_lies_above_the_fit_and_a_rival_peak_is_named(load):
    w = sc.weights.queen(load("columbus").frame)
    filters = [np.eye(w.n) - rho * w.matrix.toarray() for rho in (-0.8, -0.5, -0.2, 0.2, 0.6, 0.9, 0.96)]
    rivals = {"random": 0, "sur": 0}
    for seed in range(20):
        panel = two_peaked(w, seed)
        y, x = (panel[name].to_numpy().reshape(-1, 2) for name in "yx")
        scans = {
            "random": [dense_random(y, x, [b], phi) for b in filters for phi in (0, 0.3, 1, 3, 10)],
            "sur": [dense_sur(y, x, pair) for pair in product(filters, repeat=2)],
        }
        for effects, heights in scans.items():
            fit = sc.panel.fit(panel, "y", ["x"], w, "error", effects)
            assert fit.llf >= max(heights) - 1e-6
            rivals[effects] += "rival_peak" in codes(fit)
    assert min(rivals.values()) >= 4


def test_the_small_sample_form_of_sur_keeps_its_size_where_the_usual_one_says_that_it_does_not():
    w, rng, rejected = weights_of("row", "produc"), np.random.default_rng(0), []
    for _ in range(60):
        panel = simulate("ols", "sur", w, 8, rng)
        pair = [
            sc.panel.fit(panel, "y", ["x"], w, effects="sur", small_sample=small) for small in (False, True)
        ]
        rejected.append([fit.equality_tests()["x"].pvalue < 0.05 for fit in pair])
    usual, corrected = np.mean(rejected, axis=0)
    assert corrected <= 0.1 < 0.15 < usual
    assert [codes(fit, grave=True) for fit in pair] == [{"small_sample"}, set()]


def test_the_tests_of_one_map_warn_or_step_aside_after_random_effects_and_sur(produc):
    with pytest.warns(sc.SpilloverWarning) as raised:
        sc.panel.lm_tests(sc.panel.fit(**produc, effects="random", cov="cluster"))
    assert "wrong_residuals" in {warning.message.notice.code for warning in raised}
    sur = sc.panel.fit(**produc, model="lag", effects="sur", periods=[1970, 1986], small_sample=True)
    assert "equal_parameters" not in sc.diagnostics.all_tests(sur)


@pytest.mark.parametrize(
    ("periods", "options", "code"),
    [
        (2, {"effects": "unit", "estimator": "gmm"}, "small_sample"),
        (2, {"effects": "random_twoways"}, "small_sample"),
        (30, {"effects": "unit", "cov": "driscoll_kraay"}, "few_clusters"),
    ],
)
def test_intervals_that_cover_too_rarely_say_so(periods, options, code):
    w = weights_of("row", "produc")

    def codes(t, psi):
        panel = simulate("sac", options["effects"], w, t, np.random.default_rng(1), psi)
        return {notice.code for notice in sc.panel.fit(panel, "y", ["x"], w, "sac", **options).notices}

    assert code in codes(periods, 0.6)
    assert code not in codes(30, 0.0)


def test_the_intercepts_of_the_periods_are_no_instruments():
    """Lagged by a binary W they would be 60 more, and λ's interval would cover 60%."""
    w, rng = weights_of("binary", "produc"), np.random.default_rng(1)
    panels = [simulate("sac", "time", w, 30, rng) for _ in range(25)]
    fits = [sc.panel.fit(one, "y", ["x"], w, "sac", "time", "gmm", islands="intercept") for one in panels]
    errors = [(fit.params["lambda"] - 0.4 * w.lambda_range[1]) / fit.bse["lambda"] for fit in fits]
    assert abs(np.mean(errors)) < 0.6
