"""Derived columns. The setting `derive` holds their recipes, such as log:income or ratio:deaths:births."""

from typing import TYPE_CHECKING
from urllib.parse import unquote

import streamlit as st

import spatial_core as sc
from spatial_core.data.derived import OPERATIONS
from spatial_ui.runtime import state
from spatial_ui.runtime.calls import run

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

_MOST = 30


def _recipes() -> list[str]:
    return state.snapshot().get("derive", [])[:_MOST]


def with_derived(data: sc.Dataset) -> sc.Dataset:
    """The data with the columns of the address. A recipe that fails is dropped, with the reason."""
    kept = []
    for recipe in _recipes():
        try:
            data = run(sc.data.derive, data, *map(unquote, recipe.split(":")))
            kept.append(recipe)
        except sc.InputError as error:
            state.announce(f"The derived column “{recipe[:60]}” was not made. {error}")
    state.put("derive", kept or None)
    return data


def new_column(study: "Study") -> None:
    with st.popover("New column", icon=":material/add:", width="stretch"):
        titles = {rule.title: name for name, rule in OPERATIONS.items()}
        operation = titles[st.radio("Kind", list(titles), horizontal=True)]
        rule, names = OPERATIONS[operation], list(study.columns)
        labels = ("Of", "Divided by" if operation == "ratio" else "Minus")[: rule.arity]
        first = names.index(study.y)
        columns = [
            st.selectbox(label, names, (first + i) % len(names), format_func=study.label)
            for i, label in enumerate(labels)
        ]
        recipe = ":".join([operation, *(name.replace("%", "%25").replace(":", "%3A") for name in columns)])
        settings = {"derive": list(dict.fromkeys([*_recipes(), recipe])), "y": rule.name.format(*columns)}
        with st.container(horizontal=True):
            full = len(_recipes()) >= _MOST
            st.button(
                "Add the column", type="primary", on_click=state.change, args=(settings,), disabled=full
            )
            if _recipes():
                st.button(
                    "Remove the last", on_click=state.change, args=({"derive": _recipes()[:-1] or None},)
                )
