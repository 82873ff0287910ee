"""Convergence and Markov chains, against their definitions and on planted panels."""

import numpy as np
import pandas as pd
import pytest

import spatial_core as sc


@pytest.fixture(scope="module")
def states(load):
    data = load("us_income")
    return data.panel, sc.weights.queen(data.frame)


@pytest.fixture(scope="module")
def w(load):
    return sc.weights.rook(load("lattice", size=20).frame)


def codes(result):
    return [notice.code for notice in result.notices]


def test_beta_is_the_slope_of_growth_and_the_speed_is_per_year(states):
    panel, w = states
    logs = np.log(panel["income"].unstack())
    beta = np.polyfit(logs[1939], logs[1979] - logs[1939], 1)[0]
    decades = panel[panel.index.get_level_values(1) % 10 == 9]
    for table in (panel, decades):
        found = sc.panel.convergence(table, "income", w, "ols", time_range=(1939, 1979))
        assert found.beta == pytest.approx(beta)
        assert (1 + beta) ** (found.half_life / 40) == pytest.approx(0.5)
        assert found.sigma[1959] == pytest.approx(logs[1959].std())


def test_a_planted_speed_is_recovered_while_the_spread_stays(w):
    draw = sc.panel.draw_growth(w, speed=0.02, rho=0.6)
    found = sc.panel.convergence(draw.panel, "y", w)
    assert found.low < draw.truth["beta"] < found.high < 0
    assert found.speed == pytest.approx(0.02, abs=0.005)
    assert found.sigma.iloc[-1] == pytest.approx(found.sigma.iloc[0], rel=0.15)
    assert "dependent_residuals" in codes(sc.panel.convergence(draw.panel, "y", w, "ols"))


@pytest.mark.parametrize(("pull", "rejects"), [(0, False), (0.15, True)])
def test_the_shuffles_find_a_planted_pull_and_no_other(w, pull, rejects):
    chain = sc.panel.spatial_markov(sc.panel.draw_growth(w, pull=pull).panel, "y", w, permutations=39)
    assert (chain.shuffled.pvalue < 0.05) == rejects


def test_the_chi_squared_test_says_when_it_rejects_on_shuffled_maps(states):
    panel, w = states
    assert "dependent_moves" in codes(sc.panel.spatial_markov(panel, "income", w, permutations=39).lr)


def test_a_gap_loses_two_moves_and_an_island_has_no_class_of_neighbours(load):
    frame = load("lattice", size=6).frame
    w = sc.weights.rook(frame.drop(frame.index[[1, 6]]))
    panel = sc.panel.draw_growth(w, periods=10).panel
    chain = sc.panel.spatial_markov(panel.drop((w.ids[20], 5)), "y", w, 3, permutations=0)
    assert chain.transitions.sum() == 34 * 9 - 2
    assert chain.conditional_transitions.sum() == 33 * 9 - 2
    assert {"gaps", "no_lag"} <= set(codes(chain))


def test_classes_that_are_never_left_have_no_single_long_run():
    index = pd.MultiIndex.from_product([range(6), range(4)])
    chain = sc.panel.markov(pd.DataFrame({"y": np.repeat(np.arange(1.0, 7), 4)}, index), "y", 3)
    assert chain.staying == 1
    assert np.isnan(chain.steady_state).all()


def test_values_without_a_log_or_a_ratio_are_refused_with_a_way_out(states):
    panel, w = states
    centred = panel.assign(income=panel["income"] - 1000)
    with pytest.raises(sc.InputError, match="Use it as it is"):
        sc.panel.convergence(centred, "income", w)
    with pytest.raises(sc.InputError, match="afresh in each period"):
        sc.panel.markov(centred, "income")
    by_rank = [
        sc.panel.markov(table, "income", classes="per_period", relative=False) for table in (centred, panel)
    ]
    assert np.array_equal(by_rank[0].transitions, by_rank[1].transitions)
