"""The right answer to a question of an exercise, for one student's variant."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import spatial_core as sc
from spatial_ui.display.text import number
from spatial_ui.lessons import numbers, rules, words
from spatial_ui.lessons.outcomes import Outcome
from spatial_ui.lessons.places import Place


@dataclass(frozen=True)
class Solution:
    """A number is right from `low` to `high`. A choice's number or a region's id is right if `among`."""

    in_words: str
    low: float | None = None
    high: float | None = None
    among: list[str] = field(default_factory=list)

    def accepts(self, answer: Any) -> bool:
        if self.low is None or self.high is None:
            return str(answer) in self.among
        value = rules.as_number(answer)
        return value is not None and self.low <= value <= self.high


def solve(place: Place, outcome: Outcome | None = None) -> Solution:
    """From the step's screen at its “demo:” settings. Raises an InputError if that holds no answer."""
    step = place.step
    outcome = outcome or place.outcome(place.demo)
    if outcome.now.refusal:
        raise sc.InputError(outcome.now.refusal)
    found = place.quotable(outcome)
    if step.number:
        return _number(step.number, found)
    if step.region:
        return _regions(step.region, outcome)
    if not step.answers:
        return Solution(words.bare(words.html(step.texts.get("written", ""), found, 2)))
    right = {i: one for i, one in enumerate(step.answers, 1) if one.right and place.holds(one.when, outcome)}
    if not right:
        raise sc.InputError("None of the choices is right in this variant. Make their conditions cover all.")
    texts = (words.bare(words.html(one.text, found, 2)) for one in right.values())
    return Solution(" or ".join(texts), among=list(map(str, right)))


def answer_in_words(place: Place, outcome: Outcome, answer: str) -> str:
    """A choice's text or a region's name. Any other answer stays as it is."""
    study, choices = outcome.now.study, {str(i): one.text for i, one in enumerate(place.step.answers, 1)}
    if answer in choices:
        return words.bare(words.html(choices[answer], place.quotable(outcome), 2))
    ids = {str(id): id for id in study.frame.index} if study and place.step.region else {}
    return study.region(ids[answer]) if answer in ids else answer


def _number(rule: rules.Number, found: dict[str, Any]) -> Solution:
    value = rules.as_number(rule.right)
    if value is None:
        value = rules.as_number(numbers.find(rule.right, found))
    if value is None:
        raise sc.InputError(f"The screen holds no number {{{rule.right}}}.")
    tolerance = rule.tolerance * (abs(value) / 100 if rule.relative else 1)
    reach = tolerance + 1e-9 * max(abs(value), tolerance)  # an answer right on the limit counts
    in_words = number(value) + (f" ± {number(float(f'{tolerance:.2g}'))}" if tolerance else "")
    return Solution(in_words, value - reach, value + reach)


def _regions(rule: rules.Region, outcome: Outcome) -> Solution:
    values, study = numbers.find(rule.path, outcome.results), outcome.now.study
    if study is None or not isinstance(values, pd.Series) or not values.index.isin(study.frame.index).all():
        raise sc.InputError(f"The screen holds no map of values {{{rule.path}}}.")
    if not rule.end:
        chosen = values.index[values.astype(str) == rule.label]
    elif pd.api.types.is_numeric_dtype(values):
        chosen = values.index[values.rank(method="min", ascending=rule.end == "lowest") <= rule.count]
    else:
        raise sc.InputError(f"{{{rule.path}}} holds labels. Write “region: {{{rule.path}}} = label”.")
    if chosen.empty:
        raise sc.InputError(f"No region fits “region:” in this variant: look at {{{rule.path}}}.")
    names = [study.region(id) for id in chosen[:5]] + ["…"] * (len(chosen) > 5)
    return Solution(" or ".join(names), among=list(map(str, chosen)))
