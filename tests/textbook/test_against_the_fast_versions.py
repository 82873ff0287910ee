"""Each textbook version gives what its fast version gives, and stays short enough to read."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spatial_core as sc
from spatial_core import textbook
from spatial_ui.display import computed
from tests.app.screen import visit


@pytest.fixture(scope="module", params=[("columbus", "queen"), ("georgia", "knn"), ("columbus", "binary")])
def case(request, load):
    data, kind = load(request.param[0]), request.param[1]
    frame, about = data.frame, data.about
    w = sc.weights.knn(frame, 5) if kind == "knn" else sc.weights.queen(frame)
    w = sc.weights.restyle(w, "binary") if kind == "binary" else w
    y, dense = frame[about.y].to_numpy(float), w.matrix.toarray()
    x = np.column_stack([np.ones(w.n), frame[list(about.x)]])
    given = frame, about.y, about.x, w
    return SimpleNamespace(w=w, y=y, W=dense, arrays=(y, x, dense), given=given)


def test_moran_and_its_local_form(case):
    for name in ("moran", "local_moran"):
        fast = getattr(sc.autocorrelation, name)(case.y, case.w)
        for field, value in getattr(textbook, name)(case.y, case.W).items():
            assert_allclose(value, getattr(fast, field), rtol=1e-9)


def test_lm_tests(case):
    fast = sc.diagnostics.lm_tests(sc.models.fit(*case.given))
    for name, statistic in textbook.lm_tests(*case.arrays).items():
        assert statistic == pytest.approx(fast[name].statistic, rel=1e-8)


@pytest.mark.parametrize(
    ("function", "model", "estimator"),
    [
        ("lag_ml", "lag", "ml"),
        ("error_ml", "error", "ml"),
        ("lag_2sls", "lag", "iv"),
        ("error_gm", "error", "gmm"),
    ],
)
def test_estimators(case, function, model, estimator):
    plain = getattr(textbook, function)(*case.arrays)
    fast = sc.models.fit(*case.given, model, estimator)
    assert_allclose(
        [*plain.pop("beta"), plain.pop("lam" if model == "lag" else "rho")], fast.params, rtol=1e-5
    )
    for field, value in plain.items():
        assert_allclose(value, getattr(fast, field), rtol=1e-6)


def test_impacts(case):
    fit = sc.models.fit(*case.given, "durbin")
    name = case.given[2][0]
    plain = textbook.impacts(case.W, *fit.params[["lambda", name, f"W_{name}"]])
    assert plain == pytest.approx(fit.impacts(draws=0).table().loc[name].to_dict(), rel=1e-7)


def test_eigenvector_filter(case):
    plain = textbook.eigenvector_filter(*case.arrays)
    fast = sc.filtering.filter_step(sc.filtering.spatial_filtering(*case.given, rule="eigenvalue"))
    assert plain["count"] == fast.m > 0
    assert plain["moran"] == pytest.approx(fast.moran)
    assert_allclose(plain["beta"], fast.fit.params[: len(plain["beta"])], rtol=1e-7)


def test_within(case):
    panel = sc.panel.draw(case.w, periods=4, correlation=0.6).panel
    plain = textbook.within(panel["y"].to_numpy(), panel[["x"]].to_numpy(), 4)
    fast = sc.panel.fit(panel, "y ~ x", w=case.w)
    assert_allclose(plain["beta"], fast.params)
    assert_allclose(plain["cov"], fast.cov)
    assert_allclose(plain["effects"], fast.unit_effects + fast.intercept)


def test_variogram_and_kriging(load):
    frame = load("meuse").frame
    xy, z = frame.get_coordinates().to_numpy(), frame["log_zinc"].to_numpy()
    bins = sc.geostat.variogram(frame, "log_zinc")
    for field, value in textbook.variogram(xy, z, bins.bin_edges).items():
        assert_allclose(value, getattr(bins, field))
    model, target = sc.geostat.fit_variogram(bins).variogram, xy.mean(axis=0)
    fast = sc.geostat.kriging_weights(frame, "log_zinc", model, target)
    for field, value in textbook.ordinary_kriging(xy, z, model.gamma, target).items():
        assert_allclose(value, getattr(fast, field), atol=1e-10)


@pytest.mark.parametrize("name", textbook.__all__)
def test_it_fits_on_a_screen(name):
    lines = computed.code_of(getattr(textbook, name)).splitlines()
    assert 5 <= len([line for line in lines if line.strip()]) <= 25


@pytest.mark.parametrize(
    ("link", "shown", "absent"),
    [("models?model=error&estimator=gmm", "error_gm", "error_ml"), ("clusters", "local_moran", "lag_ml")],
)
def test_a_screen_shows_the_methods_that_it_ran(link, shown, absent):
    names = [computed.textbook_name(call) for call in visit(link).session_state["script"].calls.values()]
    assert shown in names
    assert absent not in names
