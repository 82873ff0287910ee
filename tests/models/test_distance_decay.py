"""The estimated decay, against nonlinear least squares on dense weights."""

import numpy as np
import pytest
from scipy import optimize, spatial

import spatial_core as sc


@pytest.fixture(scope="module")
def frame(load):
    return load("georgia").frame[["geometry"]]


def lagged(frame, gamma, x, k=60):
    distances = spatial.distance_matrix(*[frame.centroid.get_coordinates()] * 2)
    np.fill_diagonal(distances, np.inf)
    weights = (distances / 1e4) ** -abs(gamma) * (distances <= np.sort(distances)[:, [k - 1]])
    return weights @ x / weights.sum(axis=1)


def test_it_is_nonlinear_least_squares_and_finds_the_planted_decay(frame):
    x, noise = np.random.default_rng(1).standard_normal((2, len(frame)))
    y = 1 + x + 3 * lagged(frame, 2.5, x) + 0.5 * noise
    fit = sc.models.decay_slx(frame.assign(y=y, x=x), "y", ["x"])
    values, cov = optimize.curve_fit(
        lambda x, a, b, theta, gamma: a + b * x + theta * lagged(frame, gamma, x), x, y, [0, 1, 1, 2]
    )
    np.testing.assert_allclose(fit.params, values, rtol=1e-4)
    np.testing.assert_allclose(fit.bse, np.sqrt(np.diag(cov)), rtol=1e-3)
    gamma = fit.table().loc["gamma"]
    assert 1.5 < gamma.low < 2.5 < gamma.high < 3.5 and fit.spillover.pvalue < 1e-6 and not fit.notices
    assert fit.impacts().indirect["x"] == pytest.approx(values[2], rel=1e-4)
    stretched = frame.set_geometry(frame.scale(1000, 1000, origin=(0, 0))).assign(y=y + 50, x=x - 9)
    assert sc.models.decay_slx(stretched, "y", ["x"]).params["gamma"] == pytest.approx(values[3], rel=1e-4)


def test_it_says_when_there_is_no_spillover_or_the_errors_are_alike(frame):
    x, noise = np.random.default_rng(2).standard_normal((2, len(frame)))
    assert [n.code for n in sc.models.decay_slx(frame.assign(y=x + noise, x=x), "y", ["x"]).notices] == [
        "unidentified"
    ]
    patchy = x + sc.weights.queen(frame).operator.solve(0.8, noise)
    assert sc.models.decay_slx(frame.assign(y=patchy, x=x), "y", ["x"]).notices[-1].code == "dependent_errors"
