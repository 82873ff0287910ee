"""What the panel beside a screen needs. It is a live part, so its numbers and its verdict follow a drag.

web/lessons/lesson.js and exercise.js draw it, and keep the student's answers in the browser.
"""

import base64
import hashlib
from dataclasses import asdict
from typing import Any

import numpy as np

import spatial_core as sc
from spatial_ui.display import components
from spatial_ui.inputs import controls
from spatial_ui.lessons import files, outcomes, solutions, words
from spatial_ui.lessons.outcomes import Outcome
from spatial_ui.lessons.places import Place
from spatial_ui.runtime import state
from spatial_ui.shell import serving


def mount(view: str, classes: str = "", **data: Any) -> None:
    """Show web/lessons/<view>.js."""
    base = serving.route("").rstrip("/") + "/"
    components.mount("lesson", view, classes, view=view, base=base, **data)


def answer(place: Place) -> int:
    """The chosen answer, counting from 1; one more if none was chosen; negative once it is explained."""
    count = len(place.step.answers) + 1
    return state.get("answer", 0, controls.within(-count, count, int))


def edition(lesson: files.Lesson) -> str:
    """A digest of all that an exercise's marks depend on, so that a typo can be mended after it was set."""
    steps = [(s.address, s.settings, s.demo, s.asks_for, len(s.answers)) for s in lesson.steps]
    return hashlib.sha256(repr((lesson.salt, lesson.varied, lesson.plant, steps)).encode()).hexdigest()[:12]


def show(place: Place, outcome: Outcome | None, *, here: bool, presenting: bool, staged: bool) -> None:
    """`here` says that this is the step's own screen, and `staged` that only its chosen parts are on show."""
    lesson, step = place.lesson, place.step
    study = outcome and outcome.now.study
    data: dict[str, Any] = {
        "name": place.name,
        "title": lesson.title,
        "number": place.number,
        "heading": step.title,
        "steps": [place.at(number).link() for number in range(1, len(lesson.steps) + 1)],
        "source": study.data.about.title if study else "",
        "here": here,
        "presenting": presenting,
        "staged": staged,
        "pointing": bool(step.named("pictures")),
    }
    if lesson.is_exercise:
        # On other data the student would work out an answer that the marking does not expect.
        data["here"] = here = here and (not study or study.name == place.start.get("data", [study.name])[-1])
        data["source"] += ", with values simulated for you" * bool(study and place.variant.planting)
        mount("exercise", "so-panel", **data, **_exercise(place, outcome, here))
    else:
        assert outcome
        mount("lesson", "so-panel", **data, **_lesson(place, outcome, here))


def _texts(place: Place, found: dict[str, Any], *keys: str) -> dict[str, str]:
    return {key: words.html(place.step.texts.get(key, ""), found, place.lesson.version) for key in keys}


def _lesson(place: Place, outcome: Outcome, here: bool) -> dict[str, Any]:
    step, version = place.step, place.lesson.version
    found = place.quotable(outcome) if here else {}
    done = here and place.is_done(outcome)
    # The explanation's numbers are those of the task, so none is sent until that is done.
    why = {
        "feedback": [words.html(one.feedback, found, version) for one in step.answers],
        **_texts(place, found, "explain"),
    }
    return _texts(place, found, "say", "predict", "try") | {
        "answer": answer(place),
        "options": [
            {"text": words.html(one.text, found, version), "right": one.right} for one in step.answers
        ],
        "demo": place.demo if step.task or not done else None,
        "why": why if done else None,
        "publicUrl": serving.REACH.public,
        "networkUrl": serving.REACH.network,
    }


def _exercise(place: Place, outcome: Outcome | None, here: bool) -> dict[str, Any]:
    lesson, step = place.lesson, place.step
    data = {"summary": lesson.summary, "hasPractice": lesson.has_practice, "variant": place.variant.code}
    if outcome is None:
        return data
    # The question must read the same wherever the student has gone to answer it.
    quotes = any(words.quoted(step.texts.get(key, ""), 2) for key in ("say", "ask", "try")) or step.answers
    found = place.quotable(place.outcome(place.start)) if quotes else {}
    return (
        data
        | _texts(place, found, "say", "ask", "try")
        | {
            "edition": edition(lesson),
            "kind": step.asks_for,
            "points": step.points,
            "options": [words.html(one.text, found, 2) for one in step.answers],
            "selected": _selected(outcome) if step.region and here else None,
            "solution": _solution(place) if place.variant.is_practice and step.asks_for else None,
        }
    )


def _selected(outcome: Outcome) -> dict[str, str] | None:
    """The one region that the map outlines. A screen may start with one, which a click could not choose."""
    study = outcome.now.study
    maps = [data for data in map(outcomes.look, outcome.pictures.values()) if data["module"] == "map"]
    if not (study and maps):
        return None
    packed = maps[0]["selected"]
    rows = np.frombuffer(base64.b64decode(packed["bdata"]), f"<{packed['dtype']}")
    chosen = study.whole.frame.index[rows].intersection(study.frame.index)
    return {"id": str(chosen[0]), "name": study.region(chosen[0])} if len(chosen) == 1 else None


def _solution(place: Place) -> dict[str, Any] | None:
    """Only a practice variant ever sends this to a browser."""
    solved = place.outcome(place.demo)
    try:
        solution = solutions.solve(place, solved)
    except sc.InputError:
        return None
    found = place.quotable(solved)
    feedback = [words.html(one.feedback, found, 2) for one in place.step.answers]
    return asdict(solution) | _texts(place, found, "explain") | {"feedback": feedback}
