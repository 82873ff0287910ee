"""Clicks and drags on the screens of models and panels."""

from urllib.parse import urlsplit

from playwright.sync_api import expect

import spatial_core as sc
from tests.browser.driving import map_pixels, settle, slider, upload


def click_centre(page, locator):
    box = locator.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2 - 2, box["y"] + box["height"] / 2)
    settle(page)  # Plotly clicks on what it has last found under the pointer
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    settle(page)


def test_a_click_on_the_family_tree_shows_that_model(open_link):
    page = open_link("compare")
    click_centre(page, page.locator(".annotation", has_text="SLX"))
    expect(page.get_by_text("Residuals: Lagged X (SLX)")).to_be_visible()


def test_a_clicked_region_sends_its_change_across_the_map(open_link):
    page = open_link("impacts")
    reading = page.locator(".so-reading p").last
    before, first = reading.inner_text(), map_pixels(page)
    click_centre(page, page.locator(".so-map canvas").first)
    assert reading.inner_text() != before
    second = map_pixels(page)
    slider(page, "Δx").press("Home")
    settle(page)
    expect(reading).to_contain_text("of −12 in")
    assert len({first, second, map_pixels(page)}) == 3


def test_options_stay_open_while_the_model_refits(open_link):
    page = open_link("models?estimator=iv&cov=hac")
    errors = page.locator(".so-table", has_text="Coefficients")
    before = errors.inner_text()
    page.get_by_role("button", name="Options").click()
    slider(page, "b").press("End")
    settle(page)
    expect(slider(page, "b")).to_have_value("24")
    assert errors.inner_text() != before


def test_an_uploaded_wide_panel_is_fitted(open_link, tmp_path, load):
    data = load("produc")
    wide = data.panel[["log_gsp", "log_emp"]].unstack()
    wide.columns = [f"{name}_{year}" for name, year in wide.columns]
    data.frame[["geometry"]].join(wide).to_file(tmp_path / "wide.gpkg", index=False)
    page = open_link("data")
    upload(page, tmp_path / "wide.gpkg")
    page = open_link(f"panels?{urlsplit(page.url).query}&y=log_gsp")
    lam = sc.panel.fit(data.panel, "log_gsp", ["log_emp"], sc.weights.queen(data.frame), "lag").params[
        "lambda"
    ]
    expect(page.locator(".so-reading")).to_contain_text(f"λ = {lam:.3f}")


def test_the_years_play(open_link):
    page = open_link("over-time")
    page.get_by_role("button", name="Play").click()
    expect(page.locator(".so-title", has_text="Log state product, 198")).to_be_visible()
