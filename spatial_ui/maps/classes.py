"""From values to a few colours with a legend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatial_ui.display import palette

SCHEMES = {"quantile": "Equal counts", "equal": "Equal steps", "natural": "Natural breaks"}
MISSING = 255


@dataclass(frozen=True)
class Legend:
    """With one label fewer than colours the labels are breaks on a bar; otherwise they name swatches."""

    colours: Sequence[str]
    labels: Sequence[str]


def find_breaks(values: np.ndarray, scheme: str, diverging: bool) -> np.ndarray:
    """The limits between classes. Diverging ones lie symmetrically around zero."""
    values = values[np.isfinite(values)]
    if not len(values):
        return np.array([])
    if diverging:
        upper = _breaks(np.abs(values), scheme, np.array([1, 3, 5, 6.3]) / 7, start=0.0)
        upper = upper[upper > 0]
        return np.concatenate([-upper[::-1], upper])
    if len(distinct := np.unique(values)) <= 7:
        return (distinct[1:] + distinct[:-1]) / 2
    breaks = _breaks(values, scheme, np.arange(1, 7) / 7, start=values.min())
    return breaks[breaks < values.max()] if breaks[0] < values.max() else distinct[-2:-1]


def _breaks(values: np.ndarray, scheme: str, shares: np.ndarray, start: float) -> np.ndarray:
    if scheme == "equal":
        breaks = start + shares * (values.max() - start)
    elif scheme == "natural" and np.ptp(values) > 0:
        from scipy.cluster.vq import kmeans

        sample = np.quantile(values, np.linspace(0, 1, min(len(values), 1000)))
        spread, first = np.ptp(sample), np.quantile(sample, np.linspace(0.02, 0.98, len(shares) + 1))
        means = np.sort(kmeans(sample / spread, np.unique(first) / spread)[0]) * spread
        breaks = (means[1:] + means[:-1]) / 2 if len(means) > 1 else means
    else:
        breaks = np.quantile(values, shares)
    return _rounded(np.unique(breaks))


def _rounded(breaks: np.ndarray) -> np.ndarray:
    """As few digits as keep the breaks well apart, so that the legend states them exactly."""
    gaps = np.diff(breaks)
    if not len(gaps):
        return breaks
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    digits = -np.floor(np.log10(np.minimum(nearest, np.where(breaks == 0, np.inf, np.abs(breaks))) / 3))
    return np.unique([round(float(value), int(d)) for value, d in zip(breaks, digits, strict=True)])


def classify(
    values: np.ndarray, breaks: Sequence[float] | np.ndarray, diverging: bool
) -> tuple[np.ndarray, Legend]:
    """The class of each value; one that equals a break belongs to the class below."""
    classes = np.where(np.isfinite(values), np.searchsorted(breaks, values), MISSING).astype(np.uint8)
    colours = palette.ramp(palette.DIVERGING if diverging else palette.SEQUENTIAL, len(breaks) + 1)
    return classes, Legend(colours, _distinct_labels(breaks))


def label_classes(labels: pd.Series, colours: Mapping[Any, str]) -> tuple[np.ndarray, Legend]:
    codes = pd.Index(list(colours), dtype=object).get_indexer(labels.astype(object))
    return np.where(codes < 0, MISSING, codes), Legend(
        list(colours.values()), [str(label) for label in colours]
    )


def _distinct_labels(breaks: Sequence[float] | np.ndarray) -> list[str]:
    """With more digits where the breaks lie close together."""
    spellings = ([short(value, digits) for value in breaks] for digits in range(5, 18))
    return next((labels for labels in spellings if len(set(labels)) == len(labels)), [*map(short, breaks)])


def short(value: float, digits: int = 5) -> str:
    if 0 < abs(value) <= 1e-300:  # a break that only sets zero apart
        return "0"
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):.{digits}g}{suffix}".replace("-", "−")
    return f"{value + 0.0:.{digits}g}".replace("-", "−")
