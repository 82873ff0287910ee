"""Impacts, predictions and sweeps against dense matrices written from their definitions."""

import numpy as np
import pytest
from scipy import linalg

import spatial_core as sc

WEIGHTS = {
    "queen": sc.weights.queen,
    "knn": lambda frame: sc.weights.knn(frame, 3),
    "binary": lambda frame: sc.weights.rook(frame, style="binary"),
    "islands": lambda frame: sc.weights.distance_band(
        frame, sc.weights.distance_thresholds(frame).no_island / 2
    ),
}


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("model", ["lag", "gns", "slx", "error", "mess"])
def test_every_view_of_the_impacts_matches_the_dense_matrix(load, model, kind):
    frame = load("boston").frame
    w = WEIGHTS[kind](frame)
    fit = sc.models.fit(frame, "log_value", ["rooms", "nox"], w, model)
    p, matrix, eye = fit.params, w.matrix.toarray(), np.eye(w.n)
    s = (
        linalg.expm(-p["alpha"] * matrix)
        if model == "mess"
        else np.linalg.inv(eye - p.get("lambda", 0) * matrix)
    )
    effects, impacts = s @ (p["rooms"] * eye + p.get("W_rooms", 0) * matrix), fit.impacts(draws=0)
    own = np.diag(effects)
    by_region = np.column_stack([own, effects.sum(axis=1) - own, effects.sum(axis=0) - own])
    np.testing.assert_allclose(impacts.by_region("rooms"), by_region, atol=1e-8)
    np.testing.assert_allclose(impacts.table().loc["rooms"][:2], by_region.mean(axis=0)[:2], atol=1e-8)
    np.testing.assert_allclose(impacts.response("rooms", w.ids[7], 2.5), 2.5 * effects[:, 7], atol=1e-10)
    if model == "gns":
        third = (
            p["lambda"] ** 2 * (p["lambda"] * p["rooms"] + p["W_rooms"]) * np.linalg.matrix_power(matrix, 3)
        )
        found = impacts.by_order("rooms").loc[3, ["direct", "total"]]
        np.testing.assert_allclose(found, [np.trace(third) / w.n, third.sum() / w.n])
    if model != "gns" and kind == "queen":
        assert impacts.by_order("rooms", 20).loc["further"].abs().max() < 1e-2 * abs(p["rooms"])


def test_intervals_cover_the_truth_and_carry_the_uncertainty_of_lambda(load):
    w, covered = sc.weights.rook(load("lattice", size=12).frame), []
    for seed in range(150):
        fit = sc.models.fit(
            sc.simulate.draw(w, model="lag", lam=0.5, beta=2, seed=seed).frame, "y", ["x"], w, "lag"
        )
        total = fit.impacts(draws=400, seed=seed).inference().loc["x", "total"]
        covered.append(total.low < 4 < total.high)
    assert 0.9 <= np.mean(covered) <= 0.99
    assert total.se > 1.5 * fit.bse["x"] / (1 - fit.params["lambda"])
    assert fit.impacts(seed=3).inference().equals(fit.impacts(seed=3).inference())


@pytest.mark.parametrize("model", ["lag", "durbin", "error", "sac"])
def test_prediction_is_the_conditional_mean(load, model):
    frame = load("columbus").frame
    w, old, new = sc.weights.queen(frame), np.arange(49) % 5 > 0, np.arange(49) % 5 == 0
    fit = sc.models.fit(frame[old], "crime", ["standardise(income)"], sc.weights.queen(frame[old]), model)
    found = sc.models.predict(fit, frame.drop(columns="crime"), w)
    p, matrix = fit.params, w.matrix.toarray()
    x = (frame.income - frame.income[old].mean()).to_numpy() / frame.income[old].std()
    a, b = (np.linalg.inv(np.eye(49) - p.get(name, 0) * matrix) for name in ("lambda", "rho"))
    mean = a @ (p.iloc[0] + p.iloc[1] * x + p.get("W_standardise(income)", 0) * matrix @ x)
    cov = a @ b @ b.T @ a.T
    best = mean[new] + cov[new][:, old] @ np.linalg.solve(cov[old][:, old], frame.crime[old] - mean[old])
    np.testing.assert_allclose(found.expected, mean[new])
    np.testing.assert_allclose(found.prediction, best)


def test_neighbours_improve_held_out_predictions(load):
    frame = load("boston").frame
    found = sc.models.hold_out(frame, "log_value", ["rooms"], sc.weights.queen(frame), "error", share=0.25)
    assert len(found.prediction) == 127
    assert found.rmse["prediction"] < 0.7 * found.rmse["trend"]


def test_a_sweep_repeats_single_fits_and_reports_what_failed(load):
    frame, shares = load("columbus").frame, []
    found = sc.models.sweep(frame, "crime", ["income"], "k", [2, 4, 60], "sac", progress=shares.append)
    single = sc.models.fit(frame, "crime", ["income"], sc.weights.knn(frame, 4), "sac")
    np.testing.assert_allclose(found.params.loc[4, "estimate"], single.params)
    np.testing.assert_allclose(found.impacts.loc[4, "estimate"], single.impacts().table().loc["income"])
    assert "No result at k = 60" in found.notices[0]
    assert shares == [0, 1 / 3, 2 / 3]
    part, alone = found.up_to(3), sc.models.sweep(frame, "crime", ["income"], "k", [2], "sac")
    assert part.impacts.equals(alone.impacts) and (part.best, part.notices) == (2, alone.notices)


def dense_effects(fit, trend_of, values):
    """∂y/∂x by central differences of the reduced form."""
    w = fit.design.w.matrix.toarray()
    moves = 1e-5 * np.eye(len(w))
    slopes = np.column_stack([trend_of(values + move, w) - trend_of(values - move, w) for move in moves])
    return np.linalg.solve(np.eye(len(w)) - fit.spatial.get("lambda", 0) * w, slopes / 2e-5)


@pytest.mark.parametrize("model", ["slx", "durbin", "lag", "error"])
@pytest.mark.parametrize("first", ["income", "log(income)", "standardise(income)"])
def test_a_variable_that_enters_twice_has_one_impact_through_all_its_terms(load, model, first):
    frame = load("columbus").frame
    w, income = sc.weights.knn(frame, 4), frame["income"].to_numpy()
    fit = sc.models.fit(frame, "crime", [first, "house_value", "square(income)"], w, model)
    shape = {"income": np.asarray, "log(income)": np.log}.get(first, lambda x: x / income.std(ddof=1))

    def trend_of(x, matrix):
        terms = {first: shape(x), "square(income)": x**2}
        return sum(fit.params[t] * g + fit.params.get(f"W_{t}", 0) * (matrix @ g) for t, g in terms.items())

    effects, found = dense_effects(fit, trend_of, income), fit.impacts(by="variable")
    own = np.diag(effects)
    assert list(found.total.index) == ["income", "house_value"] and not found.notices
    assert found.table().loc["income", ["direct", "total"]].tolist() == pytest.approx(
        [own.mean(), effects.sum(axis=1).mean()], rel=1e-6
    )
    expected = np.column_stack([own, effects.sum(axis=1) - own, effects.sum(axis=0) - own])
    np.testing.assert_allclose(found.by_region("income"), expected, atol=1e-6)
    assert found.by_order("income", 20).loc["further"].abs().max() < 1e-4
    matrix, moved = w.matrix.toarray(), income + 3 * (np.arange(w.n) == 7)
    change = fit.multiplier.apply(trend_of(moved, matrix) - trend_of(income, matrix))
    np.testing.assert_allclose(found.response("income", w.ids[7], 3), change, atol=1e-10)
    assert found.total["house_value"] == pytest.approx(fit.impacts(0).total["house_value"])


def test_separate_impacts_of_one_variable_come_with_a_warning(load):
    frame = load("columbus").frame.assign(inc2=lambda table: table["income"] ** 2)
    w = sc.weights.queen(frame)
    written, by_hand = (
        sc.models.fit(frame, "crime", ["income", square], w, "lag") for square in ("square(income)", "inc2")
    )
    with pytest.warns(sc.SpilloverWarning, match="by='variable'"):
        assert list(by_hand.impacts(0).total.index) == ["income", "inc2"]
    np.testing.assert_allclose(*(fit.impacts(0, by="variable").table() for fit in (written, by_hand)))


@pytest.mark.parametrize("model", ["ols", "error", "durbin_error"])
def test_without_a_lag_of_y_an_effect_has_the_p_value_of_its_coefficient(load, model):
    frame = load("columbus").frame
    fit = sc.models.fit(frame, "crime", ["income", "house_value"], sc.weights.queen(frame), model)
    direct = fit.impacts().inference().xs("direct", level="impact")
    np.testing.assert_allclose(direct, fit.table().loc[direct.index, direct.columns], rtol=1e-10)
