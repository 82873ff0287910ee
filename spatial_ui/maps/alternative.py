"""What a map shows, in words, for those who cannot see it. They describe its look, and test nothing."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from spatial_core.errors import counted
from spatial_ui.display.text import rough
from spatial_ui.maps.classes import Legend
from spatial_ui.maps.geometry import Geometry

_COMPASS = (
    "north-west",
    "north",
    "north-east",
    "west",
    "centre",
    "east",
    "south-west",
    "south",
    "south-east",
)
_SAMPLE = 600  # about so many regions are compared with their nearest
_NEAREST = 4
_STANDS_OUT = 2.5  # standard errors by which a ninth of the map must differ from the whole
# By the rank correlation of a region with the mean of its nearest.
_LOOKS = ((0.75, "smooth"), (0.2, "patchy"), (-0.5, "speckled"), (-np.inf, "like a chequerboard"))


class _Layout(NamedTuple):
    """The ninth of the map in which each region lies, and some `rows` with their `nearest`."""

    ninths: np.ndarray
    rows: np.ndarray
    nearest: np.ndarray


_LAYOUTS: WeakKeyDictionary[Geometry, _Layout] = WeakKeyDictionary()


def of_values(shapes: Geometry, values: np.ndarray, compass: bool) -> str:
    """The range, the look, and where it is high and low. A drawing of links has no `compass`."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return "No region has a value."
    low = known[values[known].argmin()]
    high = known[values[known].argmax()]
    if values[low] == values[high]:
        return f"Every value is {rough(values[low])}."
    words = (
        f"Values run from {rough(values[low])} ({shapes.names[low]}) to {rough(values[high])} "
        f"({shapes.names[high]})."
    )
    if not compass:
        return words
    layout = _layout(shapes)
    return words + _look(values, layout) + _where(values[known], layout.ninths[known])


def of_surface(shapes: Geometry, grid: np.ndarray, box: Sequence[float]) -> str:
    """`grid` has its northern row first, and fills `box` in the map's unit coordinates."""
    if not np.isfinite(grid).any():
        return "The surface has no values."
    row, column = np.nonzero(np.isfinite(grid))
    x = box[0] + (column + 0.5) / grid.shape[1] * (box[2] - box[0])
    y = box[1] + (row + 0.5) / grid.shape[0] * (box[3] - box[1])
    values = grid[row, column]
    where = _where(values, _ninths(np.column_stack([x, y]), shapes)) if np.ptp(values) else ""
    return f"The surface runs from {rough(values.min())} to {rough(values.max())}.{where}"


def of_classes(shapes: Geometry, classes: np.ndarray, legend: Legend, compass: bool) -> str:
    """How many regions each class has, and where, if most of them lie together."""
    ninths = _layout(shapes).ninths
    said = []
    for code, label in enumerate(legend.labels):
        counts = np.bincount(ninths[classes == code], minlength=len(_COMPASS))
        together = compass and counts.max() > max(counts.sum() / 2, 1)
        place = f", mostly in the {_COMPASS[counts.argmax()]}" if together else ""
        said.append(f"“{label}”: {counted(int(counts.sum()), 'region')}{place}.")
    return " ".join(said)


def of_links(rows: np.ndarray, pairs: np.ndarray) -> str:
    regions = len(rows)
    degrees = np.bincount(pairs.ravel(), minlength=rows.max() + 1)[rows]
    if not len(pairs):
        return f"{counted(regions, 'region')}, with no lines between them."
    return (
        f"{counted(len(pairs), 'line')} among {regions:,} regions, each of which has between "
        f"{degrees.min():,} and {degrees.max():,}."
    )


def _layout(shapes: Geometry) -> _Layout:
    if shapes not in _LAYOUTS:
        xy = shapes.centres.reshape(-1, 2)
        rows = np.arange(0, len(xy), -(-len(xy) // _SAMPLE))
        ranks = list(range(2, min(_NEAREST + 1, len(xy)) + 1)) or [1]
        nearest = KDTree(xy, balanced_tree=False).query(xy[rows], ranks)[1]
        _LAYOUTS[shapes] = _Layout(_ninths(xy, shapes), rows, nearest)
    return _LAYOUTS[shapes]


def _ninths(xy: np.ndarray, shapes: Geometry) -> np.ndarray:
    size = np.array(shapes.size)
    shares = np.divide(xy, size, out=np.full(xy.shape, 0.5), where=size > 0)
    column, row = (3 * shares).astype(int).clip(0, 2).T
    return 3 * row + column


def _look(values: np.ndarray, layout: _Layout) -> str:
    own = values[layout.rows]
    around = values[layout.nearest].mean(axis=1)
    known = np.isfinite(own + around)
    if known.sum() <= 2 * _NEAREST or not np.ptp(own[known]) or not np.ptp(around[known]):
        return ""
    r = np.corrcoef(_ranks(own[known]), _ranks(around[known]))[0, 1]
    return "".join([f" The map looks {look}." for least, look in _LOOKS if r >= least][:1])


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(values), values)


def _where(values: np.ndarray, ninths: np.ndarray) -> str:
    counts = np.bincount(ninths, minlength=len(_COMPASS))
    z = np.bincount(ninths, values - values.mean(), len(_COMPASS)) / np.sqrt(counts.clip(1))
    said = [
        f"{side} in the {_COMPASS[(sign * z).argmax()]}"
        for side, sign in (("high", 1), ("low", -1))
        if (sign * z).max() > _STANDS_OUT * values.std()
    ]
    return f" It is {' and '.join(said)}." if said else ""
