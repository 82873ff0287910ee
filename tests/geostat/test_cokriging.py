"""Co-kriging and indicator kriging beyond their reference cases."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import spatial_core as sc

FRAME = sc.load("meuse").frame
MODEL = sc.geostat.fit_coregionalisation(FRAME, "log_zinc", ["elev"])
TRUTH = [
    {"model": "nugget", "sills": [[0.2, 0.05], [0.05, 0.1]]},
    {"model": "spherical", "range": 0.2, "sills": [[1.0, -0.8], [-0.8, 1.0]]},
]


def test_a_planted_coregionalisation_is_found():
    rng = np.random.default_rng(1)
    xy, variable = np.tile(rng.uniform(size=(500, 2)), (2, 1)), np.repeat([0, 1], 500)
    truth = sc.geostat.Coregionalisation(TRUTH)
    factor = np.linalg.cholesky(truth.covariance(cdist(xy, xy), variable[:, None], variable))
    fits = []
    for _ in range(12):
        a, b = (factor @ rng.standard_normal(1000)).reshape(2, 500)
        frame = gpd.GeoDataFrame({"a": a, "b": b}, geometry=shapely.points(xy[:500]))
        fits.append(sc.geostat.fit_coregionalisation(frame, "a", ["b"]))
    # About three standard errors of the mean of twelve fits.
    np.testing.assert_allclose(np.mean([fit.sills for fit in fits], axis=0), truth.sills, atol=0.12)
    assert np.median([fit.structures[1]["range"] for fit in fits]) == pytest.approx(0.2, rel=0.15)


@pytest.mark.parametrize("nmax", [None, 9])
@pytest.mark.parametrize("remove_all", [False, True])
def test_validation_equals_refitting(nmax, remove_all):
    frame = FRAME.assign(elev=FRAME["elev"].mask(FRAME.index % 4 == 0))
    found = sc.geostat.cokriging_cv(frame, "log_zinc", ["elev"], MODEL, nmax=nmax, remove_all=remove_all)
    for id in (4, 5, 90):
        rest = frame.drop(id) if remove_all else frame
        again = sc.geostat.cokrige(
            rest, "log_zinc", ["elev"], MODEL, frame.loc[[id]], nmax=nmax, without=[id]
        )
        assert (found.prediction[id], found.variance[id]) == pytest.approx(
            (*again.prediction, *again.variance)
        )


def test_units_and_degrees_change_nothing():
    targets = FRAME.geometry.translate(30, 30)[::20]
    other = FRAME.assign(elev=1e7 * FRAME["elev"] + 5e9).to_crs(4326)
    model = sc.geostat.fit_coregionalisation(other, "log_zinc", ["elev"], cutoff=1.5)
    plain = sc.geostat.fit_coregionalisation(FRAME, "log_zinc", ["elev"], cutoff=1500)
    found, expected = (
        sc.geostat.cokrige(f, "log_zinc", ["elev"], m, targets) for f, m in ((other, model), (FRAME, plain))
    )
    np.testing.assert_allclose([found.prediction, found.se], [expected.prediction, expected.se], rtol=0.02)


@pytest.mark.parametrize(
    ("structures", "message"),
    [
        ([{"model": "nugget", "sills": [[1, 2], [2, 1]]}], "positive semidefinite"),
        ([{"model": "spherical", "sills": np.eye(2)}], "needs a range"),
        ([{"model": "nugget", "sills": np.eye(3)}], "not one of log_zinc, elev"),
        ([{"model": "nugget"}], "square matrix"),
        ([{"model": "spherical", "range": 900, "sills": np.ones((2, 2))}], "singular"),
    ],
)
@pytest.mark.parametrize("nmax", [None, 5])
def test_an_invalid_model_is_refused(structures, message, nmax):
    with pytest.raises(sc.InputError, match=message):
        sc.geostat.cokrige(FRAME, "log_zinc", ["elev"], structures, FRAME[:2], nmax=nmax)


def test_an_indicator_keeps_gaps_and_needs_samples_on_both_sides():
    model = sc.geostat.Variogram("spherical", nugget=0.07, psill=0.19, range=750)
    gaps = FRAME.assign(zinc=FRAME["zinc"].mask(FRAME.index < 5))
    found = sc.geostat.indicator_cv(gaps, "zinc", 500, model)
    again = sc.geostat.indicator_kriging(FRAME[6:], "zinc", 500, model, FRAME[5:6])
    assert len(found.observed) == 150 and found.prediction[5] == pytest.approx(again.probability[0])
    assert "few_beyond" in [
        notice.code for notice in sc.geostat.indicator_cv(FRAME, "zinc", 1500, model).notices
    ]
    with pytest.raises(sc.InputError, match="on one side"):
        sc.geostat.indicator_variogram(FRAME, "zinc", 1839)
