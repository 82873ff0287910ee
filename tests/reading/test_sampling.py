"""Points with areas: a boundary, places to predict at, counts, merged areas and Thiessen cells."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_core as sc
from spatial_core.data.places import Places
from spatial_core.reading.companions import role_beside

MEUSE = sc.load("meuse")
SAMPLES = pd.DataFrame(MEUSE.frame[["x", "y", "sqrt_dist", "zinc"]])


@pytest.fixture
def wells():
    rng = np.random.default_rng(3)
    lon, lat = rng.uniform([10, 50], [11.1, 51], (120, 2)).T
    return pd.DataFrame({"id": range(1, 121), "lon": lon, "lat": lat, "depth": rng.gamma(3, size=120)})


def as_data(table):
    frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=4326)
    return sc.Dataset(frame=frame, about=sc.data.About(title="wells"))


@pytest.mark.parametrize("form", ["table", "degrees", "layers", "line", "mercator", "no crs", "wkt"])
def test_samples_and_a_boundary_give_an_outline(save, tmp_path, form):
    boundary = MEUSE.outline.assign(id=1)
    paths = [save("samples.csv", SAMPLES.assign(id=range(1, 156)))]
    if form == "layers":
        paths = [tmp_path / "both.gpkg"]
        boundary.to_file(paths[0], layer="field")
        MEUSE.frame.to_file(paths[0], layer="samples")
    elif form == "wkt":
        paths.append(save("field.csv", pd.DataFrame({"name": ["field"], "WKT": boundary.geometry.to_wkt()})))
    elif form in ("table", "line"):
        paths.insert(
            0, save("field.shp", boundary.set_geometry(boundary.boundary) if form == "line" else boundary)
        )
    else:
        paths = [save("s.gpkg", MEUSE.frame.to_crs({"degrees": 4326, "mercator": 3857}.get(form, 28992)))]
        paths.append(
            save("field.shp", boundary.set_crs(None, allow_override=True) if form == "no crs" else boundary)
        )
    data = sc.read(paths)
    assert len(data.frame) == 155 and data.outline.crs == data.frame.crs
    assert (data.frame.crs is None) == (form == "wkt")
    assert data.frame.within(data.outline.union_all()).all()
    assert sc.read(paths, outline="none").outline is None


def test_a_boundary_elsewhere_is_refused_with_both_extents(save):
    paths = [save("samples.csv", SAMPLES), save("field.geojson", MEUSE.outline.to_crs(4326))]
    with pytest.raises(sc.InputError, match=r"field.geojson \(east 5.7.*does not overlap.*east 178,605"):
        sc.read(paths)
    assert sc.read(paths, crs=28992).outline.total_bounds == pytest.approx(MEUSE.outline.total_bounds)


def test_targets_bring_the_covariates_of_universal_kriging(save):
    paths = [save("grid.csv", MEUSE.grid), save("samples.csv", SAMPLES), save("field.gpkg", MEUSE.outline)]
    data = sc.read(paths)
    assert data.about.y == "zinc" and len(data.outline) == 1
    model = sc.geostat.Variogram("spherical", nugget=2e4, psill=6e4, range=900)
    ours, theirs = (sc.geostat.krige(d.frame, "zinc", model, d.grid, x=["sqrt_dist"]) for d in (data, MEUSE))
    np.testing.assert_allclose(ours.prediction, theirs.prediction)
    assert sc.read(paths, targets="none").grid is None
    few = save("wells.csv", MEUSE.grid[["x", "y"]][::500].assign(name=list("abcdefg")))
    assert sc.read([few, paths[1]]).grid["name"].tolist() == list("abcdefg")
    assert [role_beside(data.frame, [path]) for path in (few, *paths)] == ["joins", "joins", "alone", "joins"]
    assert role_beside(None, paths[2:]) == "stray"


def test_points_with_many_areas_are_counted_or_outlined_as_chosen(save, ask, towns, wells):
    paths = [save("towns.gpkg", towns.to_crs(25832)), save("wells.csv", wells)]
    assert ask(paths).choices == ["towns", "wells"]
    assert len(sc.read(paths, layer="wells").outline) == 40
    data = sc.read(paths, layer="towns")
    joined = as_data(wells).frame.to_crs(25832).sjoin(towns.to_crs(25832)).groupby("index_right")["depth"]
    assert data.about.y == "points" and f"other {120 - joined.size().sum()} lie outside" in data.notices[-1]
    assert data.frame["points"].tolist() == joined.size().reindex(range(40), fill_value=0).tolist()
    np.testing.assert_allclose(data.frame["mean_depth"], joined.mean().reindex(range(40)))


def test_a_table_with_a_key_and_coordinates_still_joins(save, towns):
    middles = towns.representative_point()
    table = pd.DataFrame(
        {"code": towns["code"], "lon": middles.x, "lat": middles.y, "value": np.arange(40.5)[1:]}
    )
    data = sc.read([save("towns.gpkg", towns), save("a.csv", table)])
    assert data.outline is None and data.frame["value"].sum() == 820


def test_points_are_counted_once_also_on_a_border_and_across_180():
    areas = gpd.GeoDataFrame(geometry=shapely.box([179, 180, 181], 0, [180, 181, 182], 1), crs=4326)
    points = as_data(pd.DataFrame({"lon": [179.5, 180, -179.5], "lat": 0.5, "v": [1.0, 2.0, np.nan]}))
    frame = sc.data.summarise_points(points, areas, "sum").frame
    assert frame["points"].tolist() == [2, 1, 0]
    np.testing.assert_array_equal(frame["sum_v"], [3, np.nan, 0])
    assert frame["point_density"][1] == pytest.approx(1 / 12_308, rel=1e-3)
    with pytest.raises(sc.InputError, match="No point"):
        sc.data.summarise_points(points, sc.load("nc_sids"))


def test_dissolving_keeps_the_land_and_sums_a_panel():
    data = sc.load("produc")
    merged = sc.data.dissolve(data, "region", "sum")
    expected = data.frame.dissolve("region")
    assert merged.frame.geom_equals(expected.geometry).all() and merged.frame["regions"].sum() == 48
    regions = data.frame["region"].reindex(data.panel.index.get_level_values(0)).to_numpy()
    sums = data.panel["unemp"].groupby([regions, data.panel.index.get_level_values(1)]).sum()
    np.testing.assert_allclose(merged.panel["unemp"], sums)
    assert merged.panel.index.unique(0).equals(merged.frame.index)
    with pytest.raises(sc.InputError, match="fewer than two"):
        sc.data.dissolve(replace(data, frame=data.frame.assign(one=1)), "one")


@pytest.mark.parametrize("east", [0, 169.5])
def test_a_thiessen_cell_holds_the_places_nearest_to_its_point(wells, east):
    wells = pd.concat([wells, wells[:1]], ignore_index=True)
    points = as_data(wells.assign(lon=(wells["lon"] + east + 180) % 360 - 180))
    cells = sc.data.thiessen(points)
    assert "2 points share" in cells.notices[-1] and sc.weights.queen(cells.frame).cardinalities.min() > 1
    trials = as_data(wells[:120].assign(lon=wells["lon"][:120].to_numpy()[::-1] * 0.5 + 5.25 + east))
    xy = np.vstack([shapely.get_coordinates(data.frame.geometry.array) for data in (points, trials)])
    nearest = Places(xy, True).between(*np.meshgrid(np.arange(121), np.arange(121, 241))).argmin(axis=1)
    counts = sc.data.summarise_points(trials, cells).frame["points"]
    assert counts.tolist() == np.bincount(nearest, minlength=121).tolist()


def test_thiessen_cells_fill_the_study_area():
    assert sc.data.thiessen(MEUSE).frame.area.sum() == pytest.approx(MEUSE.outline.area.sum())


def test_points_that_cannot_be_counted_are_named(save, towns, wells):
    wells.loc[[3, 4], "lat"] = np.nan
    data = sc.read([save("towns.gpkg", towns), save("wells.csv", wells)], layer="towns")
    assert any("“wells”: Set aside 2 rows with no shape" in notice for notice in data.notices)


def test_degrees_that_reach_land_only_if_swapped_can_be_swapped(save, wells):
    assert "coordinates" not in [notice.keyword for notice in sc.read(save("a.csv", wells)).notices]
    path = save("b.csv", wells.assign(lon=wells["lat"] + 3, lat=wells["lon"] - 1.5))
    (notice,) = [notice for notice in sc.read(path).notices if notice.keyword == "coordinates"]
    assert "at sea" in notice and "belong in Germany" in notice
    assert sc.read(path, coordinates=notice.choices[0]).frame.geometry.y.between(53, 54).all()
