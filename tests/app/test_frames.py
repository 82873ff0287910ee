"""The frame route, on a real server: what it answers, what may be cached, and when it gives work up."""

import base64
import gzip
import http.client
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import uvicorn
from starlette.applications import Starlette

import spatial_core as sc
from spatial_core.cancelling import checkpoint
from spatial_ui.inputs import selection, uploads
from spatial_ui.runtime import work
from spatial_ui.shell import frames, jobs, recording, routes, screens
from tests.browser.driving import free_port


@pytest.fixture(scope="module")
def port():
    number = free_port()
    server = uvicorn.Server(uvicorn.Config(Starlette(routes=routes.routes()), port=number, log_level="error"))
    thread = threading.Thread(target=server.run)
    thread.start()
    wait_until(lambda: server.started)
    yield number
    server.should_exit = True
    thread.join()


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it did not happen within a minute")


def ask(port, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    connection.request(
        "POST" if body else "GET", path, body, {k.replace("_", "-"): v for k, v in headers.items()}
    )
    return connection


def get(port, path, body=None, **headers):
    connection = ask(port, path, body, **headers)
    response = connection.getresponse()
    response.content = response.read()
    connection.close()
    return response


def values(frame, key, name):
    packed = frame["parts"][key]["data"][name]
    return np.frombuffer(base64.b64decode(packed["bdata"]), f"<{packed['dtype']}")


@pytest.fixture
def endless(monkeypatch):
    """Makes /power compute until it is given up. Lists the runs that are under way."""
    running, run = [], screens.Screen.run

    def compute(screen):
        if screen.path.name != "power.py":
            return run(screen)
        running.append(screen)
        try:
            while True:
                checkpoint()
        finally:
            running.pop()

    monkeypatch.setattr(screens.Screen, "run", compute)
    return running


def test_a_frame_holds_the_map_of_its_address(port):
    response = get(
        port, "/frame/simulate?data=columbus&model=pure&lam=0.3&seed=4&_top=1", accept_encoding="gzip"
    )
    frame = json.loads(gzip.decompress(response.content))
    want = sc.simulate.draw(sc.weights.queen(sc.load("columbus").frame), model="pure", lam=0.3, seed=4).y
    np.testing.assert_allclose(values(frame, "map-map", "values"), want, rtol=1e-6)
    assert get(port, frame["parts"]["map-map"]["data"]["url"]).status == 200
    assert get(port, "/frame/nowhere").status == 404


def test_several_stops_come_in_one_answer_as_they_would_singly(port):
    link = "/frame/simulate?data=columbus&seed=5&_top=1&lam="
    response = get(port, f"{link}0.1&_along=lam&_also=-0.4&_also=0.7", accept_encoding="gzip")
    singly = [get(port, link + stop).content for stop in ("0.1", "-0.4", "0.7")]
    assert gzip.decompress(response.content).split(b"\n") == singly and len(set(singly)) == 3
    assert len(response.getheader("Spillover-Milliseconds").split(",")) == 3
    assert get(port, f"{link}0.1&_along=rho&_also=0.2").status == 400
    assert get(port, f"{link}0.1&_along=lam" + "&_also=0.2" * 8).status == 400


def test_a_crowded_server_adds_only_the_stops_that_it_has_and_lets_nobody_keep_that(port, monkeypatch):
    link = f"/frame/simulate?data=columbus&seed=6&_v={frames.version()}&_top=1&lam="
    known = get(port, f"{link}0.3").content
    monkeypatch.setattr(jobs, "_CROWD", 0)
    response = get(port, f"{link}0.1&_along=lam&_also=0.2&_also=0.3")
    assert response.content.split(b"\n") == [get(port, f"{link}0.1").content, b"", known]
    assert response.getheader("Cache-Control") == "private, no-store"


def test_a_setting_that_no_longer_fits_gives_way_after_a_drag(port):
    frame = json.loads(get(port, "/frame/simulate?data=columbus&style=binary&lam=0.9&_moved=1").content)
    assert 0.15 < float(frame["corrected"]["lam"][0]) < 0.17


def test_only_public_frames_of_this_version_may_be_cached(port):
    upload = uploads.keep([("mine.gpkg", sc.data.export(sc.load("nc_sids").frame, "gpkg"))])

    def policy(query, version=frames.version()):  # noqa: B008
        return get(port, f"/frame/lag?{query}&_v={version}").getheader("Cache-Control")

    assert policy("data=columbus").startswith("public")
    private = [f"data={upload.name}", f"data=columbus&pending={upload.name}", "lesson=0123abcd"]
    private.append(f"data=columbus&_along=data&_also={upload.name}")
    assert {*map(policy, private), policy("data=columbus", "old")} == {"private, no-store"}


def test_the_frame_of_an_upload_goes_with_the_upload(port):
    upload = uploads.keep([("mine.gpkg", sc.data.export(sc.load("nc_sids").frame, "gpkg"))])
    before = json.loads(get(port, f"/frame/lag?data={upload.name}").content)
    uploads.discard(upload)
    after = json.loads(get(port, f"/frame/lag?data={upload.name}").content)
    assert len(values(before, "map-map", "fills")) == 100
    assert before["parts"]["map-map"] != after["parts"].get("map-map")


def test_long_work_shows_progress_stalls_nobody_and_ends_with_its_last_visitor(port, endless):
    first, second, other = (ask(port, f"/frame/power?seed={seed}") for seed in (1, 1, 2))
    wait_until(lambda: len(endless) == 2 and work.LONG.busy)
    assert "Change any setting to cancel" in json.loads(get(port, "/progress/power?seed=1").content)[1]
    assert get(port, "/frame/lag?data=columbus&times=3").status == 200
    wait_until(lambda: get(port, "/frame/lag?data=columbus&times=4", spillover_ahead="1").status == 204)
    first.close()
    other.close()
    wait_until(lambda: get(port, "/progress/power?seed=2").content == b"null" and len(endless) == 1)
    second.close()
    wait_until(lambda: not endless)


def test_a_burst_waits_in_line_and_is_served_in_order():
    line, inside, served = work.Line(places=1, turn=600), [], []

    def visitor(number):
        with work.Work(line).doing():
            inside.append(number)
            served.append(tuple(inside))
            time.sleep(0.01)
            inside.pop()

    with ThreadPoolExecutor(6) as pool, work.Work(line).doing():
        for number in range(6):
            pool.submit(visitor, number)
            wait_until(lambda number=number: len(line._waiting) == number + 1)
    assert served == [(number,) for number in range(6)]


def test_a_selection_too_long_for_a_link_is_kept_under_a_key(port):
    chosen = np.random.default_rng(0).random(200_000) < 0.5
    bits = b"b" + base64.urlsafe_b64encode(np.packbits(chosen)).rstrip(b"=")
    key = get(port, "/selection", bits, content_type="application/x-spillover-selection").content.decode()
    assert len(key) == 25 and selection.parse(key, 200_000) == np.flatnonzero(chosen).tolist()
    assert selection.parse("bgcAB", 24) == [0, 7, 8, 9, 23]
    assert get(port, "/selection", bits, content_type="text/plain").status == 400
    for bad in ("bgcAB", "k../x", "k" + "0" * 24, "b"):
        with pytest.raises((ValueError, LookupError)):
            selection.parse(bad, 23)


def test_a_page_that_cannot_be_saved_says_why(port):
    response = get(port, "/saved/lag?_slider=lam")
    assert response.status == 422 and "no slider “lam”" in response.content.decode()


def test_behind_a_cache_work_ends_when_nobody_asks_for_its_progress(port, endless):
    assert get(port, "/frame/power?seed=3", spillover_cached="1").status == 204
    wait_until(lambda: not endless)


@pytest.mark.parametrize("address", ["simulate", "latent", "panel-simulation"])
def test_maps_that_go_first_are_those_of_the_full_frame(address):
    def maps_and_calls(**options):
        now = recording.record(screens.SCREENS[address], {"lam": ["0.3"]}, whole=False, **options)
        parts = json.loads(recording.frame(now, {}))["parts"]
        unseen = {"alt": None, "values": None}
        maps = {key: part["data"] | unseen for key, part in parts.items() if key.startswith("map-")}
        return maps, len(now.script.calls)

    (early, few), (full, many) = maps_and_calls(early=True), maps_and_calls()
    assert early and early == full and few < many
