"""A presented lesson: the clicker, and a hall of phones behind nginx."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from playwright.sync_api import expect

from tests.browser import driving
from tests.browser.driving import settle, slider

STEP = "simulate?data=lattice&model=pure&lam=0&lesson=why-space&step=3&present=1"


def test_a_clicker_leads_through_a_lesson(open_link):
    page = open_link(STEP)
    panel = page.locator(".so-panel")
    expect(panel).to_contain_text("Data: Square lattice")
    assert panel.locator(".so-question").evaluate("e => parseFloat(getComputedStyle(e).fontSize)") >= 24
    page.keyboard.press("PageDown")
    expect(page.locator(".so-map canvas").first).to_be_visible()
    slider(page, "λ").click()
    page.keyboard.press("ArrowRight")
    expect(panel).to_contain_text("The answer: Yes")
    expect(slider(page, "λ")).to_have_value("0.9")
    page.keyboard.press("PageUp")
    expect(panel).to_contain_text("Try.")
    for _ in range(2):
        page.keyboard.press("PageDown")
    expect(panel).to_contain_text("x is clustered")
    page.keyboard.press("ArrowLeft")
    expect(panel).to_contain_text("Can this rule alone")
    settle(page)
    page.keyboard.press("Escape")
    expect(page.get_by_test_id("stHeader")).to_be_visible()
    assert "present" not in page.url and "step=3" in page.url


def call(url, body=None):
    """As a phone without a cookie, so nginx sends it to either copy."""
    request = Request(url, body and json.dumps(body).encode(), {"Content-Type": "application/json"})
    with build_opener(ProxyHandler({})).open(request, timeout=60) as answer:
        return json.load(answer)


def test_two_hundred_phones_answer_behind_nginx(open_link, tmp_path, monkeypatch):
    if not shutil.which("nginx"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx is not on PATH")
    monkeypatch.setenv("SPILLOVER_HOME", str(tmp_path / "home"))
    with driving.two_copies_behind_nginx(tmp_path) as base:
        page = open_link(f"{base}/{STEP}")
        page.get_by_role("button", name="Ask the room").click()
        link = page.locator(".so-join a").get_attribute("href")
        phone = page.context.browser.new_page(viewport={"width": 390, "height": 844})
        sockets = []
        phone.on("websocket", lambda socket: sockets.append(socket))
        phone.goto(link)
        phone.get_by_role("button", name="Yes").click()
        expect(phone.get_by_role("status")).to_contain_text("Received")
        question = call(f"{link}/question")["question"]["id"]
        votes = [{"voter": f"{i:016x}", "question": question, "choice": int(i < 50)} for i in range(200)]
        with ThreadPoolExecutor(200) as hall:
            list(hall.map(lambda vote: call(f"{link}/question", vote), votes))
        expect(page.locator(".so-option output")).to_have_text(["151", "50"])
        assert page.locator(".so-join img").evaluate("image => image.naturalWidth") > 100
        with pytest.raises(HTTPError, match="403"):
            call(f"{link}/room")
        # The presenter's link carries the key to another device, and the address alone does not.
        own = []
        page.once("dialog", lambda asked: (own.append(asked.default_value), asked.dismiss()))
        page.get_by_role("button", name="Presenter's link").click()
        expect(open_link(page.url).get_by_role("button", name="Ask the room")).to_be_visible()
        page.goto("about:blank")
        page = open_link(own[0])
        expect(page.locator(".so-option output")).to_have_text(["151", "50"])
        assert "room=" not in page.url
        for _ in range(2):
            page.keyboard.press("PageDown")
        expect(phone.locator("button.right")).to_have_text("Yes")
        expect(phone.get_by_role("button", name="No, a cluster")).to_be_disabled()
        assert sockets == []
        phone.close()
