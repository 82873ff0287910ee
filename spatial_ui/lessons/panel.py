"""The panel that stands beside a screen during a lesson: predict, try, then the explanation."""

from dataclasses import dataclass
from html import escape
from typing import Any

import streamlit as st

from spatial_ui.display.text import plain
from spatial_ui.inputs import controls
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
        st.page_link(screens.SCREENS[self.step.address].path, label=label, query_params=query, **look)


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
        st.html(f"<div class='so-step {style}'><b>{lead}</b> {escape(numbers.fill(text, results))}</div>")

    title = (
        f"<small>{escape(place.lesson.title)} · {place.number} of {count}</small>"
        f"<h2>{escape(step.title)}</h2>"
    )
    st.html(f"<div class='so-step'>{title}</div>")
    if screen.address != step.address:
        place.link("Return to this step", icon=":material/undo:")
    else:
        _exercise(step, say)
    with st.container(
        key="so-turn",
        horizontal=True,
        horizontal_alignment="distribute",
        vertical_alignment="center",
        gap=None,
    ):
        if place.number > 1:
            Place(place.name, place.lesson, place.number - 1).link("Back", icon=":material/arrow_back:")
        st.button("Leave", type="tertiary", on_click=state.change, args=(dict.fromkeys(files.OWN_SETTINGS),))
        if place.number < count:
            Place(place.name, place.lesson, place.number + 1).link(
                "Next", icon=":material/arrow_forward:", icon_position="right"
            )
        else:
            finished = {"finished": place.name}
            st.page_link(
                screens.SCREENS["lessons"].path,
                label="Finish",
                icon=":material/check:",
                query_params=finished,
            )


def _exercise(step: files.Step, say: Any) -> None:
    """`answer` is the chosen answer, counting from 1; its negative once the explanation is open."""
    count = max(len(step.answers), 1)
    answer = state.get("answer", 0, controls.within(-count, count, int))
    if answer >= 0 and step.texts.get("predict"):
        say("Predict.", step.texts["predict"])
    if answer == 0 and step.answers:
        for number, option in enumerate(step.answers, 1):
            click: dict[str, Any] = {"on_click": state.change, "args": ({"answer": number},)}
            st.button(plain(option.text), key=f"answer-{number}", width="stretch", wrap=True, **click)
        return
    if answer >= 0:
        if step.answers:
            say("You said:", step.answers[answer - 1].text)
        if step.texts.get("try"):
            say("Try.", step.texts["try"])
        if step.answers or step.texts.get("explain"):
            st.button(
                "Explain",
                type="primary",
                width="stretch",
                on_click=state.change,
                args=({"answer": -(answer or 1)},),
            )
        return
    if step.answers:
        chosen = step.answers[-answer - 1]
        say("Right." if chosen.right else "Not quite.", chosen.feedback, "so-right" * chosen.right)
    if step.texts.get("explain"):
        say("Why.", step.texts["explain"])
    st.button(
        "Ask me again",
        type="tertiary",
        icon=":material/replay:",
        on_click=state.change,
        args=({"answer": None},),
    )
