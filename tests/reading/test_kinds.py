"""Other files of the same kinds as the upload cases."""

import json
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import spatial_core as sc

UPLOADS = Path(__file__).parent / "uploads"
CLEAN = "name,lon,lat,value\nAš,12.2,50.2,1.5\nCheb,12.4,50.1,1234.5\nMost,13.6,50.5,-3\n"


def question(paths, **answers):
    with pytest.raises(sc.AmbiguousInput) as caught:
        sc.read(paths, **answers)
    return caught.value


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        CLEAN.replace("1234.5", '"1,234.50"').replace("-3", "−3"),
        CLEAN.replace("1234.5", "1 234.5 €"),
        CLEAN.replace("name,lon,lat,value", "NAME , Longitude (°E),Latitude (°N),Value"),
        CLEAN.replace("value\n", "value\n,deg,deg,(mg/kg)\n\n,,,\n") + "Total,,,1233\nSource: made up\n",
        "Exported,2024-01-01\nPlace,Where,Where,What\n" + CLEAN,
        CLEAN.replace("12.2", "12°12′0″E").replace("12.4", "12°24′E").replace("13.6", "13°36′E"),
        CLEAN.replace("1234.5", "１２３４.５"),
        CLEAN.encode("utf-16-le"),
    ],
)
def test_tables_as_people_save_them(save, text):
    frame = sc.read(save("a.csv", text)).frame.rename(columns=str.lower)
    assert frame["name"].tolist() == ["Aš", "Cheb", "Most"]
    assert frame["value"].tolist() == [1.5, 1234.5, -3]
    np.testing.assert_allclose(frame.get_coordinates(), [[12.2, 50.2], [12.4, 50.1], [13.6, 50.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1.5", "1,5"), "Line 2 .* 5 cells"),
        (CLEAN.replace("Aš", '"Aš') + "Cheb,12.4,50.1,1\n", "never closed"),
        (CLEAN.replace("50.1", "501"), "out of range for Cheb"),
        (CLEAN.replace("lon", "a"), "no coordinates"),
        (CLEAN.partition("\n")[2], "no header"),
    ],
)
def test_broken_tables_name_the_cause(save, text, message):
    with pytest.raises(sc.InputError, match=message):
        sc.read(save("a.csv", text))


def test_coordinates_under_other_names_are_asked(save):
    path = save("a.csv", "site,a,b\nA,50.2231,12.1952\nB,50.0796,12.3739\nC,50.5031,13.6362\n")
    assert question(path).choices == [["a", "b"], ["b", "a"]]
    assert sc.read(path, coordinates=["b", "a"]).frame.geometry.x.tolist() == [12.1952, 12.3739, 13.6362]


def test_a_mark_that_may_be_thousands_is_asked(save):
    path = save("a.csv", "x;y;value\n500;1;1,234\n600;2;12,500\n700;5;7\n")
    assert question(path).keyword == "decimal"
    assert sc.read(path, decimal=",").frame["value"].tolist() == [1.234, 12.5, 7]
    assert sc.read(path, decimal=".").frame["value"].tolist() == [1234, 12500, 7]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Москва", "Новосибирск", "Казань"]),
        ("cp1250", ["Łódź", "Gdańsk", "Białystok"]),
        ("cp932", ["東京都", "さいたま市", "横浜市"]),
        ("gbk", ["武昌区", "汉阳区", "江岸区"]),
        ("cp949", ["종로구", "강남구", "마포구"]),
        ("cp1254", ["Muğla", "Eskişehir", "Diyarbakır"]),
    ],
)
def test_foreign_code_pages_are_asked_with_a_preview(save, encoding, names):
    rows = "".join(f"{name},{i},{i * i},{i}\n" for i, name in enumerate(names))
    path = save("a.csv", f"name,x,y,value\n{rows}".encode(encoding))
    asked = question(path)
    assert asked.choices[0] == encoding and names[0] in asked.labels[0]
    assert sc.read(path, encoding=encoding).frame["name"].tolist() == names


def test_missing_codes_can_be_declined_and_codes_stay_text(save):
    path = save("a.csv", "iso,zip,x,y,value\nNA,01001,1,1,5\nDE,20095,2,4,-999\nFR,75001,3,9,n/a\n")
    assert question(path).choices == [-999, "none"]
    data = sc.read(path, missing_code="none")
    assert data.frame.iloc[0, :2].tolist() == ["NA", "01001"] and data.frame["value"].min() == -999
    assert [n.keyword for n in data.notices if "-999" in n] == ["missing_code"]


def test_a_workbook_with_notes_and_two_tables(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, value in (("north", 1.234), ("south", 2.5)):
        sheet = book.create_sheet(title)
        for row in (["Survey"], ["lon", "lat", "value"], [1, 2, value], [2, 3, "7,5"]):
            sheet.append([None, *row])
    book.save(path := tmp_path / "a.xlsx")
    assert question(path).choices == ["north", "south"]
    assert sc.read(path, layer="north").frame["value"].tolist() == [1.234, 7.5]


@pytest.mark.parametrize("suffix", ["fgb", "parquet", "gpkg", "geojson", "geojsonl", "kml", "shp"])
def test_every_format_gives_the_same_map(districts, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    driver = "KML" if suffix == "kml" else None
    districts.to_parquet(path) if suffix == "parquet" else districts.to_file(path, driver=driver)
    if suffix != "shp":
        path = path.rename(tmp_path / "told by its bytes.dat")
    frame = sc.read(path).frame.sort_values("value").to_crs(districts.crs)
    expected = districts.sort_values("value")
    for name in ("name", "code", "value"):
        assert frame[name].tolist() == expected[name].tolist()
    np.testing.assert_allclose(frame.area, expected.area, rtol=1e-4)


@pytest.mark.parametrize(("part", "message"), [("shp", "cut short"), ("dbf", "cut short")])
def test_truncated_parts_are_refused(save, parts, part, message):
    parts[f"districts.{part}"] = parts[f"districts.{part}"][:-300]
    with pytest.raises(sc.InputError, match=f"districts.{part} .*{message}"):
        sc.read(save("a.zip", parts))


def test_damaged_side_files_are_repaired_or_reported(save, parts, districts):
    parts |= {
        "districts.shx": parts["districts.shx"][:-40],
        "districts.prj": b"PROJCS[",
        "districts.cpg": b"1252",
    }
    data = sc.read(
        save("a.zip", {"inner.zip": save("b.zip", parts).read_bytes(), "readme.txt": "a, b\n1, 2"})
    )
    assert data.frame["name"].equals(districts["name"]) and data.frame.crs is None
    assert ".shx" in data.notices[0] and ".prj" in data.notices[1]


def test_an_uncut_area_across_180_stays_small(save):
    boxes = [shapely.box(177, 0, 179, 1), shapely.box(179, 0, -179, 1), shapely.box(-179, 0, -177, 1)]
    frame = sc.read(save("a.geojson", gpd.GeoDataFrame(geometry=boxes).to_json())).frame
    assert shapely.area(np.array(frame.geometry)).tolist() == [2, 2, 2]
    assert sc.weights.rook(frame).cardinalities.tolist() == [1, 2, 1]


def test_a_stray_point_among_areas_is_set_aside(save):
    collection = json.loads((UPLOADS / "s30_districts.geojson").read_text(encoding="utf-8-sig"))
    first, second = (feature["geometry"] for feature in collection["features"][:2])
    first |= {"type": "Point", "coordinates": [13, 49]}
    second |= {"type": "GeometryCollection", "geometries": [first, dict(second)]}
    data = sc.read(save("a.geojson", json.dumps(collection)))
    assert len(data.frame) == 35 and "Plzeň 1" in data.notices[0]


def test_a_table_joins_a_built_in_map_and_strays_are_named(save):
    path = save("a.csv", "State,rate\nOHÍO,1\nnew york,2\nTexas,3\nAtlantis,4\n")
    assert question(path).choices[0] == "us_states"
    data = sc.read(path, onto="us_states")
    assert data.frame["rate"].dropna().tolist() == [2, 1, 3] and data.about.y == "rate"
    assert any("Atlantis" in notice for notice in data.notices)


def test_keys_that_match_differently_are_asked(save, districts):
    table = pd.DataFrame({"from": districts["id"], "to": districts["id"].to_numpy()[::-1], "flow": range(36)})
    paths = [UPLOADS / "s39_outline.zip", save("a.csv", table.to_csv(index=False))]
    assert question(paths).choices == ["from", "to"]
    assert sc.read(paths, table_key="to").frame["flow"].tolist() == list(range(36))[::-1]


@pytest.mark.parametrize(
    ("dates", "answers"),
    [
        (["2020-02-01", "2020-01-02"], {}),
        (["1 Feb 2020", "January 2, 2020"], {}),
        (["01/02/2020", "02/01/2020"], {"date_order": "day_first"}),
        (["2/1/2020", "1/2/2020"], {"date_order": "month_first"}),
    ],
)
def test_a_long_panel_in_one_file_with_any_date_spelling(save, dates, answers):
    rows = [
        f'{unit},{i},{i * i},"{date}",{10 * i + t}'
        for i, unit in enumerate("abc")
        for t, date in enumerate(dates)
    ]
    path = save("a.csv", "\n".join(["station,x,y,date,value", *rows]))
    if answers:
        assert question(path).keyword == "date_order"
    data = sc.read(path, **answers)
    assert data.panel.loc["b", "value"].to_dict() == {"2020-01-02": 11, "2020-02-01": 10}
    assert data.frame["value"].to_dict() == {"a": 1, "b": 11, "c": 21}
    assert sc.read(path, period="2020-02-01", **answers).frame["value"].tolist() == [0, 10, 20]


def test_each_way_to_balance_a_panel():
    paths = [UPLOADS / "s39_outline.zip", UPLOADS / "s41_years.csv"]
    assert "unit 163 has no row for 2021" in str(question(paths))
    assert sc.read(paths, unbalanced="drop_periods").panel.index.unique(1).tolist() == [2019, 2020, 2022]
    assert np.isnan(sc.read(paths, unbalanced="keep").panel.loc[(163, 2021), "value"])


def test_wide_and_long_files_give_one_panel():
    long, wide = (
        sc.read([UPLOADS / "s39_outline.zip", UPLOADS / f]).panel for f in ("s40_years.csv", "s43_years.csv")
    )
    pd.testing.assert_frame_equal(long, wide, check_names=False, check_index_type=False)


def test_weights_are_never_matched_by_position_unasked(save):
    paths = [save("a.csv", CLEAN), save("a.gal", "3\n1 1\n3\n2 0\n\n3 1\n1\n")]
    assert question(paths).choices == ["row number"]
    assert sc.read(paths, key="row number").weights.islands == [1]
    paths[1] = save("a.gwt", "0 3 a name\nCheb Most 0.75\nCheb Aš 0.25\nMost Aš 0.5\n")
    assert sc.read(paths, third_column="weights").weights.matrix.toarray()[1].tolist() == [0.25, 0, 0.75]
    paths[1] = save("b.gal", "0 3 a name\nCheb 2\nMost")
    with pytest.raises(sc.InputError, match="cut short"):
        sc.read(paths)


def test_deflate64_without_its_unpacker_names_a_way_out(monkeypatch):
    monkeypatch.setitem(sys.modules, "stream_inflate", None)
    with pytest.raises(sc.InputError, match="Unpack the zip yourself"):
        sc.read(UPLOADS / "more/t41_districts.zip")


def test_an_id_with_a_gap_names_no_region():
    frame = pd.DataFrame({"id": [7, None, 9], "value": [1.0, 2.0, 3.0]})
    assert sc.data.region_names(frame).tolist() == ["no. 0", "no. 1", "no. 2"]
