"""Everything that a screen needs, under one name: `from spatial_ui import kit as ui`."""

from spatial_ui import maps
from spatial_ui.display import palette
from spatial_ui.display.boxes import box, columns, control_row, group, more, picture_row, popover, sidebar
from spatial_ui.display.layout import (
    Preset,
    Unfit,
    caption,
    download,
    figures,
    fold_line,
    heading,
    link,
    maps_first,
    message,
    method,
    more_presets,
    on_show,
    presets,
    reading,
    rows,
    text,
)
from spatial_ui.display.tabular import table
from spatial_ui.display.text import latex_number, latex_text, number, p_value, percent, plain
from spatial_ui.inputs.controls import checkbox, choice, choices, seed, slider, spatial_slider
from spatial_ui.inputs.selection import focus, selected
from spatial_ui.inputs.sidebar import Study, choose_variables, study
from spatial_ui.inputs.widgets import button, typed
from spatial_ui.runtime import state
from spatial_ui.runtime.calls import progress, run
from spatial_ui.runtime.parts import finish

__all__ = [
    "Preset",
    "Study",
    "Unfit",
    "box",
    "button",
    "caption",
    "checkbox",
    "choice",
    "choices",
    "choose_variables",
    "columns",
    "control_row",
    "download",
    "figures",
    "finish",
    "focus",
    "fold_line",
    "group",
    "heading",
    "latex_number",
    "latex_text",
    "link",
    "maps",
    "maps_first",
    "message",
    "method",
    "more",
    "more_presets",
    "number",
    "on_show",
    "p_value",
    "palette",
    "percent",
    "picture_row",
    "plain",
    "popover",
    "presets",
    "progress",
    "reading",
    "rows",
    "run",
    "seed",
    "selected",
    "sidebar",
    "slider",
    "spatial_slider",
    "state",
    "study",
    "table",
    "text",
    "typed",
]
