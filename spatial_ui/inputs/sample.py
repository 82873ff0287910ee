"""The regions in use. `drop` holds rows as `sel` does, and each `where` a condition such as income:gt:10."""

from typing import TYPE_CHECKING, Any

import spatial_core as sc
from spatial_ui.inputs import recipes, selection
from spatial_ui.runtime import state
from spatial_ui.runtime.calls import run

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

_MOST_CONDITIONS = 12


def in_use(whole: sc.Dataset) -> sc.Dataset:
    """The data without the regions that the address leaves out. What cannot be done is undone, and said."""
    asked: dict[str, Any] = {}
    if rows := selection.rows(len(whole.frame), "drop"):
        asked["drop"] = selection.for_script(rows)
    if conditions := state.get_all("where", list[tuple[str, ...]](), _conditions):
        asked["where"] = conditions
    if not asked:
        return whole
    try:
        return run(sc.data.subset, whole, **asked)
    except sc.InputError as error:
        state.announce(f"The last choice of regions was undone. {error}")
    earlier = state.snapshot().get("where", [])[:-1]
    state.put("where" if conditions else "drop", earlier or None)
    return in_use(whole)


def _conditions(texts: list[str]) -> list[tuple[str, ...]]:
    conditions = [tuple(recipes.split(text)) for text in texts]
    if len(conditions) > _MOST_CONDITIONS or any(len(condition) != 3 for condition in conditions):
        raise ValueError
    return conditions


def leaving_out(study: "Study", rows: list[int]) -> dict[str, Any]:
    """The settings that leave out these rows too."""
    dropped = {*selection.rows(len(study.whole.frame), "drop"), *rows}
    return {"drop": selection.spell(sorted(dropped)), "sel": None}


def keeping_only(study: "Study", rows: list[int]) -> dict[str, Any]:
    return leaving_out(study, sorted(set(study.rows.tolist()) - set(rows)))


RESTORING = {"drop": None, "where": None}
