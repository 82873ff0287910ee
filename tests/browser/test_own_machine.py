"""What a running server tells whom, and when it lets go of uploads."""

import http.client
import time

import pytest
from playwright.sync_api import expect

from tests.browser import driving

MAP = driving.ROOT / "tests/reading/uploads/s28_districts.zip"


def status(server, **headers):
    connection = http.client.HTTPConnection(server.removeprefix("http://"))
    connection.request("GET", "/frame/glossary", headers=headers)
    return connection.getresponse().status


def test_on_ones_own_machine_the_app_answers_only_to_its_own_name(server):
    assert status(server) == status(server, Host="localhost:1") == 200
    assert status(server, Host="example.org") == status(server, Host="127.0.0.1.example.org") == 403


@pytest.mark.parametrize("flags", [(), ("--public-url", "http://example.org/")])
def test_only_the_owner_sees_recent_work(open_link, browser, tmp_path, flags):
    with driving.serving(*flags, SPILLOVER_HOME=str(tmp_path)) as server:
        driving.upload(open_link(f"{server}/data"), MAP)
        assert open_link(f"{server}/").get_by_role("link", name="s28_districts").count() == (not flags)
        assert status(server, Host="example.org") == (200 if flags else 403)


def test_an_upload_outlasts_its_time_while_a_tab_is_open_but_not_a_stopped_server(open_link, tmp_path):
    with driving.serving("--keep-uploads", "8s", SPILLOVER_HOME=str(tmp_path)) as server:
        page = open_link(f"{server}/data")
        driving.upload(page, MAP)
        page.wait_for_timeout(13_000)
        page.reload()
        expect(page.locator(".so-reading")).to_contain_text("s28_districts")
        page.goto("about:blank")
    deadline = time.monotonic() + 120
    while list(tmp_path.glob("uploads/*")):
        assert time.monotonic() < deadline
        time.sleep(0.2)
