"""Pattern in two variables or more. See Wartenberg (1985), Lee (2001, 2004) and Anselin (2019).

The global tests deal out the pairs of values, each pair staying together. So they keep the correlation within
regions, and reject when the pairs are not placed at random, which the pattern of either variable can cause.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.autocorrelation.global_tests import moran, standardised
from spatial_core.autocorrelation.local_tests import LocalResult, LocalTest, quadrants, shuffled_everywhere
from spatial_core.autocorrelation.permutation import permutation_pvalue, shuffled
from spatial_core.data.columns import column, require_variation
from spatial_core.errors import InputError, Notice
from spatial_core.notices import warns
from spatial_core.progress import Progress
from spatial_core.results import TestResult
from spatial_core.seeds import Seed
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import Sample, as_series, complete_rows

_OWN_PATTERNS = Notice(
    "Each of these variables has a pattern of its own. Two such maps often match by chance, so a small "
    "p-value is no evidence that they are related.",
    code="own_patterns",
    gravity="caution",
)
_NO_VARIANCE = 1e-12  # share of the mean square of L; a smaller variance is rounding


def _standardised(columns: Sequence[Any], w: Weights) -> tuple[np.ndarray, Sample]:
    """The complete rows, each column with mean zero and variance one (divisor n)."""
    series = [as_series(values, w) for values in columns]
    sample = complete_rows(series, w)
    if sample.w.n < 5:
        raise InputError(f"Too few rows: this needs at least 5 with every value, and has {sample.w.n}.")
    sample.w.require_links()
    for values, one in zip(sample.values.T, series, strict=True):
        require_variation(values, one.name)
    u = np.column_stack([standardised(values) for values in sample.values.T])
    patterned = sum(moran(values, sample.w).pvalue < 0.05 for values in u.T) > 1
    return u, replace(sample, notices=(*sample.notices, _OWN_PATTERNS) if patterned else sample.notices)


@warns
@takes_libpysal
def moran_bivariate(
    first: Any, second: Any, w: Weights, *, permutations: int = 999, seed: Seed = 1
) -> TestResult:
    """I = z₁′Wz₂/(n − 1): how the first variable goes with the second among the neighbours.

    It is large also if the two are correlated within regions and one is autocorrelated. It shows no
    influence.

    Parameters
    ----------
    first, second : Series or array
        Their order matters.
    w : Weights
        If its rows do not sum to one, I is divided by their mean sum.
    permutations : int
    seed : int or Generator

    Returns
    -------
    TestResult

    Examples
    --------
    >>> round(sc.autocorrelation.moran_bivariate(columbus["crime"], columbus["income"], w).statistic, 3)
    -0.429
    """
    u, sample = _standardised([first, second], w)
    matrix = sample.w.matrix

    def statistic(rows: np.ndarray) -> np.ndarray:
        return (u[rows, 0] * (matrix @ u[rows, 1])).sum(axis=0) / matrix.sum()

    rows = np.arange(len(u))
    draws = shuffled(rows, statistic, permutations, seed)
    observed = float(statistic(rows))
    return TestResult(
        name="Bivariate Moran's I",
        statistic=observed,
        pvalue=permutation_pvalue(observed, draws),
        inference="permutation",
        alternative="two-sided",
        expected=float(-np.mean(u[:, 0] * u[:, 1]) / (len(u) - 1)),
        variance=float(draws.var()),
        z=float((observed - draws.mean()) / draws.std()),
        draws=draws,
        notices=sample.notices,
    )


@warns
@takes_libpysal
def lee(first: Any, second: Any, w: Weights) -> TestResult:
    """Lee's L = (Wu₁)′(Wu₂) / Σᵢ(Σⱼwᵢⱼ)²: whether the two smoothed maps are alike.

    Parameters
    ----------
    first, second : Series or array
    w : Weights

    Returns
    -------
    TestResult
        With exact moments over all orderings of the pairs. The expectation is proportional to Pearson's r.

    Examples
    --------
    >>> round(sc.autocorrelation.lee(columbus["crime"], columbus["income"], w).statistic, 3)
    -0.47
    """
    u, sample = _standardised([first, second], w)
    a, b = u.T
    n = len(u)
    matrix = sample.w.matrix
    # L = Σᵢⱼ PᵢⱼQᵢⱼ with P = W′W / sum(W′W) and Q = (ab′ + ba′)/2
    p = matrix.T @ matrix
    p = p / p.sum()
    of_p = _sums(p.diagonal(), p.sum(axis=1), p.power(2).sum())
    of_q = _sums(a * b, 0 * a, (n**2 + (a @ b) ** 2) / 2)
    d, f, d2, d_pairs, f1, c, triples, mixed, quadruples = of_p * of_q
    n2, n3, n4 = np.cumprod([n, n - 1, n - 2, n - 3], dtype=float)[1:]
    expected = d / n + f / n2
    square = d2 / n + (d_pairs + 2 * f1 + 4 * c) / n2 + (4 * triples + 2 * mixed) / n3 + quadruples / n4
    variance = square - expected**2
    if variance <= _NO_VARIANCE * square:
        raise InputError("With these weights L is the same however the values are placed. Use a sparser W.")
    return TestResult.normal(
        "Lee's L", a @ (p @ b), expected, variance, inference="randomisation", notices=sample.notices
    )


def _sums(diagonal: np.ndarray, row_sums: np.ndarray, squares: float) -> np.ndarray:
    """The sums of a symmetric P from which the moments of Mantel's statistic are made.

    With i, j, k and l all different, they are the sums of Pᵢᵢ, Pᵢⱼ, Pᵢᵢ², PᵢᵢPⱼⱼ, Pᵢⱼ², PᵢᵢPᵢⱼ, PᵢⱼPᵢₖ,
    PᵢᵢPⱼₖ and PᵢⱼPₖₗ.
    """
    off_diagonal = row_sums - diagonal
    d = diagonal.sum()
    d2 = diagonal @ diagonal
    c = diagonal @ off_diagonal
    f = off_diagonal.sum()
    f1 = squares - d2
    f2 = off_diagonal @ off_diagonal
    return np.array([d, f, d2, d**2 - d2, f1, c, f2 - f1, d * f - 2 * c, f**2 + 2 * f1 - 4 * f2])


@warns
@takes_libpysal
def local_moran_bivariate(
    first: Any, second: Any, w: Weights, *, permutations: int = 999, seed: Seed = 1, progress: Progress = None
) -> LocalResult:
    """Iᵢ = z₁ᵢ(Wz₂)ᵢ, with z standardised by n − 1.

    The test holds the region and deals out the others, so it asks only whether the second variable is unusual
    around the region. The first decides no more than the label.

    Parameters
    ----------
    first, second : Series or array
    w : Weights
    permutations : int
    seed : int or Generator
    progress : callable, optional

    Returns
    -------
    LocalResult

    Examples
    --------
    >>> sc.autocorrelation.local_moran_bivariate(columbus["crime"], columbus["income"], w).quadrant.iloc[0]
    'LH'
    """
    u, sample = _standardised([first, second], w)
    test = LocalTest(
        replace(sample, values=u[:, 1]), "permutation", "two-sided", permutations, seed, progress
    )
    z1 = u[:, 0] * (test.n - 1) / test.n  # z₁ᵢ, with the change of divisor for both variables
    lag_mean, lag_variance = test.lag_moments()
    found = test.result(
        "Bivariate local Moran's I",
        "local_moran",
        z1 * test.lag,
        z1 * lag_mean,
        z1**2 * lag_variance,
        [(z1, test.z)],
    )
    return replace(found, quadrant=_quadrants(z1, test.lag, sample.w))


def _quadrants(first: np.ndarray, second: np.ndarray, w: Weights) -> pd.Series:
    return pd.Series(
        quadrants(first, second),
        w.ids,
        name="quadrant",
    )


@warns
@takes_libpysal
def local_lee(
    first: Any, second: Any, w: Weights, *, permutations: int = 999, seed: Seed = 1, progress: Progress = None
) -> LocalResult:
    """Lᵢ = (Wu₁)ᵢ(Wu₂)ᵢ: where both variables are unusual around a region. Its own values do not enter.

    Parameters
    ----------
    first, second : Series or array
    w : Weights
    permutations : int
        Of the pairs, over all regions.
    seed : int or Generator
    progress : callable, optional

    Returns
    -------
    LocalResult
        It tests |Lᵢ|, and `quadrant` has the signs of the two spatial lags.

    Examples
    --------
    >>> local = sc.autocorrelation.local_lee(columbus["crime"], columbus["income"], w)
    >>> round(float(local.statistic.mean()), 3)
    -0.47
    """
    u, sample = _standardised([first, second], w)
    matrix = sample.w.matrix

    def statistic(rows: np.ndarray) -> np.ndarray:
        return (matrix @ u[rows, 0]) * (matrix @ u[rows, 1])

    found = shuffled_everywhere(
        "Local Lee's L", "local_moran", sample, statistic, permutations, seed, progress
    )
    return replace(found, quadrant=_quadrants(matrix @ u[:, 0], matrix @ u[:, 1], sample.w))


@warns
@takes_libpysal
def local_geary_multivariate(
    frame: pd.DataFrame,
    variables: Sequence[str],
    w: Weights,
    *,
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> LocalResult:
    """cᵢ, the mean over the variables of Σⱼ wᵢⱼ(zᵢ − zⱼ)². It is small where neighbours are alike in all of
    them.

    Parameters
    ----------
    frame : DataFrame
    variables : sequence of str
    w : Weights
    permutations : int
    seed : int or Generator
    progress : callable, optional

    Returns
    -------
    LocalResult

    Examples
    --------
    >>> found = sc.autocorrelation.local_geary_multivariate(columbus, ["crime", "income"], w)
    >>> round(float(found.statistic.iloc[0]), 3)
    0.327
    """
    if isinstance(variables, str) or not len(variables):
        raise InputError("Give a list of one variable or more.")
    u, sample = _standardised([column(frame, name) for name in variables], w)
    n, k = u.shape
    z = u * np.sqrt((n - 1) / n)
    sample = replace(
        sample, values=u[:, 0], notices=tuple(one for one in sample.notices if one != _OWN_PATTERNS)
    )
    test = LocalTest(sample, "permutation", "two-sided", permutations, seed, progress)
    matrix = sample.w.matrix
    length = (z**2).sum(axis=1)
    statistic = np.maximum(test.sums * length - 2 * (z * (matrix @ z)).sum(axis=1) + matrix @ length, 0) / k
    # The mean and the mean square, over the other regions j, of |zᵢ − zⱼ|²/k
    mean = (n * length + length.sum()) / (n - 1) / k
    square = n * length**2 + 2 * length * length.sum() + length @ length
    square += 4 * ((z @ (z.T @ z)) * z).sum(axis=1) - 4 * z @ (z.T @ length)
    moments = test.moments(mean, square / (n - 1) / k**2)
    terms = [(np.ones(n), length), *((-2 * values, values) for values in z.T)]
    return test.result("Multivariate local Geary's c", "local_geary_multivariate", statistic, *moments, terms)
