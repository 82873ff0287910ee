"""The tests of panels, and the advice that follows from them."""

from fractions import Fraction

import numpy as np
import pytest

import spatial_core as sc


def test_two_way_lm_lag_agrees_with_exact_arithmetic(load):
    data, names = load("produc"), ["log_pcap", "log_pc", "log_emp", "unemp"]
    w = sc.weights.queen(data.frame)
    exact = np.vectorize(Fraction, otypes=[object])
    y, *xs = (exact(data.panel[name].unstack().loc[w.ids].to_numpy()) for name in ["log_gsp", *names])
    links = w.raw.toarray().astype(int).astype(object)
    matrix, basis = links * exact(1) / links.sum(axis=1, keepdims=True), []

    def net(v):
        v = v - v.sum(axis=0) / 48
        v = v - v.sum(axis=1, keepdims=True) / 17
        return v - sum(b * ((b * v).sum() / (b * b).sum()) for b in basis)

    def lag(v):
        return np.array([v[row > 0].sum(axis=0) / row.sum() for row in links])

    for x in xs:
        basis.append(net(x))
    e = net(y)
    sigma2 = (e * e).sum() / 816
    variance = (net(lag(y - e)) ** 2).sum() / sigma2 + 17 * (matrix * (matrix + matrix.T)).sum()
    statistic = float(((e * lag(y)).sum() / sigma2) ** 2 / variance)
    found = sc.panel.lm_tests(sc.panel.fit(data.panel, "log_gsp", names, w, effects="twoways"))
    assert found["lm_lag"].statistic == pytest.approx(statistic, rel=1e-10)


@pytest.mark.parametrize(
    ("truth", "effects", "model"),
    [
        ({"lam": 0.5, "correlation": 0.7}, "unit", "lag"),
        ({"rho": 0.6, "correlation": 0.7}, "unit", "error"),
        ({}, "random", "ols"),
    ],
)
def test_advice_mostly_finds_the_planted_model(load, truth, effects, model):
    w = sc.weights.rook(load("lattice", size=12).frame)
    fits = (
        sc.panel.fit(sc.panel.draw(w, 3, **truth, beta=2, seed=seed).panel, "y", ["x"], w)
        for seed in range(12)
    )
    found = [sc.panel.advise(fit, level=0.01) for fit in fits]
    assert sum(advice.model == model for advice in found) >= 10
    assert sum(advice.effects in (effects, effects.replace("unit", "twoways")) for advice in found) >= 9


def test_corrected_lm_tests_keep_their_size_in_a_panel_of_two_periods(load):
    w = sc.weights.rook(load("lattice", size=10).frame)
    panels = (sc.panel.draw(w, 2, seed=seed).panel for seed in range(250))
    fits = (sc.panel.fit(panel, "y", ["x"], w, "ols", "unit", "ml", lee_yu=True) for panel in panels)
    assert 0.02 <= np.mean([sc.panel.lm_tests(fit)["lm_error"].pvalue < 0.05 for fit in fits]) <= 0.09


def test_equality_across_equations_has_its_size_and_power(load):
    w, rejected = sc.weights.rook(load("lattice", size=12).frame), []
    for seed in range(120):
        panel = sc.panel.draw(w, 3, lam=0.3, seed=seed).panel
        rejected.append(
            sc.panel.fit(panel, "y", ["x"], w, "lag", "sur", "3sls").equality_tests()["x"].pvalue < 0.05
        )
    assert 0.01 <= np.mean(rejected) <= 0.1
    tilted = panel.assign(y=panel.y + panel.x * np.tile([0, 0, 0.6], w.n))
    assert sc.panel.fit(tilted, "y", ["x"], w, "lag", "sur").equality_tests()["x"].pvalue < 0.001
