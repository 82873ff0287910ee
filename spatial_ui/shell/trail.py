"""The way through an analysis: the trail of what has been chosen, and what can be done with a selection."""

from typing import Any

import spatial_core as sc
from spatial_core.errors import counted
from spatial_ui.display import components, layout
from spatial_ui.inputs import derived_columns, sample, selection, uploads
from spatial_ui.runtime import settings, state, visit
from spatial_ui.shell import screens, serving

# Each stage with its screen, and the other screens that belong to it.
_STAGES = {
    "Data": ("data", "explore", "atlas"),
    "Neighbours": ("weights", "lag", "two-weights"),
    "Pattern": ("autocorrelation", "clusters", "correlogram", "rates"),
    "Model": ("models", "diagnostics", "compare", "higher-order", "robustness", "prediction", "influence"),
    "Impacts": ("impacts",),
    "Report": ("report",),
}


def _link(label: str, address: str, **changes: Any) -> dict[str, Any]:
    return {
        "label": label,
        "href": f"{serving.route(address)}?{state.query(state.along(address, **changes))}",
    }


def trail(screen: screens.Screen) -> None:
    now = visit.current()
    chosen = _chosen(now) if now.study else {}
    items = [
        _link(stage, addresses[0]) | {"detail": chosen.get(stage, ""), "current": screen.address in addresses}
        for stage, addresses in _STAGES.items()
    ]
    components.mount(
        "links", "trail", "so-trail", label="Your analysis", items=items, follows=sorted(state.SHARED)
    )


def _chosen(now: visit.Visit) -> dict[str, str]:
    study = now.study
    values = state.along("models")
    source = uploads.find(study.name, touch=False)
    shown = now.fit.model if now.fit and settings.family_of(now.store.screen) == "regression" else ""
    model = sc.models.MODELS.get(values.get("model", [shown])[-1])
    y = study.y or values.get("y", [study.data.about.y])[-1]
    return {
        "Data": source.title if source else study.data.about.title,
        "Neighbours": study.in_words(study.w.description) if study.w else "",
        "Pattern": study.short(y) if y else "",
        "Model": model.title if model else "",
        "Report": counted(len(values["pin"]), "pin") if "pin" in values else "",
    }


def selection_bar() -> None:
    """It is there even when nothing is selected, so that a frame can fill it."""
    study = visit.current().study
    chosen = selection.selected(study) if study else []
    items: list[dict[str, Any]] = []
    if chosen:
        rows = sorted(study.rows_of(chosen).tolist())
        name, column = derived_columns.of_selection(study, rows)
        column["data"] = study.name
        offered = {
            "Leave out": len(rows) < len(study.frame) - 1 and sample.leaving_out(study, rows),
            "Keep only": 1 < len(rows) < len(study.frame) and sample.keeping_only(study, rows),
            "Make a 0/1 column": len(rows) < len(study.frame) and column,
        }
        items = [{"label": study.region(chosen[0]) if len(rows) == 1 else f"{len(rows):,} regions"}]
        items += [{"label": label, "settings": changes} for label, changes in offered.items() if changes]
        if min(len(rows), len(study.frame) - len(rows)) > 3:
            items.append(_link("Use as regimes", "regimes", **column, regimes=name))
        items.append({"label": "Clear", "settings": {"sel": None}})
    components.mount("links", "selection", "so-selection", label="The selection", items=items, follows=[])


def next_step(screen: screens.Screen) -> None:
    """A link onward, which takes along what this screen has found unless the visitor has chosen otherwise."""
    if following := screens.after(screen):
        chosen = state.along(following.address)
        found = {name: value for name, value in visit.current().onward.items() if name not in chosen}
        if settings.family_of(following.address) != "regression":
            found = {}
        layout.link(following.address, f"Next: **{following.title}**. {following.question}", **found)
