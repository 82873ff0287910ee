"""Common correlated effects against Pesaran's formulas, and on a planted common shock."""

import numpy as np
import pytest

import spatial_core as sc

X = ["log_emp", "unemp"]


@pytest.fixture(scope="module")
def produc(load):
    data = load("produc")
    return data.panel, sc.weights.queen(data.frame)


def test_both_estimators_follow_their_definitions(produc):
    panel, w = produc
    series = np.array([panel.loc[id, ["log_gsp", *X]] for id in w.ids])
    means = np.column_stack([np.ones(17), series.mean(axis=0)])
    m = np.eye(17) - means @ np.linalg.pinv(means)
    own = np.array([np.linalg.lstsq(np.hstack([z[:, 1:], means]), z[:, 0])[0][:2] for z in series])
    grouped = sc.panel.cce(panel, "log_gsp", X, w, "mean_group")
    np.testing.assert_allclose(grouped.unit_slopes, own, rtol=1e-6)
    np.testing.assert_allclose(grouped.params, own.mean(axis=0), rtol=1e-6)
    np.testing.assert_allclose(grouped.cov, np.cov(own.T) / 48, rtol=1e-6)

    stacked = np.hstack([series[..., 1:].reshape(-1, 2), np.kron(np.eye(48), means)])
    slopes = np.linalg.lstsq(stacked, series[..., 0].ravel())[0]
    moments = [z[:, 1:].T @ m @ z[:, 1:] / 17 for z in series]
    gaps = own - own.mean(axis=0)
    middle = sum(a @ np.outer(gap, gap) @ a for a, gap in zip(moments, gaps, strict=True)) / 47
    bread = np.linalg.inv(np.mean(moments, axis=0))
    pooled = sc.panel.cce(panel, "log_gsp", X, w)
    np.testing.assert_allclose(pooled.params, slopes[:2], rtol=1e-6)
    np.testing.assert_allclose(pooled.cov, bread @ middle @ bread / 48, rtol=1e-6)
    np.testing.assert_allclose(pooled.residuals, series[..., 0].ravel() - stacked @ slopes, atol=1e-8)
    assert pooled.exposure.mean() == pytest.approx(1)


def test_a_planted_shock_biases_time_effects_and_leaves_cce_alone(load):
    w = sc.weights.rook(load("lattice", size=12).frame)
    calm, shocked = (sc.panel.draw(w, periods=30, factor=factor).panel for factor in (0.0, 1.0))
    assert sc.panel.fit(shocked, "y ~ x", w, effects="twoways").table().loc["x", "low"] > 1.2
    for estimator in ("pooled", "mean_group"):
        fit = sc.panel.cce(shocked, "y ~ x", w, estimator)
        assert fit.params["x"] == pytest.approx(1, abs=0.05)
    shocks = (shocked - calm)["x"].unstack().loc[w.ids]
    assert fit.exposure.corr(shocks @ shocks.mean()) > 0.95


def test_what_has_no_slope_is_refused_and_units_do_not_matter(produc):
    panel, w = produc
    with pytest.raises(sc.InputError, match="needs 7 periods"):
        sc.panel.cce(panel, "log_gsp", X, w, time_range=[1970, 1975])
    with pytest.raises(sc.InputError, match="Add a regressor"):
        sc.panel.cce(panel, "log_gsp", [], w)
    still = panel.assign(unemp=panel["unemp"].mask(panel.index.get_level_values(0) == "Ohio", 5.0))
    with pytest.raises(sc.InputError, match=r"Ohio.*unemp"):
        sc.panel.cce(still, "log_gsp", X, w)
    tiny = sc.panel.cce(panel.assign(unemp=panel["unemp"] * 1e-9), "log_gsp", X, w)
    np.testing.assert_allclose(tiny.table()["pvalue"], sc.panel.cce(panel, "log_gsp", X, w).table()["pvalue"])


def test_a_panel_that_is_long_for_its_map_is_announced(produc):
    w = produc[1]
    short, long = (sc.panel.cce(sc.panel.draw(w, periods=t).panel, "y ~ x", w) for t in (17, 30))
    assert ([n.code for n in short.notices], [n.code for n in long.notices]) == ([], ["small_sample"])
