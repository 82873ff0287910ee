"""Search radius, block means of areas, logs, probabilities and GeoTIFF, against their definitions."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from scipy.spatial.distance import cdist

import spatial_core as sc

MODEL = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
MEUSE = sc.load("meuse")
FRAME = MEUSE.frame
XY = shapely.get_coordinates(FRAME.geometry.array)
GRID = sc.geostat.grid(FRAME, 300, outline=MEUSE.outline, covariates=MEUSE.grid)


def textbook(to_target, trend, at_target):
    """The weights and multipliers of the bordered system, and the covariance of the samples."""
    c = MODEL.signal(cdist(XY, XY)) + MODEL.nugget * np.eye(len(XY))
    bordered = np.block([[c, trend], [trend.T, np.zeros((trend.shape[1],) * 2)]])
    solved = np.linalg.solve(bordered, np.append(to_target, at_target))
    return solved[: len(XY)], solved[len(XY) :], c


@pytest.mark.parametrize("options", [{}, {"mean": 6.0}, {"x": ["sqrt_dist"]}, {"nmax": 5}])
def test_a_radius_is_kriging_from_the_samples_within_it(options):
    surface = sc.geostat.krige(FRAME, "log_zinc", MODEL, GRID, radius=330, **options)
    inside = cdist(GRID.xy, XY) <= 330
    assert np.array_equal(np.isnan(surface.prediction), ~inside.any(axis=1))
    assert "out_of_reach" in [notice.code for notice in surface.notices]
    for cell in np.flatnonzero(inside.sum(axis=1) > 5)[::25]:
        target = GRID.at(*GRID.xy[cell])
        alone = sc.geostat.krige(FRAME[inside[cell]], "log_zinc", MODEL, target, **options)
        here = sc.geostat.kriging_weights(FRAME, "log_zinc", MODEL, target, radius=330, **options)
        found = [surface.prediction[cell], surface.variance[cell], here.prediction]
        assert found == pytest.approx([alone.prediction[0], alone.variance[0], alone.prediction[0]])
        assert here.distance.max() <= 330


def test_a_radius_in_idw_in_km_and_beyond_all_samples():
    distance = cdist(GRID.xy, XY)
    weights = (distance <= 330) / distance**2
    with np.errstate(invalid="ignore"):
        expected = weights @ FRAME["zinc"] / weights.sum(axis=1)
    np.testing.assert_allclose(sc.geostat.idw(FRAME, "zinc", GRID, radius=330).prediction, expected)
    cells = gpd.GeoSeries.from_xy(*GRID.xy.T, crs=FRAME.crs)
    in_km = sc.geostat.idw(FRAME.to_crs(4326), "zinc", cells, radius=0.33).prediction
    assert np.isclose(in_km, expected, rtol=1e-3, equal_nan=True).mean() > 0.98
    wide, plain = (sc.geostat.krige(FRAME, "log_zinc", MODEL, GRID, radius=r) for r in (1e5, None))
    assert np.array_equal(wide.prediction, plain.prediction)
    for radius in (0.001, -1, np.nan):
        with pytest.raises(sc.InputError, match="radius"):
            sc.geostat.krige(FRAME, "log_zinc", MODEL, GRID, radius=radius)


def test_validation_with_a_radius_leaves_out_the_samples_that_are_alone():
    kriged = sc.geostat.kriging_cv(FRAME, "log_zinc", MODEL, radius=200)
    weighted = sc.geostat.idw_cv(FRAME, "log_zinc", radius=200)
    expected = FRAME.index[(cdist(XY, XY) <= 200).sum(axis=1) > 1]
    assert (
        len(expected) < 155 and kriged.error.index.equals(expected) and weighted.error.index.equals(expected)
    )
    for id in expected[::30]:
        options = {"targets": FRAME.loc[[id]], "without": [id], "radius": 200}
        refits = (
            sc.geostat.krige(FRAME, "log_zinc", MODEL, **options),
            sc.geostat.idw(FRAME, "log_zinc", **options),
        )
        assert [kriged.prediction[id], weighted.prediction[id]] == pytest.approx(
            [s.prediction[0] for s in refits]
        )


def test_cells_of_a_chosen_side():
    grid = sc.geostat.grid(FRAME, outline=MEUSE.outline, side=40)
    assert sorted(map(tuple, grid.xy)) == sorted(map(tuple, MEUSE.grid[["x", "y"]].to_numpy()))
    with pytest.raises(sc.InputError, match=r"Use 4\.\d+ m or more"):
        sc.geostat.grid(FRAME, outline=MEUSE.outline, side=1)


@pytest.mark.parametrize("options", [{}, {"mean": 6.0}, {"degree": 1}])
def test_a_square_area_is_a_block(options):
    squares = gpd.GeoDataFrame(geometry=shapely.box(*(GRID.xy[::60] - 100).T, *(GRID.xy[::60] + 100).T))
    areas = sc.geostat.krige_areas(FRAME, "log_zinc", MODEL, squares, points=16, **options)
    blocks = sc.geostat.krige(FRAME, "log_zinc", MODEL, GRID.xy[::60], block=(200, 200), **options)
    np.testing.assert_allclose([areas.prediction, areas.variance], [blocks.prediction, blocks.variance])


def test_the_mean_of_an_irregular_area_with_a_covariate():
    options = {"x": ["sqrt_dist"], "covariates": MEUSE.grid, "points": 1000}
    found = sc.geostat.krige_areas(FRAME, "log_zinc", MODEL, MEUSE.outline.to_crs(4326), **options)
    cells = MEUSE.grid[["x", "y"]].to_numpy()
    toward, at_target = MODEL.signal(cdist(XY, cells)).mean(axis=1), [1, MEUSE.grid["sqrt_dist"].mean()]
    weights, multipliers, _ = textbook(toward, np.column_stack([np.ones(155), FRAME["sqrt_dist"]]), at_target)
    variance = MODEL.signal(cdist(cells, cells)).mean() - weights @ toward - multipliers @ at_target
    # The two lattices differ, by this much.
    assert found.prediction[0] == pytest.approx(weights @ FRAME["log_zinc"], abs=0.01)
    assert found.variance[0] == pytest.approx(variance, rel=0.05)
    local = sc.geostat.krige_areas(FRAME, "log_zinc", MODEL, MEUSE.outline, nmax=10, radius=5000, **options)
    assert local.prediction[0] == pytest.approx(found.prediction[0], abs=0.01)


def test_logs_come_back_by_the_textbook_formula_in_any_base():
    target = GRID.at(*GRID.xy[7])
    trend = np.column_stack([np.ones(155), FRAME["sqrt_dist"]])
    toward = MODEL.signal(cdist(XY, GRID.xy[7:8]))[:, 0]
    weights, _, c = textbook(toward, trend, [1, target["sqrt_dist"].iloc[0]])
    expected = np.exp(weights @ FRAME["log_zinc"] + (MODEL.sill - weights @ c @ weights) / 2)
    k = np.log(10)
    tenth = sc.geostat.Variogram("spherical", nugget=0.05 / k**2, psill=0.59 / k**2, range=900)
    natural = sc.geostat.krige(FRAME, "log_zinc", MODEL, target, x=["sqrt_dist"]).from_logs()
    common = sc.geostat.krige(FRAME.assign(z=FRAME["log_zinc"] / k), "z", tenth, target, x=["sqrt_dist"])
    common = common.from_logs(10)
    assert [natural.prediction[0], common.prediction[0]] == pytest.approx([expected] * 2)
    assert [*common.se, *common.exceedance(500)] == pytest.approx([*natural.se, *natural.exceedance(500)])
    with pytest.raises(sc.InputError, match="too large to be logarithms"):
        sc.geostat.krige(FRAME, "zinc", MODEL, GRID).from_logs()


def test_back_from_logs_is_unbiased_and_the_probabilities_are_honest():
    rng = np.random.default_rng(1)
    model = sc.geostat.Variogram("exponential", nugget=0.1, psill=0.7, range=0.3)
    square = gpd.GeoDataFrame(geometry=[shapely.box(0.2, 0.2, 0.8, 0.8)])
    cells = np.column_stack([axis.ravel() for axis in np.meshgrid(*[0.26 + 0.12 * np.arange(5)] * 2)])
    xy = np.vstack([rng.uniform(size=(8, 2)), cells])
    signal = rng.multivariate_normal(np.zeros(33), model.signal(cdist(xy, xy)), 500)
    rows = []
    for field, logs in zip(signal, signal + rng.normal(0, 0.1**0.5, signal.shape), strict=True):
        frame = gpd.GeoDataFrame({"z": logs[:8]}, geometry=shapely.points(xy[:8]))
        surface = sc.geostat.krige(frame, "z", model, cells)
        back, truth = surface.from_logs(), np.exp(logs[8:])
        block = sc.geostat.krige_areas(frame, "z", model, square, points=25, log_base=np.e)
        assert block.prediction[0] == pytest.approx(back.prediction.mean())
        z = (np.exp(field[8:] + 0.05).mean() - block.prediction[0]) / block.se[0]
        means = [truth, back.prediction, np.exp(surface.prediction), truth > 2, back.exceedance(2)]
        rows.append([*np.mean(means, axis=1), abs(z) < 1.96])
    truth, unbiased, naive, above, probability, covered = np.mean(rows, axis=0)
    # Three standard errors of these 500 fields.
    assert unbiased == pytest.approx(truth, rel=0.06) and naive < 0.85 * truth
    assert probability == pytest.approx(above, abs=0.025) and 0.9 < covered < 0.99


LOCAL = pyproj.CRS(proj="tmerc", lon_0=5.7, lat_0=51, datum="WGS84", units="us-ft")


@pytest.mark.parametrize("crs", [28992, 4326, "ESRI:102013", LOCAL, None])
def test_gdal_reads_the_geotiff(crs):
    frame = FRAME.to_crs(crs) if crs else FRAME.set_crs(None, allow_override=True)
    grid = sc.geostat.grid(frame, 400)
    model = sc.geostat.fit_variogram(sc.geostat.variogram(frame, "log_zinc")).variogram
    surface = sc.geostat.krige(frame, "log_zinc", model, grid)
    content = sc.data.export(surface, "tif", {"above 6": surface.exceedance(6)})
    with rasterio.MemoryFile(content) as file, file.open() as raster:
        assert raster.descriptions == ("prediction", "standard error", "above 6")
        assert raster.nodata == -9999 and np.array_equal(raster.read_masks(1) > 0, grid.inside)
        expected = np.column_stack([surface.prediction, surface.se, surface.exceedance(6)])
        np.testing.assert_array_equal(list(raster.sample(grid.xy)), expected)
        assert bool(raster.crs) == bool(crs)
        if crs:
            same = pyproj.Transformer.from_crs(raster.crs.to_wkt(), frame.crs, always_xy=True)
            assert same.transform(*grid.xy[0]) == pytest.approx(tuple(grid.xy[0]), rel=1e-9)


def test_a_table_of_cells_in_any_order_is_a_raster_and_scattered_places_are_not():
    cells = MEUSE.grid.sample(frac=1, random_state=1)
    surface = sc.geostat.idw(FRAME, "zinc", cells)
    with rasterio.MemoryFile(sc.data.export(surface, "tif")) as file, file.open() as raster:
        assert raster.res == (40, 40) and raster.count == 1
        np.testing.assert_array_equal(np.ravel(list(raster.sample(surface.xy))), surface.prediction)
    for thing, message in ((sc.geostat.idw(FRAME, "zinc", XY), "no raster"), (FRAME, "Only a surface")):
        with pytest.raises(sc.InputError, match=message):
            sc.data.export(thing, "tif")
