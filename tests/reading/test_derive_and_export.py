import csv
import io
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_core as sc


def test_derived_columns(load):
    data = original = load("columbus")
    for recipe in (["log", "open_space"], ["ratio", "crime", "income"], ["difference", "crime", "income"]):
        data = sc.data.derive(data, *recipe)
    frame = sc.data.derive(data, "standardise", "crime_per_income").frame
    ratio = frame["crime"] / frame["income"]
    np.testing.assert_allclose(frame["z_crime_per_income"], (ratio - ratio.mean()) / ratio.std())
    np.testing.assert_allclose(frame["crime_minus_income"] + frame["income"], frame["crime"])
    assert frame["log_open_space"].isna().equals(frame["open_space"] <= 0)
    assert "zero or negative" in data.notices[0] and "log_open_space" not in original.frame
    with pytest.raises(sc.InputError, match="already"):
        sc.data.derive(data, "log", "open_space")


@pytest.mark.parametrize(
    ("recipe", "name"), [(["standardise", "gsp"], "z_gsp"), (["ratio", "gsp", "emp"], "gsp_per_emp")]
)
def test_a_panel_and_its_map_get_the_same_column(load, recipe, name):
    data = sc.data.derive(load("produc"), *recipe)
    np.testing.assert_allclose(data.panel[name].xs(1986, level=1)[data.frame.index], data.frame[name])


@pytest.mark.parametrize("format", ["gpkg", "geojson", "csv"])
@pytest.mark.parametrize("name", ["nc_sids", "columbus"])
def test_exports_read_back_with_their_results(load, save, name, format):
    frame = load(name).frame.assign(fid=7, FID=8)
    residual = pd.Series(np.arange(len(frame)) / 2, frame.index)
    results = {
        "residual": residual.iloc[:0:-1],
        "cluster": residual.gt(9).map({True: "HH", False: "LL"}).astype("category"),
    }
    back = sc.read(save(f"a.{format}", sc.data.export(frame, format, results))).frame
    np.testing.assert_array_equal(back["residual"], [np.nan, *residual.iloc[1:]])
    assert back["cluster"].iloc[-1] == "HH" and back[["fid", "FID_"]].iloc[0].tolist() == [7, 8]
    np.testing.assert_allclose(back.total_bounds, frame.total_bounds, atol=0.01)


def test_no_exported_cell_is_a_formula(districts):
    frame = districts.iloc[:2].assign(**{"=sum": ["=1+1", "@x"], "change": [-1.5, 2]})
    header, first, second = csv.reader(io.StringIO(sc.data.export(frame, "csv").decode("utf-8-sig")))
    assert [header[-3], first[-3], second[-3], first[-2]] == ["'=sum", "'=1+1", "'@x", "-1.5"]


@pytest.mark.parametrize("format", ["gpkg", "geojson", "csv"])
def test_a_planar_map_comes_back_planar(load, save, format):
    frame = load("columbus").frame
    back = sc.read(save(f"a.{format}", sc.data.export(frame, format))).frame
    assert back.crs is None and list(back.columns) == list(frame.columns)
    assert sc.weights.distance_thresholds(back).no_island == pytest.approx(
        sc.weights.distance_thresholds(frame).no_island
    )


@pytest.mark.parametrize("crs", [4326, 3460])
def test_geojson_follows_rfc_7946(save, crs):
    boxes = shapely.box([177, 179, 181], -18, [179, 181, 183], -17, ccw=False)
    text = sc.data.export(gpd.GeoDataFrame(geometry=boxes, crs=4326).to_crs(crs), "geojson")
    content = json.loads(text)
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in content["features"]]
    pieces = shapely.get_parts(shapes)
    assert "crs" not in content and shapely.is_ccw(shapely.get_exterior_ring(pieces)).all()
    spans = sorted(shapely.bounds(pieces)[:, [0, 2]].round(5).tolist())
    assert spans == [[-180, -179], [-179, -177], [177, 179], [179, 180]]
    assert sc.weights.rook(sc.read(save("a.geojson", text)).frame).cardinalities.tolist() == [1, 2, 1]


def test_the_world_keeps_its_shapes_in_geojson(load):
    frame = load("world").frame
    back = gpd.read_file(io.BytesIO(sc.data.export(frame, "geojson")))
    np.testing.assert_allclose(
        shapely.area(back.geometry.array), shapely.area(frame.geometry.array), rtol=1e-5
    )
