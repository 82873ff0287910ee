"""A guess at which column is a population at risk, and which holds its events."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from spatial_core.data.columns import is_identifier

_STEMS = ("pop", "birth", "expos", "expected")


def is_population(name: Any) -> bool:
    return str(name).lower().startswith(_STEMS)


def population_for(events: Any, names: Sequence[str]) -> str | None:
    """The column named like a population, if possible with the same ending: births_79 for deaths_79."""
    if is_population(events):
        return None
    ending = str(events).rpartition("_")[2]
    return min(filter(is_population, names), key=lambda name: not str(name).endswith(ending), default=None)


def events_and_population(frame: pd.DataFrame, names: Sequence[str]) -> tuple[str | None, str | None]:
    """The population is named like one, or is the largest. Its events are whole numbers below it."""
    names = [name for name in names if not is_identifier(name)]
    largest = max(names, key=lambda name: frame[name].sum(), default=None)
    population = next(filter(is_population, names), largest)
    below = [name for name in names if name != population and not (frame[name] > frame[population]).any()]
    events = next((name for name in below if frame[name].dropna().mod(1).eq(0).all()), None)
    return events, population
