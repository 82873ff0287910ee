"""The results of panels, probits, counts, filters and surfaces pass on what is known of their input."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import spatial_core as sc
from spatial_core.geostat import regression

DOUBT = sc.Notice("These values were typed in from a photograph.", code="typed", gravity="caution")
MODEL = sc.geostat.Variogram("exponential", 0.1, 1, 1)
X = ["income"]
RESULTS = {
    "probit": lambda f, w: sc.discrete.probit(f, "crime", X, w, threshold=35),
    "probit test": lambda f, w: sc.discrete.probit_tests(RESULTS["probit"](f, w))["pinkse"],
    "probit impacts": lambda f, w: RESULTS["probit"](f, w).impacts(0),
    "counts": lambda f, w: sc.discrete.counts(f.assign(crime=f["crime"].round()), "crime", X, w),
    "filter": lambda f, w: sc.filtering.spatial_filtering(f, "crime", X, w),
    "filter step": lambda f, w: sc.filtering.filter_step(RESULTS["filter"](f, w)),
    "rebuilt": lambda f, w: sc.filtering.rebuild(f["crime"], sc.filtering.moran_eigenvectors(w), 3),
    "getis": lambda f, w: sc.filtering.getis(f["crime"], w),
    "bandwidth": lambda f, w: sc.gwr.bandwidth(f, "crime", X),
    "gwr": lambda f, w: sc.gwr.fit(f, "crime", X, 30),
    "local tests": lambda f, w: sc.gwr.significance(RESULTS["gwr"](f, w)),
    "variogram": lambda f, w: sc.geostat.variogram(f, "crime"),
    "variogram fit": lambda f, w: sc.geostat.fit_variogram(RESULTS["variogram"](f, w)),
    "grid": lambda f, w: sc.geostat.grid(f, 50),
    "kriging": lambda f, w: sc.geostat.krige(f, "crime", MODEL, [(8, 12)]),
    "validation": lambda f, w: sc.geostat.idw_cv(f, "crime"),
    "weights": lambda f, w: sc.geostat.idw_weights(f, "crime", (8, 12)),
    "decay": lambda f, w: sc.geostat.gls_distance(f, "crime", X),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_a_caution_about_its_data(load, name):
    frame = replace(load("columbus"), notices=(DOUBT,)).frame
    assert repr(RESULTS[name](frame, sc.weights.queen(frame))).count(DOUBT) == 1


def test_so_do_those_of_panels(load):
    data = replace(load("produc"), notices=(DOUBT,))
    w = sc.weights.queen(data.frame)
    fit = sc.panel.fit(data.panel, "log_gsp", ["log_emp"], w, periods=[1970, 1978, 1986])
    sur = sc.panel.fit(data.panel, "log_gsp", ["log_emp"], w, effects="sur", periods=[1970, 1986])
    results = [fit, sur, sur.equation(1970), sc.panel.advise(fit), sc.panel.compare_effects(fit)]
    results += [sc.panel.pesaran_cd(fit), sc.panel.history(data.panel, "unemp", w)]
    results += [*sc.panel.lm_tests(fit).values(), *sc.panel.bsk_tests(fit).values()]
    assert [repr(result).count(DOUBT) for result in results] == [1] * len(results)


@pytest.mark.parametrize(
    "call",
    [
        lambda f, w: sc.discrete.probit(f, "crime", X, w, threshold=35, draws=100),
        lambda f, w: sc.discrete.counts(f.assign(crime=f["crime"].round()), "crime", X, w, level=0.2),
        lambda f, w: sc.filtering.spatial_filtering(f, "crime", X, w, rule="eigenvalue", exact_moments=True),
        lambda f, w: sc.geostat.variogram(f, "crime", bin_edges=[0, 1, 2], cutoff=5),
        lambda f, w: sc.geostat.variogram(f, "crime", tolerance=10),
        lambda f, w: sc.geostat.fit_variogram(sc.geostat.variogram(f, "crime"), "spherical", kappa=2),
        lambda f, w: sc.geostat.krige(f, "crime", MODEL, [(8, 12)], block_points=(2, 2)),
        lambda f, w: sc.geostat.kriging_weights(f, "crime", MODEL, [(8, 12), (9, 12)]),
        lambda f, w: sc.geostat.simulate_field(MODEL, [(8, 12)], degree=1),
    ],
)
def test_no_argument_is_ignored_silently(load, call):
    frame = load("columbus").frame
    with pytest.warns(sc.SpilloverWarning) as raised:
        call(frame, sc.weights.queen(frame))
    assert "ignored_argument" in {getattr(warning.message, "notice", DOUBT).code for warning in raised}


def test_no_range_has_a_higher_likelihood_than_the_one_that_distance_decay_finds(load):
    """The likelihood of the spherical model has many peaks."""
    frame, rng = load("meuse").frame.iloc[::2], np.random.default_rng(0)
    distance = cdist(*[frame.get_coordinates()] * 2)
    root = np.linalg.cholesky(sc.geostat.Variogram("spherical", 0.2, 0.8, 900).covariance(distance))
    shapes = [
        sc.geostat.Variogram("spherical", s, 1 - s, a)
        for a in np.geomspace(100, 8000, 40)
        for s in (0.05, 0.2, 0.4)
    ]
    rivals = 0
    for _ in range(15):
        x, errors = rng.standard_normal((2, len(frame))) @ root.T
        fit = sc.geostat.gls_distance(frame.assign(y=x + errors, x=x), "y", ["x"], model="spherical")
        columns = np.column_stack([fit.design.x, fit.design.y])
        heights = [regression._gls(*regression._whitened(columns, distance, shape))[0] for shape in shapes]
        assert fit.llf >= max(heights) - 0.01
        rivals += any(notice.code == "rival_peak" for notice in fit.notices)
    assert rivals >= 3
