"""Difference-in-differences with rings, against a regression on dummies."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csgraph

import spatial_core as sc


@pytest.fixture(scope="module")
def w(load):
    return sc.weights.rook(load("lattice", size=14).frame)


def test_the_estimates_and_their_errors_are_those_of_the_definition(w):
    panel = sc.panel.draw_policy(w, w.ids[::17], spillover=1, rho=0.4, periods=6).panel
    panel.loc[(w.ids[40], slice(5, 6)), "treated"] = 1  # one region joins later
    found = sc.panel.spillover_did(panel, "y", "treated", w)
    steps = csgraph.shortest_path(w.raw, unweighted=True)
    treated = panel["treated"].unstack().to_numpy() == 1
    nearest = np.column_stack([steps[:, period].min(axis=1, initial=99) for period in treated.T]).ravel()
    dummies = pd.get_dummies(panel.index.to_frame().astype(str)).to_numpy(float)
    x = np.column_stack([nearest == 0, nearest == 1, nearest == 2, dummies])
    inverse = np.linalg.pinv(x)
    np.testing.assert_allclose(found.rings["estimate"], (inverse @ panel["y"].to_numpy())[:3])
    near = (steps <= 1) / np.sqrt((steps <= 1).sum(axis=1, keepdims=True))
    kernel = np.kron(near @ near.T, np.ones((6, 6)))
    annihilator = np.eye(len(x)) - x @ inverse
    residuals = annihilator @ panel["y"].to_numpy()
    for weights, se in zip(inverse[:3], found.rings["se"], strict=True):
        form = kernel * np.outer(weights, weights)
        unbiased = residuals @ form @ residuals * (weights @ weights) / (form * annihilator).sum()
        assert se == pytest.approx(np.sqrt(unbiased), rel=0.06)  # the rescaling is simulated
    assert "staggered" in [notice.code for notice in found.notices]


def test_rings_recover_the_planted_effects_that_the_plain_estimate_loses(load):
    w = sc.weights.rook(load("lattice", size=40).frame)
    draw = sc.panel.draw_policy(w, w.ids[::17], effect=2, spillover=1.5)
    found = sc.panel.spillover_did(draw.panel, "y", "treated", w)
    np.testing.assert_allclose(found.rings["estimate"], [2, 1.5, 0.75], atol=0.2)
    assert found.plain.loc["treated", "high"] < 1.7 and not found.notices


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda p: p.assign(treated=2 * p["treated"]), "must be 1"),
        (lambda p: p.assign(treated=p["treated"].groupby(level=0).transform("max")), "never changes"),
        (
            lambda p: p.assign(
                treated=(p.index.get_level_values(1) > 4) * (p.index.get_level_values(0) % 3 == 0)
            ),
            "no controls",
        ),
    ],
)
def test_a_design_without_a_comparison_is_refused(w, change, words):
    with pytest.raises(sc.InputError, match=words):
        sc.panel.spillover_did(change(sc.panel.draw_policy(w, [3, 90]).panel), "y", "treated", w)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_covariate_counts_or_is_refused_by_name_whatever_its_unit(w, unit):
    panel = sc.panel.draw_policy(w, w.ids[::17], spillover=1).panel
    rng = np.random.default_rng(0)
    panel["rain"] = rng.normal(size=len(panel)) + panel["treated"]
    panel["y"] += 3 * panel["rain"]
    want = sc.panel.spillover_did(panel, "y", "treated", w, ["rain"]).rings
    assert want.loc["treated", "low"] < 2 < want.loc["treated", "high"] < 3
    panel["rain"] *= unit
    panel["area"] = unit * np.repeat(rng.random(w.n), 8)
    panel["grant"] = unit * panel["treated"] + panel["area"]
    np.testing.assert_allclose(sc.panel.spillover_did(panel, "y", "treated", w, ["rain"]).rings, want)
    for y, x, words in [
        ("y", "area", "absorb “area”"),
        ("area", "rain", "absorb “area”"),
        ("y", "grant", "“treated” and “grant” are collinear"),
    ]:
        with pytest.raises(sc.InputError, match=words):
            sc.panel.spillover_did(panel, y, "treated", w, [x])


def test_a_treatment_that_ends_still_marks_who_was_exposed(w):
    panel = sc.panel.draw_policy(w, w.ids[::17], spillover=1).panel
    lasting = sc.panel.spillover_did(panel, "y", "treated", w)
    panel.loc[(slice(None), 8), "treated"] = 0
    ended = sc.panel.spillover_did(panel, "y", "treated", w)
    assert ended.exposure.equals(lasting.exposure)
    assert (ended.start, ended.paths.columns.tolist()) == (5, [0, 1, 2, 3])


def test_words_that_do_not_say_who_is_treated_are_refused(w):
    panel = sc.panel.draw_policy(w, w.ids[::17]).panel
    with pytest.raises(sc.InputError, match="must be 1 where"):
        sc.panel.spillover_did(panel.replace({"treated": {0: "before", 1: "after"}}), "y", "treated", w)
