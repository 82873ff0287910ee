"""Tables are joined by the key that the evidence supports, and what is left over is told."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_core as sc

RIGHT = (np.arange(40) + 0.5).tolist()


@pytest.fixture
def outline(save, towns):
    return save("map.gpkg", towns)


def test_row_numbers_that_names_contradict_are_not_used_unasked(save, ask, towns, figures):
    numbered = {"no": np.arange(1, 41)}
    paths = [save("a.gpkg", towns.drop(columns="code").assign(**numbered))]
    paths += [save("a.csv", figures.drop(columns="code").assign(**numbered))]
    question = ask(paths)
    assert question.choices == ["name", "no"] and "“name” contradicts" in question.labels[1]
    assert sc.read(paths, key="name").frame["value"].tolist() == RIGHT
    assert [notice.gravity for notice in sc.read(paths, key="no").notices if "joined" in notice] == [
        "caution"
    ]


def test_row_numbers_are_doubted_when_the_names_are_of_other_places(save, ask, towns):
    table = pd.DataFrame({"id": range(1, 41), "name": [f"Elsewhere {i}" for i in range(40)], "value": RIGHT})
    paths = [save("a.gpkg", towns.assign(id=range(1, 41))), save("a.csv", table)]
    assert "contradicts 40 of 40" in ask(paths).labels[0]


def test_two_codes_that_disagree_in_a_few_rows_are_asked(outline, save, ask, figures):
    figures.loc[[0, 1], "name"] = figures.loc[[1, 0], "name"].to_numpy()
    assert set(ask([outline, save("a.csv", figures)]).choices) == {"code", "name"}


def test_a_count_among_the_codes_is_no_key(save, towns):
    births = np.random.default_rng(1).choice(np.arange(495, 550), 40, replace=False)
    table = pd.DataFrame({"place": [f"P{i}" for i in range(40)], "births": births})
    with pytest.raises(sc.InputError, match=r"No column of a\.csv \(place such as “P0"):
        sc.read([save("a.gpkg", towns.assign(code=range(501, 541))), save("a.csv", table)])


@pytest.mark.parametrize(
    "spelling",
    [
        "1400000US{code}",
        "DE{code}",
        "{code}00",
        "{code}-X",
        "{code}: {name}",
        "{name} County, Ohio",
        "Kreis {name}",
        ".{name} County, Ohio",
        "Region ({code})",
        '="0{code}"',
    ],
)
def test_keys_with_something_around_them(outline, save, figures, spelling):
    table = pd.DataFrame({"where": [spelling.format(**row) for row in figures.to_dict("records")]})
    data = sc.read([outline, save("a.csv", table.assign(value=figures["value"]))])
    assert data.frame["value"].tolist() == RIGHT and data.about.y == "value"


def test_codes_of_another_country_do_not_match(save, towns, figures):
    paths = [save("a.gpkg", towns[["geometry"]].assign(code="DE" + towns["code"].astype(str)))]
    with pytest.raises(sc.InputError, match="No column"):
        sc.read([*paths, save("a.csv", figures[["value"]].assign(code="FR" + figures["code"].astype(str)))])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["STATE", "COUNTY"], ["state", "county"]),
        (["STATE", "COUNTY"], ["both"]),
        (["GEOID"], ["st", "co"]),
        (["st", "co"], ["GEOID"]),
    ],
)
def test_keys_of_two_columns(save, towns, ours, theirs):
    state, county = np.divmod(np.arange(40), 10)
    keys = pd.DataFrame({"STATE": np.array(["Iowa", "Ohio", "Utah", "Maine"])[state]})
    keys["COUNTY"] = towns["name"].to_numpy()[county]
    keys = keys.assign(state=keys["STATE"], county=keys["COUNTY"], st=state + 5, co=2 * county + 1)
    keys["both"] = keys["COUNTY"] + " County, " + keys["STATE"]
    keys["GEOID"] = [f"{st:02}{co:03}" for st, co in zip(keys["st"], keys["co"], strict=True)]
    keys = keys.rename(columns={"st": "state_fips", "co": "county_fips"})
    ours, theirs = (
        [{"st": "state_fips", "co": "county_fips"}.get(c, c) for c in side] for side in (ours, theirs)
    )
    table = keys[theirs].assign(value=RIGHT).sample(frac=1, random_state=2)
    paths = [save("a.gpkg", towns[["geometry"]].join(keys[ours])), save("a.csv", table)]
    assert sc.read(paths).frame["value"].tolist() == RIGHT
    assert sc.read(paths, key=" + ".join(ours)).frame["value"].tolist() == RIGHT


def test_a_national_table_does_not_lend_a_state_its_namesakes(save, towns, figures):
    table = pd.concat([figures.assign(state="Iowa", value=-1.5), figures.assign(state="Ohio")])
    paths = [save("a.gpkg", towns.assign(state="Ohio")), save("a.csv", table.drop(columns="code"))]
    assert sc.read(paths).frame["value"].tolist() == RIGHT


@pytest.mark.parametrize(
    "codes",
    [
        ["NAM", "ZAF", "NOR", "FRA"],
        ["Namibia", "South Africa", "Norway", "France"],
        ["NA", "ZA", "NO", "FR"],
        [516, 710, 578, 250],
    ],
)
def test_countries_by_any_code(save, ask, codes):
    path = save("a.csv", pd.DataFrame({"country": codes, "rate": [1.5, 2.5, 3.5, 4.5]}))
    assert ask(path).choices[0] == "world"
    rates = sc.read(path, onto="world").frame.set_index("name")["rate"].dropna()
    assert rates.to_dict() == {"Namibia": 1.5, "South Africa": 2.5, "Norway": 3.5, "France": 4.5}


def test_abbreviations_of_states_are_not_taken_for_countries(save, ask):
    table = pd.DataFrame({"state": ["CA", "GA", "IN", "DE", "TX", "NY"], "rate": np.arange(6) / 4})
    assert ask(save("a.csv", table)).choices[0] == "us_states"


def test_a_placeholder_matches_nothing(save, towns, figures):
    frame = towns[["code", "geometry"]].assign(code=towns["code"].mask(towns.index < 3, -99))
    table = figures[["code", "value"]].assign(code=figures["code"].mask(figures["value"] < 1, -99))
    values = sc.read([save("a.gpkg", frame), save("a.csv", table)]).frame["value"]
    assert values[:3].isna().all() and values[3:].tolist() == RIGHT[3:]


def test_parts_are_merged_and_namesakes_are_not(save, ask, towns, figures):
    islet = towns.iloc[[0]].set_geometry([shapely.box(12, 50, 12.1, 50.1)], crs=4326)
    frame = pd.concat([towns, islet], ignore_index=True)
    data = sc.read([save("a.gpkg", frame.assign(Shape_Area=1.5)), save("a.csv", figures)])
    assert data.frame["value"].tolist() == RIGHT and data.frame.geometry.iloc[0].geom_type == "MultiPolygon"
    assert len(sc.read(save("b.gpkg", frame), parts="merge").frame) == 40
    paths = [save("c.gpkg", frame.drop(columns="code").assign(state=["Ohio"] * 40 + ["Iowa"]))]
    paths += [save("c.csv", figures[["name", "value"]])]
    assert ask(paths).choices[0] == "skip"
    assert sc.read(paths, parts="skip").frame["value"].isna().tolist() == [True, *[False] * 39, True]


def test_a_table_of_larger_areas_is_shared_out_only_if_asked(save, ask, towns):
    states = np.array(list("ABCDE"))[np.arange(40) % 5]
    paths = [
        save("a.gpkg", towns.assign(state=states)),
        save("a.csv", "state,tax\nA,1\nB,2\nC,3\nD,4\nE,5\n"),
    ]
    assert ask(paths).choices[0] == "share"
    assert sc.read(paths, parts="share").frame["tax"].tolist() == [1, 2, 3, 4, 5] * 8


def test_near_spellings_are_suggested_and_can_be_accepted(outline, save, towns, figures):
    odd = {"Ashbridge": "Ashbrige", "Elmcombe": "Elmcombe District", "Fernworth": "Atlantis"}
    paths = [outline, save("a.csv", figures.drop(columns="code").replace(odd))]
    (left,) = sc.read(paths).matchings
    assert set(left.rows) == set(odd.values()) and set(left.regions) == set(odd)
    assert dict(left.suggestions) == {"Ashbrige": "Ashbridge", "Elmcombe District": "Elmcombe"}
    data = sc.read(paths, spellings=dict(left.suggestions))
    assert data.frame["value"].isna().sum() == 1 and data.matchings[0].regions == ("Fernworth",)
    assert data.matchings[0].evidence.startswith("39 of 40 keys match")
    assert data.frame.loc["Ashbridge", "value"] == towns["name"].tolist().index("Ashbridge") + 0.5


def test_several_tables_each_with_its_own_key_and_answers(outline, save, ask, figures):
    years = pd.concat([figures.assign(year=year, jobs=figures["value"] + year) for year in (2020, 2021)])
    twice = pd.concat([figures, figures.iloc[:1].assign(value=0.25)])
    paths = [
        outline,
        save("jobs.csv", years[["code", "year", "jobs"]]),
        save("b.csv", twice[["name", "value"]]),
    ]
    paths += [save("pay.csv", years[["name", "year", "jobs"]].assign(jobs=years["jobs"] * 2))]
    assert ask(paths).keyword == "duplicates_2"
    data = sc.read(paths, duplicates_2="first", key="code")
    assert data.frame["value"].tolist() == RIGHT and [m.key for m in data.matchings] == [
        "code",
        "name",
        "name",
    ]
    assert data.panel["jobs_pay"].tolist() == [2 * (value + year) for value in RIGHT for year in (2020, 2021)]
    assert "jobs" not in sc.read(paths, table="b", duplicates="last").frame


def test_every_member_of_an_archive_is_used_or_named(save, outline, figures):
    members = {"map.gpkg": outline.read_bytes(), "data.dat": figures.to_csv(sep="\t", index=False)}
    members |= {
        "readme.txt": "Read me.\n",
        "paper.pdf": "%PDF-1.4",
        "codes.csv": "column,meaning\na,b\nc,d\n",
    }
    data = sc.read(save("a.zip", members | {"meta.json": '{"a": 1}'}))
    assert data.frame["value"].tolist() == RIGHT
    assert all(name in data.notices[-1] for name in ("readme.txt", "paper.pdf", "codes.csv", "meta.json"))


@pytest.mark.parametrize("name", ["FIPSNO", "COUNTYFP", "ags", "cod_mun", "serial"])
def test_an_id_is_never_the_first_variable(save, towns, name):
    frame = towns.assign(**{name: range(1, 41) if name == "serial" else towns["code"] + 7})
    assert sc.read(save("a.gpkg", frame)).about.y is None
    assert sc.read(save("b.gpkg", frame.assign(urban=np.arange(40) % 2))).about.y == "urban"


def test_codes_in_two_columns_with_short_names(save, towns):
    county = 2 * np.arange(40) + 1
    outline = save("a.gpkg", towns[["geometry"]].assign(fips=[f"37{code:03}" for code in county]))
    table = pd.DataFrame({"st": 37, "co": county, "value": RIGHT})[::-1]
    assert sc.read([outline, save("a.csv", table)]).frame["value"].tolist() == RIGHT


@pytest.mark.parametrize("layout", ["records", "rows"])
def test_a_table_in_json(outline, save, figures, layout):
    rows = json.dumps([list(figures), *figures.astype(str).to_numpy().tolist()])
    path = save("a.json", rows if layout == "rows" else figures.to_json(orient="records"))
    assert sc.read([outline, path]).frame["value"].tolist() == RIGHT
    with pytest.raises(sc.InputError, match="neither GeoJSON nor a plain table"):
        sc.read([outline, save("b.json", '[{"page": 1}, [{"value": 2}]]')])


def test_regions_in_columns_are_named_as_the_cause(outline, save, figures):
    turned = figures.set_index("name").T.reset_index()
    with pytest.raises(sc.InputError, match="Transpose"):
        sc.read([outline, save("a.csv", turned)])


def test_half_a_matrix_is_pointed_out(outline, save, towns):
    full = (sc.weights.queen(towns).raw.toarray() > 0).astype(int)
    for matrix, expected in ((np.tril(full), 1), (full, 0)):
        path = save("w.csv", pd.DataFrame(matrix, columns=towns["name"]))
        assert sum(notice.code == "triangle" for notice in sc.read([outline, path]).notices) == expected
