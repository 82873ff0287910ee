"""Every screen, and what opens from one, through the checks of access. `python run.py sweep` runs it."""

import pytest
from playwright.sync_api import expect

from spatial_ui.shell.screens import SCREENS
from tests.browser import access, driving

FURTHER = [
    "autocorrelation?lesson=why-space&step=2",
    "weights?data=columbus&lesson=exercise-weights&variant=p1",
    "explore?view=table",
    "simulate?present=1",
    "models?w=distance_band&upper=0.01",
]


@pytest.mark.parametrize("link", [*SCREENS, *FURTHER])
def test_everyone_can_use_it(link, open_link, axe):
    page = open_link(link)
    access.unfold(page)
    access.prepare(page, axe)
    assert access.popover_faults(page) + access.faults(page, axe) == []


@pytest.mark.parametrize("name", ["Search", "Copy link", "Save…"])
def test_a_dialog_by_keyboard(name, open_link, axe):
    page = open_link("simulate")
    button = page.get_by_role("button", name=name, exact=True)
    button.press("Enter")
    page.locator("dialog[open] :focus").wait_for()
    access.prepare(page, axe)
    assert page.evaluate("access.axe()") == []
    page.keyboard.press("Escape")
    expect(button).to_be_focused()


def press(page, name):
    page.get_by_role("button", name=name).first.press("Enter")
    driving.settle(page)


def saved(page, name, path):
    with page.expect_download(timeout=180_000) as download:
        press(page, name)
    download.value.save_as(path)
    return path.as_uri()


def test_the_folds_at_the_foot_and_the_lesson_editor(open_link, axe):
    page = open_link("weights?w=knn&k=3")
    access.unfold(page, ".st-key-so-foot")
    assert access.faults(page, axe) == []
    press(page, "Add this screen as a step")
    page.get_by_role("link", name="The step is in your draft").press("Enter")
    page.get_by_text("1. Neighbours").wait_for()
    page.emulate_media(color_scheme="light")
    page.set_viewport_size({"width": 1366, "height": 768})
    access.unfold(page)
    for name in ("List this screen's controls", "Add a choice", "Check"):
        press(page, name)
    access.to_top(page)
    assert access.faults(page, axe) == []


def test_a_filled_report_and_the_saved_pages(open_link, axe, tmp_path):
    page = open_link("models")
    press(page, "Pin")
    driving.choose(page, "Model", "Spatial error")
    press(page, "Pin")
    press(page, "Save…")
    files = [saved(page, "Save as a web page", tmp_path / "screen.html")]
    page.get_by_role("link", name="Report").last.press("Enter")
    page.locator(".so-paper").first.wait_for()
    access.unfold(page)
    assert access.faults(page, axe) == []
    files.append(saved(page, "Report", tmp_path / "report.html"))
    found = []
    for file in files:
        page.goto(file)
        page.locator(".js-plotly-plot .main-svg").first.wait_for()
        found += access.saved_page_faults(page, axe)
    assert not found, "\n".join(found)
