"""Where the visitor is in a lesson, and what that step makes of the screen's results."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qs

from spatial_ui.inputs import controls
from spatial_ui.lessons import files, numbers, outcomes, rules, shelf, variants, words
from spatial_ui.lessons.outcomes import Outcome
from spatial_ui.runtime import state


@dataclass(frozen=True)
class Place:
    """`kept` holds the visitor's own values of the settings that the step names under “keep:”."""

    name: str
    lesson: files.Lesson
    number: int
    variant: variants.Variant = field(default_factory=variants.Variant)
    kept: state.Values | None = None

    @property
    def step(self) -> files.Step:
        return self.lesson.steps[self.number - 1]

    @property
    def id(self) -> str:
        """Under this name the browser stores the student's answer."""
        return f"{self.number}. {self.step.title}"

    @property
    def is_question(self) -> bool:
        return bool(self.step.texts.get("predict") or self.step.asks_for)

    @property
    def start(self) -> state.Values:
        """The settings with which the step opens."""
        own = self.variant.filled(self.step.settings)
        if not self.kept:
            return own
        # The step's y and x belong to the step's data, so all that it names here goes or stays together.
        return {name: own[name] for name in own if name not in self.step.named("keep")} | self.kept

    @property
    def demo(self) -> state.Values:
        """The settings once the task is done."""
        return self.start | self.variant.filled(self.step.demo)

    def at(self, number: int) -> "Place":
        return Place(self.name, self.lesson, number, self.variant)

    def link(self) -> dict[str, Any]:
        own = {"lesson": [self.name], "step": [str(self.number)]}
        own |= {"variant": [self.variant.code]} if self.variant.code else {}
        query = state.query(self.start | own)
        link = {"address": self.step.address, "query": query, "keep": self.step.named("keep")}
        return link | {"id": self.id, "asks": self.is_question}

    def outcome(self, settings: state.Values) -> Outcome:
        return outcomes.at(self.step.address, settings, self.variant.planting)

    def quotable(self, outcome: Outcome) -> dict[str, Any]:
        """All that the step's text may name in braces."""
        step = self.step
        texts = [*step.texts.values(), *(f"{one.text} {one.feedback}" for one in step.answers)]
        paths = {path for text in texts for path in words.quoted(text, self.lesson.version)}
        earlier = sorted(
            path.removeprefix(numbers.BEFORE) for path in paths if path.startswith(numbers.BEFORE)
        )
        found = outcome.results | dict(self.variant.values)
        opened = step.address, state.query(self.start), self.variant.planting
        if earlier:
            found["before"] = _before(*opened, *earlier)
        # A result that the student's changes have taken off the screen is quoted as the step opened with it.
        gone = sorted(path for path in paths if path.partition(".")[0] not in found)
        return found | _before(*opened, *gone) if gone else found

    def holds(self, conditions: Iterable[rules.Condition], outcome: Outcome) -> bool:
        def met(condition: rules.Condition) -> bool:
            name = condition.name
            if name in self.variant.values and condition.sign:
                return condition.holds(self.variant.values[name])
            if condition.quoted:
                return condition.holds(numbers.look_up(name, outcome.results))
            if condition.sign:
                return condition.holds(outcome.setting(name))
            return outcome.now.store.values.get(name) != self.start.get(name)

        return all(map(met, conditions))

    def is_done(self, outcome: Outcome) -> bool:
        """The task is done, and on the step's own example: else its explanation would not fit."""
        step = self.step
        if self.lesson.version == 1:
            return True
        free = {*step.named("controls"), *step.demo, *(condition.name for condition in step.task)}
        same = [rules.Condition(name, False, "=", texts[-1]) for name, texts in self.start.items()]
        fixed = [one for one in same if one.name not in free and outcome.setting(one.name) is not None]
        return not outcome.now.refusal and self.holds([*step.task, *fixed], outcome)


@lru_cache(maxsize=512)
def _before(address: str, query: str, planting: variants.Planting | None, *paths: str) -> dict[str, Any]:
    """Only the numbers are kept, nested as their names are, so that a drag runs the screen once."""
    results = outcomes.at(address, parse_qs(query, keep_blank_values=True), planting).results
    nested: dict[str, Any] = {}
    for path in paths:
        if (value := numbers.look_up(path, results)) is not None:
            *outer, last = path.split(".")
            level = nested
            for name in outer:
                level = level.setdefault(name, {})
            level[last] = value
    return nested


def current() -> Place | None:
    """The step that the address names."""
    lesson = state.get("lesson", None, shelf.find)
    if lesson is None:
        return None
    number = state.get("step", 1, controls.within(1, len(lesson.steps), int))

    def parse(code: str) -> variants.Variant:
        if not variants.CODE.fullmatch(code) or (code.startswith("p") and not lesson.has_practice):
            raise ValueError
        return variants.variant(lesson, code)

    variant = state.get("variant", variants.Variant(), parse) if lesson.is_exercise else variants.Variant()
    values = state.snapshot()
    kept = {name: values[name] for name in lesson.steps[number - 1].named("keep") if name in values}
    return Place(state.get("lesson", "", str), lesson, number, variant, kept)
