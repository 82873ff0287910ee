"""The visitor's classes, colours and names for all maps. The sidebar offers each once a map needs it."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spatial_ui.display import boxes, palette
from spatial_ui.inputs import controls, widgets
from spatial_ui.maps.classes import SCHEMES, Legend, Style, hatching
from spatial_ui.runtime import state, visit
from spatial_ui.runtime.parts import Part

_COUNTS = {0: "Automatic"} | {count: str(count) for count in range(2, 12)}
_MOST_BREAKS = 19


@dataclass
class Chosen:
    """What the sidebar holds so far. The classes go into `slot`, above the `group` of rarer choices."""

    slot: Part
    group: Part
    names: bool
    style: Style | None = None
    hatched: bool | None = None


def _chosen() -> Chosen:
    now = visit.current()
    if now.map_style is None:
        with boxes.sidebar():
            slot = boxes.box()
            with boxes.group("Map style") as group:
                names = controls.checkbox("names", "Names of regions")
        now.map_style = Chosen(slot, group, names)
    return now.map_style


def names() -> bool:
    """Only a screen that has a sidebar already offers them."""
    return visit.current().study is not None and _chosen().names


def hatches(legend: Legend) -> list[int]:
    """The kind of hatching of each class, if the visitor asks for it."""
    if visit.current().study is None or not any(kinds := hatching(legend)):
        return []
    chosen = _chosen()
    if chosen.hatched is None:
        with chosen.group:
            chosen.hatched = controls.checkbox("hatch", "Hatching as well as colour")
    return kinds if chosen.hatched else []


def of_classes() -> Style:
    chosen = _chosen()
    if chosen.style is None:
        with chosen.slot:
            scheme = controls.choice("classes", "Map classes", SCHEMES)
            own = _own_breaks() if scheme == "own" else ()
        with chosen.group:
            count = (
                0
                if scheme in ("box", "own")
                else controls.choice("class_count", "Number of classes", _COUNTS)
            )
            titles = {name: colours.title for name, colours in palette.PALETTES.items()}
            chosen.style = Style(scheme, count, controls.choice("palette", "Colours", titles), own)
    return chosen.style


def _own_breaks() -> tuple[float, ...]:
    typed = state.get("breaks", "", str)[:400]
    widgets.field(
        "line",
        "typed-breaks",
        "Breaks, rising",
        typed,
        lambda text: state.change({"breaks": text.strip() or None}),
        placeholder="10, 20, 50",
        help="A value that equals a break belongs to the class below. "
        "A map whose values they do not divide uses equal counts.",
    )
    breaks = parse_breaks(typed)
    if typed and not breaks:
        visit.current().notices.append(
            f"“{typed[:60]}” are not up to {_MOST_BREAKS} rising numbers such as 10, 20, 50, "
            "so the classes have equal counts."
        )
    return breaks


def parse_breaks(text: str) -> tuple[float, ...]:
    """Nothing, unless they rise. Between semicolons a comma is the decimal mark."""
    text = (text.replace(",", ".") if ";" in text else text).replace("−", "-")
    try:
        breaks = tuple(map(float, re.findall(r"[^\s,;]+", text)))
    except ValueError:
        return ()
    rising = np.isfinite(breaks).all() and all(a < b for a, b in pairwise(breaks))
    return breaks if rising and len(breaks) <= _MOST_BREAKS else ()
