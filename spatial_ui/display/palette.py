"""The colours of the app. All are told apart with colour blindness, on light and on dark."""

from typing import NamedTuple

import numpy as np

LAM = "#d55e00"
RHO = "#9061d6"
TRUTH = "#009e73"
DATA = "#3a87c4"
MUTED = "#8b95a3"
SELECTED = "#f0b400"
INK = "@ink"  # the browser puts the theme's text colour here
MISSING = "#a9adb3"
LAND = "#dfe6ee"
SERIES = (DATA, "#e69f00", "#cc79a7", "#56b4e9", "#8c6d31", MUTED)

# ColorBrewer's RdBu and YlGnBu, by Cynthia Brewer.
DIVERGING = (
    "#2166ac",
    "#4393c3",
    "#92c5de",
    "#d1e5f0",
    "#f7f7f7",
    "#fddbc7",
    "#f4a582",
    "#d6604d",
    "#b2182b",
)
SEQUENTIAL = ("#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#172f8a")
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


def ramp(colours: tuple[str, ...], count: int) -> list[str]:
    """`count` colours spread evenly along a palette."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    at = np.linspace(0, len(colours) - 1, count) if count > 1 else [(len(colours) - 1) / 2]
    mixed = np.column_stack([np.interp(at, range(len(colours)), channel) for channel in channels.T])
    return ["#" + bytes(row.round().astype(np.uint8)).hex() for row in mixed]


def faint(colour: str, opacity: float = 0.2) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
