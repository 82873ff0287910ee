"""Weighing the ways in which the keys of a file could stand for the regions of a map.

The same evidence serves the keys of a table and the ids of a weights file: how many match on each side,
whether numbers could match by chance, whether other columns agree, and whether neighbours lie near.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from spatial_core.data.columns import is_identifier
from spatial_core.lazy import cached_property
from spatial_core.reading.keys import Key, Keys

Strength = Literal["strong", "weak", "chance"]
_WEIGHT = {"strong": 1.0, "weak": 0.5, "chance": 0.1}
_BOTH_SIDES = ("as plain names", "as countries", "as two columns")
_CHANCE = 1e-3  # numbers that would match less often than this by chance are taken for codes
_TIE_BREAK = 1e-7  # small enough to decide only between equal scores


@dataclass(frozen=True)
class Witness:
    """Another pair of columns, and in how many matched rows it names the same region or a different one."""

    name: str
    agree: int
    contradict: int

    @property
    def against(self) -> float:
        return self.contradict / (self.agree + self.contradict)


@dataclass(frozen=True, eq=False)
class Match:
    """The map's key `ours` set against the file's key `theirs`, with which it has the values `shared`.

    `near` is the share of a weights file's links that join regions near each other under this match, and
    `remark` puts that in words.
    """

    ours: Key
    theirs: Key
    shared: frozenset[str]
    witnesses: tuple[Witness, ...] = ()
    near: float | None = None
    remark: str = ""

    @cached_property
    def rows(self) -> np.ndarray:
        """For each row of the file, its position in the map, or −1."""
        return self.ours.rows_of(self.theirs.values)

    @cached_property
    def covered(self) -> np.ndarray:
        """For each row of the map, whether the file has its key."""
        return self.theirs.rows_of(self.ours.values) >= 0

    @property
    def regions(self) -> int:
        return len(self.shared)

    @cached_property
    def repeated(self) -> list[str]:
        """The shared values that several rows of the map have."""
        counts = self.ours.counts
        return [value for value in counts.index[counts > 1] if value in self.shared]

    @property
    def map_share(self) -> float:
        return (self.regions - len(self.repeated) / 2) / len(self.ours.values)

    @property
    def file_share(self) -> float:
        return self.regions / len(self.theirs.distinct)

    @cached_property
    def evenness(self) -> float:
        """1 if the file has as many rows for one region as for another, as a key gives and a variable not."""
        counts = np.bincount(self.rows[self.rows >= 0], minlength=1)
        counts = counts[counts > 0]
        return float(np.minimum(counts, np.bincount(counts).argmax()).sum() / counts.sum())

    @property
    def namesakes(self) -> bool:
        return self.ours.name.lower() == self.theirs.name.lower()

    @property
    def complete(self) -> bool:
        return self.map_share == 1 and self.file_share == 1 and self.evenness == 1

    @cached_property
    def strength(self) -> Strength:
        """Words and codes do not match by chance. Row numbers always do, and whole-number variables may."""
        if self.ours.numbers is None or self.theirs.numbers is None:
            return "strong"
        named = self.namesakes or (self.ours.labelled and self.theirs.labelled)
        if not named and (self.evenness < 0.9 or (self.file_share < 0.9 and self.ours.density > 0.05)):
            return "chance"
        # The chance that so many of the file's numbers in the map's range would hit one of its codes.
        low = self.ours.numbers.min()
        high = self.ours.numbers.max()
        tried = int(((self.theirs.numbers >= low) & (self.theirs.numbers <= high)).sum())
        beyond_chance = bdtrc(self.regions - 1, tried, self.ours.density) < _CHANCE
        if self.ours.counts_rows or self.theirs.counts_rows:
            return "strong" if named and beyond_chance else "weak"
        if not self.ours.labelled and not self.theirs.labelled:
            return "strong" if beyond_chance else "weak"
        return "strong" if named or beyond_chance or self.complete or self.ours.density < 0.05 else "weak"

    @property
    def against(self) -> float:
        """The share of the matched rows that the most contrary witness contradicts."""
        return max((witness.against for witness in self.witnesses), default=0.0)

    @property
    def confirmed(self) -> bool:
        return bool(self.witnesses) and self.against < 0.1

    @property
    def score(self) -> float:
        """The share of the map that is matched, discounted for each doubt."""
        strength = "strong" if self.strength == "weak" and self.confirmed else self.strength
        score = self.map_share * (0.9 + 0.1 * self.file_share) * (0.5 + 0.5 * self.evenness)
        score *= _WEIGHT[strength] * (1 - 0.8 * self.against)
        # Among equals: the plain spelling, a code before a name, the same name on both sides.
        tie = 6 * (not self.ours.form and not self.theirs.form) + 2 * self.namesakes
        tie += 3 * is_identifier(self.ours.name)
        tie += self.ours.labelled + self.theirs.labelled + (self.strength == "strong")
        return score * (1 + _TIE_BREAK * tie)

    def evidence(self, noun: str = "keys") -> str:
        """Such as "49 of 49 ids match; neighbours touch"."""
        size = len(self.ours.values)
        parts = [f"{self.regions:,} of {len(self.theirs.distinct):,} {noun} match"]
        if (covered := int(self.covered.sum())) < size:
            parts[0] += f", for {covered:,} of {size:,} regions"
        if self.repeated:
            parts[0] += f", {len(self.repeated):,} of them more than once"
        if self.witnesses:
            witness = max(self.witnesses, key=lambda witness: (witness.against, witness.agree))
            count = witness.agree + witness.contradict
            verdict = f"contradicts {witness.contradict:,} of {count:,}" if witness.contradict else "agrees"
            parts.append(f"“{witness.name}” {verdict}")
        elif self.strength != "strong" and not self.remark:
            parts.append("such numbers could match by chance, and no other column confirms them")
        return "; ".join([*parts, *filter(None, [self.remark])])


def candidates(ours: Keys, theirs: Keys) -> list[Match]:
    """Each pair of keys with values in common, weighed against the others, best first.

    Other spellings and compound keys are tried only where no plain column matches in full.
    """
    found = _weighed(_pairs(ours.plain, theirs.plain))
    # A file that covers more states than the map may have the same county names in each.
    wider = any(m.namesakes and m.repeated and m.file_share < 1 for m in found)
    only_key = len(theirs.plain) == 1
    if (
        found
        and found[0].complete
        and (found[0].strength == "strong" or (only_key and found[0].namesakes))
        and not wider
    ):
        return found
    # Stripping both sides would match DE11 to FR11, so only like forms are compared with each other.
    more = [*_pairs(ours.plain, _own(theirs.forms)), *_pairs(_own(ours.forms), theirs.plain)]
    for form in _BOTH_SIDES:
        more += _pairs(*([key for key in keys if key.form == form] for keys in (ours.forms, theirs.forms)))
    best: dict[tuple[frozenset[str], frozenset[str]], Match] = {}
    for match in sorted([*found, *more], key=lambda match: -match.map_share):
        best.setdefault((frozenset(match.ours.columns), frozenset(match.theirs.columns)), match)
    found = _weighed(list(best.values()))
    return sorted(found, key=lambda match: not _narrows(match, found[0]))


def _narrows(match: Match, other: Match) -> bool:
    """Whether a second column finds the same regions, and leaves out their namesakes elsewhere."""
    if not set(match.theirs.columns) > set(other.theirs.columns) or match.regions < 0.95 * other.regions:
        return False
    return bool((match.rows >= 0).sum() < 0.9 * (other.rows >= 0).sum())


def _own(keys: Sequence[Key]) -> list[Key]:
    return [key for key in keys if key.form not in _BOTH_SIDES[1:]]


def _pairs(ours: Sequence[Key], theirs: Sequence[Key]) -> list[Match]:
    pairs = (Match(a, b, a.distinct & b.distinct) for a, b in product(ours, theirs))
    return [
        m
        for m in pairs
        if m.regions and (m.namesakes or m.regions >= 0.1 * min(len(m.ours.distinct), len(m.theirs.distinct)))
    ]


def _weighed(matches: list[Match]) -> list[Match]:
    matches = sorted(matches, key=lambda match: -match.score)[:30]
    # Only a column that could be a key itself, or that has the same name on both sides, bears witness.
    able = [m for m in matches if m.strength == "strong" and (m.namesakes or m.map_share >= 0.1)]
    weighed = [
        replace(match, witnesses=tuple(filter(None, (_testimony(match, other) for other in able))))
        for match in matches
    ]
    return sorted(weighed, key=lambda match: -match.score)


def _testimony(match: Match, other: Match) -> Witness | None:
    if set(match.ours.columns) & set(other.ours.columns) or set(match.theirs.columns) & set(
        other.theirs.columns
    ):
        return None
    if other.map_share < 0.1 and match.strength == "strong":
        return None  # two sources may well put a region in different groups
    both = (match.rows >= 0) & (other.rows >= 0)
    if both.sum() < 2 or len(other.shared) < 2:
        return None
    groups = pd.factorize(other.ours.values)[0]
    agree = int((groups[match.rows[both]] == groups[other.rows[both]]).sum())
    return Witness(other.theirs.name, agree, int(both.sum()) - agree)


def conflict(a: Match, b: Match) -> bool:
    """Whether two matches send some row of the file to different regions."""
    both = (a.rows >= 0) & (b.rows >= 0)
    differ = a.rows[both] != b.rows[both]
    for key in (a.ours, b.ours):  # rows of the map that share a key are not told apart by it
        groups = pd.factorize(key.values)[0]
        differ &= groups[a.rows[both]] != groups[b.rows[both]]
    return bool(differ.any())
