"""Numbers in a lesson's text.

{fit.params.lambda} is looked up among the results of the screen, never evaluated.
"""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import pandas as pd

from spatial_ui.display.text import number, percent

PLACE = re.compile(r"\{([a-z]\w*(?:\.[^\W_][\w-]*)*)(%?)\}")


def look_up(path: str, results: Mapping[str, Any]) -> float | None:
    value: Any = results
    for name in path.split("."):
        if isinstance(value, Mapping | pd.Series | pd.DataFrame) and name in value:
            value = value[name]
        elif type(value).__module__.startswith("spatial_core."):
            value = getattr(value, name, None)
        else:
            return None
    return float(value) if isinstance(value, Real) else None


def fill(text: str, results: Mapping[str, Any]) -> str:
    """A number that the screen does not hold just now becomes a dash."""

    def spell(match: re.Match[str]) -> str:
        value = look_up(match[1], results)
        return percent(value) if match[2] and value is not None else number(value)

    return PLACE.sub(spell, text)
