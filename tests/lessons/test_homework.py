"""Variants, what an exercise keeps from the browser, and the marking."""

import json

import pandas as pd
import pytest

import spatial_core as sc
from spatial_ui import cli
from spatial_ui.lessons import files, grading, outcomes, panel, shelf, solutions, variants
from spatial_ui.lessons.places import Place
from spatial_ui.shell import recording
from tests.lessons.opening import kept, open_link, open_step, panel_of, parts_of

SOURCE = """spillover-lesson 2
title: Test
kind: exercise
salt: s
vary: process = lag, error
vary: strength = 0.3137 to 0.7137 by 0.1
plant: model={process}&lam={strength}&rho={strength}&beta=1

## Process
screen: /models?data=columbus&y=simulated_y&x=simulated_x&model=ols
ask: Which?
+ [if process = lag] Lag
+ [if process = error] Error
- Neither

## Slope
screen: /models?data=columbus&y=simulated_y&x=simulated_x&model=ols
ask: β?
number: {fit_2.params.simulated_x} ± 1%
demo: model={process}
points: 2

## Region
screen: /lag?data=columbus&y=simulated_y
ask: Where?
region: highest {spatial_lag.lag}

## Words
screen: /lag?data=columbus&y=simulated_y
ask: Why?
written: Because of {process}.
"""
LESSON = files.parse(SOURCE)


@pytest.fixture(autouse=True)
def own_lessons(monkeypatch):
    monkeypatch.setattr(shelf, "_OWN", {})


def right_answers(student, load):
    """From the library alone."""
    variant = variants.variant(LESSON, variants.code_of(student))
    process, strength = variant.values["process"], float(variant.values["strength"])
    w = sc.weights.queen(load("columbus").frame)
    planted = {"lam" if process == "lag" else "rho": strength}
    frame = sc.simulate.draw(w, process, **planted, beta=1, seed=variant.planting.seed).frame
    slope = sc.models.fit(frame, "y", ["x"], w, process).params["x"]
    return [
        1 + (process == "error"),
        slope,
        str(w.ids[(w.matrix @ frame["y"].to_numpy()).argmax()]),
        "Words.",
    ]


def hand_in(file, student, answers, **changes):
    record = {"format": grading.FORMAT, "exercise": "Test", "edition": panel.edition(LESSON), "saved": "2026"}
    record |= {"student": student, "variant": variants.code_of(student)}
    record |= {"answers": [{"step": i, "answer": one} for i, one in enumerate(answers, 1)]} | changes
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f'<script type="application/json" id="spillover-hand-in">{json.dumps(record)}</script>')


def test_a_name_gives_the_same_variant_in_every_release():
    # The first is the published FNV-1a value of "foobar". tests/web/lessons.test.js has the same two.
    assert [variants.code_of(name) for name in (" FooBar ", "Zoe\u0308  Ng")] == [
        str(0xBF9CF968),
        "3065846795",
    ]
    variant = variants.variant(LESSON, "1")
    assert (dict(variant.values), variant.planting.seed) == (
        {"process": "lag", "strength": "0.6137", "seed": "484007930"},
        165088665,
    )


def test_students_get_maps_of_their_own_and_practice_gets_yet_another():
    seen = {variants.variant(LESSON, code).planting for code in (*map(str, range(200)), "p1")}
    assert len({planting.seed for planting in seen}) == 201
    assert len({planting.settings for planting in seen}) == 10


def test_only_practice_sends_an_answer_or_the_truth_to_the_browser():
    name = kept(SOURCE)
    assert "map-map" not in parts_of(open_step(name, 2))
    for number in range(1, 5):
        now = open_step(name, number, variant="7")
        sent = recording.frame(now, {}).decode() + str([part.props for part in now.main.walk()])
        assert "map-map" in sent and panel_of(now)["solution"] is None
        assert variants.variant(LESSON, "7").values["strength"] not in sent
        assert "Python" not in sent and "Because" not in sent
    assert panel_of(open_step(name, 2, variant="p7"))["solution"]["low"] > 0
    closed = kept(SOURCE.replace("salt: s", "practice: no"))
    assert panel_of(open_step(closed, 2, variant="p7"))["variant"] == ""


def test_a_short_link_opens_the_steps_own_data_and_other_data_are_pointed_out():
    now = open_link("diagnostics?lesson=exercise-models&variant=7")
    assert (now.study.w.n, now.study.y, panel_of(now)["here"]) == (900, "simulated_y", True)
    assert not panel_of(open_step("exercise-models", variant="7", data="georgia"))["here"]


def test_a_class_is_marked_whatever_else_lies_in_the_folder(tmp_path, load, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "test.txt").write_text(SOURCE, encoding="utf-8")
    folder = tmp_path / "class"
    ada, bo = right_answers("Ada", load), right_answers("Bo", load)
    hand_in(folder / "sub/ada.html", "Ada", [ada[0], ada[1] * 1.009, *ada[2:]])
    hand_in(folder / "bo.html", "Bo", [3, bo[1] * 1.011, None, "=1+1"], score=100, marks=4)
    hand_in(folder / "ada-first-try.html", " ADA", [3], saved="2025")
    hand_in(folder / "copied.html", "Cy", ada, variant=variants.code_of("Ada"))
    hand_in(folder / "other.html", "Di", ada, exercise="Another", edition="0")
    hand_in(folder / "odd.html", "Ed", [[1]])
    (folder / "cut.html").write_text((folder / "bo.html").read_text()[:120])
    (folder / "photo.jpg").write_bytes(bytes(range(256)))
    cli.main(["grade", "test.txt", "class"])
    marks = pd.read_csv("marks.csv", index_col="Student", keep_default_na=False)
    assert marks.loc[["Ada", "Bo"], ["Marks", "Out of", "Q2"]].to_numpy().tolist() == [[4, 4, 2], [0, 4, 0]]
    assert list(marks.index) == ["Ada", "Bo", "Cy"] and marks.loc["Cy", "Q2"] == 0
    assert "does not belong to this name" in marks.loc["Cy", "Notes"]
    assert marks["Q4 to read (out of 1)"].tolist() == ["Words.", "'=1+1", "Words."]
    missed = pd.read_csv("marks-questions.csv", index_col="Question")["Missed by"]
    assert missed["Q2"] == 2 and missed.is_monotonic_decreasing
    said = capsys.readouterr().out
    for words in ("try.html is a duplicate", "other.html belongs to another", "Most missed: Q"):
        assert words in said
    assert all(f"{name} is damaged" in said for name in ("odd.html", "cut.html", "photo.jpg"))
    cli.main(["grade", "test.txt", "class"])
    assert (tmp_path / "marks-2.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["why-space", "."], "is a lesson"),
        (["exercise-weights", "absent"], "is no folder"),
        (["exercise-weights", "."], "holds no hand-in"),
        (["lost.txt", "."], "add its map with --file"),
    ],
)
def test_marking_refuses_with_a_reason(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lost.txt").write_text(SOURCE.replace("columbus", "my_map"), encoding="utf-8")
    with pytest.raises(SystemExit, match=message):
        cli.main(["grade", *arguments])


def solved(name, number, code):
    lesson = shelf.find(name)
    place = Place(name, lesson, number, variants.variant(lesson, str(code)))
    outcome = place.outcome(place.demo)
    return place.variant.values, outcome.results, solutions.solve(place, outcome)


@pytest.mark.parametrize("code", range(8))
def test_the_planted_truth_can_be_found_by_the_taught_method(code):
    with outcomes.working():
        _, results, process = solved("exercise-models", 1, code)
        assert process.in_words == f"A spatial {results['forward_search'].model}"
        _, results, strength = solved("exercise-models", 2, code)
        assert strength.accepts(results["fit_2"].spatial.iloc[0])
        values, results, _ = solved("exercise-panels", 2, code)
        slopes = {kind: fit.params["simulated_x"] for kind, fit in results["compare_effects"].fits.items()}
        assert (slopes["random"] - slopes["fixed"] > 0.075) == (values["link"] != "0")
