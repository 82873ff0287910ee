"""Interactions: their columns, and their impacts against the numerical derivative of a dense model."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import spatial_core as sc

STEP = 1e-5


@pytest.fixture(scope="module")
def city():
    frame = sc.load("columbus").frame.rename(columns={"income": "a", "house_value": "b"})
    frame["d"] = np.random.default_rng(1).permutation(np.resize(["p", "q", "r"], len(frame)))
    frame["high"] = (frame["crime"] + np.random.default_rng(2).normal(0, 15, len(frame)) > 35).astype(int)
    frame["events"] = np.random.default_rng(3).poisson(frame["crime"] / 5)
    return frame, sc.weights.queen(frame)


def by_hand(frame, centre):
    a, b = frame["a"], frame["b"]
    dummies = {f"d[{level}]": 1.0 * (frame["d"] == level) for level in "pqr"}
    columns = {"const": 1.0 + 0 * a, "a": a, "b": b, "square(a)": a**2, "log(a)": np.log(a), **dummies}
    columns["standardise(b)"] = (b - centre["b"].mean()) / centre["b"].std()
    return lambda name: np.prod([columns[part] for part in name.split(":")], axis=0)


def mean_outcome(fit, frame, original, w):
    """E y from the definition, with every column of X rebuilt from `frame`."""
    column, dense = by_hand(frame, original), w.matrix.toarray()
    trend = sum(
        fit.params[name] * (dense @ column(name[2:]) if name.startswith("W_") else column(name))
        for name in fit.design.names
    )
    inverse = np.linalg.inv(np.eye(w.n) - fit.spatial.get("lambda", 0) * dense)
    if isinstance(fit, sc.discrete.ProbitFit):
        return special.ndtr(inverse @ trend / np.linalg.norm(inverse, axis=1))
    return np.exp(trend) if isinstance(fit, sc.discrete.CountFit) else inverse @ trend


def derivatives(fit, frame, w, name, logged=False):
    """Entry (i, j) is the effect of the variable in region j on y in region i."""

    def moved(j, step):
        shift = step * (np.arange(w.n) == j)
        values = frame[name] * np.exp(shift) if logged else frame[name] + shift
        return mean_outcome(fit, frame.assign(**{name: values}), frame, w)

    return np.column_stack([(moved(j, STEP) - moved(j, -STEP)) / (2 * STEP) for j in range(w.n)])


def assert_impacts(impacts, name, effects):
    direct = np.diag(effects)
    assert impacts.direct[name] == pytest.approx(direct.mean(), rel=1e-5)
    assert impacts.total[name] == pytest.approx(effects.sum(axis=1).mean(), rel=1e-5)
    expected = np.column_stack([direct, effects.sum(axis=1) - direct, effects.sum(axis=0) - direct])
    np.testing.assert_allclose(impacts.by_region(name), expected, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "x", "variables"),
    [
        ("lag", ["a", "b", "a:b"], ["a", "b"]),
        ("durbin", ["a", "square(a)", "b", "a:b"], ["a", "b"]),
        ("slx", ["a:b"], ["a", "b"]),
        ("sac", ["log(a)", "b", "log(a):b"], ["log(a)", "b"]),
        ("lag", ["a", "b", "log(a):standardise(b)", "a:log(a)"], ["a", "b"]),
        ("durbin", ["a", "d", "a:d"], ["a"]),
        ("lag", ["d", "a:b:d"], ["a", "b"]),
    ],
)
def test_impacts_are_the_derivatives_of_the_mean_outcome(city, model, x, variables):
    frame, w = city
    fit = sc.models.fit(frame, "crime", x, w, model)
    impacts = fit.impacts(by="variable")
    for name in variables:
        effects = derivatives(fit, frame, w, name.removeprefix("log(")[0], name.startswith("log"))
        assert_impacts(impacts, name, effects)
    assert not any(":" in name for name in impacts.direct.index)
    assert impacts.inference().notna().all().all()
    assert [notice.code for notice in fit.impacts(draws=0).notices].count("separate_terms") == 1


@pytest.mark.parametrize("x", [["a", "d", "a:d"], ["d", "a:d"], ["a:d"]])
def test_the_impact_of_a_level_is_the_step_from_the_base(city, x):
    frame, w = city
    fit = sc.models.fit(frame, "crime", x, w, "lag")

    def with_level(j, level):
        return mean_outcome(fit, frame.assign(d=frame["d"].where(np.arange(w.n) != j, level)), frame, w)

    effects = np.column_stack([with_level(j, "r") - with_level(j, "p") for j in range(w.n)])
    impacts = fit.impacts(draws=0, by="variable")
    assert_impacts(impacts, "d[r]", effects)
    np.testing.assert_allclose(impacts.response("d[r]", w.ids[5]), effects[:, 5], atol=1e-10)


def test_the_response_to_a_large_change_is_exact(city):
    frame, w = city
    fit = sc.models.fit(frame, "crime", ["a", "b", "square(a):b"], w, "durbin")
    after = frame.assign(a=frame["a"] + 7 * (np.arange(w.n) == 3))
    expected = mean_outcome(fit, after, frame, w) - mean_outcome(fit, frame, frame, w)
    response = fit.impacts(draws=0, by="variable").response("a", w.ids[3], change=7)
    np.testing.assert_allclose(response, expected, atol=1e-9)


@pytest.mark.parametrize("kind", ["probit", "counts"])
def test_marginal_effects_of_discrete_models(city, kind):
    frame, w = city
    x = ["a", "b", "a:b"]
    if kind == "probit":
        fit = sc.discrete.probit(frame, "high", x, w, model="lag")
    else:
        fit = sc.discrete.counts(frame, "events", x, w)
    impacts = fit.impacts(draws=100, by="variable")
    assert list(impacts.direct.index) == ["a", "b"]
    for name in "ab":
        assert_impacts(impacts, name, derivatives(fit, frame, w, name))


def test_a_panel_takes_the_mean_slope_and_gives_no_impact_to_what_its_effects_absorb():
    data = sc.load("produc")
    w = sc.weights.queen(data.frame)
    first, second = data.about.x[:2]
    panel = data.panel.assign(size=data.panel.groupby(level=0)[second].transform("mean"))
    fit = sc.panel.fit(panel, data.about.y, [first, f"{first}:size"], w, "lag")
    product = sc.panel.fit(panel.assign(p=panel[first] * panel["size"]), data.about.y, [first, "p"], w, "lag")
    np.testing.assert_allclose(fit.params, product.params)
    slopes = fit.params[first] + fit.params[f"{first}:size"] * panel["size"].groupby(level=0).mean()[w.ids]
    effects = np.linalg.inv(np.eye(w.n) - fit.params["lambda"] * w.matrix.toarray()) * slopes.to_numpy()
    impacts = fit.impacts(draws=0, by="variable")
    assert list(impacts.direct.index) == [first]
    assert_impacts(impacts, first, effects)


def test_columns_and_names(city):
    frame, w = city
    frame = frame.assign(e=np.resize(["u", "v"], w.n), **{"a:b": frame["a"] ** 3, "t: 1": frame["b"]})

    def names(*x):
        return sc.models.fit(frame, "crime", x).design.names[1:]

    assert names("a", "a:d") == ("a", "a:d[q]", "a:d[r]")
    assert names("a:d") == ("a:d[p]", "a:d[q]", "a:d[r]")
    assert names("d", "e", "d:e") == ("d[q]", "d[r]", "e[v]", "d[q]:e[v]", "d[r]:e[v]")
    assert len(names("d:e")) == 5
    assert names("log(t: 1):log(a)") == ("log(t: 1):log(a)",)
    np.testing.assert_array_equal(sc.models.fit(frame, "crime", ["a:b"]).design.x[:, 1], frame["a:b"])


def test_gaps_shuffled_rows_and_new_rows(city):
    frame, w = city
    gapped = frame.assign(b=frame["b"].where(np.arange(w.n) % 9 > 0)).sample(frac=1, random_state=1)
    fit = sc.models.fit(gapped, "crime", ["a:standardise(b)"], w, "lag")
    rows = gapped.loc[fit.design.w.ids]
    np.testing.assert_allclose(fit.design.x[:, 1], by_hand(rows, rows)("a:standardise(b)"))
    ours = sc.models.hold_out(frame, "crime", ["a", "a:b"], w).prediction
    plain = sc.models.hold_out(frame.assign(p=frame["a"] * frame["b"]), "crime", ["a", "p"], w).prediction
    pd.testing.assert_series_equal(ours, plain)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (["a:nothing"], {}, "nothing"),
        (["a:a"], {}, "by itself"),
        (["a:crime"], {}, "both the outcome"),
        (["a:b:d:log(a)"], {}, "more than 3"),
        (["a", "a:b"], {"endogenous": ["a"], "instruments": ["events"]}, "made from an endogenous"),
    ],
)
def test_refusals(city, x, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.models.fit(city[0], "crime", x, city[1], "lag", **options)
