"""Error components, against their dense likelihood."""

import numpy as np
import pytest
from scipy import linalg

import spatial_core as sc
from tests.models.dense import assert_maximises

X = ["income", "house_value"]


@pytest.fixture(scope="module")
def columbus(load):
    frame = load("columbus").frame
    return frame.assign(side=np.where(frame.centroid.x > frame.centroid.x.median(), "east", "west"))


@pytest.mark.parametrize("data", ["columbus", "georgia"])
def test_error_components_maximise_the_dense_likelihood(load, data):
    w = sc.weights.queen(load(data).frame)
    fit = sc.simulate.recover(sc.simulate.draw(w, "components", kappa=3.0, beta=1.0, seed=2), w).fit
    outer = (w.matrix @ w.matrix.T).toarray()

    def moments(theta):
        pattern = (1 - theta[2]) * np.eye(w.n) + theta[2] * outer * w.n / outer.trace()
        return fit.design.x @ theta[:2], theta[3] * pattern

    assert_maximises(fit, moments, [fit.sigma2])
    root = linalg.sqrtm(moments([*fit.params, 1.0])[1])
    np.testing.assert_allclose(root @ fit.residuals, fit.design.y - fit.trend, atol=1e-6)
    truth = 9 * outer.trace() / (9 * outer.trace() + w.n)
    assert abs(fit.params["omega"] - truth) < 2.5 * fit.bse["omega"]


def test_error_components_stop_at_zero_and_their_ratio_keeps_its_size(columbus):
    w = sc.weights.queen(columbus)
    draws = (sc.simulate.draw(w, "lag", beta=1.0, replication=r).frame for r in range(150))
    fits = [sc.models.fit(frame, "y", ["x"], w, "components") for frame in draws]
    assert 0.005 < np.mean([fit.lr.pvalue < 0.05 for fit in fits]) < 0.09
    flat = next(fit for fit in fits if fit.params["omega"] == 0)
    assert "estimated at zero" in flat.notices[0] and flat.lr.pvalue == 1
