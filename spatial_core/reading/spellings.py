"""Near spellings among the keys that found no partner. They are suggested, and never used unasked."""

import difflib
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from spatial_core.errors import InputError
from spatial_core.reading.keys import comparable

_MOST_PAIRS = 200_000  # of names that are compared
_ALIKE = 0.75  # least similarity of two spellings, by difflib's ratio


def suggest(theirs: list[str], ours: list[str]) -> list[tuple[str, str]]:
    """Pairs in which each is the other's closest. Codes that differ in a digit are different places."""
    theirs = theirs[: _MOST_PAIRS // max(len(ours), 1)]
    plain_theirs, plain_ours = (comparable(pd.Series(keys, dtype="str")).tolist() for keys in (theirs, ours))
    scored = []
    for j, b in enumerate(plain_ours):
        matcher = difflib.SequenceMatcher(b=b[:80])
        for i, a in enumerate(plain_theirs):
            if likeness := _likeness(matcher, a[:80], b[:80]):
                scored.append((-likeness, i, j))
    pairs: dict[int, int] = {}
    for _, i, j in sorted(scored):
        if i not in pairs and j not in pairs.values():
            pairs[i] = j
    return [(theirs[i], ours[j]) for i, j in sorted(pairs.items())]


def _likeness(matcher: difflib.SequenceMatcher[str], a: str, b: str) -> float:
    matcher.set_seq1(a)
    contained = min(len(a), len(b)) > 3 and (f" {a} " in f" {b} " or f" {b} " in f" {a} ")
    if not contained and (matcher.real_quick_ratio() < _ALIKE or matcher.quick_ratio() < _ALIKE):
        return 0.0
    if re.findall(r"\d+", a) != re.findall(r"\d+", b) or len(re.findall(r"[^\W\d]", a)) < 4:
        return 0.0
    ratio = matcher.ratio()
    return ratio if ratio >= _ALIKE or contained else 0.0


def accepted(answer: Any) -> dict[str, str]:
    """The answer `spellings`: a dict, or pairs, from the table's spelling to the map's."""
    try:
        pairs = answer.items() if isinstance(answer, Mapping) else answer or ()
        return {str(theirs): str(ours) for theirs, ours in pairs}
    except (TypeError, ValueError):
        raise InputError(
            "spellings needs pairs of the table's spelling and the map's: {'Wein': 'Wien'}."
        ) from None
