"""The colours of figures and maps. All are told apart with colour blindness, on light and on dark."""

import numpy as np

LAM = "#d55e00"
RHO = "#9061d6"
TRUTH = "#009e73"
DATA = "#3a87c4"
MUTED = "#8b95a3"
SELECTED = "#f0b400"
INK = "@ink"  # whoever draws the figure puts the colour of text here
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


def ramp(colours: tuple[str, ...], count: int) -> list[str]:
    """`count` colours spread evenly along a palette."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    at = np.linspace(0, len(colours) - 1, count) if count > 1 else [(len(colours) - 1) / 2]
    mixed = np.column_stack([np.interp(at, range(len(colours)), channel) for channel in channels.T])
    return ["#" + bytes(row.round().astype(np.uint8)).hex() for row in mixed]


def faint(colour: str, opacity: float = 0.2) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
