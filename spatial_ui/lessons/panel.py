"""The panel that stands beside a screen during a lesson: predict, try, then the explanation."""

from dataclasses import dataclass
from html import escape
from typing import Any

from spatial_ui.display import boxes, components
from spatial_ui.display.text import plain
from spatial_ui.inputs import controls, widgets
from spatial_ui.lessons import files, numbers, shelf
from spatial_ui.runtime import state, visit
from spatial_ui.shell import screens


@dataclass(frozen=True)
class Place:
    name: str
    lesson: files.Lesson
    number: int

    @property
    def step(self) -> files.Step:
        return self.lesson.steps[self.number - 1]

    def link(self, label: str, **look: Any) -> None:
        query = self.step.settings | {"lesson": [self.name], "step": [str(self.number)]}
        widgets.link(self.step.address, label, query, **look)


def current() -> Place | None:
    """The step that the address names."""
    lesson = state.get("lesson", None, shelf.find)
    if lesson is None:
        return None
    number = state.get("step", 1, controls.within(1, len(lesson.steps), int))
    return Place(state.get("lesson", "", str), lesson, number)


def show(place: Place, screen: screens.Screen) -> None:
    """Call this after the screen has run, since the text quotes its results."""
    step, count = place.step, len(place.lesson.steps)
    results = {call.variable: call.result for call in visit.current().script.calls.values()}

    def say(lead: str, text: str, style: str = "") -> None:
        words = escape(numbers.fill(text, results))
        components.html(f"<div class='so-step {style}'><b>{lead}</b> {words}</div>", "step")

    title = (
        f"<small>{escape(place.lesson.title)} · {place.number} of {count}</small>"
        f"<h2>{escape(step.title)}</h2>"
    )
    components.html(f"<div class='so-step'>{title}</div>", "step")
    if screen.address != step.address:
        place.link("Return to this step", icon="undo")
    else:
        _exercise(step, say)
    with boxes.box(
        key="so-turn",
        horizontal=True,
        horizontal_alignment="distribute",
        vertical_alignment="center",
        gap=None,
    ):
        if place.number > 1:
            Place(place.name, place.lesson, place.number - 1).link("Back", icon="arrow_back")
        widgets.button("Leave", dict.fromkeys(files.OWN_SETTINGS), type="tertiary")
        if place.number < count:
            Place(place.name, place.lesson, place.number + 1).link(
                "Next", icon="arrow_forward", icon_position="right"
            )
        else:
            widgets.link("lessons", "Finish", {"finished": [place.name]}, icon="check")


def _exercise(step: files.Step, say: Any) -> None:
    """`answer` is the chosen answer, counting from 1; its negative once the explanation is open."""
    count = max(len(step.answers), 1)
    answer = state.get("answer", 0, controls.within(-count, count, int))
    if answer >= 0 and step.texts.get("predict"):
        say("Predict.", step.texts["predict"])
    if answer == 0 and step.answers:
        for number, option in enumerate(step.answers, 1):
            widgets.button(plain(option.text), {"answer": number}, width="stretch", wrap=True)
        return
    if answer >= 0:
        if step.answers:
            say("You said:", step.answers[answer - 1].text)
        if step.texts.get("try"):
            say("Try.", step.texts["try"])
        if step.answers or step.texts.get("explain"):
            widgets.button("Explain", {"answer": -(answer or 1)}, type="primary", width="stretch")
        return
    if step.answers:
        chosen = step.answers[-answer - 1]
        say("Right." if chosen.right else "Not quite.", chosen.feedback, "so-right" * chosen.right)
    if step.texts.get("explain"):
        say("Why.", step.texts["explain"])
    widgets.button("Ask me again", {"answer": None}, type="tertiary", icon="replay")
