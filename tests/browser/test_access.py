"""Everyone can use these screens. The sweep does the same for all of them."""

from playwright.sync_api import expect

from tests.browser import access, driving

_SPOIL = """() => {
    const part = document.querySelector('.so-reading');
    part.insertAdjacentHTML('beforeend', `<button tabindex=-1 style="color: #aaa">Faint</button>`);
    part.insertAdjacentHTML('beforeend', `<div class="so-title">${'Long'.repeat(99)}</div>`);
}"""


def test_a_screen_has_no_faults_but_those_planted(open_link, axe):
    page = open_link("models")
    page.evaluate(_SPOIL)
    found = access.faults(page, axe, ["phone"])
    assert [fault for fault in found if "Faint" not in fault and "LongLong" not in fault] == []
    assert all(kind in " ".join(found) for kind in ("color-contrast", "never reaches", "cut short"))
    page.locator(".so-chart").scroll_into_view_if_needed()
    expect(page.locator(".so-chart .main-svg").first).to_have_css("background-color", "rgb(17, 22, 29)")


def test_the_keyboard_does_what_a_click_does(open_link):
    page = open_link("variogram")
    chart = page.get_by_role("figure", name="Semivariogram")
    for _ in range(2):
        chart.press("ArrowRight")
        driving.settle(page)
    expect(chart).to_be_focused()
    expect(page.get_by_role("img", name="pairs of bin 2")).to_be_visible()
    page = open_link("kriging")
    weights = page.get_by_role("figure", name="Weights at the place")
    before = weights.get_attribute("aria-label")
    page.get_by_role("img", name="Prediction").press("Shift+ArrowUp")
    expect(weights).not_to_have_attribute("aria-label", before)
