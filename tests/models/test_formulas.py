"""Formulas give the terms that they would in R or patsy, and nothing in them is evaluated."""

import pandas as pd
import pytest

import spatial_core as sc
from spatial_core.models.formulas import parse


@pytest.mark.parametrize(
    ("formula", "y", "x"),
    [
        ("y ~ a + log(b) + C(d) + a:b", "y", ["a", "log(b)", "category(d)", "a:b"]),
        ("np.log(y)~1", "log(y)", []),
        ("y ~ a*b + b:a", "y", ["a", "b", "a:b"]),
        (
            "y ~ (a + b):factor(d) + I(a**2) + I(b^2)",
            "y",
            ["a:category(d)", "b:category(d)", "square(a)", "square(b)"],
        ),
        ("y ~ a*b*c - c:b:a - c", "y", ["a", "b", "a:b", "a:c", "b:c"]),
        (
            "`GDP (€)` ~ scale(`a + b`) + Q('x ~ 1') + größe.2",
            "GDP (€)",
            ["standardise(a + b)", "x ~ 1", "größe.2"],
        ),
    ],
)
def test_terms(formula, y, x):
    assert parse(formula) == (y, x)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ a - 1", "has a constant"),
        ("y ~ 0 + a", "has a constant"),
        ("y ~ a +", "missing at the end"),
        ("y ~ .", "name is missing"),
        ("y ~ house value", "backticks"),
        ("y ~ log(a + 1)", "arithmetic"),
        ("y ~ I(a*b)", "only hold a square"),
        ("y ~ __import__('os')", "not among"),
        ("y ~ " + "( " * 2000, "too many brackets"),
        ("y ~ " + "*".join("abcdefghijklmnop"), "more than 500"),
    ],
)
def test_refusals(formula, words):
    with pytest.raises(sc.InputError, match=words):
        parse(formula)


def test_a_formula_fits_what_the_lists_fit(load):
    frame = load("columbus").frame
    w = sc.weights.queen(frame)
    wanted = sc.models.fit(frame, "crime", ["income", "category(core)", "income:category(core)"], w, "lag")
    for found in (
        sc.models.fit(frame, "crime ~ income*C(core)", w, "lag"),
        sc.models.fit(frame=frame, y="crime ~ income*C(core)", w=w, model="lag"),
    ):
        pd.testing.assert_series_equal(found.params, wanted.params)
    with pytest.raises(sc.InputError, match="Leave x out"):
        sc.models.fit(frame, "crime ~ income", ["house_value"])
    assert sc.models.fit(frame.rename(columns={"crime": "a~b"}), "log(a~b)", ["income"]).n == 49
