"""The limits between the classes of a choropleth map."""

from typing import Any

import numpy as np

from spatial_core.errors import InputError, require_choice, require_whole
from spatial_core.options import Scheme

SCHEMES = ("quantile", "equal", "natural", "sd", "box")


def class_breaks(values: Any, scheme: Scheme = "quantile", classes: int = 5) -> np.ndarray:
    """The limits between classes of values. One that equals a limit belongs to the class below.

    Parameters
    ----------
    values : array
        Missing values are passed over.
    scheme : {"quantile", "equal", "natural", "sd", "box"}
        Equal counts; equal widths; the least sum of squares within classes (Fisher–Jenks, exact); steps of
        one standard deviation around the mean; or the quartiles, with fences 1.5 times their distance beyond.
    classes : int
        A box map always has six. Ties can leave fewer.

    Returns
    -------
    ndarray
        The distinct limits in ascending order, one fewer than the classes.

    Examples
    --------
    >>> class_breaks([1, 2, 3, 10, 11, 30], "natural", 3)
    array([ 3., 11.])
    """
    require_choice("scheme", scheme, SCHEMES)
    classes = require_whole("classes", classes, 2, 50)
    numbers = np.asarray(values, dtype=float).ravel()
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers):
        raise InputError("There is no value to classify: all are missing.")
    steps = np.arange(1, classes)
    if scheme == "quantile":
        breaks = np.quantile(numbers, steps / classes)
    elif scheme == "equal":
        breaks = numbers.min() + np.ptp(numbers) * steps / classes
    elif scheme == "sd":
        breaks = numbers.mean() + numbers.std(ddof=min(1, len(numbers) - 1)) * (steps - classes / 2)
    elif scheme == "box":
        first, median, third = np.quantile(numbers, [0.25, 0.5, 0.75])
        reach = 1.5 * (third - first)
        breaks = np.array([first - reach, first, median, third, third + reach])
    else:
        breaks = _fisher_jenks(numbers, classes)
    return np.unique(breaks)


def _fisher_jenks(numbers: np.ndarray, classes: int) -> np.ndarray:
    """cost[k, j] = minᵢ cost[k − 1, i] + (the sum of squares of the distinct values i to j − 1)."""
    values, counts = np.unique(numbers, return_counts=True)
    n = len(values)
    if n <= classes:
        return values[:-1]
    z = (values - np.median(numbers)) / np.ptp(values)
    weight, total, squares = (np.append(0, np.cumsum(counts * z**power)) for power in range(3))

    def spread(i: Any, j: np.ndarray) -> np.ndarray:
        return squares[j] - squares[i] - (total[j] - total[i]) ** 2 / (weight[j] - weight[i])

    cost = np.append(np.inf, spread(0, np.arange(1, n + 1)))
    starts = []
    for k in range(1, classes):
        # The best i never falls as j rises, so each middle j narrows the search on both of its sides.
        # Each row is a range of j with its range of i, and all rows are searched at once.
        ranges = np.array([[k + 1, n, k, n - 1]])
        start = np.zeros(n + 1, dtype=int)
        best = np.full(n + 1, np.inf)
        while len(ranges):
            low, high, first, last = ranges.T
            j = (low + high) // 2
            sizes = np.minimum(last, j - 1) - first + 1
            offsets = np.cumsum(sizes) - sizes
            row = np.repeat(np.arange(len(j)), sizes)
            i = np.arange(len(row)) - offsets[row] + first[row]
            tried = cost[i] + spread(i, j[row])
            best[j] = np.minimum.reduceat(tried, offsets)
            start[j] = np.minimum.reduceat(np.where(tried == best[j][row], i, n), offsets)
            halves = np.vstack([np.c_[low, j - 1, first, start[j]], np.c_[j + 1, high, start[j], last]])
            ranges = halves[halves[:, 0] <= halves[:, 1]]
        cost = best
        starts.append(start)
    ends = [n]
    for start in reversed(starts):
        ends.append(start[ends[-1]])
    return values[np.array(ends[1:]) - 1]
