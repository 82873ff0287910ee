"""Whether everyone can use a screen: axe-core, a walk by keyboard, both themes and five sizes."""

from pathlib import Path

from playwright.sync_api import expect

from tests.browser import driving

# Zoomed to 200%, a window has half its CSS pixels each way.
SIZES = {
    "laptop": (1366, 768),
    "desktop": (1920, 1080),
    "zoomed desktop": (960, 540),
    "zoomed": (683, 384),
    "phone": (390, 844),
}
_DARK = "() => getComputedStyle(document.querySelector('[data-testid=stApp]')).colorScheme === 'dark'"
_MOST_STOPS = 600


def prepare(page, axe):
    page.evaluate(axe)
    page.evaluate(Path(__file__).with_name("access.js").read_text(encoding="utf-8"))


def faults(page, axe, sizes=SIZES, look=lambda name: None):
    """Of a page that is open at a laptop's size in the light theme. `look` is called at each size."""
    prepare(page, axe)
    found = [f"light: {fault}" for fault in page.evaluate("access.axe()")]
    look("light")
    found += [f"keyboard: {fault}" for fault in _walk(page)]
    page.emulate_media(color_scheme="dark")
    page.wait_for_function(_DARK)
    for size in sizes:
        page.set_viewport_size(dict(zip(("width", "height"), SIZES[size], strict=True)))
        driving.settle(page)
        page.evaluate(
            "document.getAnimations().forEach((one) => one instanceof CSSTransition && one.finish())"
        )
        found += [f"{size}: {fault}" for fault in page.evaluate("access.layout()")]
        if size in ("laptop", "phone"):
            found += [f"dark {size}: {fault}" for fault in page.evaluate("access.axe()")]
        look(size)
    return list(dict.fromkeys(found))


def popover_faults(page):
    """Each opens by Enter, passes axe-core, and gives the focus back on Escape."""
    found = []
    for button in page.locator("[data-testid=stPopoverButton]:visible:enabled").all():
        button.press("Enter")
        page.get_by_test_id("stPopoverBody").wait_for()
        driving.settle(page)
        found += [f"{button.inner_text()}: {fault}" for fault in page.evaluate("access.axe()")]
        page.keyboard.press("Escape")
        expect(page.get_by_test_id("stPopoverBody")).to_be_hidden()
        expect(button).to_be_focused()
    to_top(page)
    return found


def saved_page_faults(page, axe):
    """All of a saved page is ours."""
    prepare(page, axe)
    found = [f"keyboard: {fault}" for fault in _walk(page)]
    for theme, size in (("light", "laptop"), ("dark", "zoomed"), ("dark", "phone")):
        page.emulate_media(color_scheme=theme)
        page.set_viewport_size(dict(zip(("width", "height"), SIZES[size], strict=True)))
        page.wait_for_timeout(600)  # charts follow a new size after a pause
        found += [f"{theme} {size}: {fault}" for fault in page.evaluate("access.axe()")]
        found += [f"{size}: {fault}" for fault in page.evaluate("access.layout()")]
    return found


def unfold(page, within=".st-key-so-body"):
    """Open folds by keyboard: the screen's own, unless `within` says otherwise."""
    own = page.locator(f"{within} details:not([open]) > summary:visible")
    while own.count():
        own.first.press("Enter")
        driving.settle(page)
    to_top(page)


def to_top(page):
    """Leave the next Tab to start from the top."""
    page.evaluate("Object.assign(document.body, { tabIndex: -1 }).focus()")


def _walk(page):
    for _ in range(_MOST_STOPS):
        page.keyboard.press("Tab")
        if (found := page.evaluate("access.focus()")) is None:
            yield from page.evaluate("access.missed()")
            return
        yield from found
    yield "the focus never comes round"
