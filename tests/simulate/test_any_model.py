"""Monte Carlo with models that have no batched code."""

import numpy as np
import pytest

import spatial_core as sc


@pytest.fixture(scope="module")
def w(load):
    return sc.weights.queen(load("columbus").frame)


@pytest.mark.parametrize("name", ["durbin", "sac:gmm", "mess", "lag:iv"])
def test_each_replication_is_the_fit_of_that_draw(w, name):
    settings = {"lam": 0.4, "beta": 1, "theta": 0.5}
    run = sc.simulate.monte_carlo(w, "durbin", replications=3, estimators=[name], **settings)
    frame = sc.simulate.draw(w, "durbin", replication=2, **settings).frame
    fit = sc.models.fit(frame, "y ~ x", w, *name.split(":"))
    np.testing.assert_allclose(run.estimates[name].loc[2], fit.params.drop("const"), rtol=1e-8)
    assert run.summary.loc[(name, "x"), "bias"] == pytest.approx(run.estimates[name, "x"].mean() - 1)


def test_a_model_that_the_weights_rule_out_is_refused(w):
    with pytest.raises(sc.InputError, match="symmetric"):
        sc.simulate.monte_carlo(w, replications=2, estimators=["car"])
