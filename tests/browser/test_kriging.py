import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from tests.browser.driving import map_pixels, settle, slider


def standard_error(page):
    equation = page.locator(".so-reading annotation").text_content()
    return float(re.search(r"standard error\} = ([\d.]+)", equation)[1])


def click_point(page, chart, which):
    page.locator(".js-plotly-plot").nth(chart).locator(".points path").nth(which).click(force=True)
    settle(page)


def test_sliders_clicks_and_samples_change_the_surface(open_link):
    page = open_link("kriging?nmax=12")
    before = map_pixels(page)
    slider(page, "c₀").press("End")
    settle(page)
    assert map_pixels(page) != before
    page.get_by_role("button", name="Fit").last.click()
    settle(page)
    assert map_pixels(page) == before
    canvas = page.locator(".so-map canvas").first
    canvas.click(position={"x": canvas.bounding_box()["width"] - 60, "y": 250})
    settle(page)
    assert "at" in parse_qs(urlsplit(page.url).query)
    error = standard_error(page)
    click_point(page, 1, 0)  # the nearest sample
    expect(page.locator(".so-reading")).to_contain_text("1 switched off")
    assert standard_error(page) > error


def test_a_clicked_bin_shows_on_the_map(open_link):
    page = open_link("variogram")
    before = map_pixels(page)
    click_point(page, 0, 8)
    expect(page.locator(".so-map .so-title")).to_contain_text("bin 9")
    assert map_pixels(page) != before
