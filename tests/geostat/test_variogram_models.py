"""What must hold for every entry of the table of variogram models, and each new model's own definition."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import spatial_core as sc
from spatial_core.geostat.variogram_models import MODELS


def test_the_cubic_model_follows_its_definition():
    model = sc.geostat.Variogram("cubic", nugget=1, psill=2, range=10)
    at_half = 7 / 4 - 35 / 32 + 7 / 64 - 3 / 512
    np.testing.assert_allclose(model.gamma([0, 5, 10, 25]), [0, 1 + 2 * at_half, 3, 3])
    assert model.practical_range == 10


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_a_covariance_with_the_practical_range_that_it_states(name):
    model = sc.geostat.Variogram(name, range=0.3)
    places = np.random.default_rng(1).random((80, 2))
    assert np.linalg.eigvalsh(model.covariance(cdist(places, places))).min() > -1e-10
    left = 0 if MODELS[name].ends_at_range else 0.05
    assert model.covariance(model.practical_range) == pytest.approx(left, abs=1e-4)
    assert model.covariance(0.9 * model.practical_range) > left


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_recovers_a_model_from_its_own_curve(name, load):
    bins = sc.geostat.variogram(load("meuse").frame, "log_zinc")
    truth = sc.geostat.Variogram(name, nugget=0.1, psill=0.5, range=600)
    fitted = sc.geostat.fit_variogram(replace(bins, gamma=truth.gamma(bins.distance)), name)
    np.testing.assert_allclose(fitted.params, [0.1, 0.5, 600], rtol=1e-4)
