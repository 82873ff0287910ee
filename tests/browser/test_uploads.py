import csv
import io
import re
from pathlib import Path

from playwright.sync_api import expect

import spatial_core as sc
from tests.browser.driving import choose, settle, upload

UPLOADS = Path(__file__).parents[1] / "reading/uploads"


def reading(page):
    return page.locator(".so-reading")


def press(page, name):
    page.get_by_role("button", name=name).click()
    settle(page)


def download(page, label):
    page.get_by_text("Downloads", exact=True).click()
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    return Path(started.value.path())


def test_a_question_comes_first_and_its_answer_survives_a_reload_and_a_refusal(open_link):
    page = open_link("data")
    upload(page, UPLOADS / "s05_boundaries.zip")
    expect(page.locator(".st-key-so-question")).to_contain_text("Which layer")
    expect(reading(page)).to_have_count(0)
    page.locator(".st-key-so-question").get_by_text("districts", exact=True).click()
    expect(page.get_by_text("Preview: 36 regions")).to_be_visible()
    press(page, "Read it this way")
    expect(reading(page)).to_contain_text("I = 0.606")
    upload(page, UPLOADS / "s24_roads.zip")
    expect(page.get_by_role("alert").filter(has_text="holds lines")).to_be_visible()
    page.reload()
    expect(reading(page)).to_contain_text("I = 0.606")


def test_a_notice_can_be_overridden_without_changing_the_old_link(open_link):
    page = open_link("data")
    upload(page, UPLOADS / "s06_districts.zip")
    expect(page.locator(".so-notices")).to_contain_text("taken as longitude and latitude")
    before = page.url
    press(page, "Assumptions")
    choose(page, "Coordinate system", "planar")
    expect(reading(page)).to_contain_text("without a coordinate system")
    expect(reading(open_link(before))).to_contain_text("WGS 84")


def test_a_table_is_added_to_the_open_map_and_a_derived_column_is_downloaded(open_link):
    page = open_link("data")
    upload(page, UPLOADS / "s39_outline.zip")
    upload(page, UPLOADS / "s39_figures.csv")
    expect(page.locator(".so-notices")).to_contain_text("leading zeros")
    press(page, re.compile("^Columns"))
    press(page, "Add the column")
    page = open_link(page.url.replace("/data?", "/models?"))
    frame = sc.read(download(page, "Data with results (GPKG)")).frame
    assert len(frame) == 36 and "log_value" in frame and frame.filter(like="residuals").shape[1] > 0


def test_markup_stays_text(open_link):
    page = open_link("data")
    upload(page, UPLOADS / "s29_districts.geojson")
    choose(page, "Variable y", "<u>rate</u> *est* %")
    expect(reading(page)).to_contain_text("<u>rate</u> *est* %")
    expect(page.locator(".js-plotly-plot").first).to_contain_text("<u>rate</u> *est* %")
    rows = csv.reader(io.StringIO(download(page, "Data with results (CSV)").read_text(encoding="utf-8-sig")))
    cells = [cell for row in rows for cell in row]
    assert "<b>Old Town</b> & <i>Quay</i>" in cells and not any(cell.startswith("=") for cell in cells)
