"""Null distributions by shuffling: of the whole map, and of all but one region."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from spatial_core.cancelling import checkpoint
from spatial_core.errors import require_choice, require_whole
from spatial_core.progress import Progress
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import variable

ALTERNATIVES = ("two-sided", "greater", "less")
_TIE_IN_SPREAD = 1e-10  # draws this close to the observed value, in their standard deviations, tie with it
_TIE_IN_SIZE = 1e-13  # and so do those this close relative to its size
_LOCAL_TIE = 1e-11  # the same for a local sum, relative to the most that it could be
_ROWS_IN_CHUNK = 2048  # whose weights are held as a dense array
_ROWS_IN_BLOCK = 128  # whose draws are held, so that they stay in the processor's cache


@takes_libpysal
def shuffle(values: Any, w: Weights, *, draw: int = 1, seed: Seed = 1) -> pd.Series:
    """The values dealt out at random over the regions: the map behind that `draw` of a permutation test.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    draw : int
        Which shuffle of the seed's sequence.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.

    Returns
    -------
    Series
        The same values in other regions.

    Examples
    --------
    >>> print(round(sc.autocorrelation.shuffle(columbus["crime"], w).mean(), 3))
    35.129
    """
    sample = variable(values, w)
    *_, last = _batches(sample.values, require_whole("draw", draw, 1, 99_999), seed)
    return pd.Series(last[-1], sample.w.ids, name=getattr(values, "name", None))


def shuffled(
    values: np.ndarray,
    statistic: Callable[[np.ndarray], np.ndarray],
    permutations: int,
    seed: Seed,
    progress: Progress = None,
) -> np.ndarray:
    """The statistic of each of many shuffles, in batches that bound the memory."""
    permutations = require_whole("permutations", permutations, 9, 99_999)
    draws = []
    for batch in _batches(values, permutations, seed):
        draws.append(statistic(batch.T))
        if progress:
            progress(sum(map(len, draws)) / permutations)
    return np.concatenate(draws)


def _batches(values: np.ndarray, count: int, seed: Seed) -> Iterator[np.ndarray]:
    rng = generator(seed)
    batch = max(1, 500_000 // len(values))
    for size in np.diff([*range(0, count, batch), count]):
        checkpoint()
        yield rng.permuted(np.tile(values, (size, 1)), axis=1)


def permutation_pvalue(observed: float, draws: np.ndarray, alternative: str = "two-sided") -> float:
    """The share of draws at least as extreme, the observed map counting as one of them."""
    slack = _TIE_IN_SPREAD * draws.std() + _TIE_IN_SIZE * abs(observed)
    above = (draws >= observed - slack).sum()
    below = (draws <= observed + slack).sum()
    return float(counted_pvalue(above, below, len(draws), alternative))


def counted_pvalue(above: Any, below: Any, draws: int, alternative: str) -> Any:
    return _tail((above + 1) / (draws + 1), (below + 1) / (draws + 1), alternative)


def normal_pvalue(z: Any, alternative: str) -> Any:
    return _tail(special.ndtr(-z), special.ndtr(z), alternative)


def _tail(upper: Any, lower: Any, alternative: str) -> Any:
    """Two-sided means twice the smaller tail."""
    require_choice("alternative", alternative, ALTERNATIVES)
    if alternative == "two-sided":
        return np.minimum(1.0, 2 * np.minimum(upper, lower))
    return upper if alternative == "greater" else lower


def conditional_counts(
    matrix: sparse.csr_array,
    terms: Sequence[tuple[np.ndarray, np.ndarray]],
    permutations: int,
    seed: Seed,
    progress: Progress = None,
) -> tuple[np.ndarray, np.ndarray]:
    """How many draws of Σ cᵢ(Wv)ᵢ, over the `terms` (c, v), are at least and at most the observed one.

    Each draw gives region i neighbours sampled from the other regions. All regions read the same samples, so
    a block of them is one matrix product; a region that meets itself in a sample takes the spare instead.
    """
    n = matrix.shape[0]
    counts = np.diff(matrix.indptr)
    permutations = require_whole("permutations", permutations, 9, 99_999)
    rng = generator(seed)
    most = int(counts.max())
    slots = sparse.csr_array(
        (matrix.data, np.arange(matrix.nnz) - np.repeat(matrix.indptr[:-1], counts), matrix.indptr), (n, most)
    )
    observed = np.sum([c * (matrix @ v) for c, v in terms], axis=0)
    slack = _LOCAL_TIE * matrix.sum(axis=1) * np.sum([np.abs(c) * np.abs(v).max() for c, v in terms], axis=0)
    # In units of its slack, a draw within 1 of the observed sum is a tie. One bound for all rows is quickest.
    unit = np.where(slack > 0, slack, 1.0)
    scaled = [(c / unit, v) for c, v in terms]
    tails = np.zeros((2, n), dtype=np.int64)
    for done in range(0, permutations, 1000):
        samples = _samples(rng, n, most + 1, min(1000, permutations - done))
        for rows, excess in _excesses(slots, scaled, observed / unit, samples):
            for tail, hits in zip(tails, (excess >= -1, excess <= 1), strict=True):
                tail[rows] += hits.view(np.uint8).sum(axis=1, dtype=np.uint16)
            if progress:
                progress((done + len(samples) * rows.stop / n) / permutations)
    return tails[0], tails[1]


def _excesses(
    slots: sparse.csr_array,
    terms: Sequence[tuple[np.ndarray, np.ndarray]],
    observed: np.ndarray,
    samples: np.ndarray,
) -> Iterator[tuple[slice, np.ndarray]]:
    """Each draw less the observed sum, for one block of rows after another."""
    n, most = slots.shape
    taken = samples[:, :-1]
    spare = samples[:, -1]
    order = np.argsort(taken, axis=None)
    selves = taken.ravel()[order]
    draw, slot = np.divmod(order, most)
    values = np.vstack([*(v[taken.T] for _, v in terms), np.ones(len(samples))])
    swaps = np.sum([c[selves] * (v[spare[draw]] - v[selves]) for c, v in terms], axis=0)
    for start in range(0, n, _ROWS_IN_CHUNK):
        chunk = slice(start, start + _ROWS_IN_CHUNK)
        weights = slots[chunk].toarray()
        factors = np.hstack([*(c[chunk, None] * weights for c, _ in terms), -observed[chunk, None]])
        for first in range(0, len(weights), _ROWS_IN_BLOCK):
            excess = factors[first : first + _ROWS_IN_BLOCK] @ values
            rows = slice(start + first, start + first + len(excess))
            met = slice(*selves.searchsorted((rows.start, rows.stop)))
            own = selves[met] - start
            excess[own - first, draw[met]] += weights[own, slot[met]] * swaps[met]
            yield rows, excess


def _samples(rng: np.random.Generator, n: int, size: int, count: int) -> np.ndarray:
    """`count` ordered samples without replacement. Most small samples with replacement have no repeat."""
    samples = rng.integers(n, size=(count, size))
    for row in np.flatnonzero((np.diff(np.sort(samples, axis=1), axis=1) == 0).any(axis=1)):
        samples[row] = rng.choice(n, size, replace=False)
    return samples
