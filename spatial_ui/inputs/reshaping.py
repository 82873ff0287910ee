"""Other regions made from those of the data. The setting `reshape` holds the steps, and may repeat.

They are dissolve:COLUMN:HOW, thiessen, within:AREAS:HOW and crs:CODE. AREAS names a data set, or is "outline"
for the areas that came with the points; a further :trim keeps only the areas among the points.
zones:HOW:SETTINGS merges the zones that `/zones` shows with those settings.
"""

from typing import TYPE_CHECKING, Any

import spatial_core as sc
from spatial_core.data.areas import SUMMARIES
from spatial_core.data.places import is_drawing, is_points
from spatial_ui.display import boxes, layout
from spatial_ui.inputs import recipes, result_columns, uploads, widgets
from spatial_ui.runtime import settings, state, visit
from spatial_ui.runtime.cache import per_dataset
from spatial_ui.runtime.calls import run

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

_MOST = 6
_BUILT_IN = ("world", "us_states", "us_counties_1980", "nc_sids", "georgia", "boston")
# These count or name the old regions, or their columns.
_OUTDATED = dict.fromkeys(["sel", "drop", "where", "draw", "y", "x", "w", "upper"])


def _steps() -> list[str]:
    return state.snapshot().get("reshape", [])[:_MOST]


def is_full() -> bool:
    return len(_steps()) >= _MOST


def reshaped(data: sc.Dataset, data_name: str) -> sc.Dataset:
    """The data after the steps of the address. A step that fails is dropped, with the reason."""
    kept: list[str] = []
    for step in _steps():
        try:
            data = _take(data, recipes.split(step), data_name, list(kept))
            kept.append(step)
        except sc.InputError as error:
            state.announce(f"The step “{step.partition(':')[0][:20]}” was not taken. {error}")
    state.put("reshape", kept or None)
    return data


def _take(data: sc.Dataset, step: list[str], data_name: str, earlier: list[str]) -> sc.Dataset:
    match step:
        case ["zones", how, query]:
            zoned, by = result_columns.with_zones(data_name, earlier, query)
            return run(sc.data.dissolve, zoned, by, how)
        case ["dissolve", by, how]:
            return run(sc.data.dissolve, data, by, how)
        case ["thiessen"]:
            return run(sc.data.thiessen, data)
        case ["within", name, how, *rest] if rest in ([], ["trim"]):
            return run(sc.data.summarise_points, data, _areas(data, name), how, trim=bool(rest))
        case ["crs", code]:
            return run(sc.data.set_crs, data, code)
    raise sc.InputError("The link does not spell it as Spillover does.")


def _areas(points: sc.Dataset, name: str) -> Any:
    if name == "outline" and points.outline is not None:
        return points.outline
    if name in sc.data.catalogue():
        return run(sc.load, name)
    if source := uploads.find(name):
        return source.read()
    raise sc.InputError("Its areas have expired. Upload them again.")


def adding(*step: object) -> dict[str, Any]:
    """The settings that take one more step."""
    return {"reshape": [*_steps(), recipes.join(*step)]}


def into_zones(values: state.Values, how: str) -> dict[str, Any]:
    """The settings that merge the zones of these `values`. Derived columns are merged with the others."""
    own = {
        name: texts for name, texts in settings.of_one_screen(values, "zones").items() if name != "reshape"
    }
    outdated = {name: None for name in (*_OUTDATED, "derive") if name not in ("y", "x")}
    return adding("zones", how, state.query(own)) | outdated


@per_dataset
def _groups(data: sc.Dataset) -> list[str]:
    table = data.frame.drop(columns=data.frame.geometry.name)
    names = [name for name, values in table.items() if 1 < values.nunique() < 0.8 * values.count()]
    whole = [name for name in names if table[name].dtype.kind != "f" or (table[name].dropna() % 1 == 0).all()]
    return sorted(whole, key=lambda name: table[name].dtype.kind != "O")


def _other_areas(study: "Study") -> dict[str, str]:
    """The areas that came with the points, the visitor's other uploads, and the built-in maps."""
    outline = study.whole.outline
    options = (
        {"outline": f"The {len(outline):,} areas that came with them"}
        if outline is not None and len(outline) > 1
        else {}
    )
    for source in [*visit.current().session.get("my uploads", {}).values(), *uploads.published()]:
        data = source.last()  # reading it again only to know its shapes could take long
        if source.name != study.name and not (data and is_points(data.frame)):
            options[source.name] = source.title
    return options | {name: sc.data.catalogue()[name].title for name in _BUILT_IN}


def form(study: "Study") -> None:
    frame = study.whole.frame
    with boxes.popover("Regions", "join", width=380, disabled=is_drawing(frame)):
        full = is_full()
        if is_points(frame):
            areas = widgets.pick("within", "Count the points within", _other_areas(study))
            how = widgets.pick(
                "within-how", "For each variable take the", SUMMARIES, kind="radio", horizontal=True
            )
            kept = {"trim": "Those among the points", "all": "All"}
            usual = "trim" if areas in _BUILT_IN else "all"
            trim = widgets.pick(f"trim-{usual}", "Areas to keep", kept, usual, kind="radio", horizontal=True)
            step = ["within", areas, how, *([trim] if trim == "trim" else [])]
            with boxes.box(horizontal=True):
                widgets.button("Count them", adding(*step) | _OUTDATED, type="primary", disabled=full)
                widgets.button("Give them Thiessen cells", adding("thiessen") | {"w": None}, disabled=full)
        elif groups := {name: study.short(name) for name in _groups(study.whole)}:
            by = widgets.pick(f"dissolve-{study.name}", "Merge the areas that share", groups)
            how = widgets.pick(
                "dissolve-how", "For each variable take the", SUMMARIES, kind="radio", horizontal=True
            )
            widgets.button(
                "Merge them", adding("dissolve", by, how) | _OUTDATED, type="primary", disabled=full
            )
        else:
            layout.caption("No column sorts these areas into groups that could be merged.")
        if _steps():
            widgets.button("Undo the last step", {"reshape": _steps()[:-1] or None} | _OUTDATED, icon="undo")


def crs_field() -> None:
    """A way to give a map its coordinate system, or to take back one that was given here."""
    given = [step for step in _steps() if step.startswith("crs:")]
    others = [step for step in _steps() if step not in given]

    def change(code: str) -> None:
        steps = [*others, recipes.join("crs", code.strip())] if code.strip() else others
        state.change({"reshape": steps or None})

    value = recipes.split(given[-1])[1] if given else ""
    widgets.field("line", "typed-crs", "Coordinate system", value, change, placeholder="EPSG:32633")


def has_crs_step() -> bool:
    return any(step.startswith("crs:") for step in _steps())


def uploads_named(steps: list[str]) -> list[str]:
    """The uploads that these steps draw on, which make a frame private."""
    return [field for step in steps for field in recipes.split(step)[1:2] if "~" in field]
