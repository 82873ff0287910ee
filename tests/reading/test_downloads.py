"""Tables as statistical offices and statistics programs give them."""

import gzip

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyreadstat
import pytest
import rdata

import spatial_core as sc
from spatial_core.reading.answers import ReaderFault

RIGHT = (np.arange(40) + 0.5).tolist()


@pytest.fixture
def outline(save, towns):
    return save("map.gpkg", towns)


def lines(template, figures):
    return "".join(template.format(**row) + "\n" for row in figures.to_dict("records"))


def test_a_census_table_keeps_its_labels_as_meanings(outline, save, figures):
    text = "GEO_ID,NAME,B19013_001E,\nGeography,Geographic Area Name,Estimate!!Median income,\n"
    data = sc.read(
        [outline, save("a.csv", text + lines('1400000US{code},"Tract; {name}",{value},', figures))]
    )
    assert data.frame["B19013_001E"].tolist() == RIGHT
    assert data.about.meanings["B19013_001E"] == "Estimate: Median income"


def test_a_eurostat_file_with_two_units_half_years_and_flags(outline, save, ask, figures):
    text = "freq,unit,geo\\TIME_PERIOD\t2020-S1 \t2020-S2 \t2021-S1 \n"
    text += lines("S,EUR,{code}\t{value} b\t{value} \t: c", figures) + lines(
        "S,PPS,{code}\t1 \t2 ep\t{value} ", figures
    )
    paths = [outline, save("a.tsv.gz", gzip.compress(text.encode()))]
    assert ask(paths).choices == ["all", "EUR", "PPS"]
    panel = sc.read(paths, indicator="all").panel
    assert panel["EUR"].xs("2020-S1", level=1).tolist() == RIGHT and panel["PPS"].tolist()[:3] == [1, 2, 0.5]


def test_a_world_bank_table_of_two_series(save, ask):
    text = "Country Name,Country Code,Series Name,Series Code,2019 [YR2019],2020 [YR2020]\n"
    for at, country in enumerate(['"Korea, Rep.",KOR', "Chile,CHL", "Kenya,KEN", "Namibia,NAM", "World,WLD"]):
        text += f"{country},GDP (constant 2015 US$),NY.GDP,{at}.5,..\n{country},Births,SP.B,7,{at}\n"
    path = save("a.csv", text + ",,,,,\nData from database: World Development Indicators,,,,,\n")
    assert ask(path).choices[0] == "world"
    data = sc.read(path, onto="world", indicator="all")
    assert data.panel["Births"].xs(2020, level=1)[data.frame["name"] == "Kenya"].item() == 2
    one = sc.read(path, onto="world", indicator="GDP (constant 2015 US$)").frame.set_index("name")
    assert one.loc["Republic of Korea", "2019 [YR2019]"] == 0.5


def test_a_world_bank_archive_with_its_metadata(save, ask):
    text = '"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
    text += '"Country Name","Country Code","Indicator Name","Indicator Code","1960","2019","2020",\n'
    codes = ["CHL", "KEN", "PER", "FRA"]
    text += "".join(
        f'"{code}land","{code}","Births","SP.B","","{at}.5","9.1",\n' for at, code in enumerate(codes)
    )
    about = '"INDICATOR_CODE","SOURCE_NOTE",\n"SP.B","Births, counted",\n'
    path = save("a.zip", {"Metadata_Indicator.csv": about, "API_SP.csv": text})
    assert ask(path).choices[0] == "world"
    assert sc.read(path, onto="world").frame.set_index("name").loc["Peru", "2019"] == 2.5


def test_indicators_in_two_columns_of_a_table_with_places(save):
    rows = [
        (site, site, site**2, sex, age, year, site + 10 * s + 100 * a + year)
        for site in range(1, 9)
        for s, sex in enumerate("FM")
        for a, age in enumerate(["young", "old"])
        for year in (2000, 2001)
    ]
    path = save("a.csv", pd.DataFrame(rows, columns=["id", "x", "y", "sex", "age", "year", "count"]))
    assert sc.read(path, indicator="all").panel.loc[(3, 2001), "M, old"] == 2114


@pytest.mark.parametrize(
    ("written", "periods"),
    [
        (["H1 2021", "H2 2020"], ["2020-H2", "2021-H1"]),
        (["2021H1", "2020H2"], ["2020H2", "2021H1"]),
        (["Q1 2021", "Q4 2020"], ["2020-Q4", "2021-Q1"]),
        ([44197, 43831], ["2020-01-01", "2021-01-01"]),
        (["Jan-21", "Dec-20"], ["2020-12-01", "2021-01-01"]),
    ],
)
def test_periods_come_in_the_order_of_time(outline, save, figures, written, periods):
    table = pd.concat([figures.assign(date=date, value=at + 0.5) for at, date in enumerate(written)])
    values = sc.read([outline, save("a.csv", table)]).panel["value"].iloc[:2]
    assert values.droplevel(0).to_dict() == dict(zip(periods, [1.5, 0.5], strict=True))
    assert values.index.unique(1).tolist() == periods


def test_merged_cells_across_a_header_and_down_a_column(outline, save, tmp_path, figures):
    book = openpyxl.Workbook()
    for row in (["A title"], ["name", "income", None, "jobs"], [None, 2019, 2020, 2019, 2020]):
        book.active.append(row)
    for name, value in zip(figures["name"], figures["value"], strict=True):
        book.active.append([name, value, 1.5, 2.5, -value])
    for cells in ("A1:E1", "A2:A3", "B2:C2", "D2:E2"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    panel = sc.read([outline, tmp_path / "a.xlsx"]).panel
    assert panel["income"].xs(2019, level=1).tolist() == (-panel["jobs"].xs(2020, level=1)).tolist() == RIGHT
    text = "name,year,value\n" + lines("{name},2019,0.25\n,2020,{value}", figures)
    assert sc.read([outline, save("a.csv", text)], period=2020).frame["value"].tolist() == RIGHT


def test_a_variable_of_the_first_year_only_is_not_filled_down(outline, save, figures):
    text = "base,name,year\n" + lines("{value},{name},2019\n,{name},2020", figures)
    assert sc.read([outline, save("a.csv", text)]).panel["base"].count() == 40


def sites(cells):
    return "site,lon,lat,value\n" + "".join(
        f'S{at},1{at}.5,5{at}.5,"{cell}"\n' for at, cell in enumerate(cells)
    )


def test_flags_keep_their_number_but_multipliers_do_not(save):
    cells = ["71.8 b", "3*", "1,204.5 (p)", "7 [2]", "8.5e", "-2 ep", "3 bn", "5k", "1.5", "2.5"]
    values = sc.read(save("a.csv", sites(cells))).frame["value"]
    np.testing.assert_array_equal(values, [71.8, 3, 1204.5, 7, 8.5, -2, np.nan, np.nan, 1.5, 2.5])


def test_censored_values_are_asked(save, ask):
    path = save("a.csv", sites(["<5", "52,000+", "7.5", "≥ 100", "2,500-"]))
    assert ask(path).choices == ["limit", "half", "missing"]
    assert sc.read(path, censored="limit").frame["value"].tolist() == [5, 52000, 7.5, 100, 2500]
    assert sc.read(path, censored="half").frame["value"].tolist() == [2.5, 52000, 7.5, 100, 1250]
    assert sc.read(path, censored="missing").frame["value"].count() == 1
    assert sc.read(save("b.csv", sites(["<18", "18-64", "65+", "<18"]))).frame["value"].iloc[0] == "<18"


@pytest.mark.parametrize("code", [-7777, 5_555_555, -222222222, 1e31])
def test_any_code_far_from_the_values_is_asked(save, ask, code):
    assert ask(save("a.csv", sites([1.5, 2, 3, code, 4, 5, 6, code, 7]))).choices[0] == code


@pytest.mark.parametrize("marker", ["(D)", "geheim", "<LOD", "x"])
def test_a_marker_in_the_first_row_does_not_make_it_a_header(outline, save, figures, marker):
    table = figures[["name", "value"]].astype(str).assign(other=figures["value"].astype(str))
    table.loc[:14, ["value", "other"]] = marker
    data = sc.read([outline, save("a.csv", table)])
    assert data.frame["value"].count() == 25 and not data.matchings[0].regions


@pytest.mark.parametrize("above", ["Table,Income\nUnit,EUR\n\n", "Income per head,2020 edition\n"])
def test_titles_as_wide_as_the_table_are_not_its_header(outline, save, figures, above):
    text = above + "name,value\n" + lines("{name},{value}", figures)
    assert sc.read([outline, save("a.csv", text)]).frame["value"].tolist() == RIGHT


def test_dates_that_lost_their_format_in_a_header(outline, save, figures):
    panel = sc.read(
        [outline, save("a.csv", "code,43831,44197\n" + lines("{code},1.5,{value}", figures))]
    ).panel
    assert panel["value"].xs("2021-01-01", level=1).tolist() == RIGHT


def test_a_total_is_dropped_but_a_place_or_grade_of_that_name_is_kept(save):
    text = "name,lon,lat,value,grade\nA,1,5,2,Good\nB,2,6,3,Poor\nC,3,8,4,Good\n"
    for last, rows in (
        ("Suma,4,7,1,Poor", 4),
        ("D,4,7,1,Average", 4),
        ("Total,,,9,", 3),
        ("Mean,2,6.333,3,", 3),
    ):
        assert len(sc.read(save("a.csv", text + last)).frame) == rows


def test_a_table_may_have_no_header(outline, save, ask, figures):
    paths = [outline, save("a.csv", lines("{name},{value}", figures))]
    assert ask(paths).choices[0] == "none"
    assert sc.read(paths, header_line="none").frame["column_2"].tolist() == RIGHT


@pytest.mark.parametrize("name", ["lambda", "rho", "const"])
def test_a_column_may_have_the_name_of_a_parameter(load, name):
    frame = load("columbus").frame
    w = sc.weights.queen(frame)
    usual = sc.models.fit(frame, "crime", ["income"], w, "gns", wx=["income"])
    odd = sc.models.fit(frame.rename(columns={"income": name}), "crime", [name], w, "gns", wx=[name])
    np.testing.assert_allclose(odd.params, usual.params)
    assert odd.params[f"{name} (column)"] == usual.params["income"]


@pytest.mark.parametrize("format", ["dta", "sav", "rds", "RData", "gpkg"])
def test_the_tables_of_other_programs(outline, tmp_path, figures, format):
    table, path = figures.assign(urban=np.arange(40) % 2).astype({"name": object}), tmp_path / f"a.{format}"
    meanings, labels = {"value": "A rate"}, {"urban": {0: "rural", 1: "urban"}}
    if format == "dta":
        table.to_stata(path, write_index=False, variable_labels=meanings, value_labels=labels, version=118)
    elif format == "sav":
        pyreadstat.write_sav(table, path, column_labels=meanings, variable_value_labels=labels)
    elif format == "gpkg":
        pyogrio.write_dataframe(table, outline, "figures")
    else:
        rdata.write_rds(path, table) if format == "rds" else rdata.write_rda(path, {"d": table, "n": 1.0})
    data = sc.read(outline if format == "gpkg" else [outline, path])
    assert data.frame["value"].tolist() == RIGHT and data.frame["urban"].sum() == 20
    if format in ("dta", "sav"):
        assert data.about.meanings == meanings and set(data.frame["urban_label"]) == {"rural", "urban"}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.tif", b"II*\0" + bytes(50), "raster.*CSV"),
        ("a.sas7bdat", bytes(50), "SAS.*CSV"),
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(50), "MATLAB 7.3.*-v7"),
        ("a.tab", b"!table\n!version 300\n", "MapInfo.*GeoPackage"),
        ("a.xls", b"<html><table></table></html>", "HTML.*spreadsheet"),
        ("a.sav", b"$FL2@(#)" + bytes(range(200)), "SPSS.*damaged"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_way_out(save, name, content, message):
    with pytest.raises(sc.InputError, match=message):
        sc.read(save(name, content))


def test_our_own_error_is_not_blamed_on_the_file(save, monkeypatch):
    monkeypatch.setattr("spatial_core.reading.formats.delimited.find_table", lambda *_: None.rows)
    with pytest.raises(ReaderFault, match="fault of its own"):
        sc.read(save("a.csv", sites([1, 2])))
