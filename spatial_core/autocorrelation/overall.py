"""Statistics of a whole map. See Cliff and Ord (1981), Spatial Processes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spatial_core.errors import InputError, require_choice, require_whole
from spatial_core.results import TestResult
from spatial_core.weights.base import Weights
from spatial_core.weights.sample import variable
from spatial_core.weights.summary import weight_sums

INFERENCES = ("randomisation", "normal", "permutation")


def moran(
    values: Any, w: Weights, inference: str = "randomisation", *, permutations: int = 999, seed: int = 1
) -> TestResult:
    """Moran's I, with a two-sided p-value.

    `normal` assumes normal values, `randomisation` takes the moments over all orderings of the
    observed ones, and `permutation` draws such orderings.
    """
    require_choice("inference", inference, INFERENCES)
    sample = variable(values, w)
    w, n = sample.w, sample.w.n
    z = (sample.values - sample.values.mean()) / sample.values.std()
    s0, s1, s2 = weight_sums(w)

    def statistic(columns: np.ndarray) -> np.ndarray:
        return (columns * (w.matrix @ columns)).sum(axis=0) / s0

    if inference == "normal":
        square = (n * n * s1 - n * s2 + 3 * s0**2) / ((n * n - 1) * s0**2)
    else:
        plain = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
        tails = (z**4).mean() * ((n * n - n) * s1 - 2 * n * s2 + 6 * s0**2)
        square = (plain - tails) / ((n - 1) * (n - 2) * (n - 3) * s0**2)
    observed, expected = float(statistic(z)), -1 / (n - 1)
    variance = square - expected**2
    if variance <= 1e-9 * square:
        raise InputError(
            "Moran's I is the same however the values are arranged, as when every region is a neighbour "
            "of every other. Use fewer neighbours."
        )
    fields: dict[str, Any] = {"inference": inference, "notices": sample.notices}
    if inference == "permutation":
        draws = shuffled(z, statistic, permutations, seed)
        expected, variance = draws.mean(), draws.var(ddof=1)
        fields |= {"draws": draws, "pvalue": permutation_pvalue(observed, draws)}
    return TestResult.normal("Moran's I", observed, expected, variance, **fields)


def shuffled(
    values: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray], permutations: int, seed: int
) -> np.ndarray:
    """The statistic of each of many shuffles, in batches that bound the memory."""
    permutations = require_whole("permutations", permutations, 9, 99_999)
    rng, batch = np.random.default_rng(require_whole("seed", seed, 0)), max(1, 500_000 // len(values))
    sizes = np.diff([*range(0, permutations, batch), permutations])
    return np.concatenate([statistic(rng.permuted(np.tile(values, (size, 1)), axis=1).T) for size in sizes])


def permutation_pvalue(observed: float, draws: np.ndarray) -> float:
    """Twice the smaller tail, the observed map counting as one of the draws."""
    slack = 1e-10 * draws.std()
    tail = min((draws >= observed - slack).sum(), (draws <= observed + slack).sum())
    return min(1.0, 2 * float(tail + 1) / (len(draws) + 1))
