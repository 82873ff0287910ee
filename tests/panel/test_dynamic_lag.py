"""The dynamic panel, beyond its reference cases."""

import numpy as np
import pytest

import spatial_core as sc
from calibration.identification import dynamic_panel

TRUTH = {"tau": 0.5, "eta": -0.15, "lambda": 0.35, "x": 1.0}


@pytest.fixture(scope="module")
def w(load):
    return sc.weights.knn(load("boston").frame, 5)


@pytest.fixture(scope="module")
def panel(w):
    return dynamic_panel(w, TRUTH, 12, np.random.default_rng(1))


def test_the_correction_recovers_a_planted_truth_that_the_plain_fit_misses(panel, w):
    corrected = sc.panel.dynamic(panel, "y", ["x"], w)
    plain = sc.panel.dynamic(panel, "y", ["x"], w, bias_correction=False)
    assert corrected.params.to_dict() == pytest.approx(TRUTH, abs=0.04)
    assert plain.table().loc["tau", "high"] < TRUTH["tau"] and plain.notices[-1].code == "nickell_bias"


def test_units_and_levels_do_not_matter(panel, w):
    first = sc.panel.dynamic(panel, "y", ["x"], w, "durbin", "twoways")
    second = sc.panel.dynamic(panel * [1e-4, 1e5] + [3, -7e5], "y", ["x"], w, "durbin", "twoways")
    np.testing.assert_allclose(second.params / second.bse, first.params / first.bse, rtol=1e-5)


def test_the_shock_and_the_root_follow_the_dense_process(panel, w):
    fit = sc.panel.dynamic(panel, "y", ["x"], w)
    tau, eta, lam = fit.params[["tau", "eta", "lambda"]]
    spread = np.linalg.inv(np.eye(w.n) - lam * w.matrix.toarray())
    step = spread @ (tau * np.eye(w.n) + eta * w.matrix.toarray())
    path = fit.response(w.ids[7], 80)
    np.testing.assert_allclose(path[3], np.linalg.matrix_power(step, 3) @ spread[:, 7], atol=1e-12)
    assert fit.largest_root == pytest.approx(np.abs(np.linalg.eigvals(step)).max())
    long_run = fit.impacts().loc[("long_run", "x", "total")]
    assert long_run.estimate == pytest.approx(fit.params["x"] / (1 - tau - eta - lam))
    assert long_run.low < long_run.estimate < long_run.high


def test_an_explosive_process_has_no_long_run_and_says_so(w):
    fit = sc.panel.dynamic(dynamic_panel(w, TRUTH | {"tau": 0.9}, 8, np.random.default_rng(2)), "y", ["x"], w)
    assert not fit.stable and not fit.bias_correction and fit.notices[-1].code == "unstable"
    assert fit.impacts().loc["long_run"].isna().all(axis=None) and fit.impacts().loc["short_run"].notna().all(
        axis=None
    )


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda p: p[p.index.get_level_values(1) < 3], {}, "four periods"),
        (lambda p: p.drop([(0, 5)]), {"unbalanced": "drop_periods"}, "without a break"),
        (lambda p: p.assign(x=p["x"].groupby(level=0).transform("first")), {}, "absorb “x”"),
    ],
)
def test_what_cannot_be_fitted_is_refused(panel, w, change, options, words):
    with pytest.raises(sc.InputError, match=words):
        sc.panel.dynamic(change(panel), "y", ["x"], w, **options)


def test_uneven_periods_and_uneven_rows_are_noticed(panel, w):
    skipping = panel[panel.index.get_level_values(1) != 5]
    assert "uneven_periods" in [notice.code for notice in sc.panel.dynamic(skipping, "y", ["x"], w).notices]
    with pytest.raises(sc.InputError, match="sum to one"):
        sc.panel.dynamic(panel, "y", ["x"], sc.weights.restyle(w, "binary"), effects="twoways")


def test_a_drawn_panel_gives_its_truth_back_and_an_explosive_one_is_refused(w):
    draw = sc.panel.draw_dynamic(w, tau=0.4, eta=0.3, lam=0.2)
    assert sc.panel.dynamic(draw.panel, "y", ["x"], w).params.to_dict() == pytest.approx(draw.truth, abs=0.04)
    with pytest.raises(sc.InputError, match="explode"):
        sc.panel.draw_dynamic(w, tau=0.9, lam=0.9)
