"""The two versions of the file, its markup, and the check."""

import re

import pytest

import spatial_core as sc
from spatial_ui import cli
from spatial_ui.lessons import checking, files, numbers, outcomes, shelf, words
from tests.app.screen import rerun, text, visit
from tests.lessons.opening import kept, open_link, open_step, panel_of, parts_of

FIRST = """spillover-lesson 1
title: <b>T</b>

## One
screen: /weights?w=knn&k=3
predict: Q?
+ A | Good.
- B | Bad.
explain: {summary.links}
  *links* at $1$.
"""
SECOND = """spillover-lesson 2
title: T

## One
screen: /autocorrelation?data=columbus&w=knn&k=2
controls: k
pictures: map, chart-null
uncover: map
predict: Q?
+ A | Good.
- B | Bad.
task: k >= 20
explain: From {before.moran.statistic} to {moran.statistic}.
"""


@pytest.fixture(autouse=True)
def own_lessons(monkeypatch):
    monkeypatch.setattr(shelf, "_OWN", {})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_lesson_of_version_1_opens_however_it_was_saved(encoding):
    saved = FIRST.replace("Q?", "Qué?").replace("/weights", "http://127.0.0.1:1/base/weights")
    (step,) = files.parse(files.decode(saved.replace("\n", "\r\n").encode(encoding))).steps
    assert (step.address, step.settings) == ("weights", {"w": ["knn"], "k": ["3"]})
    assert (step.texts["predict"], step.texts["explain"]) == ("Qué?", "{summary.links} *links* at $1$.")


def test_version_1_is_covered_until_the_answer_and_has_no_markup():
    before = parts_of(open_step(kept(FIRST)))
    results = [data for data in before.values() if data["module"] in ("map", "chart", "reading", "html")]
    assert len(results) == 3 and all("so-covered" in data["classes"] for data in results)
    after = open_step(kept(FIRST), answer=-2)
    assert "147 links" in parts_of(after)["reading-main"]["words"]
    assert panel_of(after)["why"] == {"explain": "147 *links* at $1$.", "feedback": ["Good.", "Bad."]}


@pytest.mark.parametrize(
    ("source", "old", "new", "message"),
    [
        (FIRST, "spillover-lesson 1\n", "", "Line 1: a lesson starts"),
        (FIRST, "lesson 1", "lesson 3", "Line 1: .* version 3"),
        (FIRST, "/weights", "/wieghts", "Line 5: there is no screen"),
        (FIRST, "predict:", "perdict:", "Line 6: expected"),
        (FIRST, "predict:", "task:", "Line 6: “task:” needs version 2"),
        (FIRST, "+ A", "- A", "Line 4: no answer of this step is right"),
        (FIRST, " | Bad.", "", "Line 8: write an answer"),
        (FIRST, "screen: /weights?w=knn&k=3\n", "", "Line 4: this step needs"),
        (FIRST, "  *links", "links", "Line 10: .* indent"),
        (SECOND, "k >= 20", "k => 20", "Line 12: write a condition"),
        (SECOND, "k >= 20", "k >= many", "Line 12: .* needs a number"),
        (SECOND, "k >= 20", "k > 20", "Line 12: add a line “demo"),
        (SECOND, "task: k >= 20", "demo: k 20", "Line 12: write settings"),
        (SECOND, "task: k >= 20", "number: 3", "Line 12: .* Add “kind: exercise”"),
        (SECOND, "title: T", "title: T\nvary: a = 1, 2", "Line 3: “vary:” belongs to an exercise"),
        (SECOND, "title: T", "title: T\nvary: a = 3 to 1", "Line 3: write “vary"),
        (SECOND, "title: T", "title: T\nkind: quiz", "Line 3: .* lesson or exercise"),
    ],
)
def test_a_faulty_lesson_names_its_line(source, old, new, message):
    with pytest.raises(sc.InputError, match=message):
        files.parse(source.replace(old, new))


@pytest.mark.parametrize(
    ("typed", "markup"),
    [
        ("*a* **b** `c`", "<em>a</em> <strong>b</strong> <code>c</code>"),
        ("<img src=x> [a](javascript:b) &lt;", "&lt;img src=x&gt; [a](javascript:b) &amp;lt;"),
        (
            r"$\frac{a}{b_1} * {r.x} < c_2 *$",
            r'<span class="so-formula">\frac{a}{b_1} * 0.50 &lt; c_2 *</span>',
        ),
        (r"$5 or $10, \$x\$", "$5 or $10, $x$"),
        ("{r.x%} {r.tiny} {r.pvalue} {r.none}", "50% 0 below 0.001 –"),
    ],
)
def test_markup_is_emphasis_and_formulas_and_nothing_else(typed, markup):
    assert words.html(typed, {"r": {"x": 0.5, "tiny": 4.12e-17, "pvalue": 1e-20}}, 2) == markup


def test_numbers_are_only_looked_up():
    found = {"w": sc.weights.queen(sc.load("columbus").frame)}
    filled = numbers.fill("{w.links} {w.__class__} {w.matrix.nnz} {w.n.real} {x}", found)
    assert filled == "236 {w.__class__} – – –"


def test_a_task_counts_only_on_the_example_of_the_step(load):
    name, frame = kept(SECOND), load("columbus").frame
    values = [sc.autocorrelation.moran(frame["crime"], sc.weights.knn(frame, k)).statistic for k in (2, 21)]
    assert panel_of(open_step(name, k=21))["why"]["explain"] == "From {:.3f} to {:.3f}.".format(*values)
    assert panel_of(open_step(name, k=19))["why"] is None
    assert panel_of(open_step(name, k=21, data="boston"))["why"] is None


def test_a_step_without_a_task_leads_back_to_its_example():
    strayed = panel_of(open_step("lag-or-error", 3, data="columbus", answer=-1))
    assert strayed["why"] is None and strayed["demo"] == {"data": ["boston"]}


def test_a_result_that_has_left_the_screen_is_no_dash():
    source = FIRST.replace("/weights?w=knn&k=3", "/diagnostics?data=boston")
    name = kept(source.replace("summary.links", "forward_search.tests.robust_lm_lag.statistic"))
    assert panel_of(open_step(name, search="backward", answer=-1))["why"]["explain"].startswith("67.65 ")


def test_the_whole_screen_waits_for_the_answer_and_another_screen_leads_back():
    name = kept(SECOND)
    assert "reading-main" not in parts_of(open_step(name, whole=1))
    assert "reading-main" in parts_of(open_step(name, whole=1, answer=1))
    assert not panel_of(open_link(f"lag?lesson={name}"))["here"]


def test_a_step_that_keeps_the_data_quotes_the_visitors_own():
    panel = panel_of(open_step("own-data", 3, data="world", answer=-1))
    assert "islands is 21" in panel["why"]["explain"]


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("columbus", "columbia", 5, "data = “columbia” cannot be used"),
        ("k=2", "k=2&trnd=1", 5, "no setting “trnd”"),
        ("w=knn&k=2", "w=distance_band&upper=0.01", 5, "refuses"),
        ("controls: k", "controls: k, lam", 6, "“lam” is not among"),
        ("chart-null", "histogram", 7, "“histogram” is not among"),
        ("k >= 20", "k >= 2", 12, "already done"),
        ("k >= 20", "k >= 20\ndemo: k=5", 12, "does not do the task"),
        ("controls: k", "controls: trend", 12, "needs the control “k”"),
        ("{moran.statistic}", "{moran.statistc}", 13, "no number {moran.statistc}"),
        ("{before.moran.", "{before.geary.", 13, "no number {before.geary.statistic}"),
    ],
)
def test_the_check_finds_what_is_broken(old, new, line, message):
    with outcomes.working():
        problems = checking.check(files.parse(SECOND.replace(old, new)))
    assert any(problem.line == line and message in problem.text for problem in problems), problems


def test_the_check_as_a_command(tmp_path, capsys):
    (file := tmp_path / "mine.txt").write_text(SECOND, encoding="utf-8")
    cli.main(["check", str(file)])
    assert "no problem found in 1 step" in capsys.readouterr().out
    file.write_text(FIRST.replace("summary.links", "summary.lynx"), encoding="utf-8")
    with pytest.raises(SystemExit, match="1 problem found"):
        cli.main(["check", str(file)])
    assert "Line 9 (step 1)" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="no file and no built-in lesson"):
        cli.main(["check", str(tmp_path / "absent.txt")])


def test_a_lecturers_lessons_do_not_renumber_ours(tmp_path):
    def numbered():
        groups = parts_of(open_link("lessons?finished=why-space"))["lesson-shelf"]["groups"]
        return {card["name"]: card["number"] for group in groups for card in group["cards"]}

    ours = numbered()
    for stem in ("01-mine", "02-why-space"):
        (tmp_path / f"{stem}.txt").write_text(FIRST, encoding="utf-8")
    shelf.add_folder(tmp_path)
    assert numbered() == ours | {"mine": None}
    assert ours["why-space"] == 2 and shelf.find("why-space").version == 1


def test_the_glossary_can_be_searched():
    app = visit("glossary")
    app.text_input[0].set_value("other way round")
    assert "spatialreg" in text(rerun(app)) and "Nugget" not in text(app)


def test_the_games_give_their_verdicts_and_grow_harder():
    def play(link):
        now = open_link(link)
        results = {call.variable: call.result for call in now.script.calls.values()}
        return (
            results,
            parts_of(now)["lesson-game"]["won"],
            re.sub("</?strong>", "", parts_of(now)["reading-main"]["words"]),
        )

    easy, hard = (play(f"line-up?seed=3&difficulty={level}")[0]["line_up"] for level in (1, 6))
    assert hard.moran[hard.real] < easy.moran[easy.real] / 2
    assert sorted(hard.maps[hard.real]) == sorted(easy.maps[easy.real])
    assert play(f"line-up?seed=3&pick={easy.real}")[1] is True
    assert f"it was map {easy.real}" in play(f"line-up?seed=3&pick={easy.real % 6 + 1}")[2]
    lam = play("guess?seed=3")[0]["mystery"].lam
    assert play(f"guess?seed=3&lam={lam}&revealed=1")[1] is True
    # The slider can go to the truth after the reveal, but the guess stays.
    close = f"guess?seed=3&lam={lam}&said={lam - 0.12}&revealed=1"
    assert [play(f"{close}&difficulty={level}")[1] for level in (1, 6)] == [True, False]
