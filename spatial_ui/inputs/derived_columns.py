"""Derived columns. Each `derive` holds a recipe, and each `label` a column and what to call it.

A recipe is an operation of `sc.data.derive` with its arguments, such as ratio:deaths:births; or
rows:name:selection, for a 0/1 column; or one of `result_columns.py`.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

import spatial_core as sc
from spatial_ui.inputs import recipes, result_columns, selection
from spatial_ui.runtime import state
from spatial_ui.runtime.calls import run
from spatial_ui.runtime.script import Given, Term

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

MOST = 30
LONGEST_LABEL = 80


def listed() -> list[str]:
    return state.snapshot().get("derive", [])[:MOST]


def adding(recipe: str) -> dict[str, Any]:
    """The settings that add a column."""
    return {"derive": list(dict.fromkeys([*listed(), recipe]))}


def of_selection(study: "Study", rows: list[int]) -> tuple[str, dict[str, Any]]:
    """The name of a new column that is 1 in these rows, and the settings that add it."""
    name = result_columns.unused_name(study, "selected")
    return name, adding(recipes.join("rows", name, selection.spell(rows))) | {"sel": None}


def labelling(name: str, label: str) -> dict[str, Any]:
    others = [text for text in state.snapshot().get("label", []) if recipes.split(text)[0] != name]
    own = [recipes.join(name, " ".join(label.split())[:LONGEST_LABEL])] if label.strip() else []
    return {"label": others + own or None}


def with_derived(data: sc.Dataset, data_name: str) -> sc.Dataset:
    """The data with the columns and labels of the address. A recipe that fails is dropped, with the
    reason.
    """
    kept: list[str] = []
    for recipe in listed():
        try:
            data = _with_column(data, data_name, list(kept), recipes.split(recipe))
            kept.append(recipe)
        except sc.InputError as error:
            state.announce(f"The derived column “{recipe[:60]}” was not made. {error}")
    state.put("derive", kept or None)
    known = {*data.frame.columns, *(() if data.panel is None else data.panel.columns)}
    for text in state.snapshot().get("label", [])[: len(known)]:
        name, *label = recipes.split(text)
        if name in known and label and label[0]:
            data = run(sc.data.relabel, data, name, label[0][:LONGEST_LABEL])
    return data


def _with_column(data: sc.Dataset, data_name: str, earlier: list[str], fields: list[str]) -> sc.Dataset:
    match fields:
        case ["result", name, label, screen, key, query]:
            values = result_columns.computed(data_name, earlier, screen, key, query)
            return run(sc.data.add_column, data, name, values, label)
        case ["rows", name, spelled]:
            return run(sc.data.add_column, data, name, _indicator(spelled, len(data.frame)))
    return run(sc.data.derive, data, *fields)


def _indicator(spelled: str, n: int) -> Given:
    try:
        rows = selection.for_script(selection.parse(spelled, n))
    except (ValueError, LookupError):
        raise sc.InputError("Its regions are not on this map.") from None
    source = f"np.isin(np.arange({n}), {rows.term.source}).astype(int)"
    return Given(np.isin(np.arange(n), rows.value).astype(int), Term(source, source))
