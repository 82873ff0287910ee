"""Lessons, the editor, homework and the games, as a student and a lecturer use them."""

import re

import pandas as pd
from playwright.sync_api import expect

import spatial_core as sc
from spatial_ui import cli
from spatial_ui.lessons import files, outcomes, shelf, solutions, variants
from spatial_ui.lessons.places import Place
from tests.browser.driving import settle, slider

NOISE = "simulate?data=lattice&model=pure&lam=0&lesson=why-space&step=3"


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).first.click()


def drag(page, symbol, share):
    """To this share of the track. The button stays down."""
    box = slider(page, symbol).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, middle := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], middle, steps=4)


def test_a_step_covers_then_follows_a_drag_and_is_remembered(open_link, server):
    page = open_link(NOISE)
    panel, outcome = page.locator(".so-panel"), page.locator(".so-map canvas").first
    expect(outcome).to_be_hidden()
    expect(page.locator(".so-map canvas").last).to_be_visible()
    press(page, "Yes")
    expect(outcome).to_be_visible()
    expect(panel.get_by_role("button", name="Explain")).to_have_count(0)
    drag(page, "λ", 0.97)
    expect(panel).to_contain_text("✓ Done")
    page.mouse.up()
    press(page, "Explain")
    expect(panel).to_contain_text(re.compile(r"Right\..*to 0\.[6-9]\d\d\."))
    drag(page, "λ", 0.1)
    page.mouse.up()
    expect(panel).to_contain_text("You have changed the screen since")
    settle(page)
    assert re.search(r"to 0\.[6-9]", panel.get_by_text("Each cell passes").inner_text())
    page.reload()
    press(page, "Show me")
    expect(slider(page, "λ")).to_have_value("0.9")
    panel.locator(".so-term", has_text="Moran's I").click()
    expect(page.get_by_role("dialog", name="Moran's I")).to_contain_text("spatial lag")
    page.keyboard.press("Escape")
    press(page, "Play")
    press(page, "Next", "link")
    expect(panel).to_contain_text("What it does to a regression")
    settle(page)
    expect(slider(page, "ρ")).to_have_value("0")
    assert "lam=" not in page.url
    # An answer needs no connection, and paging through a lesson earns no tick.
    page.context.set_offline(True)
    press(page, "They miss it less often")
    expect(page.locator(".so-chart .so-canvas")).to_be_visible()
    page.context.set_offline(False)
    page.goto(f"{server}/lessons")
    expect(page.get_by_role("link", name="Why space matters")).to_contain_text("2 of 4 answered")


def test_on_a_phone_the_picture_stays_above_the_sheet(open_link):
    page = open_link(NOISE, 390, 844)
    press(page, "Yes")
    drag(page, "λ", 0.97)
    expect(page.locator(".so-panel")).to_contain_text("✓ Done")
    picture, sheet = (page.locator(part).first.bounding_box() for part in (".so-map", ".so-panel"))
    assert picture["y"] > 0 and picture["height"] > 250 and picture["y"] + picture["height"] <= sheet["y"] + 1
    assert sheet["y"] + sheet["height"] == 844


def test_terms_open_in_place_on_an_ordinary_screen(open_link):
    page = open_link("compare")
    page.locator(".so-reading .so-term", has_text="AIC").press("Enter")
    expect(page.get_by_role("dialog", name="AIC")).to_contain_text("penalty for each parameter")


def test_a_lesson_is_written_checked_kept_offline_and_opened_elsewhere(open_link, tmp_path):
    page = open_link("weights?w=knn&k=3")
    page.get_by_text("Add to a lesson").click()
    page.get_by_label("Predict: a question").fill("How many *links*?")
    press(page, "Add this screen as a step")
    page.get_by_role("link", name="The step is in your draft").click()
    page.get_by_text("1. Neighbours").click()
    press(page, "List this screen's controls, pictures and numbers")
    page.get_by_role("checkbox", name="k neighbours").check()
    page.get_by_role("checkbox", name="The graph").check()
    page.get_by_label("Numbers to quote").select_option("summary.links")
    page.context.set_offline(True)
    press(page, "Add a choice")
    page.get_by_label("Choice 1", exact=True).fill("49 k")
    page.get_by_label("The task is done when").fill("k >= 3")
    press(page, "Add a step")
    page.get_by_label("Link of the screen").last.fill("/lag")
    press(page, "Move up")
    press(page, "Check")
    expect(page.locator(".so-report")).to_contain_text("Your draft is safe")
    page.context.set_offline(False)
    page.reload()
    press(page, "Check")
    expect(page.locator(".so-report")).to_contain_text(re.compile("Step 2, line .*already done"))
    page.get_by_text("2. Neighbours").click()
    page.get_by_label("The task is done when").last.fill("k >= 5")
    with page.expect_download() as saved:
        press(page, "Save the draft")
    saved.value.save_as(file := tmp_path / "mine.txt")
    step = files.parse(file.read_text(encoding="utf-8")).steps[1]
    assert step.settings == {"data": ["columbus"], "w": ["knn"], "k": ["3"]}
    other = open_link("lessons")
    other.get_by_label("Open a lesson file").set_input_files(file)
    other.get_by_text("2. Neighbours").click()
    press(other, "Preview this step")
    expect(other.locator(".so-panel em")).to_have_text("links")
    press(other, "49 k")
    press(other, "Show me")
    expect(other.locator(".so-panel")).to_contain_text("Why. 245")


def test_homework_is_practised_handed_in_and_marked(open_link, tmp_path):
    lesson, student = shelf.find("exercise-weights"), "Zoë <b>Ng"
    variant = variants.variant(lesson, variants.code_of(student))
    with outcomes.working():
        right = [solutions.solve(Place("", lesson, number, variant)) for number in (1, 2, 3)]
    page = open_link("weights?lesson=exercise-weights")
    panel = page.locator(".so-panel")
    press(page, "Practise")
    page.get_by_label("Your answer").fill("7")
    press(page, "Check")
    expect(panel).to_contain_text(re.compile(r"Not quite\.\s*The answer: \d\d\d"))
    press(page, "To the homework")
    page.get_by_label("Your name or student id").fill(student)
    press(page, "Start the homework")
    page.get_by_label("Your answer").fill(right[0].in_words)
    page.reload()
    expect(page.get_by_label("Your answer")).to_have_value(right[0].in_words)
    press(page, "Next", "link")
    press(page, right[1].in_words)
    expect(panel).to_contain_text("✓ Saved")
    press(page, "Next", "link")
    expect(panel).to_contain_text("Click one region")
    settle(page)
    page.locator(".so-map canvas").first.click()
    page.wait_for_url(re.compile(r"sel=\d"))
    region = int(re.search(r"sel=(\d+)", page.url)[1]) + 1
    press(page, f"Answer: no. {region}")
    press(page, "Step 5", "link")
    page.get_by_label("Your answer, in a few sentences").fill("Borders </script> & commuting.")
    page.once("dialog", lambda asked: asked.accept())
    with page.expect_download() as saved:
        press(page, "Hand in")
    assert "Zo" not in page.url
    saved.value.save_as(file := tmp_path / "class" / saved.value.suggested_filename)
    cli.main(["grade", "exercise-weights", str(file.parent), "-o", str(tmp_path / "marks.csv")])
    (row,) = pd.read_csv(tmp_path / "marks.csv", keep_default_na=False).to_dict("records")
    assert [row[name] for name in ("Student", "Q1", "Q2", "Q4", "Notes")] == [student, 1, 1, 0, ""]
    assert (row["Q3 answer"], row["Q3"]) == (f"no. {region}", right[2].accepts(region - 1))
    assert row["Q5 to read (out of 2)"] == "Borders </script> & commuting."
    page.goto(file.as_uri())
    expect(page.locator("main")).to_contain_text(student)
    assert page.locator("img").count() >= 2 and page.get_by_role("link").count() == 4


def test_an_exported_lesson_works_from_a_folder(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(shelf, "_OWN", {})
    steps = shelf.find("choosing-w").source.split("\n## ")
    (tmp_path / "short.txt").write_text("\n## ".join([steps[0], *steps[3:]]), encoding="utf-8")
    cli.main(["export", "--lesson", str(tmp_path / "short.txt"), "-o", str(tmp_path / "site")])
    with browser.new_context(offline=True) as reader:
        page, errors = reader.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((tmp_path / "site/index.html").as_uri())
        panel = page.locator(".so-panel")
        press(page, "Too near, too far", "link")
        press(page, "The large ones at the edge")
        press(page, "Show me")
        expect(panel).to_contain_text(re.compile(r"Right\..*There are now 1\d islands"))
        press(page, "Next", "link")
        expect(panel).to_contain_text("What is Moran's I with queen")
        expect(page.locator(".so-chart .so-canvas")).to_be_hidden()
        press(page, "+1")
        press(page, "Show me")
        expect(panel).to_contain_text(re.compile(r"Not quite\..*from −1 to −0.0393"))
        expect(page.locator(".so-chart .main-svg").first).to_be_visible()
    assert errors == []


def test_the_games_keep_a_score_of_first_picks(open_link):
    page = open_link("line-up?data=columbus&y=crime&seed=3")
    bar, maps = page.locator(".st-key-lesson-game"), page.locator(".so-map canvas")
    frame = sc.load("columbus").frame
    real = sc.simulate.line_up(frame["crime"], sc.weights.queen(frame), maps=6, seed=3).real
    maps.nth(real - 1).click()
    expect(bar).to_contain_text("Level 1 of 6 · Score 1 of 1")
    maps.nth(real % 6).click()
    settle(page)
    assert f"pick={real}" in page.url and "sel=" not in page.url
    page.reload()
    press(page, "New line-up")
    expect(bar).to_contain_text("Level 2 of 6 · Score 1 of 1")
    page = open_link("guess?seed=3")
    press(page, "Reveal")
    expect(page.locator(".so-reading")).to_contain_text("you said 0,")
    drag(page, "λ", 0.9)
    page.mouse.up()
    settle(page)
    expect(page.locator(".so-reading")).to_contain_text("you said 0,")
    expect(page.locator(".st-key-lesson-game")).to_contain_text("of 1")
    press(page, "New map")
    expect(slider(page, "λ")).to_have_value("0")
