"""The words of `/zones`, and the ways in which its zones go on to other screens."""

from functools import partial

import numpy as np

import spatial_core as sc
from spatial_core.data.areas import SUMMARIES
from spatial_core.data.places import is_drawing, is_points
from spatial_ui.display import boxes, layout, palette
from spatial_ui.display.text import latex_number, number, plain
from spatial_ui.inputs import controls, derived_columns, reshaping, result_columns, widgets
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state

METHODS = {"skater": "SKATER", "ward": "Ward", "random": "Random"}
STATISTICS = {"correlation": "Correlation", "slope": "Slope", "moran": "Moran's I"}
COLOUR = palette.DATA
_MOST_REGIMES = 20
_USUAL_REGIMES = 4


def regressor(study: Study) -> str:
    """The x whose slope is followed."""
    if not study.x:
        raise sc.InputError(
            "This screen relates y to a second variable. Choose a regressor x in the sidebar."
        )
    if len(study.x) == 1:
        return study.x[0]
    return controls.choice("against", "Relate y to", {name: study.label(name) for name in study.x})


def random_zonings(regions: int) -> int:
    """Fewer on a large map, where each takes long and they differ little."""
    return 40 if regions <= 1_000 else 20 if regions <= 10_000 else 5


def largest_minimum(regions: int) -> int:
    """The end of the slider for the size of the smallest zone."""
    return max(2, regions // 5)


def _digits(value: float, statistic: str) -> str:
    return number(value) if statistic == "slope" else f"{value:z.2f}".replace("-", "−")


def equation(found: "sc.zones.Aggregation") -> str:
    def shown(value: float, statistic: str) -> str:
        if np.isnan(value):
            return r"\text{none}"
        return latex_number(value) if statistic == "slope" else f"{value:z.2f}"

    symbols = {"correlation": "r", "slope": "b", "moran": "I"}
    return r", \qquad ".join(
        rf"{symbols[name]}\colon {{{shown(before, name)}}} \to \textcolor{{{COLOUR}}}{{{shown(after, name)}}}"
        for name, (before, after) in found.statistics.items()
    )


def scale_words(found: "sc.zones.Aggregation", others: np.ndarray, statistic: str, y: str, x: str) -> str:
    """The scale effect and the zoning effect. `others` holds the statistic of each random zoning."""
    subject = {
        "correlation": f"The correlation of {plain(y)} with {plain(x)}",
        "slope": f"The slope of {plain(y)} on {plain(x)}",
        "moran": f"Moran's I of {plain(y)}",
    }[statistic]
    before, after = found.statistics[statistic]
    words = f"{subject} is {_digits(before, statistic)} among the regions"
    if np.isnan(after):
        reason = "no two of them are neighbours, or " if statistic == "moran" else ""
        return f"{words}. These zones give none, since {reason}their means do not vary."
    words += f", and **{_digits(after, statistic)}** among these {len(found.means):,} zones."
    others = others[np.isfinite(others)]
    if len(others) and len(found.means) < len(found.smoothed):
        low, high = (_digits(end, statistic) for end in (others.min(), others.max()))
        words += f" With random borders it is {low if low == high else f'between {low} and {high}'}."
    return words


def fallacy_words(found: "sc.zones.Aggregation", truth: dict[str, float] | None) -> str:
    between, within = found.statistics.loc["zones", "slope"], found.within_slope
    if np.isnan(between) or np.isnan(within):
        return ""
    words = f"The slope is {number(between)} across zones and {number(within)} within them"
    if truth:
        words += f" (planted: {number(truth['between'])} and {number(truth['within'])})"
    if between * within < 0:
        return f"{words}: **the signs differ**. To take one for the other is the ecological fallacy."
    return f"{words}; to take one for the other is the ecological fallacy."


def onward(study: Study, zones: "sc.zones.Zones", method: str) -> None:
    """Buttons that make the zones the data, or the regimes of a regression."""
    label = f"{len(zones.sizes)} zones, {METHODS[method]}"
    shown = controls.defaults_on_show()
    areas = not is_points(study.frame) and not is_drawing(study.frame)
    left, right = boxes.columns(2)
    with left:
        layout.heading("The zones as the data")
        with boxes.box(horizontal=True, vertical_alignment="center"):
            how = widgets.pick(
                "zones-how", "For each variable take the", SUMMARIES, kind="radio", horizontal=True
            )
            merge = partial(_as_data, study, shown, how)
            widgets.button("Merge the regions", merge, icon="join", disabled=not areas or reshaping.is_full())
        layout.caption(
            "Every screen then works on the zones. Undo it under **Regions** on the Data screen."
            if areas
            else "Only areas can be merged. Give points their Thiessen cells first, on the Data screen."
        )
    with right:
        layout.heading("The zones as regimes")
        _regimes_buttons(study, zones, shown, label)


def _regimes_buttons(study: Study, zones: "sc.zones.Zones", shown: state.Values, label: str) -> None:
    least = len(study.x) + 2
    suitable = len(zones.sizes) <= _MOST_REGIMES and zones.sizes.min() >= least
    size = largest_minimum(study.w.n) // 2
    with boxes.box(horizontal=True):
        full = len(derived_columns.listed()) >= derived_columns.MOST
        compare = partial(_as_regimes, study, shown, label)
        widgets.button(
            "Fit each zone its own slopes", compare, icon="function", disabled=full or not suitable
        )
        if not suitable:
            larger = {"zoning": "skater", "alike": "x", "zones": _USUAL_REGIMES, "min_size": max(size, least)}
            widgets.button("Make larger zones", partial(state.change, larger))
    layout.caption(
        f"This needs at most {_MOST_REGIMES} zones, each of {least} regions or more, so no islands. Zones "
        "that were made alike in y will seem to differ, so make them alike in x only."
    )


def _as_data(study: Study, shown: state.Values, how: str) -> None:
    state.change({"data": study.name} | shown)
    state.change(reshaping.into_zones(state.snapshot(), how))
    state.go("data", state.along("data"))


def _as_regimes(study: Study, shown: state.Values, label: str) -> None:
    name = result_columns.unused_name(study, "zone")
    recipe = result_columns.recipe(name, label, "zones", "zones", shown | state.snapshot())
    state.change({"data": study.name} | shown | derived_columns.adding(recipe))
    state.go("regimes", state.along("regimes", regimes=name))
