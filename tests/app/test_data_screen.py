from pathlib import Path

import pytest

import spatial_core as sc
from spatial_ui import cli
from spatial_ui.inputs import uploads
from spatial_ui.runtime import parts
from spatial_ui.shell import recording, screens
from tests.app.screen import components, press, rerun, results, text, visit

UPLOADS = Path(__file__).parents[1] / "reading/uploads"


def keep(*names):
    return uploads.keep([(name, (UPLOADS / name).read_bytes()) for name in names])


def test_every_numeric_column_is_ranked_even_a_constant_one():
    ranking = results(visit(f"data?data={keep('s28_districts.zip').name}"))["ranking"]
    assert ranking.loc["value", "statistic"] == pytest.approx(0.60646656)
    assert ranking["statistic"].dropna().is_monotonic_decreasing
    assert ranking.index[-1] == "year" and "constant" in ranking.loc["year", "remark"]


def test_recipes_in_the_address_build_on_each_other_and_a_bad_one_is_dropped():
    app = visit(
        "data?derive=ratio:crime:income&derive=log:nothing&derive=log:crime_per_income&y=log_crime_per_income"
    )
    assert "Log of Crime" in text(app) and "no column “nothing”" in text(app)
    assert app.query_params["derive"] == ["ratio:crime:income", "log:crime_per_income"]


def test_an_open_question_survives_a_reload():
    app = visit(f"data?pending={keep('s39_outline.zip', 's42_years.csv').name}")
    assert "135 in 2020" in text(app) and "ranking" not in results(app)


def test_another_reading_has_its_own_link_to_the_same_files():
    first = keep("s31_project.gpkg")
    second = uploads.find(uploads.revise(first, {"layer": "districts"}).name)
    assert uploads.find(first.name).answers == {} and second.paths == first.paths
    assert len(sc.read(second.paths, **second.answers).frame) == 36


def drop(app, *names):
    """Upload files as the uploader does, which AppTest cannot work."""
    now = recording.record(screens.SCREENS["data"], {})
    (uploader,) = recording.every(now, "files")
    files = [(Path(name).name, (UPLOADS / name).read_bytes()) for name in names]
    app.session_state["actions"] = [(True, lambda: uploader.payload["action"](files))]
    return rerun(app)


def test_a_table_joins_the_open_map_and_its_near_spellings_can_be_accepted():
    app = drop(visit("data"), "more/t01_outline.geojson")
    assert "no variable to study yet" in text(app)
    drop(app, "more/t01_figures.csv")
    assert "“province” contradicts 29 of 30" in app.radio[0].options[1].replace("\\", "")
    press(app, "Read it this way")
    assert [shown["labels"] for shown in components(app, "map")][1] == ["matched", "not in the file"]
    assert results(press(app, "Garby District"))["data"].frame["value"].isna().sum() == 5
    assert results(press(app, "Accept all 5"))["data"].frame["value"].notna().all()
    drop(app, "more/t26_figures.csv")
    assert "No column of t26" in text(app) and "I = 0.704" in text(app)


def test_files_find_each_other_in_any_order_and_keep_distinct_names():
    app = drop(drop(visit("data?w=queen"), "more/t21_figures.csv"), "more/t21_outline.geojson")
    assert "I = 0.643" in text(drop(app, "more/t21_rook.gal"))
    drop(drop(app, "s01_districts.zip"), "s01_districts.zip")
    assert app.sidebar.selectbox[0].options[:4] == [
        "t21_outline + t21_figures",
        "t21_outline + t21_figures + t21_rook",
        "s01_districts",
        "s01_districts (2)",
    ]


@pytest.mark.parametrize(
    "address", ["data", "two-weights", "clusters", "simulate", "higher-order", "kriging"]
)
def test_a_table_with_weights_is_drawn_as_a_graph(address):
    files = [(name, (UPLOADS / "more" / name).read_bytes()) for name in ("t20_figures.csv", "t20_rook.gal")]
    now = recording.record(screens.SCREENS[address], {"data": [uploads.keep(files).name]})
    maps = [part.props["data"] for part in recording.every(now, parts.LIVE) if "fills" in part.props["data"]]
    if address == "kriging":
        assert "no map" in now.refusal and any(
            "Use " in b.props["label"] for b in recording.every(now, "button")
        )
    else:
        assert maps and all("links" in shown and "Not a map" in shown["note"] for shown in maps)


def test_the_command_joins_its_files_and_takes_answers(monkeypatch, capsys):
    monkeypatch.setattr(uploads, "_PUBLISHED", {})
    monkeypatch.setattr(cli.serving, "free_port", lambda *_: 8501)
    monkeypatch.setattr(cli, "_serve", lambda *_: None)
    names = [
        "t01_figures.csv",
        "t01_outline.geojson",
        "t11_stations.csv",
        "t13_districts.zip",
        "t13_rook.gal",
    ]
    files = [str(UPLOADS / "more" / name) for name in names]
    cli.main(files[:2])
    assert "--answer key=NAME_1" in capsys.readouterr().out
    cli.main([*files, "--answer", "key=NAME_1"])
    assert "30 of 36 keys match" in capsys.readouterr().out
    titles = [source.title for source in uploads.published()[1:]]
    assert titles == ["t01_outline + t01_figures", "t11_stations", "t13_districts + t13_rook"]
    with pytest.raises(SystemExit, match="No column of t26"):
        cli.main([files[1], str(UPLOADS / "more/t26_figures.csv")])
