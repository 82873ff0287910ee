"""The colours of the app: those of the library's figures, and further ones for maps."""

from typing import NamedTuple

from spatial_core.figures.colours import (
    DATA,
    DIVERGING,
    INK,
    LAM,
    MUTED,
    RHO,
    SELECTED,
    SEQUENTIAL,
    SERIES,
    TRUTH,
    faint,
    ramp,
)

__all__ = [
    "CATEGORIES",
    "DATA",
    "DIVERGING",
    "INK",
    "LAM",
    "LAND",
    "MISSING",
    "MUTED",
    "PALETTES",
    "RHO",
    "SELECTED",
    "SEQUENTIAL",
    "SERIES",
    "TRUTH",
    "TWO_WAY",
    "Palette",
    "faint",
    "ramp",
]

MISSING = "#a9adb3"
LAND = "#dfe6ee"
# Categories beyond the six of SERIES, from ColorBrewer's Paired.
CATEGORIES = (*SERIES[:5], TRUTH, "#b2df8a", "#fb9a99", "#6a3d9a", "#ffff99", "#cab2d6", "#b15928")
# Two variables in three classes each: blue grows along a row and orange from row to row.
TWO_WAY = ("#eeeeee", "#a9cde6", "#4f9fd3", "#f3c493", "#b0a999", "#4f8091", "#ec8a2f", "#a8732f", "#3d4a3f")


class Palette(NamedTuple):
    """Colours for values that rise, and for those that lie on both sides of a centre."""

    title: str
    sequential: tuple[str, ...]
    diverging: tuple[str, ...]


# ColorBrewer's YlOrRd, PuOr, BrBG, Greys and RdGy; and viridis, by Stéfan van der Walt and Nathaniel Smith.
PALETTES = {
    "blue": Palette("Yellow to blue", SEQUENTIAL, DIVERGING),
    "red": Palette(
        "Yellow to red",
        ("#ffffb2", "#fecc5c", "#fd8d3c", "#f03b20", "#bd0026"),
        ("#5e3c99", "#b2abd2", "#f7f7f7", "#fdb863", "#e66101"),
    ),
    "viridis": Palette(
        "Viridis",
        ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154"),
        ("#a6611a", "#dfc27d", "#f5f5f5", "#80cdc1", "#018571"),
    ),
    "two-sided": Palette("Blue to red", DIVERGING, DIVERGING),
    "grey": Palette(
        "Grey, for print",
        ("#f7f7f7", "#cccccc", "#969696", "#636363", "#252525"),
        ("#404040", "#bababa", "#ffffff", "#f4a582", "#ca0020"),
    ),
}
