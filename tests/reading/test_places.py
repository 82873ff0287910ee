"""Coordinates as people write them, nested levels, and distances on the ground."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_core as sc

WHERE = [[-70.5, -33.25], [-71.25, -34.5], [-72.75, -35.75]]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lon_W,lat_S", "70.5,33.25|71.25,34.5|72.75,35.75"),
        ("Longitude (deg West),Latitude (°S)", "-70.5,33.25|-71.25,34.5|-72.75,35.75"),
        ("lon,lat", "289.5,-33.25|288.75,-34.5|287.25,-35.75"),
        ("lon,lat", "-70 30 00,-33 15 00|-71 15 00,-34 30 00|-72 45 00,-35 45 00"),
        ("lon,lat", "W 70:30,S 33:15|W 71:15,S 34:30|W 72:45,S 35:45"),
        ("LatLng", '"(-33.25, -70.5)"|"(-34.5, -71.25)"|"(-35.75, -72.75)"'),
        ("lon/lat", "-70.5 -33.25|-71.25 -34.5|-72.75 -35.75"),
        ("where", "33°15′S 70°30′W|34°30′S 71°15′W|35°45′S 72°45′W"),
    ],
)
def test_coordinates_as_people_write_them(save, header, cells):
    text = f"name,{header},value\n" + "".join(
        f"P{at},{cell},{at}.5\n" for at, cell in enumerate(cells.split("|"))
    )
    data = sc.read(save("a.csv", text))
    np.testing.assert_allclose(data.frame.get_coordinates(), WHERE)
    assert data.frame.crs.is_geographic and data.about.y == "value"


def test_the_order_in_one_cell_is_asked_when_nothing_tells_it(save, ask):
    path = save("a.csv", "location,value\n" + "".join(f'"{lon}, {lat}",1\n' for lon, lat in WHERE))
    question = ask(path)
    assert question.labels == ["Latitude, then longitude", "Longitude, then latitude"]
    np.testing.assert_allclose(sc.read(path, coordinates=question.choices[1]).frame.get_coordinates(), WHERE)


@pytest.mark.parametrize("header", ["X (m),Y (m)", "x_km,y_km", "Easting,Northing", "xm,ym"])
def test_lengths_are_not_degrees(save, header):
    assert sc.read(save("a.csv", f"{header},value\n1,2,3\n4,8,5\n9,3,1\n")).frame.crs is None


def test_variables_are_not_proposed_as_coordinates(save, ask):
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(30, 3)), columns=["z", "exposure", "risk"])
    assert ask(save("a.csv", table)).choices[0] == "none"
    with pytest.raises(sc.InputError, match="together with its map"):
        sc.read(save("a.csv", table), coordinates="none")


@pytest.mark.parametrize("suffix", ["shp", "geojson", "gpkg"])
def test_the_height_of_points_is_a_variable(save, suffix):
    frame = gpd.GeoDataFrame(
        {"id": [4, 5, 6]}, geometry=shapely.points(*np.transpose(WHERE), [7.5, 9, 8]), crs=4326
    )
    data = sc.read(save(f"a.{suffix}", frame))
    assert data.frame[data.about.y].tolist() == [7.5, 9, 8] and not data.frame.has_z.any()


def test_one_of_several_nested_levels_is_offered(save, ask, towns):
    side = np.where(towns.representative_point().x < 10.5, "X1", "X2")
    halves = towns.assign(code=side).dissolve("code", as_index=False)
    frame = pd.concat([halves, towns.assign(code=side + towns["code"].astype(str))], ignore_index=True)
    path = save("a.gpkg", frame)
    assert ask(path).labels[:2] == ["Length of code 6: 40 areas", "Length of code 2: 2 areas"]
    assert sc.read(path, level=6).frame["name"].tolist() == towns["name"].tolist()
    assert ask([path, save("a.csv", "code,value\nX1,1.5\nX2,2.5\n")]).choices[0] == 2
    assert ask(save("b.gpkg", frame[["geometry"]])).labels[0] == "Depth 1: 40 areas"
    assert sc.read(path, level="all").notices[0].gravity == "caution"


@pytest.mark.parametrize("crs", [3857, 3395, 4087])
@pytest.mark.parametrize("spread", [1, 30])
def test_distances_in_a_distorted_system_are_those_on_the_ground(save, crs, spread):
    lon, lat = np.random.default_rng(2).uniform(-0.5, 0.5, (2, 60)) * spread + [[20], [55]]
    frame = gpd.GeoDataFrame(geometry=shapely.points(lon, lat), crs=4326)
    truth = sc.weights.distance_band(frame, 15 * spread)
    for moved in (frame.to_crs(crs), sc.read(save("a.gpkg", frame.to_crs(crs))).frame):
        unit = sc.weights.distance_thresholds(moved).unit
        assert unit == ("m" if spread == 1 else "km")
        assert (sc.weights.distance_band(moved, {"m": 15_000, "km": 450}[unit]).raw != truth.raw).nnz == 0
    assert (
        sc.weights.distance_band(frame.to_crs(crs), 15_000 * spread, metric="euclidean").links < truth.links
    )


def test_areas_that_meet_along_an_edge_still_do_on_the_ground(save):
    row, column = np.divmod(np.arange(16), 4)
    x, y = 2e6 + 8000 * column + 4000 * (row % 2), 8e6 + 8000 * row
    bricks = gpd.GeoDataFrame(geometry=shapely.box(x, y, x + 8000, y + 8000), crs=3857)
    moved = sc.read(save("a.gpkg", bricks)).frame
    assert moved.crs != bricks.crs and (sc.weights.rook(moved).raw != sc.weights.rook(bricks).raw).nnz == 0


def test_topojson_with_two_objects_a_hole_and_no_transform(save, ask):
    arcs = [[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]], [[1, 1], [1, 2], [2, 2], [2, 1], [1, 1]]]
    areas = [
        {"type": "MultiPolygon", "arcs": [[[0], [1]]], "id": "a"},
        {"type": "Polygon", "arcs": [[-2]], "id": "b"},
    ]
    objects = {"areas": {"type": "GeometryCollection", "geometries": areas}, "land": areas[0]}
    path = save("a.json", json.dumps({"arcs": arcs, "objects": objects, "type": "Topology"}))
    assert ask(path).choices == ["areas", "land"]
    assert shapely.area(sc.read(path, layer="areas").frame.geometry.array).tolist() == [15, 1]
