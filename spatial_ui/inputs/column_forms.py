"""The forms that make columns, name them, and choose regions by a condition."""

from functools import partial
from typing import Any

import numpy as np

import spatial_core as sc
from spatial_core.data.derived import OPERATIONS, period_label
from spatial_core.data.subsets import COMPARISONS, meets
from spatial_ui.display import boxes, layout
from spatial_ui.display.text import plain
from spatial_ui.inputs import controls, derived_columns, recipes, result_columns, sample, selection, widgets
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state, visit
from spatial_ui.shell import screens

_KINDS = {name: rule.title for name, rule in OPERATIONS.items()}
_KINDS |= {"dummy": "0/1 from a condition", "lag": "Spatial lag", "change": "Change between periods"}
_SECOND = {"ratio": "Divided by", "difference": "Minus", "product": "Times", "per_head": "Population"}
_MOST_LEVELS = 300


def new_column(study: Study) -> None:
    with boxes.popover("Columns", "add", width=460), boxes.box(personal=True):
        kinds = {k: title for k, title in _KINDS.items() if k != "change" or study.data.panel is not None}
        kind = widgets.pick("new-column", "New column", kinds, kind="radio", horizontal=True)
        name, recipe = {"dummy": _dummy, "lag": _lag, "change": _change}.get(kind, partial(_formula, kind))(
            study
        )
        made = derived_columns.listed()
        with boxes.box(horizontal=True):
            adding = derived_columns.adding(recipe) | {"y": name}
            widgets.button(
                "Add the column", adding, type="primary", disabled=len(made) >= derived_columns.MOST
            )
            if made:
                widgets.button("Remove the last", {"derive": made[:-1] or None})
        widgets.field(
            "line",
            f"label-{study.y}",
            f"What to call the column {plain(study.y)}",
            study.label(study.y),
            lambda label: state.change(derived_columns.labelling(study.y, label)),
            max_chars=max(derived_columns.LONGEST_LABEL, len(study.label(study.y))),
        )


def _formula(operation: str, study: Study) -> tuple[str, str]:
    names = list(study.columns)
    columns = [widgets.pick(f"operand-0-{study.y}", "Of", study.columns, study.y)]
    if operation in _SECOND:
        likely = [name for name in names if "pop" in name.lower() and operation == "per_head"]
        second = [*likely, *names[names.index(study.y) + 1 :], names[0]][0]
        columns.append(
            widgets.pick(f"operand-1-{operation}-{study.y}", _SECOND[operation], study.columns, second)
        )
    return OPERATIONS[operation].name.format(*columns), recipes.join(operation, *columns)


def _dummy(study: Study) -> tuple[str, str]:
    condition = _condition(study, "dummy")
    return "_".join(condition), recipes.join("dummy", *condition)


def _lag(study: Study) -> tuple[str, str]:
    of = widgets.pick(f"operand-0-{study.y}", "Of", study.columns, study.y)
    layout.caption(plain(f"With the present W: {study.in_words(study.w.description)}."))
    name = result_columns.unused_name(study, f"lag_{of}")
    values = controls.defaults_on_show() | state.along("lag", y=of, x=None, sel=None)
    return name, result_columns.recipe(name, f"Spatial lag of {study.short(of)}", "lag", "lag", values)


def _change(study: Study) -> tuple[str, str]:
    panel = study.data.panel
    assert panel is not None
    columns = {name: study.label(name) for name in sc.data.numeric_columns(panel)}
    periods = {label: label for label in map(period_label, panel.index.unique(1).sort_values())}
    of = widgets.pick("changing", "Of", columns, study.y)
    first = widgets.pick("changing-from", "From", periods)
    last = widgets.pick("changing-to", "To", periods, list(periods)[-1])
    return f"{of}_{first}_to_{last}", recipes.join("change", of, first, last)


def _condition(study: Study, key: str) -> tuple[str, str, str]:
    """A column, a comparison and a value. A number starts at the median."""
    frame = study.whole.frame
    texts = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O" and dtype.name != "geometry"]
    name = widgets.pick(
        f"{key}-of-{study.y}", "Where", study.columns | {n: study.label(n) for n in texts}, study.y
    )
    signs = {
        code: how.symbol for code, how in COMPARISONS.items() if name not in texts or code in ("eq", "ne")
    }
    comparison = widgets.pick(f"{key}-is-{name in texts}", "is", signs, kind="segments")
    if name not in texts:
        value = widgets.typed(f"{key}-{name}", "this value", f"{frame[name].median():.4g}")
        return name, comparison, value.strip().replace("−", "-")
    levels = frame[name].dropna().astype(str).value_counts().index[:_MOST_LEVELS]
    return (
        name,
        comparison,
        widgets.pick(f"{key}-{name}", "this value", {v: v for v in sorted(levels) or [""]}),
    )


def by_condition(study: Study) -> None:
    with boxes.popover("Filter", "filter_alt", width=400), boxes.box(personal=True):
        condition = _condition(study, "regions")
        try:
            holds = (meets(study.whole.frame, *condition) == 1).to_numpy()
        except sc.InputError as error:
            return layout.message("warning", study.in_words(str(error)))
        rows = np.intersect1d(np.flatnonzero(holds), study.rows).tolist()
        layout.caption(f"That holds in {len(rows):,} of the {len(study.frame):,} regions in use.")
        keeping = {"where": [*state.snapshot().get("where", []), recipes.join(*condition)], "sel": None}
        with boxes.box(horizontal=True):
            widgets.button("Keep only those", keeping, type="primary", disabled=len(rows) < 2)
            leaving = sample.leaving_out(study, rows)
            widgets.button("Leave them out", leaving, disabled=not 0 < len(rows) < len(study.frame) - 1)
            widgets.button("Select them", {"sel": selection.spell(rows)}, disabled=not rows)


def offer_results(now: visit.Visit, screen: screens.Screen) -> None:
    """A fold that keeps what a map shows as a column."""
    shown = result_columns.on_show(now)
    if not shown or screen.address in screens.WITHOUT_PINS:
        return
    if (fold := boxes.more("Keep a map as a column", "add")).open:
        with fold, boxes.box(horizontal=True):
            for key, title in shown.items():
                label = layout.without_hint(title)
                keep = partial(
                    _keep_result, now.study, label, screen.address, key, controls.defaults_on_show()
                )
                widgets.button(
                    plain(label), keep, disabled=len(derived_columns.listed()) >= derived_columns.MOST
                )


def _keep_result(study: Study, label: str, screen: str, key: str, defaults: state.Values) -> None:
    name = result_columns.unused_name(study, label)
    if label in study.whole.about.meanings.values():
        label = f"{label} [{name}]"
    changes: dict[str, Any] = {"data": study.name}
    state.change(
        changes
        | derived_columns.adding(result_columns.recipe(name, label, screen, key, defaults | state.snapshot()))
    )
    visit.current().side.announce(f"“{label}” is now a column, on every screen.")
