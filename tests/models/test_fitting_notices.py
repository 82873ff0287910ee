"""No argument is dropped or misread without a word, and doubtful fits say so."""

import numpy as np
import pytest

import spatial_core as sc

X = ["income", "house_value"]


@pytest.fixture(scope="module")
def columbus(load):
    frame = load("columbus").frame
    return frame, sc.weights.queen(frame)


def test_swapped_levels_are_pointed_out(columbus):
    frame, w = columbus
    fit = sc.models.fit(frame, "crime", X, w)
    for call in (fit.table, fit.standardised, fit.impacts().inference):
        with pytest.warns(sc.SpilloverWarning, match="5% interval. For a 95% one, pass 0.95") as caught:
            call(0.05)
        assert caught[0].filename == __file__
    with pytest.warns(sc.SpilloverWarning, match="meant 0.05"):
        sc.diagnostics.forward_search(fit, 0.95)


def test_arguments_without_effect_are_pointed_out(columbus):
    frame, w = columbus
    with pytest.warns(sc.SpilloverWarning, match="w_lags"):
        sc.models.fit(frame, "crime", X, w, "lag", w_lags=3)
    with pytest.warns(sc.SpilloverWarning, match="wx was ignored"):
        sc.diagnostics.compare(frame, "crime", X, w, ["ols", "lag"], wx=["income"])
    with pytest.warns(sc.SpilloverWarning, match="permutations was ignored"):
        sc.autocorrelation.moran(frame["crime"], w, permutations=99)


@pytest.mark.parametrize("name", ["AIC", "Observations"])
def test_a_regressor_named_like_a_measure_keeps_its_row(columbus, name):
    frame, w = columbus
    usual = sc.diagnostics.compare(frame, "crime", X, w, ["ols", "lag"]).table()
    renamed = frame.rename(columns={"income": name})
    table = sc.diagnostics.compare(renamed, "crime", [name, "house_value"], w, ["ols", "lag"]).table()
    assert table.equals(usual.rename(index={"income": f"{name} (regressor)"}))


def test_regimes_are_standardised_by_the_spread_of_the_whole_map(columbus):
    frame, w = columbus
    fit = sc.models.regimes(frame, "crime", X, "core", w, "lag")
    table = fit.standardised()
    assert not table.index.str.startswith("const").any()
    expected = fit.params["income[1]"] * frame["income"].std() / frame["crime"].std()
    assert table.loc["income[1]", "estimate"] == pytest.approx(expected)
    with pytest.raises(sc.InputError, match="no regimes"):
        sc.models.predict(fit, frame, w)


@pytest.mark.parametrize(("lam", "rho", "beta", "doubted"), [(0.4, -0.4, 0.3, True), (0.5, 0.4, 1, False)])
def test_sarma_says_where_its_two_parts_cancel(load, lam, rho, beta, doubted):
    w = sc.weights.queen(load("georgia").frame)
    maps = (sc.simulate.draw(w, "sarma", lam=lam, rho=rho, beta=beta, replication=r) for r in range(10))
    fits = [sc.models.fit(draw.frame, "y", ["x"], w, "sarma") for draw in maps]
    assert np.mean([any(notice.grave for notice in fit.notices) for fit in fits]) == doubted
