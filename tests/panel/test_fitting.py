"""Panels beyond the reference cases: dense definitions, planted truths and bad input."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatial_core as sc
from spatial_core.models.ml import information
from tests.models.dense import dense_bse

X = ["log_pc", "log_emp"]
CHOICES = [
    (model, effects, estimator)
    for model in ("ols", "lag", "durbin_error", "sac")
    for effects in sc.panel.EFFECTS
    for estimator in sc.panel.estimators(model, effects)
]


@pytest.fixture(scope="module")
def produc(load):
    return load("produc").panel, sc.weights.queen(load("produc").frame)


def small(load, style="row", periods=4):
    w = sc.weights.knn(load("lattice", size=6).frame, 3, style=style)
    unit = w.lambda_range[1]
    panel = sc.panel.draw(w, periods, lam=0.3 * unit, rho=0.4 * unit, seed=4).panel
    return panel.assign(y=panel.y + np.tile(np.cos(2.0 * np.arange(periods)), w.n)), w


@pytest.mark.parametrize(("model", "effects", "estimator"), CHOICES)
def test_row_order_and_units_change_nothing(produc, model, effects, estimator):
    panel, w = produc
    other = panel.sample(frac=1, random_state=1).eval("log_gsp = log_gsp * 1e6").eval("log_pc = log_pc / 1e7")
    options = {"periods": [1970, 1975, 1980, 1986]}
    tidy, wild = (
        sc.panel.fit(p, "log_gsp", X, w, model, effects, estimator, **options) for p in (panel, other)
    )
    np.testing.assert_allclose(wild.table()["z"], tidy.table()["z"], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("style", ["row", "binary"])
@pytest.mark.parametrize("effects", ["unit", "time", "twoways"])
@pytest.mark.parametrize("model", ["lag", "sac"])
def test_fixed_effects_equal_a_regression_on_dummies(load, model, effects, style):
    panel, w = small(load, style)
    found = sc.panel.fit(panel, "y", ["x"], w, model, effects)
    rows = panel.reset_index()
    stacked = sc.Weights.for_frame(rows, np.kron(w.raw.toarray(), np.eye(4)), style, "stacked")
    dummies = [f"category({kind})" for kind in ("unit", "time") if effects in (kind, "twoways")]
    plain = sc.models.fit(rows, "y", ["x", *dummies], stacked, model)
    np.testing.assert_allclose(found.table(), plain.table().loc[found.params.index], rtol=1e-5, atol=1e-9)
    assert found.aic == pytest.approx(plain.aic)
    if style == "row":
        for kind, table in found.effects_table().groupby("kind"):
            names = [name for name in plain.params.index if name.startswith(kind)]
            centre = (np.eye(len(table)) - 1 / len(table))[:, 1:]
            variances = np.diag(centre @ plain.cov.loc[names, names].to_numpy() @ centre.T)
            # With a spatial error, GLS weighs the regions of a period unequally; a plain mean does not.
            slack = 0.05 if (model, kind) == ("sac", "time") else 1e-6
            np.testing.assert_allclose(table["estimate"], centre @ plain.params[names], atol=slack)
            np.testing.assert_allclose(table["se"], np.sqrt(variances), rtol=1e-5 if model == "lag" else 0.15)


@pytest.mark.parametrize("style", ["row", "binary"])
def test_two_way_random_effects_match_the_dense_likelihood(load, style):
    panel, w = small(load, style, 5)
    found = sc.panel.fit(panel, "y", ["x"], w, "sac", "random_twoways")
    big, eye = np.kron(w.matrix.toarray(), np.eye(5)), np.eye(180)

    def moments(theta):
        a, b = np.linalg.inv(eye - theta[2] * big), np.linalg.inv(eye - theta[3] * big)
        effects = theta[4] * np.kron(np.eye(36), np.ones((5, 5))) + theta[5] * np.kron(
            np.ones((36, 36)), np.eye(5)
        )
        return a @ found.design.x @ theta[:2], theta[6] * a @ (effects + b @ b.T) @ a.T

    theta = np.array([*found.params, found.phi, found.phi_time, found.sigma2])
    moves = np.vstack([np.zeros(7), 1e-3 * np.eye(7), -1e-3 * np.eye(7)])
    top, *near = (stats.multivariate_normal(*moments(theta + move)).logpdf(panel.y) for move in moves)
    assert found.llf == pytest.approx(top)
    assert max(near) < top
    np.testing.assert_allclose(found.bse, dense_bse(moments, theta)[:4], rtol=1e-5)


@pytest.mark.parametrize("form", ["baltagi", "kkp"])
def test_random_effects_are_predicted_by_their_conditional_mean(load, form):
    panel, w = small(load)
    found = sc.panel.fit(panel, "y", ["x"], w, "error", "random", error_form=form)
    shocks = np.linalg.inv(np.eye(36) - found.params["rho"] * w.matrix.toarray())
    shocks = shocks @ shocks.T
    effects = found.phi * (shocks if form == "kkp" else np.eye(36))
    means = (panel.y - found.trend).to_numpy().reshape(36, 4).mean(axis=1)
    np.testing.assert_allclose(found.unit_effects, effects @ np.linalg.solve(effects + shocks / 4, means))


@pytest.mark.parametrize("effects", ["pooled", "time", "twoways", "random"])
@pytest.mark.parametrize(("model", "estimator"), [("lag", "iv"), ("error", "gmm"), ("sac", "gmm")])
def test_moment_estimators_recover_the_truth(load, model, estimator, effects):
    w, spec = sc.weights.rook(load("lattice", size=30).frame), sc.models.MODELS[model]
    drawn = sc.panel.draw(w, 8, lam=0.4 * spec.lag, rho=0.5 * spec.error, beta=2, seed=2)
    panel = drawn.panel
    if effects in ("pooled", "time"):  # these have no unit effects
        panel = panel.assign(
            y=panel.y - np.repeat(w.operator.solve(drawn.truth["lambda"], drawn.unit_effects), 8)
        )
    found = sc.panel.fit(panel, "y", ["x"], w, model, effects, estimator)
    assert (found.params - pd.Series(drawn.truth)).abs().max() < 0.06


def test_a_large_panel_needs_no_square_matrix_and_its_probed_traces_are_close(load, monkeypatch):
    w = sc.weights.queen(load("lattice", size=34).frame)
    panel = sc.panel.draw(w, 10, lam=0.5, rho=0.7).panel
    tracemalloc.start()
    probed = sc.panel.fit(panel, "y", ["x"], w, "error", "random")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(panel) ** 2 * 8 / 20
    monkeypatch.setattr(information, "EXACT_UP_TO", w.n)
    np.testing.assert_allclose(
        probed.bse, sc.panel.fit(panel, "y", ["x"], w, "error", "random").bse, rtol=0.01
    )


def test_absent_effects_give_the_pooled_model(load):
    w = sc.weights.rook(load("lattice", size=6).frame)
    panel = sc.panel.draw(w, 4).panel
    panel = panel - 0.9 * panel.groupby(level=0).transform("mean")
    found = sc.panel.fit(panel, "y", ["x"], w, "lag", "random")
    assert found.phi == 0
    assert "estimated at zero" in found.notices[0]
    np.testing.assert_allclose(
        found.params, sc.panel.fit(panel, "y", ["x"], w, "lag", "pooled").params, atol=1e-7
    )


def test_gaps_are_named_and_either_answer_equals_dropping_by_hand(produc):
    panel, w = produc
    holed = panel.drop([("Ohio", 1975)])
    with pytest.raises(sc.AmbiguousInput, match="Ohio in 1975") as asked:
        sc.panel.fit(holed, "log_gsp", X, w, "lag")
    for choice, rest in zip(
        asked.value.choices, (panel.drop("Ohio"), panel.drop(1975, level=1)), strict=True
    ):
        found = sc.panel.fit(holed, "log_gsp", X, w, "lag", unbalanced=choice)
        np.testing.assert_allclose(found.params, sc.panel.fit(rest, "log_gsp", X, w, "lag").params)
        assert found.n < len(holed)
        assert found.notices


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda p: pd.concat([p, p[:1]]), {}, "more than one row for Alabama in 1970"),
        (lambda p: p.query("year == 1970"), {}, "a single one, 1970"),
        (lambda p: p.rename(index=str.upper, level=0), {}, "No unit of the panel"),
        (lambda p: p.reset_index(), {}, "no panel"),
        (lambda p: p, {"x": ["division"]}, "absorb “division”: it never changes"),
        (lambda p: p.eval("t = year"), {"x": ["t"], "effects": "time"}, "absorb “t”: it is the same"),
        (lambda p: p.eval("z = log_pc + division"), {"x": ["z", "log_pc"]}, "effects are removed.*collinear"),
        (lambda p: p, {"effects": "random", "lee_yu": True}, "belongs to fixed effects"),
        (lambda p: p, {"serial": True}, "AR.1. needs"),
        (lambda p: p, {"periods": [1970, 1999]}, "no period 1999"),
    ],
)
def test_refusals_name_the_cause(produc, change, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.panel.fit(change(produc[0]), "log_gsp", w=produc[1], model="lag", **{"x": X} | options)


def test_history_removes_what_dummies_would_even_with_gaps(produc):
    panel, w = produc[0].drop([("Ohio", 1975), ("Utah", 1980)]), produc[1]
    found = sc.panel.history(panel, "unemp", w, "twoways")
    plain = sc.models.fit(panel.reset_index(), "unemp", ["state", "category(year)"])
    np.testing.assert_allclose(found.left.stack().loc[panel.index], plain.residuals, atol=1e-9)
    assert found.share == pytest.approx(plain.r2)
    assert found.moran().loc[1975, "statistic"] == sc.autocorrelation.moran(found.left[1975], w).statistic
    assert list(found.neighbourhood("Maine")) == ["Maine", "New Hampshire"]
