"""From values to a few colours with a legend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, cast

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.options import Scheme
from spatial_ui.display import palette

SCHEMES = {"quantile": "Equal counts", "equal": "Equal steps", "natural": "Natural breaks"}
SCHEMES |= {"sd": "Standard deviations", "box": "Box map", "own": "My own breaks"}
MISSING = 255
_USUAL = {"sd": 6, "box": 6}
_NOTES = {"sd": "Steps of one SD around the mean.", "box": "Quartiles; outliers at the ends."}


@dataclass(frozen=True)
class Legend:
    """With one label fewer than colours the labels are breaks on a bar; otherwise they name swatches.

    A legend of two variables has their names in `axes`, and its nine colours row by row from the lowest.
    """

    colours: Sequence[str]
    labels: Sequence[str]
    note: str = ""
    axes: Sequence[str] = ()


@dataclass(frozen=True)
class Style:
    """A `count` of zero leaves the number of classes to the scheme."""

    scheme: str = "quantile"
    count: int = 0
    colours: str = "blue"
    own: tuple[float, ...] = ()

    def apply(self, values: np.ndarray, basis: np.ndarray, diverging: bool) -> tuple[np.ndarray, Legend]:
        """The classes of `values`, by breaks that are found from `basis`."""
        known = basis[np.isfinite(basis)]
        if len(known) and any(known.min() <= limit < known.max() for limit in self.own):
            return classify(values, self.own, diverging and self.own[0] == -self.own[-1], self.colours)
        breaks = find_breaks(known, self.scheme, diverging, self.count)
        centred = self.scheme in _NOTES and len(breaks) == (self.count or 6) - 1 < len(np.unique(known)) - 1
        classes, legend = classify(values, breaks, diverging or centred, self.colours)
        return classes, replace(legend, note=_NOTES[self.scheme] if centred else "")


def find_breaks(values: np.ndarray, scheme: str, diverging: bool, count: int = 0) -> np.ndarray:
    """The limits between classes. Diverging ones mirror each other, unless the scheme has its own centre."""
    values = np.sort(values[np.isfinite(values)])
    scheme = "quantile" if scheme == "own" else scheme
    if not len(values):
        return np.array([])
    if diverging and scheme not in _USUAL:
        sizes = np.sort(np.abs(values))
        upper = _rounded(_around_zero(sizes, scheme, count), sizes)
        return np.concatenate([-upper[::-1], np.zeros(1 if count and count % 2 == 0 else 0), upper])
    count = count or _USUAL.get(scheme, 7)
    if len(distinct := np.unique(values)) <= count:
        return (distinct[1:] + distinct[:-1]) / 2
    breaks = _rounded(sc.data.class_breaks(values, cast(Scheme, scheme), count), values)
    if scheme in _USUAL and len(breaks) == count - 1:
        return breaks
    return breaks[breaks < values[-1]] if breaks[0] < values[-1] else distinct[-2:-1]


def _around_zero(sizes: np.ndarray, scheme: str, count: int) -> np.ndarray:
    """The positive limits. The usual nine classes keep a narrow one for the extremes."""
    shares = np.arange(2 - count % 2, count, 2) / count if count else np.array([1, 3, 5, 6.3]) / 7
    if scheme == "natural" and len(shares):
        upper = sc.data.class_breaks(sizes, "natural", len(shares) + 1)
    else:
        upper = shares * sizes[-1] if scheme == "equal" else np.quantile(sizes, shares)
    return np.unique(upper[upper > 0])


def _rounded(breaks: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Shorter numbers nearby, where those leave every value in its class."""
    if len(breaks) < 2:
        return breaks
    gaps = np.diff(breaks)
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    found = []
    for limit, gap in zip(breaks.tolist(), nearest, strict=True):
        fewest = int(-np.floor(np.log10(min(gap, abs(limit) or np.inf) / 3)))
        options = [
            round(limit + up * 10.0**-digits, digits) for digits in (fewest, fewest + 1) for up in (0, 0.5)
        ]
        options = [option for option in options if float(f"{option:.4g}") == option]
        below = np.searchsorted(ordered, [limit, *options], side="right")
        found.append(
            next((option for option, n in zip(options, below[1:], strict=True) if n == below[0]), limit)
        )
    return np.unique(found)


def classify(
    values: np.ndarray, breaks: Sequence[float] | np.ndarray, diverging: bool, colours: str = "blue"
) -> tuple[np.ndarray, Legend]:
    """The class of each value; one that equals a break belongs to the class below."""
    classes = np.where(np.isfinite(values), np.searchsorted(breaks, values), MISSING).astype(np.uint8)
    return classes, _legend(tuple(np.asarray(breaks, dtype=float).tolist()), diverging, colours)


@lru_cache(64)  # a drag keeps its breaks
def _legend(breaks: tuple[float, ...], diverging: bool, colours: str) -> Legend:
    chosen = palette.PALETTES[colours]
    ramp = palette.ramp(chosen.diverging if diverging else chosen.sequential, len(breaks) + 1)
    return Legend(ramp, _distinct_labels(breaks))


def two_way(first: np.ndarray, second: np.ndarray, names: Sequence[str]) -> tuple[np.ndarray, Legend]:
    """Thirds of the first variable from left to right, and of the second from the bottom up."""
    known = np.isfinite(first) & np.isfinite(second)
    across, up = (_thirds(values, known) for values in (first, second))
    words = ("low", "middle", "high")
    labels = [f"{a} {names[0]}, {b} {names[1]}" for b in words for a in words]
    return np.where(known, 3 * up + across, MISSING), Legend(palette.TWO_WAY, labels, axes=names)


def _thirds(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Tied values share their middle rank, so a variable of two values gets two different classes."""
    ranks = pd.Series(np.where(known, values, np.nan)).rank().fillna(1).to_numpy()
    return (3 * (ranks - 0.5) // max(known.sum(), 1)).astype(int)


def label_classes(labels: pd.Series, colours: Mapping[Any, str]) -> tuple[np.ndarray, Legend]:
    codes = pd.Index(list(colours), dtype=object).get_indexer(labels.astype(object))
    return np.where(codes < 0, MISSING, codes), Legend(
        list(colours.values()), [str(label) for label in colours]
    )


def hatching(legend: Legend) -> list[int]:
    """A kind for each class that lightness alone does not place, and zero for the others.

    Categories each get their own. On a scale with a light middle, the lower side gets one.
    """
    channels = (bytes.fromhex(colour[1:7]) for colour in legend.colours)
    lightness = [0.3 * red + 0.59 * green + 0.11 * blue for red, green, blue in channels]
    lightest = lightness.index(max(lightness))
    codes = range(len(lightness))
    if len(legend.labels) != len(legend.colours) - 1:
        return [0 if code == lightest else code + (code < lightest) for code in codes]
    return [int(code < lightest < codes[-1]) for code in codes]


def _distinct_labels(breaks: Sequence[float] | np.ndarray) -> list[str]:
    """A short number is stated exactly. Others are rounded, less so where the breaks lie close together."""
    exact = [float(f"{value:.5g}") == value for value in breaks]
    spellings = (
        [
            short(value, max(digits, 5) if whole else digits)
            for value, whole in zip(breaks, exact, strict=True)
        ]
        for digits in range(3, 18)
    )
    return next((labels for labels in spellings if len(set(labels)) == len(labels)), [*map(short, breaks)])


def short(value: float, digits: int = 5) -> str:
    if 0 < abs(value) <= 1e-300:  # a break that only sets zero apart
        return "0"
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):.{digits}g}{suffix}".replace("-", "−")
    digits = max(digits, 4) if abs(value) >= 999 else digits  # not 1.23e+03
    return f"{value + 0.0:.{digits}g}".replace("-", "−")
