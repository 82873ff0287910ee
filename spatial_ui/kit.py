"""Everything that a screen needs, under one name: `from spatial_ui import kit as ui`."""

from spatial_ui import maps
from spatial_ui.display import palette
from spatial_ui.display.layout import (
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
from spatial_ui.display.tabular import table
from spatial_ui.display.text import latex_number, latex_text, number, p_value, percent, plain
from spatial_ui.inputs.controls import checkbox, choice, choices, seed, slider, spatial_slider
from spatial_ui.inputs.selection import focus, selected
from spatial_ui.inputs.sidebar import Study, study
from spatial_ui.runtime import state
from spatial_ui.runtime.calls import progress, run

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
