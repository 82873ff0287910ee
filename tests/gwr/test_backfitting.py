"""Multiscale GWR, beyond its reference cases."""

import numpy as np
import pytest

import spatial_core as sc


@pytest.mark.parametrize("options", [{}, {"kernel": "gaussian"}, {"adaptive": False}])
def test_two_planted_scales_are_found(load, options):
    drawn = sc.gwr.draw_scales(load("lattice", size=20).frame, waves=1.0)
    fit = sc.gwr.multiscale(drawn, "y", ["broad", "fine"], bandwidth_min=12, **options)
    assert 2.5 * fit.bandwidths["fine"] < fit.bandwidths["broad"]
    assert fit.params["fine"].corr(drawn["beta_fine"]) > 0.9 and fit.significant()["broad"].all()


def test_windows_that_hold_everything_give_least_squares(load):
    frame = load("columbus").frame
    wide = dict.fromkeys(["const", "income"], 1e7)
    fit = sc.gwr.multiscale(frame, "crime", ["income"], wide, adaptive=False, standardise=False)
    ols = sc.models.fit(frame, "crime", ["income"])
    np.testing.assert_allclose([fit.params.iloc[5], fit.bse.iloc[5]], [ols.params, ols.bse], rtol=1e-6)
    assert fit.trace_s == pytest.approx(2)


def test_a_large_map_and_a_missing_bandwidth_are_refused(load):
    data = load("us_counties_1980")
    with pytest.raises(sc.InputError, match="up to 1,500 regions"):
        sc.gwr.multiscale(data.frame, data.about.y, list(data.about.x))
    with pytest.raises(sc.InputError, match="each of const and income"):
        sc.gwr.multiscale(load("columbus").frame, "crime", ["income"], {"income": 20})
