"""Trying a lesson as a student would, to find broken links, tasks and numbers."""

from collections.abc import Iterator
from typing import NamedTuple

import spatial_core as sc
from spatial_core.errors import listing
from spatial_ui.lessons import files, numbers, solutions, variants, words
from spatial_ui.lessons.outcomes import Outcome
from spatial_ui.lessons.places import Place
from spatial_ui.runtime import settings

VARIANTS = 4
Found = Iterator[tuple[str, str]]


class Problem(NamedTuple):
    step: int
    line: int
    text: str


def check(lesson: files.Lesson, tries: int = VARIANTS) -> list[Problem]:
    """An exercise is tried in so many variants. Call this within `outcomes.working`."""
    tried = [variants.variant(lesson, str(code)) for code in range(tries)]
    problems = []
    for variant in tried if lesson.is_exercise else [variants.Variant()]:
        for number, step in enumerate(lesson.steps, 1):
            for key, text in _step(Place("", lesson, number, variant)):
                problems.append(Problem(number, step.lines.get(key, step.line), text))
    return sorted(set(problems))


def _step(place: Place) -> Found:
    """Each problem with the key of its line."""
    step = place.step
    start = place.outcome(place.start)
    done = place.outcome(place.demo) if step.demo else start
    yield from _link("screen", start, set(place.start) - done.now.read)
    if start.now.refusal:
        return
    if step.demo:
        yield from _link("demo", done, set(step.demo))
    yield from _pointers(step, start, done)
    if step.task and place.is_done(start):
        yield "task", "The task is already done when the step opens."
    if step.task and not place.is_done(done):
        yield (
            "task",
            "“Show me” does not do the task. Compare “task:” with “demo:” and the screen's settings.",
        )
    early = {key: step.texts.get(key, "") for key in ("say", "predict", "ask", "try")}
    late = {key: step.texts.get(key, "") for key in ("explain", "written")}
    yield from _numbers(place, start, early | {"+": " ".join(one.text for one in step.answers)})
    yield from _numbers(place, done, late | {"+": " ".join(one.feedback for one in step.answers)})
    if place.lesson.is_exercise and step.asks_for and not done.now.refusal:
        try:
            solutions.solve(place, done)
        except sc.InputError as error:
            yield step.asks_for, str(error)


def _link(key: str, outcome: Outcome, given: set[str]) -> Found:
    now = outcome.now
    if now.refusal:
        yield key, f"The screen refuses this: {now.refusal}"
    for text in now.announced:
        yield key, text
    if "~" in (outcome.setting("data") or ""):
        yield key, "This names an upload, which will expire. Name the file when you start: spillover FILE."
    # A copied link also holds settings that came along from other screens, and those do no harm.
    for name in [] if now.refusal else given - now.read:
        if settings.group_of(name, now.store.screen).scope == "screen":
            yield key, f"This screen has no setting “{name}”."


def _pointers(step: files.Step, start: Outcome, done: Outcome) -> Found:
    offered = {
        "controls": [*(start.controls | done.controls), *files.WITH_W * ("w" in step.named("controls"))],
        "pictures": list(start.pictures | done.pictures),
        "uncover": step.named("pictures") or list(start.pictures),
    }
    for key, names in offered.items():
        for name in step.named(key):
            if name not in names:
                yield key, f"“{name}” is not among the choices for “{key}:”, which are {listing(names, 40)}."
    if step.named("controls") and not step.named("pictures"):
        yield "controls", "Add a line “pictures: …”. Without one, the step shows the whole screen."
    for condition in step.task if step.named("pictures") else []:
        if condition.name in start.controls and condition.name not in step.named("controls"):
            yield "task", f"The task needs the control “{condition.name}”. Add it to “controls:”."


def _numbers(place: Place, outcome: Outcome, texts: dict[str, str]) -> Found:
    found = place.quotable(outcome)
    for key, text in texts.items():
        for path in words.quoted(text, place.lesson.version):
            if path not in place.variant.values and numbers.look_up(path, found) is None:
                yield key, f"The screen holds no number {{{path}}} here, so the text would show a dash."
