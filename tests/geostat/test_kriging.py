"""Kriging and IDW against their definitions, and on awkward samples."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.spatial.distance import cdist

import spatial_core as sc
from spatial_core.data.places import centres
from spatial_core.geostat.samples import samples

gs = sc.geostat
MODEL = gs.Variogram("spherical", 0.05, 0.59, 900)
TARGETS = np.array([[179500.0, 331000], [180400, 332100], [181000, 333300]])


@pytest.fixture
def meuse(load):
    return load("meuse").frame


def points(xy, values, crs=None):
    return gpd.GeoDataFrame({"v": values}, geometry=gpd.points_from_xy(*np.transpose(xy)), crs=crs)


def ordinary(gamma_among, gamma_to, values):
    """The textbook system in semivariances, with a Lagrange multiplier."""
    n = len(values)
    matrix = np.block([[gamma_among, np.ones((n, 1))], [np.ones((1, n)), np.zeros((1, 1))]])
    right = np.vstack([gamma_to, np.ones(gamma_to.shape[1])])
    solution = np.linalg.solve(matrix, right)
    return values @ solution[:n], (solution * right).sum(axis=0)


def test_anisotropy_matches_the_textbook_system(meuse):
    model = gs.Variogram("exponential", 0.05, 0.6, 600, angle=35, ratio=0.4)
    xy = meuse[["x", "y"]].to_numpy()

    def gamma(a, b):
        east, north = np.moveaxis(a[:, None] - b, -1, 0)
        return model.gamma(np.hypot(east, north), np.degrees(np.arctan2(east, north)))

    surface = gs.krige(meuse, "log_zinc", model, TARGETS)
    expected = ordinary(gamma(xy, xy), gamma(xy, TARGETS), meuse["log_zinc"].to_numpy())
    np.testing.assert_allclose([surface.prediction, surface.variance], expected, rtol=1e-9)
    assert model.gamma(600, 35) == pytest.approx(model.gamma(240, 125))


@pytest.mark.parametrize("west", [10, 178])
def test_longitude_and_latitude_use_ground_distances(west):
    rng = np.random.default_rng(1)
    xy = rng.uniform([west, 58], [west + 5, 61], (43, 2))
    xy[:, 0] = (xy[:, 0] + 180) % 360 - 180
    i, j = np.indices((43, 43))
    km = pyproj.Geod(ellps="WGS84").inv(xy[i, 0], xy[i, 1], xy[j, 0], xy[j, 1])[2] / 1000
    frame, model = points(xy[:40], rng.normal(5, 1, 40), 4326), gs.Variogram("exponential", 0.1, 1, 80)
    surface = gs.krige(frame, "v", model, xy[40:])
    expected = ordinary(model.gamma(km[:40, :40]), model.gamma(km[:40, 40:]), frame["v"].to_numpy())
    np.testing.assert_allclose([surface.prediction, surface.variance], expected, rtol=1e-6)
    weights = km[40:, :40] ** -2
    np.testing.assert_allclose(
        gs.idw(frame, "v", xy[40:]).prediction, weights @ frame["v"] / weights.sum(1), 1e-6
    )
    bins = gs.variogram(frame, "v", bin_edges=[0, 100])
    assert bins.n_pairs[0] == (km[np.triu_indices(40, 1)] <= 100).sum() and bins.unit == "km"


@pytest.mark.parametrize(
    "options", [{}, {"nmax": 12}, {"degree": 2}, {"degree": 1, "nmax": 20}, {"block": (300, 100)}]
)
def test_weights_give_the_prediction(meuse, options):
    found = gs.kriging_weights(meuse, "log_zinc", MODEL, TARGETS[1], **options)
    assert found.weights.sum() == pytest.approx(1)
    assert (found.weights * meuse["log_zinc"]).sum() == pytest.approx(found.prediction)
    assert found.prediction == pytest.approx(
        gs.krige(meuse, "log_zinc", MODEL, TARGETS, **options).prediction[1]
    )


def test_switching_off_the_heaviest_sample_raises_the_variance(meuse):
    before = gs.kriging_weights(meuse, "log_zinc", MODEL, TARGETS[0])
    after = gs.kriging_weights(meuse, "log_zinc", MODEL, TARGETS[0], without=[before.weights.idxmax()])
    assert before.weights.min() < 0 and len(after.weights) == 154
    assert after.variance > before.variance


@pytest.mark.parametrize("options", [{}, {"mean": 6.0}, {"degree": 1}, {"nmax": 10, "x": ["sqrt_dist"]}])
def test_validation_equals_refitting(meuse, options):
    found = gs.kriging_cv(meuse, "log_zinc", MODEL, **options)
    for row in (0, 77):
        alone = gs.krige(meuse, "log_zinc", MODEL, meuse.loc[[row]], without=[row], **options)
        assert [found.prediction[row], found.variance[row]] == pytest.approx(
            [*alone.prediction, *alone.variance]
        )


@pytest.mark.parametrize("nmax", [None, 15])
def test_row_order_units_and_origin_change_nothing(meuse, nmax):
    plain = gs.krige(meuse, "log_zinc", MODEL, TARGETS, degree=1, nmax=nmax)
    rows = meuse.sample(frac=1, random_state=1)
    moved = points(rows[["x", "y"]].to_numpy() / 1000 + 5e4, rows["log_zinc"].to_numpy() * 1e6 + 1e9)
    model = gs.Variogram("spherical", 0.05e12, 0.59e12, 0.9)
    other = gs.krige(moved, "v", model, TARGETS / 1000 + 5e4, degree=1, nmax=nmax)
    np.testing.assert_allclose((other.prediction - 1e9) / 1e6, plain.prediction, rtol=1e-7)
    np.testing.assert_allclose(other.variance / 1e12, plain.variance, rtol=1e-7)


def test_a_high_power_gives_voronoi_tiles(meuse):
    nearest = meuse["log_zinc"].to_numpy()[cdist(TARGETS, meuse[["x", "y"]]).argmin(axis=1)]
    np.testing.assert_allclose(gs.idw(meuse, "log_zinc", TARGETS, power=5000).prediction, nearest)
    found = gs.idw_weights(meuse, "log_zinc", TARGETS[0], nmax=5)
    assert found.prediction == pytest.approx(gs.idw(meuse, "log_zinc", TARGETS, nmax=5).prediction[0])


@pytest.mark.parametrize("nmax", [None, 12])
@pytest.mark.parametrize(
    ("nugget", "coincident", "said"),
    [(0, "nugget", "averaged"), (0.05, "average", "averaged"), (0.05, "nugget", "as nugget")],
)
def test_coincident_points(meuse, nugget, coincident, said, nmax):
    twins = meuse.iloc[:3].assign(log_zinc=5.0)
    frame = pd.concat([meuse, twins.set_geometry(twins.translate(1e-9))], ignore_index=True)
    options = {
        "variogram": gs.Variogram("spherical", nugget, 0.59, 900),
        "coincident": coincident,
        "nmax": nmax,
    }
    surface = gs.krige(frame, "log_zinc", targets=TARGETS, **options)
    assert said in surface.notices[0] and "6 coincident" in surface.notices[0]
    assert (surface.variance > 0).all()
    alone = gs.krige(meuse, "log_zinc", targets=TARGETS, **options)
    np.testing.assert_allclose(surface.prediction, alone.prediction, atol=0.05)
    assert gs.kriging_cv(frame, "log_zinc", **options).rmse < 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variogram": gs.Variogram("gaussian", 0, 0.6, 1500)}, "ill-conditioned.*nugget"),
        ({"variogram": gs.Variogram("gaussian", 0, 0.6, 9000), "nmax": 30}, "ill-conditioned"),
        ({"variogram": gs.Variogram("gaussian", 0, 0, 10)}, "both zero"),
        ({"x": ["sqrt_dist"]}, "missing at the targets"),
        ({"without": range(153)}, "Too few points"),
        ({"degree": 2, "nmax": 4}, "Raise nmax"),
        ({"kind": "simple"}, "takes a mean"),
        ({"targets": [[1, np.nan]]}, "an x and a y"),
        ({"targets": np.zeros((250_001, 2))}, "limit is 250,000"),
        ({"block": (0, 10)}, "above zero"),
    ],
)
def test_bad_input_gets_a_plain_message(meuse, change, message):
    with pytest.raises(sc.InputError, match=message):
        gs.krige(meuse, **{"y": "log_zinc", "variogram": MODEL, "targets": TARGETS} | change)


def test_covariates_that_fail_in_places_are_reported(meuse):
    targets = pd.DataFrame({"x": TARGETS[:, 0], "y": TARGETS[:, 1], "lime": [0, np.nan, 0]})
    surface = gs.krige(meuse, "log_zinc", MODEL, targets, x=["lime"], nmax=3)
    assert np.isnan(surface.prediction).tolist() == [False, True, False]
    assert "does not vary" in surface.notices[0] and "missing at 1 target" in surface.notices[1]


def test_large_samples_turn_local_and_say_so(load):
    frame = load("lucas_houses").frame
    targets, model = gs.grid(frame, 300), gs.Variogram("exponential", 0.1, 0.4, 2000)
    surface = gs.krige(frame, "log_price", model, targets)
    assert "32 nearest" in surface.notices[-1]
    np.testing.assert_array_equal(
        surface.variance, gs.krige(frame, "log_price", model, targets, nmax=32).variance
    )
    assert "random draw" in gs.variogram(frame, "log_price").notices[-1]


def test_a_variogram_without_a_sill_still_serves_the_whole_globe(load):
    found = gs.kriging_cv(load("world").frame, "life_expectancy", gs.Variogram("spherical", 0, 1500, 1e5))
    assert found.correlation > 0.7


def test_grids_are_clipped_and_carry_covariates(load):
    meuse, columbus = load("meuse"), load("columbus").frame
    cells = gs.grid(meuse.frame, 3000, outline=meuse.outline, covariates=meuse.grid)
    assert 2700 < len(cells.xy) < 3100
    assert gpd.points_from_xy(*cells.xy.T).intersects(meuse.outline.union_all()).all()
    assert np.nanmean(cells.raster(cells.xy[:, 1])[0:5]) > np.nanmean(cells.raster(cells.xy[:, 1])[-5:])
    assert cells.covariates["dist"].mean() == pytest.approx(meuse.grid["dist"].mean(), abs=0.01)
    income = np.average(columbus["income"], weights=columbus.area)
    assert gs.grid(columbus).covariates["income"].mean() == pytest.approx(income, rel=0.01)


@pytest.mark.parametrize("model", ["spherical", "cubic"])
@pytest.mark.parametrize("degrees", [False, True])
@pytest.mark.parametrize(("ratio", "options"), [(1, {}), (0.4, {"degree": 1}), (1, {"mean": 6.0})])
def test_leaving_out_samples_beyond_the_range_changes_nothing(
    load, monkeypatch, model, degrees, ratio, options
):
    frame = load("meuse").frame.to_crs(4326) if degrees else load("meuse").frame
    variogram = sc.geostat.Variogram(model, 0.05, 0.6, 0.5 if degrees else 500, angle=30, ratio=ratio)
    box = np.random.default_rng(1).uniform(frame.total_bounds[:2], frame.total_bounds[2:], (9_000, 2))
    targets = np.vstack([box, frame.get_coordinates()])
    quick = sc.geostat.krige(frame, "log_zinc", variogram, targets, **options)
    monkeypatch.setattr("spatial_core.geostat.kriging_targets._PATCH", len(targets))
    plain = sc.geostat.krige(frame, "log_zinc", variogram, targets, **options)
    np.testing.assert_allclose(quick.prediction, plain.prediction, atol=1e-11)
    np.testing.assert_allclose(quick.variance, plain.variance, atol=1e-11)
    assert not quick.variance[9_000:].any()


def around(frame, count):
    """A grid that reaches beyond the samples and has many ties on a lattice, and the samples themselves."""
    low, high = frame.total_bounds.reshape(2, 2)
    steps = np.column_stack(np.divmod(np.arange(count**2), count)) / 42 - 1 / 21
    xy = low + steps * (high - low)
    return np.vstack([xy[np.abs(xy[:, 1]) < 90] if frame.crs else xy, frame.get_coordinates()])


@pytest.mark.parametrize("k", [1, 6, 16, 483])
def test_tiles_find_the_samples_that_the_tree_finds(awkward_points, k):
    found = samples(awkward_points, "y")
    xy = around(awkward_points, 48 if k < 100 else 2)
    np.testing.assert_array_equal(np.sort(found.nearest_in_any_order(xy, k)), np.sort(found.nearest(xy, k)))


def test_local_kriging_of_many_targets_is_that_of_each_alone(awkward_points):
    extent = np.ptp(centres(awkward_points).cartesian, axis=0).max()
    model = gs.Variogram("exponential", 0.1, 1, extent / 5)
    xy = around(awkward_points, 48)
    many = gs.krige(awkward_points, "y", model, xy, nmax=16)
    means = awkward_points.groupby(awkward_points.geometry.to_wkb())["y"].transform("mean")
    for row in (0, 700, 1200, len(xy) - 1):
        one = gs.kriging_weights(awkward_points, "y", model, xy[row], nmax=16)
        assert many.prediction[row] == pytest.approx(one.weights @ means[one.weights.index], abs=1e-9)
        assert many.variance[row] == pytest.approx(one.variance, abs=1e-10)
