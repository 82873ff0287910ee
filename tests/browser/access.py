"""Whether everyone can use a screen: axe-core, a walk by keyboard, both themes and five sizes."""

from pathlib import Path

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


def unfold(page):
    """Open the screen's own folds by keyboard, and leave the next Tab to start from the top."""
    own = page.locator(".st-key-so-body details:not([open]) > summary:visible")
    while own.count():
        own.first.press("Enter")
        driving.settle(page)
    page.evaluate("Object.assign(document.body, { tabIndex: -1 }).focus()")


def _walk(page):
    for _ in range(_MOST_STOPS):
        page.keyboard.press("Tab")
        if (found := page.evaluate("access.focus()")) is None:
            yield from page.evaluate("access.missed()")
            return
        yield from found
    yield "the focus never comes round"
