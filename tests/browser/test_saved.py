"""Screens that are saved as a web page or an animation."""

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from spatial_ui.display import palette
from tests.browser.driving import slider


def test_a_screen_is_saved_as_a_page_that_works_alone_and_as_an_animation(open_link, browser, tmp_path):
    page = open_link("multiplier?size=9&lam=0.7&steps=2")
    words = page.locator(".so-reading p").inner_text()
    for way, name in [("Save as a web page", "page.html"), ("Save as an animation", "film.gif")]:
        page.get_by_role("button", name="Save…").click()
        page.get_by_label("The slider that moves").select_option(index=1)
        with page.expect_download(timeout=180_000) as saved:
            page.get_by_role("button", name=way).click()
        saved.value.save_as(tmp_path / name)
    expect(page.locator(".so-reading p")).to_have_text(words)

    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 21
        covered = []
        for number in (0, 20):
            film.seek(number)
            pixels = np.array(film.convert("RGB"), int)
            lightest = list(bytes.fromhex(palette.SEQUENTIAL[0][1:]))
            covered.append((np.abs(pixels - lightest).max(axis=2) <= 4).mean())
    assert covered[0] > 0.05 > 0.01 > covered[1]  # at first the shock has reached one cell, in the end all

    (tmp_path / "site.html").write_text("<iframe src=page.html sandbox=allow-scripts width=900 height=560>")
    with browser.new_context(offline=True) as context:
        site, faults = context.new_page(), []
        site.on("pageerror", lambda error: faults.append(error.message))
        site.goto((tmp_path / "site.html").as_uri())
        alone = site.frame_locator("iframe")
        expect(alone.locator(".so-reading p")).to_have_text(words)
        expect(alone.locator(".katex")).to_be_visible()
        slider(alone, "s").press("End")
        expect(alone.locator(".so-title").first).to_have_text("After 20 steps")
        expect(alone.locator(".js-plotly-plot .bars path")).to_have_count(21)
        assert alone.locator("html").evaluate("root => root.scrollHeight <= innerHeight")
        assert faults == []
