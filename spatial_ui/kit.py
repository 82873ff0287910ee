"""Everything that a screen needs, under one name: `from spatial_ui import kit as ui`."""

from spatial_ui import maps, palette, state
from spatial_ui.controls import checkbox, choice, choices, seed, slider, spatial_slider
from spatial_ui.door import progress, run
from spatial_ui.layout import (
    Preset,
    Unfit,
    control_row,
    download,
    figures,
    heading,
    link,
    method,
    more,
    picture_row,
    presets,
    reading,
)
from spatial_ui.selection import focus, selected
from spatial_ui.sidebar import Study, study
from spatial_ui.tabular import table
from spatial_ui.text import latex_number, latex_text, number, p_value, percent, plain

__all__ = [
    "Preset",
    "Study",
    "Unfit",
    "checkbox",
    "choice",
    "choices",
    "control_row",
    "download",
    "figures",
    "focus",
    "heading",
    "latex_number",
    "latex_text",
    "link",
    "maps",
    "method",
    "more",
    "number",
    "p_value",
    "palette",
    "percent",
    "picture_row",
    "plain",
    "presets",
    "progress",
    "reading",
    "run",
    "seed",
    "selected",
    "slider",
    "spatial_slider",
    "state",
    "study",
    "table",
]
