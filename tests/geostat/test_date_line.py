"""A map across the date line gives what the same map gives anywhere else."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import spatial_core as sc
from spatial_core.data.places import centres

HALF_TURN = np.array([180, 0])


def stations(middle):
    rng = np.random.default_rng(0)
    east, north = rng.uniform(-8, 8, (2, 80))
    points = gpd.points_from_xy((east + middle + 180) % 360 - 180, north - 20)
    return gpd.GeoDataFrame({"y": east + rng.standard_normal(80)}, geometry=points, crs=4326)


def squares(middle):
    """Nine squares of 4°. Those that the date line crosses are cut there, as GeoJSON asks."""
    areas = []
    for west in middle + np.array([-7, -3, 1]):
        for south in (0, 4, 8):
            whole = shapely.box(west, south, west + 4, south + 4)
            near = shapely.clip_by_rect(whole, -180, -90, 180, 90)
            far = shapely.transform(shapely.clip_by_rect(whole, 180, -90, 540, 90), lambda xy: xy - (360, 0))
            areas.append(shapely.union(near, far))
    return gpd.GeoDataFrame({"y": np.arange(9.0) ** 2}, geometry=areas, crs=4326)


@pytest.mark.parametrize("make", [stations, squares])
def test_centres_trends_and_grids_are_those_of_the_same_map_at_greenwich(make):
    home, away = make(0), make(180)
    np.testing.assert_allclose(centres(away).unbroken, centres(home).xy + HALF_TURN, atol=1e-9)
    trends = [sc.autocorrelation.detrend(frame, "y").residuals for frame in (home, away)]
    np.testing.assert_allclose(*trends, atol=1e-8)
    first, second = sc.geostat.grid(home, 900), sc.geostat.grid(away, 900)
    assert np.abs(second.xy[:, 0]).max() <= 180
    np.testing.assert_allclose(second.xy % (360, 180), (first.xy + HALF_TURN) % (360, 180), atol=1e-9)
    assert second.covariates.equals(first.covariates)
    assert (second.middle[0] - first.middle[0]) % 360 == pytest.approx(180, abs=second.side / 100)


def test_an_outline_and_covariates_follow_the_samples_across_the_line():
    frame = stations(180)
    covariates = frame.get_coordinates().assign(height=np.arange(80))
    grid = sc.geostat.grid(frame, 400, outline=squares(180), covariates=covariates)
    assert grid.bounds == (173, 0, 185, 12)
    home = stations(0)
    expected = sc.geostat.grid(
        home, 400, outline=squares(0), covariates=home.get_coordinates().assign(height=np.arange(80))
    )
    assert grid.covariates.equals(expected.covariates)
    assert grid.at(-176, 1)["height"].item() == expected.at(4, 1)["height"].item()


def test_a_map_of_the_whole_world_stays_as_it_is(load):
    west, _, east, _ = sc.geostat.grid(load("world").frame, 500).bounds
    assert (west, east) == pytest.approx((-180, 180), abs=0.01)
