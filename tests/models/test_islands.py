"""With `islands="intercept"`, no spatial parameter, test or prediction depends on the level of y."""

from dataclasses import replace

import numpy as np
import pytest

import spatial_core as sc

X = ["income", "house_value"]
FITS = [
    (model, {"estimator": estimator})
    for model, spec in sc.models.MODELS.items()
    for estimator in spec.estimators
    if model != "car"
] + [
    ("lag", {"best": "lee"}),
    ("lag", {"best": "series"}),
    ("lag", {"efficient": True, "cov": "white"}),
    ("lag", {"variance_by": "core"}),
    ("sac", {"estimator": "gmm", "cov": "het"}),
    ("lag", {"endogenous": ["house_value"], "instruments": ["dist_cbd"]}),
]


@pytest.fixture(scope="module")
def frame(load):
    return load("columbus").frame


def cut_off(w, rows, both_ways=True):
    keep = (~np.isin(np.arange(w.n), rows)).astype(float)
    raw = (w.raw * keep[:, None] * (keep if both_ways else 1)).tocsr()
    raw.eliminate_zeros()
    return replace(w, raw=raw)


@pytest.fixture(scope="module", params=["one island", "islands", "binary", "links to islands"])
def w(request, frame):
    queen = sc.weights.queen(frame)
    return {
        "one island": cut_off(queen, [20]),
        "islands": cut_off(queen, [3, 20, 33]),
        "binary": sc.weights.queen(frame, style="binary"),
        "links to islands": cut_off(sc.weights.knn(frame, 4), [3, 20], both_ways=False),
    }[request.param]


def shifted(frame):
    return frame.assign(crime=frame["crime"] + 500)


@pytest.mark.parametrize(("model", "options"), FITS)
def test_a_shift_of_y_moves_only_the_intercepts(frame, w, model, options):
    first, second = (
        sc.models.fit(table, "crime", X, w, model, islands="intercept", **options)
        for table in (frame, shifted(frame))
    )
    # At the edge of a range, standard errors are mere rounding.
    columns = ["estimate"] if any(notice.grave for notice in first.notices) else ["estimate", "se"]
    rest = first.table().drop(["const", *first.design.levels])[columns]
    np.testing.assert_allclose(second.table().loc[rest.index, rest.columns], rest, rtol=1e-4, atol=1e-7)
    assert first.design.regressors == X


@pytest.mark.parametrize("model", ["ols", "lag", "error"])
def test_a_shift_of_y_moves_no_test(frame, w, model):
    def pvalues(table):
        fit = sc.models.fit(table, "crime", X, w, model, islands="intercept")
        tests = sc.diagnostics.all_tests(fit)
        tests |= sc.diagnostics.further_tests(fit) if model == "ols" else {}
        return {name: test.pvalue for name, test in tests.items()}

    assert pvalues(shifted(frame)) == pytest.approx(pvalues(frame), rel=1e-4)


def test_a_shift_of_y_moves_no_comparison_regime_or_surface(frame, w):
    def numbers(table):
        compared = sc.diagnostics.compare(table, "crime", X, w, islands="intercept")
        regimes = sc.models.regimes(table, "crime", X, "core", w, "lag", islands="intercept")
        surface = sc.simulate.sac_surface(table, "crime", X, w, islands="intercept")
        return [*compared.measures["aic"], *regimes.spatial, regimes.chow.statistic, *surface.best[0]]

    assert numbers(shifted(frame)) == pytest.approx(numbers(frame), rel=1e-5)


def test_each_w_of_a_higher_order_lag_gets_its_own_intercept(frame):
    parts = list(sc.weights.directional(sc.weights.queen(frame), frame).values())
    first, second = (
        sc.models.fit(table, "crime", X, parts, "lag", islands="intercept")
        for table in (frame, shifted(frame))
    )
    np.testing.assert_allclose(first.spatial, second.spatial, atol=1e-5)


def test_it_is_the_fit_with_a_dummy_made_by_hand(frame):
    w = cut_off(sc.weights.queen(frame), [3, 20, 33])
    marked = frame.assign(alone=(w.cardinalities == 0).astype(float))
    by_hand = sc.models.fit(marked, "crime", [*X, "alone"], w, "durbin", wx=X)
    found = sc.models.fit(frame, "crime", X, w, "durbin", islands="intercept")
    np.testing.assert_allclose(found.table(), by_hand.table(), rtol=1e-8)
    assert found.design.levels == ("islands",)
    # Where X has the dummy already, nothing is added and nothing is doubted.
    again = sc.models.fit(marked, "crime", [*X, "alone"], w, "lag", islands="intercept")
    assert not again.design.levels
    assert "islands_level" not in [notice.code for notice in by_hand.notices]


def test_without_islands_the_option_changes_nothing(frame):
    w = sc.weights.queen(frame)
    plain, asked = (sc.models.fit(frame, "crime", X, w, "lag", islands=one) for one in ("zero", "intercept"))
    assert plain.table().equals(asked.table()) and asked.notices == ()


def test_the_default_warns_where_islands_erase_lambda(load):
    data = load("world")
    given = data.frame, data.about.y, data.about.x, sc.weights.queen(data.frame), "lag"
    with pytest.warns(sc.SpilloverWarning, match="level of y"):
        assert sc.models.fit(*given).params["lambda"] == pytest.approx(-0.004, abs=1e-3)
    assert sc.models.fit(*given, islands="intercept").params["lambda"] == pytest.approx(0.562, abs=1e-3)


@pytest.mark.parametrize("model", ["lag", "durbin", "sac"])
def test_predictions_shift_with_y(frame, w, model):
    first, second = (
        sc.models.hold_out(table, "crime", X, w, model, share=0.5, islands="intercept")
        for table in (frame, shifted(frame))
    )
    np.testing.assert_allclose(second.prediction - 500, first.prediction, atol=1e-4)


def test_an_island_that_the_fit_never_saw_gets_average_neighbours(frame):
    w = cut_off(sc.weights.queen(frame), [20])
    hidden = frame.assign(crime=frame["crime"].where(frame.index != w.ids[20]))
    fit = sc.models.fit(hidden, "crime", X, w, "lag", islands="intercept")
    own = fit.params["const"] + frame.iloc[20][X].astype(float) @ fit.params[X]
    expected = own + fit.params["lambda"] * hidden["crime"].mean()
    assert sc.models.predict(fit, frame, w).prediction.item() == pytest.approx(expected)
