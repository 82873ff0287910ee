"""Local spatial heteroscedasticity (LOSH) and local join counts."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.autocorrelation.local_tests import LocalResult, local_result, shuffled_everywhere
from spatial_core.data.columns import quoted
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.notices import warns
from spatial_core.progress import Progress
from spatial_core.seeds import Seed
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import variable

_ROUGH = Notice(
    "The χ² p-values of LOSH are rough, and too small with few neighbours. Prefer inference='permutation'.",
    code="small_sample",
    gravity="caution",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Losh(LocalResult):
    """`local_mean` is the weighted mean of each region's neighbours."""

    local_mean: pd.Series


@warns
@takes_libpysal
def losh(
    values: Any,
    w: Weights,
    inference: Literal["chi-squared", "permutation"] = "chi-squared",
    *,
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> Losh:
    """Local spatial heteroscedasticity (Ord and Getis 2012): Hᵢ, the neighbours' mean e over that of the map.

    eⱼ is the squared gap between a region and the mean of its own neighbours. Hᵢ is large at the edges of
    clusters and around outliers, and says nothing of whether values are high or low.

    Parameters
    ----------
    values : Series or array
    w : Weights
    inference : {"chi-squared", "permutation"}
        Either tests the upper tail.
    permutations : int
    seed : int or Generator
    progress : callable, optional

    Returns
    -------
    Losh

    Examples
    --------
    >>> round(float(sc.autocorrelation.losh(columbus["crime"], w).statistic.iloc[0]), 3)
    0.194
    """
    require_choice("inference", inference, ("chi-squared", "permutation"))
    sample = variable(values, w)
    matrix = sample.w.matrix
    sums = matrix.sum(axis=1)
    linked = sums > 0
    averaging = matrix / np.where(linked, sums, 1)[:, None]

    def gaps(rows: np.ndarray) -> np.ndarray:
        permuted = sample.values[rows]
        return ((permuted - averaging @ permuted).T ** 2 * linked).T  # an island has no local mean

    def statistic(rows: np.ndarray) -> np.ndarray:
        e = gaps(rows)
        return averaging @ e / e[linked].mean(axis=0)

    in_place = np.arange(sample.w.n)
    e = gaps(in_place)[linked]
    if not e.any():
        raise InputError("Every region equals the mean of its neighbours, so nothing varies locally.")
    if inference == "permutation":
        found = shuffled_everywhere("LOSH", "losh", sample, statistic, permutations, seed, progress)
    else:
        n = len(e)
        h = statistic(in_place)
        variance = e.var() / e.mean() ** 2 * (n * averaging.power(2).sum(axis=1) - 1) / (n - 1)
        variance = np.where(variance > 0, variance, np.nan)
        pvalue = special.chdtrc(2 / variance, 2 * h / variance)
        found = local_result("LOSH", "losh", sample, h, np.ones(len(h)), variance, pvalue, inference)
        found = replace(found, notices=(*found.notices, _ROUGH))
    return Losh(**vars(found), local_mean=pd.Series(averaging @ sample.values, sample.w.ids).where(linked))


@warns
@takes_libpysal
def local_join_counts(values: Any, w: Weights) -> LocalResult:
    """For each region with a one, how many of its neighbours have a one (Anselin and Li 2019).

    Parameters
    ----------
    values : Series or array
        Zeros and ones. Any other variable is split at its median, with a notice.
    w : Weights
        Only its links count, not their weights.

    Returns
    -------
    LocalResult
        Its p-values are exact upper tails, with the neighbours drawn from the other regions. Counts are
        whole, so
        fewer than 5% of them fall below 0.05 by chance.

    Examples
    --------
    >>> int(sc.autocorrelation.local_join_counts(columbus["core"], w).statistic.max())
    9
    """
    from scipy import stats  # it is slow to import

    sample = variable(values, w)
    v = sample.values
    cut = min(float(np.median(v)), v[v < v.max()].max())
    ones = (v > cut).astype(float)
    if len(np.unique(v)) > 2:
        text = (
            f"{quoted(getattr(values, 'name', None))} has more than two values, so it was split at its "
            f"median."
        )
        sample = replace(sample, notices=(*sample.notices, Notice(text, code="median_split")))
    counts = ones * ((sample.w.raw != 0).astype(float) @ ones)
    neighbours = sample.w.cardinalities
    others = len(v) - 1
    share = (ones.sum() - 1) / others
    variance = ones * neighbours * share * (1 - share) * (others - neighbours) / (others - 1)
    pvalue = np.where(
        counts > 0, stats.hypergeom.sf(counts - 1, others, int(ones.sum()) - 1, neighbours), 1.0
    )
    return local_result(
        "Local join count",
        "local_join_counts",
        sample,
        counts,
        ones * neighbours * share,
        variance,
        pvalue,
        "exact",
    )
