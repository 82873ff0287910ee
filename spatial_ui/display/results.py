"""Downloads of whatever the screen computed: its numbers, and the data with the results for each region."""

import dataclasses
from collections.abc import Iterator
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.data.writing import FORMATS
from spatial_core.options import Format
from spatial_ui.display import export, layout
from spatial_ui.runtime.visit import Visit

_PROPERTIES = ("fitted", "error", "z")


def offer(now: Visit) -> None:
    if now.frame is not None:
        layout.download("All numbers", lambda: export.csv(all_numbers(now)))
        for format in FORMATS:
            layout.download("Data with results", partial(_file, now, format), f".{format}")


def all_numbers(now: Visit) -> pd.DataFrame:
    """Each number that is not one per region, under the name that the Python panel and lessons give it."""

    def walk(name: str, value: Any) -> Iterator[tuple[str, float]]:
        if isinstance(value, sc.Dataset | sc.Weights) or name.count(".") > 3:
            return
        if isinstance(value, Real):
            yield name, float(value)
        elif dataclasses.is_dataclass(value):
            for field in dataclasses.fields(value):
                yield from walk(f"{name}.{field.name}", getattr(value, field.name))
        elif isinstance(value, dict | pd.Series | pd.DataFrame) and len(value) < min(len(now.frame), 60):
            for key, part in value.items():
                yield from walk(f"{name}.{key}", part)

    rows = [row for call in now.script.calls.values() for row in walk(call.variable, call.result)]
    return pd.DataFrame(rows, columns=["name", "value"])


def _file(now: Visit, format: Format) -> bytes:
    return sc.data.export(now.frame, format, per_region(now))


def per_region(now: Visit) -> dict[str, pd.Series]:
    """The results under their names in the Python panel, then anything else that a map shows."""
    index = now.frame.index
    found = {
        name: values
        for call in now.script.calls.values()
        for name, values in _series(call.variable, call.result)
        if values.index.nlevels == 1 and values.index.is_unique and len(values) > len(index) / 2
        if values.index.isin(index).all()
    }
    for title, values in now.mapped.items():
        if not any(_same(values, other) for other in (*found.values(), *(v for _, v in now.frame.items()))):
            found[title] = values
    return found


def expression(now: Visit, values: pd.Series) -> str:
    """How the screen's script spells these values: as a result, or if the page made them, one by one."""
    for call in reversed(now.script.calls.values()):
        for name, found in _series(call.variable, call.result):
            if found.index.is_unique and found.count() == values.count() and _same(values, found):
                return call.variable + name.removeprefix(call.variable).replace("_", ".", 1)
    known = values.dropna()
    return f"pd.Series({known.tolist()!r}, {known.index.tolist()!r})"


def _series(variable: str, result: Any) -> Iterator[tuple[str, pd.Series]]:
    if isinstance(result, pd.Series):
        yield variable, result
    elif dataclasses.is_dataclass(result) and not isinstance(result, sc.Weights):
        for name in dict.fromkeys([*(field.name for field in dataclasses.fields(result)), *_PROPERTIES]):
            if isinstance(values := getattr(result, name, None), pd.Series):
                yield f"{variable}_{name}", values


def _same(values: pd.Series, other: pd.Series) -> bool:
    known = values.dropna()
    return np.array_equal(known.to_numpy(dtype=object), other.reindex(known.index).to_numpy(dtype=object))
