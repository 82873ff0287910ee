"""A study draws data with a known truth many times, and counts how often each test or interval errs."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import spatial_core as sc
from spatial_core.notices import quietly

LEVEL = 0.05
# The share of errors that is allowed: a 5% test rejects 2.5 to 8%, and a 95% interval misses at most 10%.
LIMITS = {"test": (0.025, 0.08), "interval": (0.0, 0.10)}
BATCH = 50
# Notices that are not grave, but that tell the user not to rely on a p-value or an interval.
CAVEATS = {"chosen_patterns", "indefinite", "rho_biased", "small_sample", "zero_variance"}


class Outcome(NamedTuple):
    """One check on one draw. `error` is 1 for a false rejection or a miss, or their share over a map."""

    name: str
    kind: str
    error: float
    warned: bool


Draw = Callable[[np.random.Generator], Iterable[Outcome]]


@dataclass(frozen=True)
class Study:
    """`draw` simulates one data set and yields its outcomes. `most` limits the draws of a slow method."""

    family: str
    method: str
    setting: str
    draw: Draw
    most: int = 600

    @property
    def name(self) -> str:
        return f"{self.family} / {self.method} / {self.setting}"


@dataclass
class Tally:
    """The errors of one check over all draws, and over those whose result carried no warning."""

    kind: str
    draws: int = 0
    errors: float = 0.0
    unwarned: int = 0
    unwarned_errors: float = 0.0

    def add(self, outcome: Outcome) -> None:
        self.draws += 1
        self.errors += outcome.error
        if not outcome.warned:
            self.unwarned += 1
            self.unwarned_errors += outcome.error

    @property
    def rate(self) -> float:
        return self.errors / self.draws

    def _excess(self, errors: float, draws: int) -> float:
        """How far a rate lies outside its limits, in standard errors of the simulation; 0 if inside."""
        limit = float(np.clip(errors / draws, *LIMITS[self.kind]))
        return abs(errors / draws - limit) / np.sqrt(limit * (1 - limit) / draws) if limit else 0.0

    @property
    def excess(self) -> float:
        """The same, once errors with a warning are excused, and so is a shy test that mostly warns."""
        low, high = LIMITS[self.kind]
        if self.rate < low:
            return self._excess(self.errors, self.draws) if self.unwarned > self.draws / 2 else 0.0
        return (
            self._excess(self.unwarned_errors, self.draws)
            if self.unwarned_errors > high * self.draws
            else 0.0
        )

    @property
    def verdict(self) -> str:
        """Whether the check "holds", is "announced" where it does not, or "fails" beyond doubt."""
        if self._excess(self.errors, self.draws) <= 2:
            return "holds"
        return "announced" if self.excess <= 1 else "fails"


@dataclass
class Result:
    """The tallies of a study by check. `refused` counts the draws that ended in an `InputError`."""

    tallies: dict[str, Tally] = field(default_factory=dict)
    draws: int = 0
    refused: int = 0

    @property
    def failures(self) -> dict[str, Tally]:
        return {name: tally for name, tally in self.tallies.items() if tally.verdict == "fails"}


def run(study: Study, seed: int = 1, least: int = BATCH) -> Result:
    """At least so many draws, and twice as many for tests. More follow while a rate is in doubt.

    A rate is in doubt if it lies outside its limits by 1 to 4 standard errors. The draws depend
    only on the seed and the study's name, so studies can be run in any order or alone.
    """
    rng = np.random.default_rng([seed, zlib.crc32(study.name.encode())])
    result = Result()
    while result.draws < max(study.most, least):
        for _ in range(min(BATCH, least)):
            result.draws += 1
            try:
                with quietly():
                    outcomes = list(study.draw(rng))
            except sc.InputError:
                result.refused += 1
                continue
            for outcome in outcomes:
                result.tallies.setdefault(outcome.name, Tally(outcome.kind)).add(outcome)
        tallies = result.tallies.values()
        enough = result.draws >= least * (2 if any(tally.kind == "test" for tally in tallies) else 1)
        if enough and not any(1 < tally.excess < 4 for tally in tallies):
            break
    return result


def each_or_mixed(
    family: str, method: str, draws: Mapping[str, Draw], mixed: bool, most: int = 600
) -> list[Study]:
    """A study for each setting of `draws`; or, to save time, one whose draws take the settings at random."""
    if not mixed:
        return [Study(family, method, setting, draw, most) for setting, draw in draws.items()]
    choices = list(draws.values())
    return [Study(family, method, "mixed", lambda rng: choices[rng.integers(len(choices))](rng), most)]


def warned(*results: Any) -> bool:
    return any(notice.grave or notice.code in CAVEATS for result in results for notice in result.notices)


def rejections(tests: Mapping[str, Any], *shown_with: Any) -> Iterator[Outcome]:
    """Of tests whose null is true. The notices of the results that they are `shown_with` count too."""
    for name, test in tests.items():
        rejected = np.asarray(test.pvalue, dtype=float)
        if (known := ~np.isnan(rejected)).any():
            yield Outcome(name, "test", float(np.mean(rejected[known] < LEVEL)), warned(test, *shown_with))


def misses(table: Any, truth: Mapping[Any, float], *results: Any) -> Iterator[Outcome]:
    """Of the rows of a table with `low` and `high` whose truth is known. A row may have no interval."""
    for name, low, high in zip(table.index, table["low"], table["high"], strict=True):
        if name in truth and high > low:
            label = " ".join(map(str, name)) if isinstance(name, tuple) else name
            yield Outcome(label, "interval", float(not low <= truth[name] <= high), warned(*results))


def share_missed(name: str, low: Any, high: Any, truth: Any, *results: Any) -> Outcome:
    """Of a map of intervals."""
    return Outcome(name, "interval", float(np.mean((truth < low) | (truth > high))), warned(*results))
