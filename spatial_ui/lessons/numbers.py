"""Numbers in a lesson's text.

{fit.params.lambda} is looked up among the results of the screen, never evaluated.
"""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import pandas as pd

from spatial_ui.display.text import number, percent
from spatial_ui.lessons.rules import PATH

PLACE = re.compile(rf"\{{({PATH})(%?)\}}")
BEFORE = "before."
"""A number of the screen as the step opened it, whatever the student has changed since."""


def find(path: str, results: Mapping[str, Any]) -> Any:
    value: Any = results
    for name in path.split("."):
        if isinstance(value, Mapping | pd.Series | pd.DataFrame) and name in value:
            value = value[name]
        elif type(value).__module__.startswith("spatial_core."):
            value = getattr(value, name, None)
        else:
            return None
    return value


def look_up(path: str, results: Mapping[str, Any]) -> float | None:
    value = find(path, results)
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None


def fill(text: str, results: Mapping[str, Any]) -> str:
    """A number that the screen does not hold just now becomes a dash. A variant's words stay as they are."""

    def spell(match: re.Match[str]) -> str:
        if isinstance(words := results.get(match[1]), str):
            return words
        value = look_up(match[1], results)
        if value is not None and abs(value) < 1e-13 and "pvalue" not in match[1]:
            value = 0.0  # a zero, but for rounding
        if value is not None and value < 0.001 and "pvalue" in match[1] and not match[2]:
            return "below 0.001"
        return percent(value) if match[2] and value is not None else number(value)

    return PLACE.sub(spell, text)
