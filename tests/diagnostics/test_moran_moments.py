"""After a spatial model, residual Moran's I has the size that it claims, and some power."""

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.diagnostics import moran_moments


@pytest.fixture(scope="module")
def frame(load):
    return load("nc_sids").frame


def z_scores(w, process, settings, model, count, **options):
    halves = np.arange(w.n) % 2
    maps = (sc.simulate.draw(w, process, beta=1, replication=r, **settings).frame for r in range(count))
    fits = (sc.models.fit(one.assign(half=halves), "y", ["x"], w, model, **options) for one in maps)
    return np.array([sc.diagnostics.residual_moran(fit).z for fit in fits])


@pytest.mark.parametrize(
    ("model", "settings", "options"),
    [
        ("lag", {"lam": 0.6}, {}),
        ("lag", {"lam": 0.6}, {"estimator": "iv"}),
        ("error", {"rho": 0.6}, {"variance_by": "half"}),
        ("error", {"rho": 0.6}, {"estimator": "gmm"}),
        ("sma", {"rho": 0.5}, {}),
        ("car", {"rho": 0.15}, {}),
        ("mess", {"lam": 0.6}, {}),
        ("components", {"kappa": 2}, {}),
    ],
)
def test_z_is_about_standard_normal_after_the_right_model(frame, model, settings, options):
    w = sc.weights.queen(frame, style="binary" if model == "car" else "row")
    z = z_scores(w, model, settings, model, 50, **options)
    # Three standard errors of 50 draws.
    assert abs(z.mean()) < 0.45 and 0.7 < z.std() < 1.3


def test_a_lag_model_of_an_error_process_is_found_out(frame):
    z = z_scores(sc.weights.queen(frame), "error", {"rho": 0.8}, "lag", 20)
    assert (z > 1.96).mean() > 0.7


def test_on_a_large_map_it_is_the_lm_test_of_the_lag_model(load):
    w = sc.weights.rook(load("lattice", size=30).frame)
    fit = sc.models.fit(sc.simulate.draw(w, "sac", lam=0.5, rho=0.2, beta=1).frame, "y", ["x"], w, "lag")
    assert sc.diagnostics.residual_moran(fit).z == pytest.approx(fit.lm_residual.statistic**0.5, rel=0.05)


def test_probed_traces_are_close_to_exact_ones(load, monkeypatch):
    data = load("boston")
    fit = sc.models.fit(data.frame, data.about.y, data.about.x, sc.weights.queen(data.frame), "error")
    probed = sc.diagnostics.residual_moran(fit)
    monkeypatch.setattr(moran_moments, "_PROBED_CELLS", 10**6)
    assert probed.z == pytest.approx(sc.diagnostics.residual_moran(fit).z, rel=0.05)


def test_noise_less_a_cubic_trend_is_still_noise(load):
    frame = load("columbus").frame
    w, rng = sc.weights.queen(frame), np.random.default_rng(0)
    maps = (frame.assign(noise=rng.standard_normal(w.n)) for _ in range(60))
    z = [sc.diagnostics.trend_moran(sc.autocorrelation.detrend(one, "noise", 3), w).z for one in maps]
    assert abs(np.mean(z)) < 0.4 and 0.7 < np.std(z) < 1.3
