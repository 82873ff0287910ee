"""Work that is never lost: uploads on disk, links whose data are gone, and .spillover files."""

import contextlib
import io
import json
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest

import spatial_core as sc
from spatial_ui.inputs import keeping, project_files, recent, result_columns, uploads
from spatial_ui.report import pins
from spatial_ui.runtime import state
from spatial_ui.shell import own_machine, recording, serving
from tests.app.screen import press, recorded, rerun, results, text, visit

UPLOADS = Path(__file__).parents[1] / "reading/uploads"
VERSION_1 = Path(__file__).with_name("version-1.spillover")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SPILLOVER_HOME", str(tmp_path / "home"))
    uploads._FOUND.clear()


@pytest.fixture
def clock(monkeypatch):
    """Call it to let minutes pass."""
    now = [time.time()]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return lambda minutes: now.__setitem__(0, now[0] + 60 * minutes)


@pytest.fixture
def files(load):
    frame = load("columbus").frame.assign(code=[f"c{row}" for row in range(49)])
    table = frame[["code", "crime", "income"]].to_csv(index=False).encode()
    return [("map.gpkg", sc.data.export(frame[["code", "geometry"]], "gpkg")), ("table.csv", table)]


def bring(app, link, files):
    (uploader,) = recording.every(recorded(link), "files")
    app.session_state["actions"] = [(True, lambda: uploader.payload["action"](files))]
    return rerun(app)


def test_an_upload_stays_while_a_tab_is_open_and_thirty_minutes_more(files, clock):
    held, left, tab = uploads.keep(files), uploads.keep(files), [True]
    uploads.hold(lambda: tab[0], [held])
    for _ in range(100):
        clock(1)
        uploads.sweep()
    assert held.folder.exists() and not left.folder.exists()
    tab[0] = False
    uploads.sweep()
    clock(29.9)
    uploads.sweep()
    uploads._FOUND.clear()  # as after a restart
    assert uploads.find(held.name, touch=False).paths == held.paths
    clock(3)
    assert uploads.find(held.name) is None
    uploads.sweep()
    assert not list(uploads.root().iterdir())


def test_uploads_are_removed_even_if_no_server_runs_by_then(tmp_path):
    for name in ("brief", "own"):
        (tmp_path / name).mkdir()
        keeping.extend(tmp_path / name, 0.5)
    keeping.keep_for_good(tmp_path / "own")
    subprocess.run([sys.executable, "-I", keeping.__file__, tmp_path], check=True, timeout=120)
    assert [folder.name for folder in tmp_path.iterdir()] == ["own"]


def test_large_uploads_push_out_only_their_own_visitors_earlier_ones(monkeypatch, clock):
    monkeypatch.setattr(uploads, "BUDGET", 1000)
    monkeypatch.setattr(uploads, "SHARE", 500)
    other, mine = uploads.keep([("other.csv", b"x" * 100)]), []
    for number in range(6):
        clock(1)
        mine.append(uploads.keep([(f"{number}.csv", b"x" * 240)]))
        uploads.make_room(mine, mine[-1:])
    assert [source.folder.exists() for source in (other, *mine)] == [True, *[False] * 4, True, True]
    with pytest.raises(sc.InputError, match="no room"):
        uploads.keep([("huge.csv", b"x" * 500)])
    assert other.folder.exists()


@pytest.mark.parametrize("name", ["../x.csv", "/etc/passwd", ".kept", "a\\b.csv"])
def test_a_link_cannot_name_a_file_outside_its_folder(name, files):
    ticket = uploads.tickets.parse(uploads.keep(files).name)
    assert uploads.find(uploads.Ticket(ticket.secret, ((name, "0"),)).name("x")) is None


def test_own_work_is_listed_and_kept_until_it_is_deleted(files, clock):
    source = uploads.keep(files)
    recent.note(source.title, "models", {"data": [source.name], "model": ["error"]})
    recent.note("Boston", "models", {"data": ["boston"]})
    clock(60 * 24 * 400)
    uploads.sweep()
    recent.update("impacts", {"data": [source.name], "k": ["9"]})
    (work,) = recent.listed()
    assert (work.title, work.screen, work.values["k"]) == ("map + table", "impacts", ["9"])
    assert "map + table" not in text(visit("")).replace("\\", "")  # nothing says that AppTest is the owner
    recent.delete(work)
    assert not recent.listed() and not source.folder.exists()


@pytest.mark.parametrize(
    ("headers", "owner"),
    [
        ({"host": "localhost:8501", "origin": "http://localhost:8501"}, True),
        ({"host": "[::1]:8501"}, True),
        ({"host": "example.org:8501"}, False),
        ({"host": "127.0.0.1:8501", "origin": "http://127.0.0.1:9000"}, False),
        ({"host": "127.0.0.1:8501", "x-forwarded-for": "192.0.2.1"}, False),
    ],
)
def test_only_our_own_pages_on_loopback_count_as_the_owner(headers, owner, monkeypatch):
    monkeypatch.setattr(serving, "REACH", serving.Reach())
    serving.settle("127.0.0.1", "")
    assert own_machine.is_owner(headers) == owner
    for host, base in (("0.0.0.0", ""), (None, ""), ("127.0.0.1", "lab")):
        serving.settle(host, base)
        assert not own_machine.is_owner(headers)


def test_a_link_whose_data_are_gone_keeps_its_settings_and_knows_its_files(files):
    source = uploads.revise(uploads.keep(files), {"key": "code"})
    values = {
        "data": [source.name],
        "y": ["log_crime"],
        "x": ["income"],
        "derive": ["log:crime"],
        "model": ["error"],
    }
    link = "models?" + state.query(values)
    want = recorded(link).fit.params
    uploads.discard(source)
    app = visit(link)
    assert "needs “map.gpkg” and “table.csv”" in text(app)
    bring(app, link, [("table.csv", files[1][1] + b"c99,1,1\n")])
    assert "It may have changed" in app.info[0].value
    bring(app, link, [("renamed.gpkg", files[0][1])])
    assert "Still missing: table.csv" in app.info[0].value.replace("\\", "").replace("\u2060", "")
    bring(app, link, [("copy (2).csv", files[1][1])])
    np.testing.assert_allclose(results(app)["fit_2"].params, want)
    assert {name: [app.query_params[name]] for name in values} == values


def test_a_link_of_the_first_release_takes_its_file_again(files):
    link = f"models?data={'a' * 24}~map.gpkg&y=income&x=crime"
    app = press(bring(visit(link), link, files), "Use what I uploaded")
    assert results(app)["fit"].design.y_name == "income"


def analysis(source):
    residuals = result_columns.recipe("left", "Residuals", "models", "map", {"y": ["crime"], "x": ["income"]})
    pin = pins.Pin("models", {"y": ["crime"], "x": ["income"], "model": ["error"]}, "Mine", "A note: ü")
    values = {
        "data": [source],
        "derive": ["log:income", residuals],
        "label": ["left:What is left"],
        "drop": ["3"],
    }
    return values | {
        "y": ["crime"],
        "x": ["log_income"],
        "variogram.model": ["gaussian"],
        "pin": [pin.word()],
    }


@pytest.mark.parametrize("builtin", [False, True])
def test_a_saved_analysis_comes_back_whole(files, tmp_path, builtin):
    source = uploads.revise(uploads.keep(files), {"key": "code"})
    before = recorded("impacts?" + state.query(values := analysis("columbus" if builtin else source.name)))
    (path := tmp_path / "mine.spillover").write_bytes(project_files.write(before))
    uploads.discard(source)
    after = recorded(project_files.open_named(path))
    assert after.store.screen == "impacts" and not after.announced
    assert after.store.values | {"data": values["data"]} == values
    assert builtin or uploads.find(after.study.name).answers == {"key": "code"}
    np.testing.assert_array_equal(after.fit.params, before.fit.params)
    data = sc.read(path.rename(tmp_path / "renamed.zip"))
    assert data.frame.equals(before.study.whole.frame) and data.about.meanings["left"] == "What is left"


def test_areas_from_another_upload_are_saved_too(files, tmp_path, load):
    frame = load("columbus").frame
    points = uploads.keep(
        [("points.gpkg", sc.data.export(frame.set_geometry(frame.representative_point()), "gpkg"))]
    )
    areas = uploads.keep(files[:1])
    values = {"data": [points.name], "reshape": [f"within:{areas.name}:mean"], "derive": ["log:crime"]}
    before = recorded("data?" + state.query(values))
    (path := tmp_path / "mine.spillover").write_bytes(project_files.write(before))
    uploads.discard(areas)
    after = recorded(project_files.open_named(path))
    assert not after.announced and after.frame.equals(before.frame) and after.frame.area.all()
    assert len(sc.read(path).frame) == 49


def test_a_file_of_version_1_opens():
    now = recorded(project_files.open_named(VERSION_1))
    assert (now.store.screen, now.fit.n, now.announced) == ("impacts", 48, [])
    (pin,) = pins.from_words(now.store.values["pin"])
    assert (pin.title, pin.note, pin.values["model"]) == ("Mine", "A note: ü", ["error"])
    np.testing.assert_allclose(now.study.whole.frame["left"], sc.read(VERSION_1).frame["left"], atol=1e-6)


def rewritten(change):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        manifest = json.loads(old.read("spillover.json"))
        change(manifest)
        for name in old.namelist():
            new.writestr(name, json.dumps(manifest) if name == "spillover.json" else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: b"", "damaged"),
        (lambda: VERSION_1.read_bytes()[:-300], "damaged"),
        (lambda: VERSION_1.read_bytes()[:2000] + b"x" * 50 + VERSION_1.read_bytes()[2050:], "damaged"),
        (lambda: rewritten(lambda m: m.update(version=2)), "newer Spillover"),
        (lambda: rewritten(lambda m: m["data"].update(files=["../map.gpkg"])), "damaged"),
        (lambda: rewritten(lambda m: m.update(data={"builtin": "../x"})), "damaged"),
        (lambda: rewritten(lambda m: m["analysis"].update(settings=[1])), "damaged"),
        (lambda: rewritten(lambda m: m["analysis"]["pins"].append({"screen": []})), "damaged"),
    ],
)
def test_a_damaged_file_gets_a_message(content, words, tmp_path):
    (path := tmp_path / "mine.spillover").write_bytes(content())
    with pytest.raises(sc.InputError, match=words):
        project_files.open_named(path)
    with contextlib.suppress(sc.InputError):  # the library needs only the data, and raises nothing else
        assert len(sc.read(path).frame) == 49
