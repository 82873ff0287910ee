"""Frames in a real browser: Streamlit stays out of a drag, and sees its values when it is next needed."""

import io
import json
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.driving import choose, map_pixels, settle, slider

RUN = "[data-testid=stApp]"
COUNT_RUNS = """app => { window.runs = 0;
    const count = () => (window.runs += app.dataset.testScriptState === 'running');
    new MutationObserver(count).observe(app, {attributeFilter: ['data-test-script-state']}) }"""


def settings(page):
    return {name: values[-1] for name, values in parse_qs(urlsplit(page.url).query).items()}


def drag(page, symbol, start, end, release=True):
    box = slider(page, symbol).bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + box["height"] / 2, steps=8)
    if release:
        page.mouse.up()
    settle(page)
    return slider(page, symbol).input_value()


def equation(page):
    return page.locator(".so-reading annotation")


def test_streamlit_sees_a_drag_only_when_it_is_needed_and_then_the_newest_value(open_link):
    page = open_link("models?w=knn&k=3")
    page.locator(RUN).evaluate(COUNT_RUNS)
    table = page.locator(".so-table", has_text="Coefficients")
    first = table.inner_text()
    k = drag(page, "k", 0.1, 0.4)
    assert settings(page)["k"] == k != "3" and table.inner_text() != first
    assert page.evaluate("window.runs") == 0

    choose(page, "Model", "Spatial error")
    assert (settings(page)["k"], settings(page)["model"]) == (k, "error")
    page.get_by_text("Python", exact=True).click()
    expect(page.locator("code")).to_contain_text(f"k={k}")
    k = drag(page, "k", 0.4, 0.6)
    expect(page.locator("code")).to_contain_text(f"k={k}")
    page.get_by_text("Python", exact=True).click()

    page.get_by_text("Downloads", exact=True).click()
    settle(page)
    k = drag(page, "k", 0.6, 0.2)
    with page.expect_download() as saved:
        page.get_by_role("button", name="All numbers").click()
    lam = re.search(r"fit_2\.params\.rho,(\S+)", saved.value.path().read_text("utf-8-sig"))[1]
    assert f"{abs(float(lam)):.3f}" in equation(page).text_content()

    k = drag(page, "k", 0.2, 0.5)
    page.get_by_role("link", name="Next: Impacts").click()
    expect(page).to_have_url(re.compile(rf"/impacts\?.*\bk={k}\b"))
    settle(page)
    k = drag(page, "k", 0.5, 0.3)
    page.get_by_role("link", name="Home").first.click()
    expect(page).to_have_url(re.compile(rf"/\?.*\bk={k}\b"))


def test_a_lost_frame_is_marked_and_fetched_again(open_link):
    page = open_link("simulate?data=columbus&lam=0.6")
    page.route("**/frame/**", lambda route: route.abort())
    slider(page, "λ").press("Home")
    expect(page.locator(".so-progress")).to_contain_text("does not answer")
    expect(page.locator(".so-reading")).to_have_attribute("aria-busy", "true")
    page.unroute("**/frame/**")
    settle(page)
    assert f"{abs(float(slider(page, 'λ').input_value())):.2f}" in equation(page).text_content()
    assert page.locator("[aria-busy=true], .so-progress").count() == 0


def test_a_drag_into_a_refusal_and_out_again(open_link):
    page = open_link("models?w=distance_band&upper=0.7")
    drag(page, "d", 0.3, 0, release=False)
    expect(page.locator(".so-reading")).to_contain_text("no links")
    page.mouse.up()
    expect(page.get_by_role("alert")).to_contain_text("no links")
    drag(page, "d", 0, 0.5, release=False)
    expect(page.locator(".so-map .so-bar")).to_be_visible()
    page.mouse.up()
    settle(page)
    assert settings(page)["upper"] == slider(page, "d").input_value()


def test_charts_are_sketched_during_a_drag_and_nothing_moves(open_link):
    page = open_link("simulate?data=columbus&lam=0.6")
    expect(page.locator(".js-plotly-plot .points path").first).to_be_visible()
    places = "all => all.map((part) => JSON.stringify(part.getBoundingClientRect()))"
    boxes = page.locator(".so-picture, .so-reading, .so-slider, .st-key-so-presets")
    before = boxes.evaluate_all(places)
    lam = drag(page, "λ", 0.8, 0.6, release=False)
    assert boxes.evaluate_all(places) == before
    expect(page.locator(".so-sketch")).to_be_attached()
    page.mouse.up()
    expect(page.locator(".so-sketch")).not_to_be_attached()
    assert page.locator(".js-plotly-plot").evaluate("plot => plot.data[0].x[0]") == float(lam)


@pytest.mark.parametrize(
    ("link", "symbol", "right"),
    [
        ("surfaces?w=knn&k=12", "k", None),
        ("data?w=knn&k=2", "k", 200),
        ("diagnostics?w=knn&k=4", "k", None),
        ("prediction?hidden=10", "Regions", None),
    ],
)
def test_a_sketch_of_contours_rows_notes_or_new_axes_looks_like_the_chart(open_link, link, symbol, right):
    """The axis of the ranking follows its bars on release, so only the names on its left are compared."""
    page = open_link(link)
    chart = page.locator(".js-plotly-plot").first
    expect(chart.locator(".ytick, .annotation").first).to_be_attached()

    def picture():
        return np.asarray(Image.open(io.BytesIO(chart.screenshot())).convert("L"), dtype=float)[:, :right]

    before = picture()
    drag(page, symbol, 0.4, 0.7, release=False)
    expect(chart.locator(".so-sketch")).to_be_attached()
    sketched = picture()
    page.mouse.up()
    expect(chart.locator(".so-sketch")).not_to_be_attached()
    drawn = picture()
    assert np.abs(sketched - drawn).mean() < np.abs(before - drawn).mean() / 2


def test_arrow_presses_and_a_played_sweep_are_one_entry_each(open_link):
    page = open_link("multiplier?size=8&steps=3")
    entries, before = page.evaluate("history.length"), map_pixels(page)
    for _ in range(3):
        slider(page, "s").press("ArrowRight")
        settle(page)
    assert (settings(page)["steps"], page.evaluate("history.length")) == ("6", entries + 1)
    page.get_by_role("button", name="Play").last.click()
    expect(page.locator(".so-title", has_text=re.compile(r"After (9|\d\d) steps"))).to_be_visible()
    page.keyboard.press("Space")
    settle(page)
    assert page.evaluate("history.length") == entries + 2
    page.go_back()
    page.go_back()
    expect(slider(page, "s")).to_have_value("3")
    settle(page)
    assert map_pixels(page) == before


def test_on_a_phone_the_changing_picture_is_in_view(open_link):
    page = open_link("simulate?data=columbus", width=390, height=700)
    drag(page, "λ", 0.8, 0.5, release=False)
    expect(page.locator(".so-map", has_text="The outcome y")).to_be_in_viewport(ratio=0.7)
    page.mouse.up()
    assert page.locator(":popover-open").count() == 0


@pytest.mark.parametrize(("link", "width"), [("simulate?present=1", 1366), ("simulate", 390)])
def test_new_words_restyle_only_themselves(open_link, link, width):
    """One careless :has() rule makes every frame restyle the whole page, which halves the rate of a drag."""
    page = open_link(link, width)
    browser = page.context.browser
    browser.start_tracing(page=page, categories=["devtools.timeline"])
    page.locator(".so-equation").evaluate("node => (node.innerHTML = '<b>new</b>', node.offsetHeight)")
    events = json.loads(browser.stop_tracing())["traceEvents"]
    restyled = [
        event["args"].get("elementCount", 0) for event in events if event["name"] == "UpdateLayoutTree"
    ]
    assert 0 < max(restyled) < page.locator("*").count() / 5
