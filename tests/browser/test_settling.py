"""Tests act once `settle` returns, so a settled screen must be finished, however slow the machine."""

import signal
import threading

import pytest

from tests.browser.driving import ROOT, app_command, choose, free_port, running, settle, slow_down, upload

WATCH_NOTES = """() => { window.removed = 0;
    const count = (changes) => changes.forEach(({ removedNodes }) => (window.removed += removedNodes.length));
    new MutationObserver(count).observe(document.querySelector('.infolayer'), {childList: true}) }"""


def test_a_settled_screen_has_its_charts_and_its_equation(open_link):
    page = open_link("glossary")
    slow_down(page, 900)
    page.goto(page.url.replace("glossary", "compare"))
    settle(page)
    assert page.locator(".annotation", has_text="SLX").count() == 1
    assert page.locator(".so-equation .katex").count() == 1


def test_a_choice_and_an_upload_have_been_answered(open_link):
    page = open_link("data")
    slow_down(page, 900)
    upload(page, ROOT / "tests/reading/uploads/s29_districts.geojson")
    assert "s29_districts" in page.locator(".so-reading").inner_text()
    choose(page, "Variable y", "<u>rate</u>")
    assert "<u>rate</u>" in page.locator(".so-reading").inner_text()


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="a process cannot be paused here")
def test_a_run_that_the_server_has_yet_to_begin_is_waited_for(open_link):
    port = free_port()
    with running(app_command(port), port) as server:
        page = open_link(f"http://127.0.0.1:{port}/models")
        server.send_signal(signal.SIGSTOP)
        threading.Timer(3, server.send_signal, [signal.SIGCONT]).start()
        choose(page, "Model", "Spatial error")
        assert "model=error" in page.url
        page.goto("about:blank")


def test_a_chart_is_drawn_again_only_for_a_new_size(open_link):
    """Plotly replaces the marks when it draws, and a click that began on an old one is lost."""
    page = open_link("glossary")
    page.goto(page.url.replace("glossary", "compare"))
    page.wait_for_function("document.querySelector('.annotation')")
    page.evaluate(WATCH_NOTES)
    settle(page)
    assert page.evaluate("window.removed") == 0
    page.set_viewport_size({"width": 1600, "height": 900})
    settle(page)
    plot = page.locator(".js-plotly-plot").first
    drawn = plot.locator(".main-svg").first.bounding_box()
    assert page.evaluate("window.removed") > 0
    assert abs(drawn["width"] - plot.bounding_box()["width"]) <= 1
