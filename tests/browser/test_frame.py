import zipfile
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

import spatial_core as sc
from tests.browser.driving import ROOT, choose, map_pixels, settle, slider, upload


def settings(page):
    return parse_qs(urlsplit(page.url).query)


def test_the_map_changes_before_release_and_the_address_after(open_link):
    page = open_link("simulate?data=columbus&lam=0.6")
    before, history = map_pixels(page), page.evaluate("history.length")
    box = slider(page, "λ").bounding_box()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + box["height"] / 2, steps=12)
    settle(page)
    assert map_pixels(page) != before
    assert settings(page)["lam"] == ["0.6"]
    page.mouse.up()
    settle(page)
    assert settings(page)["lam"] == [slider(page, "λ").input_value()] != ["0.6"]
    assert page.evaluate("history.length") == history + 1
    page.go_back()
    settle(page)
    expect(slider(page, "λ")).to_have_value("0.6")
    assert map_pixels(page) == before


def test_a_copied_link_gives_the_same_picture(open_link):
    page = open_link("models")
    choose(page, "Neighbours W", "k nearest")
    slider(page, "k").press("ArrowLeft")
    settle(page)
    copy = open_link(page.url)
    expect(slider(copy, "k")).to_have_value(slider(page, "k").input_value())
    assert map_pixels(copy) == map_pixels(page) != map_pixels(open_link("models"))


def test_shared_settings_follow_to_another_screen(open_link):
    page = open_link("models?data=boston&w=knn&k=3&model=error")
    page.get_by_role("link", name="Home").first.click()
    settle(page)
    assert settings(page) == {"data": ["boston"], "w": ["knn"], "k": ["3"], "regression.model": ["error"]}


def test_a_region_is_named_on_hover_and_selected_in_map_and_chart(open_link):
    page = open_link("autocorrelation?data=nc_sids")
    canvas = page.locator(".so-map canvas").first
    canvas.hover()
    name = page.locator(".so-tip b").first.inner_text()
    canvas.click()
    settle(page)
    assert sc.load("nc_sids").frame.index[int(settings(page)["sel"][0])] == name
    plot = page.locator(".js-plotly-plot").first
    assert plot.evaluate("plot => plot.data.at(-1).x.length") == 1
    box = plot.bounding_box()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 0.15 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.95 * box["width"], box["y"] + 0.7 * box["height"], steps=5)
    page.mouse.up()
    settle(page)
    assert plot.evaluate("plot => plot.data.at(-1).x.length") > 3


def test_an_upload_survives_a_reload_and_a_damaged_one(open_link, tmp_path):
    sc.load("nc_sids").frame[["name", "rate_74", "geometry"]].to_file(tmp_path / "mine.shp")
    with zipfile.ZipFile(tmp_path / "mine.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"mine.{suffix}", f"mine.{suffix}")
    (tmp_path / "broken.zip").write_bytes((tmp_path / "mine.zip").read_bytes()[:900])
    page = open_link("data")
    upload(page, tmp_path / "mine.zip")
    expect(page.locator(".so-reading")).to_contain_text("mine")
    upload(page, tmp_path / "broken.zip")
    expect(page.get_by_role("alert").filter(has_text="broken.zip")).to_be_visible()
    page.reload()
    expect(page.locator(".so-reading")).to_contain_text("mine")
    assert "mine" not in open_link("data").inner_text("body")


def test_tippecanoe_gives_the_published_lambda(open_link):
    file = ROOT.parent / "shared/data/tippecanoe.zip"
    if not file.exists():
        pytest.skip("tippecanoe.zip is not distributed")
    page = open_link("data")
    upload(page, file)
    model = "y=med_age&x=marhh_no_c&x=hh_vacant&x=age_18_21&w=knn&k=2&model=lag"
    page = open_link(f"models?{urlsplit(page.url).query}&{model}")
    expect(page.locator(".so-reading")).to_contain_text("0.216")


LEAST_GAP = """async (parent, labels) => {
    const loaded = performance.getEntriesByType('resource').map(({ name }) => name);
    const { legend } = await import(loaded.find((name) => name.endsWith('/map.js')));
    const colours = [...labels, ''].map(() => '#ccc');
    const gaps = [];
    for (let width = 18; width < 32; width += 0.1) {
        parent.style.width = `${width}rem`;
        legend(parent, { colours, labels, missing: {} }, width);
        const boxes = [...parent.querySelectorAll('span:not(:empty)')].map((e) => e.getBoundingClientRect());
        for (const [i, box] of boxes.entries()) {
            gaps.push((boxes.slice(i + 1).find(({ top }) => top === box.top)?.left ?? 1e9) - box.right);
        }
    }
    return Math.min(...gaps);
}"""


def test_the_labels_of_a_legend_stand_apart_at_any_width(open_link):
    legend = open_link("lag").locator(".so-legend").first
    for labels in (
        "−90.4k −61.3k −40.8k −12.3k 12.3k 40.8k 61.3k 90.4k",
        "−4000 −3000 −2000 −1000 1000 2000 3000 4000",
        "0.00025 0.00046 0.00068 0.00082 0.00094 0.00099",
    ):
        assert legend.evaluate(LEAST_GAP, labels.split()) >= 6
