"""Variograms, their fits and the random fields that they describe."""

import geopandas as gpd
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import spatial_core as sc

gs = sc.geostat
XY = np.random.default_rng(1).uniform(0, 100, (900, 2))


def points(values, xy=XY):
    return gpd.GeoDataFrame({"v": values}, geometry=gpd.points_from_xy(*xy[: len(values)].T))


def test_cloud_covariogram_and_equal_counts_follow_their_definitions(load):
    frame = load("meuse").frame
    bins = gs.variogram(frame, "log_zinc", bins=10, cutoff=1500, binning="count")
    distance, z = pdist(frame[["x", "y"]]), (frame["log_zinc"] - frame["log_zinc"].mean()).to_numpy()
    i, j = np.triu_indices(len(z), 1)
    assert bins.n_pairs.sum() == (distance <= 1500).sum() and np.ptp(bins.n_pairs) <= 2
    assert bins.covariance[0] == pytest.approx((z[i] * z[j])[distance <= bins.bin_edges[1]].mean())
    pairs = gs.cloud(bins)
    np.testing.assert_allclose(pairs.groupby("bin")["gamma"].mean(), bins.gamma)
    np.testing.assert_allclose(pairs["gamma"], (z[pairs["first"]] - z[pairs["second"]]) ** 2 / 2)
    assert gs.cloud(bins, bin=3, most=50)["bin"].tolist() == [3] * 50


def test_the_envelope_has_its_size_and_power(load):
    outside = []
    for seed in range(40):
        bins = gs.variogram(points(np.random.default_rng(seed).normal(size=60)), "v", bins=8)
        band = gs.envelope(bins, seed=seed)
        outside += list((bins.gamma < band["low"]) | (bins.gamma > band["high"]))
    assert 0.02 < np.mean(outside) < 0.09
    bins = gs.variogram(load("meuse").frame, "log_zinc")
    assert (bins.gamma < gs.envelope(bins)["low"]).iloc[:3].all()


def test_a_fit_does_not_depend_on_units(load):
    frame = load("meuse").frame
    scaled = points(frame["log_zinc"].to_numpy() * 1e-6, frame[["x", "y"]].to_numpy() * 1e3)
    plain, other = (gs.fit_variogram(gs.variogram(*args)) for args in ((frame, "log_zinc"), (scaled, "v")))
    np.testing.assert_allclose(other.params * [1e12, 1e12, 1e-3], plain.params, rtol=1e-5)


def test_doubtful_variograms_say_so():
    assert "no sill" in gs.fit_variogram(gs.variogram(points(XY[:200, 0]), "v")).notices[0]
    alternating = points(np.arange(60) % 2, np.column_stack([np.arange(60.0), np.zeros(60)]))
    assert "pure nugget" in gs.fit_variogram(gs.variogram(alternating, "v", bins=18, cutoff=18)).notices[0]
    assert "Empty bins" in gs.variogram(alternating, "v", bin_edges=[0, 0.5, 2]).notices[0]
    with pytest.raises(sc.InputError, match="All bins are empty"):
        gs.variogram(alternating, "v", cutoff=0.5)
    with pytest.raises(sc.InputError, match="only 2 bins"):
        gs.fit_variogram(gs.variogram(alternating, "v", bins=2))


def test_anisotropy_is_recovered():
    truth = gs.Variogram("spherical", 0, 1, 25, angle=60, ratio=0.4)
    frame = points(gs.simulate_field(truth, XY).values)
    fit = gs.fit_variogram(
        [gs.variogram(frame, "v", direction=d, tolerance=15, cutoff=35) for d in range(0, 180, 30)]
    )
    assert fit.params["angle"] == pytest.approx(60, abs=10)
    assert fit.params["ratio"] == pytest.approx(0.4, abs=0.15)


@pytest.mark.parametrize("model", ["spherical", "gaussian", "matern"])
def test_large_fields_have_their_variogram(model):
    truth, xy = gs.Variogram(model, 0.2, 1, 2, kappa=1), np.random.default_rng(2).uniform(0, 100, (6000, 2))
    field = gs.simulate_field(truth, xy, mean=7)
    bins = gs.variogram(points(field.values, xy), "v", cutoff=8, bins=8)
    np.testing.assert_allclose(bins.gamma, truth.gamma(bins.distance), rtol=0.15)
    assert field.values.mean() == pytest.approx(7, abs=0.2) and "approximate" in field.notices[0]


def test_conditional_fields_honour_the_samples_and_scatter_like_kriging():
    model, frame = gs.Variogram("exponential", 0.1, 1, 30), points(np.arange(12.0))
    targets = np.vstack([XY[:1], XY[100:130]])
    draws = np.array(
        [gs.simulate_field(model, targets, frame=frame, y="v", seed=s).values for s in range(120)]
    )
    kriged = gs.krige(frame, "v", model, targets)
    np.testing.assert_allclose(draws[:, 0], 0, atol=1e-9)
    z = (draws - kriged.prediction)[:, 1:] / kriged.se[1:]
    assert abs(z.mean()) < 0.1 and z.std() == pytest.approx(1, abs=0.08)


def test_more_samples_recover_more():
    truth = gs.simulate_field(gs.Variogram("spherical", 0.05, 1, 40), XY)
    few, many = gs.recover(truth, 30), gs.recover(truth, 300)
    assert many.rmse["kriging"] < min(few.rmse["kriging"], many.rmse["idw"], many.rmse["mean"])
    assert 0.9 < many.coverage < 0.99


def test_distance_regression_reports_the_normal_likelihood(load):
    frame = load("meuse").frame
    fit = gs.gls_distance(frame, "log_zinc", ["sqrt_dist"], model="matern")
    covariance = fit.variogram.covariance(cdist(frame[["x", "y"]], frame[["x", "y"]]))
    assert fit.llf == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(fit.residuals))
    assert fit.aic == pytest.approx(2 * 5 - 2 * fit.llf)


def test_the_approximate_likelihood_peaks_near_the_exact_one(load, monkeypatch):
    frame = load("boston").frame.iloc[:300]
    exact = gs.gls_distance(frame, "log_value", ["rooms"])
    monkeypatch.setattr("spatial_core.geostat.regression._MOST_EXACT", 100)
    fit = gs.gls_distance(frame, "log_value", ["rooms"])
    assert exact.llf - 0.1 < fit.llf < exact.llf and "approximate" in fit.notices[-1]
    assert ((fit.params - exact.params).abs() < 0.1 * exact.bse).all()
