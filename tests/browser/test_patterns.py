from playwright.sync_api import expect

from tests.browser.driving import map_pixels, settle, slider


def click_middle(page, picture):
    box = picture.bounding_box()
    page.mouse.click(box["x"] + 0.55 * box["width"], box["y"] + 0.55 * box["height"])
    settle(page)


def test_a_clicked_region_shows_its_neighbours_and_its_row(open_link):
    page = open_link("weights?data=columbus")
    expect(page.locator(".so-chart .shapelayer path")).to_have_count(0)
    click_middle(page, page.locator(".so-map canvas").first)
    expect(page.get_by_text("Neighbours of no.")).to_be_attached()
    expect(page.locator(".so-chart .shapelayer path")).to_have_count(1)


def test_shuffling_redraws_the_map_and_builds_the_null_distribution(open_link):
    page = open_link("autocorrelation?data=columbus")
    before = map_pixels(page)
    slider(page, "Shuffle").press("ArrowRight")
    expect(page.get_by_text("Chance, after 1 shuffle")).to_be_visible()
    settle(page)
    assert map_pixels(page) != before
    slider(page, "Shuffle").press("End")
    expect(page.get_by_text("Chance, after 999 shuffles")).to_be_visible()


def test_a_click_moves_the_gwr_window(open_link):
    page = open_link("gwr?sel=0")
    title = page.get_by_text("The window of")
    before = title.inner_text()
    click_middle(page, page.locator(".so-map canvas").first)
    expect(title).not_to_have_text(before)
