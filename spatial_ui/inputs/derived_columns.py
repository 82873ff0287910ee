"""Derived columns. The setting `derive` holds their recipes, such as log:income or ratio:deaths:births."""

from typing import TYPE_CHECKING
from urllib.parse import unquote

import spatial_core as sc
from spatial_core.data.derived import OPERATIONS
from spatial_ui.display import boxes
from spatial_ui.inputs import widgets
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
    with boxes.popover("New column", "add"):
        titles = {name: rule.title for name, rule in OPERATIONS.items()}
        operation = widgets.pick("new-column", "Kind", titles, kind="radio", horizontal=True)
        rule, names = OPERATIONS[operation], list(study.columns)
        labels = ("Of", "Divided by" if operation == "ratio" else "Minus")[: rule.arity]
        first = names.index(study.y)
        columns = [
            widgets.pick(f"operand-{i}-{study.y}", label, study.columns, names[(first + i) % len(names)])
            for i, label in enumerate(labels)
        ]
        recipe = ":".join([operation, *(name.replace("%", "%25").replace(":", "%3A") for name in columns)])
        settings = {"derive": list(dict.fromkeys([*_recipes(), recipe])), "y": rule.name.format(*columns)}
        with boxes.box(horizontal=True):
            widgets.button("Add the column", settings, type="primary", disabled=len(_recipes()) >= _MOST)
            if _recipes():
                widgets.button("Remove the last", {"derive": _recipes()[:-1] or None})
