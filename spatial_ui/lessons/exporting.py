"""A lesson as a folder of pages for a course site. Each is a saved screen with the lesson's panel on it."""

import base64
import json
from collections.abc import Callable
from html import escape
from pathlib import Path

import spatial_core as sc
from spatial_ui.lessons import checking, files, glossary, outcomes
from spatial_ui.lessons.places import Place
from spatial_ui.runtime import state, work
from spatial_ui.shell import assets, screens
from spatial_ui.standalone import page


def write(name: str, lesson: files.Lesson, folder: Path, wrote: Callable[[Path], None]) -> None:
    """A task that its slider cannot do leads to a second page, step-N-done.html, on which it is done."""
    if lesson.is_exercise:
        raise sc.InputError("an exercise draws each student's own map, so it needs the running app.")
    places = [Place(name, lesson, number) for number in range(1, len(lesson.steps) + 1)]
    with outcomes.working():
        # A dash in the text does little harm. A link that falls back on other data does.
        for problem in checking.check(lesson):
            if problem.line == lesson.steps[problem.step - 1].lines["screen"]:
                raise sc.InputError(
                    f"Line {problem.line}: {problem.text} Mend it, or add its map with --file."
                )
        sliders = [_slider(place) for place in places]
    folder.mkdir(parents=True, exist_ok=True)
    for place, slider in zip(places, sliders, strict=True):
        pages = {"": place.start}
        if place.step.task and set(place.step.demo) != {slider}:
            pages["-done"] = place.demo
        for suffix, settings in pages.items():
            file = folder / f"step-{place.number}{suffix}.html"
            file.write_text(_page(place, settings, slider, "-done" in pages), encoding="utf-8")
            wrote(file)
    (folder / "index.html").write_text(_index(lesson), encoding="utf-8")
    wrote(folder / "index.html")


def _slider(place: Place) -> str | None:
    """The one that works: that of the task if it has one, or else the first on show."""
    step = place.step
    start, done = place.outcome(place.start), place.outcome(place.demo)
    shown = step.named("controls")
    if not step.named("pictures"):
        tucked = {inner for name in ("w_order", "size") if (inner := start.controls.get(name))}
        shown = [name for name, part in start.controls.items() if part not in tucked and not part.below]
    usable = [
        name
        for name in shown
        if all(name in one.controls and one.controls[name].kind == "component" for one in (start, done))
    ]
    return next((name for name in usable if name in step.demo), next(iter(usable), None))


def _page(place: Place, settings: state.Values, slider: str | None, has_done_page: bool) -> str:
    # With an answer, a step of version 1 has its whole screen. The panel covers it until the reader has one.
    own = {"lesson": [place.name], "step": [str(place.number)], "answer": ["1"]}
    facts = {"terms.json": glossary.terms(), "saved-step": {"slider": slider, "donePage": has_done_page}}
    extras = page.Extras(
        settings=own,
        scripts=[*assets.modules("lessons/index.js"), *assets.modules("lessons/lesson.js")],
        style=assets.text("lessons/panel.css"),
        files={name: _as_url(content) for name, content in facts.items()},
    )
    return page.write(screens.SCREENS[place.step.address], settings, slider, work.Work(work.FRAMES), extras)


def _as_url(content: object) -> str:
    return "data:application/json;base64," + base64.b64encode(json.dumps(content).encode()).decode()


def _index(lesson: files.Lesson) -> str:
    steps = "".join(
        f'<li><a href="step-{number}.html">{escape(step.title)}</a></li>'
        for number, step in enumerate(lesson.steps, 1)
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(lesson.title)}</title>
<style>:root {{ color-scheme: light dark; font: 18px/1.6 system-ui, sans-serif; }}
body {{ max-width: 40rem; margin: 3rem auto; padding: 0 1rem; }}</style>
<h1>{escape(lesson.title)}</h1>
<p>{escape(lesson.summary)}</p>
<ol>{steps}</ol>
<p><small>Made with Spillover {sc.__version__}. These pages need no server and no network.</small></p>
</html>
"""
