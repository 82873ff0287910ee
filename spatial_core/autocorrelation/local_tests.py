"""One statistic per region. See Anselin (1995, 2019) and Ord and Getis (1995).

`conditional` inference holds the region's own value and takes the moments over all orderings of the others;
`permutation` draws such orderings for the p-value. A region without neighbours has no z and no p-value.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatial_core.autocorrelation.global_tests import amounts, standardised, unused_permutations
from spatial_core.autocorrelation.permutation import (
    conditional_counts,
    counted_pvalue,
    normal_pvalue,
    shuffled,
)
from spatial_core.display import Plottable
from spatial_core.errors import Notice, require_choice
from spatial_core.notices import warns
from spatial_core.options import Alternative
from spatial_core.progress import Progress
from spatial_core.seeds import Seed
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import Sample, variable

_QUADRANTS = np.array(["LL", "LH", "HL", "HH"], dtype=object)
_ROUNDING = 1e-12  # relative size of a difference that is only rounding
_TIE = 1e-10  # a draw this close to the observed value, relatively, ties with it


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalResult(Plottable):
    """A local test. `quadrant` is H or L for the region, then for its neighbours, against the mean.

    `expected`, `variance` and `z` are exact under either inference; `permutations` is 0 if none were drawn.
    """

    name: str
    method: str
    statistic: pd.Series
    expected: pd.Series
    variance: pd.Series
    z: pd.Series
    pvalue: pd.Series
    quadrant: pd.Series
    neighbours: pd.Series
    inference: str
    alternative: str
    permutations: int
    notices: tuple[Notice, ...]

    def table(self) -> pd.DataFrame:
        names = ("statistic", "expected", "variance", "z", "pvalue", "quadrant")
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def _heading(self) -> str:
        return f"{self.name}, {self.inference} inference, {self.alternative}"


@warns
@takes_libpysal
def local_moran(
    values: Any,
    w: Weights,
    inference: Literal["conditional", "total", "permutation"] = "conditional",
    *,
    alternative: Alternative = "two-sided",
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> LocalResult:
    """Iᵢ = zᵢ(Wz)ᵢ, with z standardised by n. `total` inference permutes the region's own value too.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    inference : {"conditional", "total", "permutation"}
        Where the null distribution comes from.
    alternative : {"two-sided", "greater", "less"}
        The tail that is tested.
    permutations : int
        How many shuffles are drawn.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    LocalResult
        The statistic, z and p-value of each region.

    Examples
    --------
    >>> print((sc.autocorrelation.local_moran(columbus["crime"], w).pvalue < 0.05).sum())
    15
    """
    require_choice("inference", inference, ("conditional", "total", "permutation"))
    test = LocalTest(variable(values, w), inference, alternative, permutations, seed, progress)
    z = test.z
    n = test.n
    if inference == "total":
        kurtosis = (z**4).mean()
        expected = -test.sums / (n - 1)
        pairs = (test.sums**2 - test.squares) * (2 * kurtosis - n) / (n - 2)
        variance = (test.squares * (n - kurtosis) + pairs) / (n - 1) - expected**2
    else:
        lag_mean, lag_variance = test.lag_moments()
        expected = z * lag_mean
        variance = z**2 * lag_variance
    return test.result("Local Moran's I", "local_moran", z * test.lag, expected, variance, [(z, z)])


@warns
@takes_libpysal
def local_geary(
    values: Any,
    w: Weights,
    inference: Literal["conditional", "permutation"] = "conditional",
    *,
    alternative: Alternative = "two-sided",
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> LocalResult:
    """cᵢ = Σⱼ wᵢⱼ(zᵢ − zⱼ)², with z standardised by n − 1. It is skewed, so permutation is the safer test.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    inference : {"conditional", "permutation"}
        Where the null distribution comes from.
    alternative : {"two-sided", "greater", "less"}
        The tail that is tested.
    permutations : int
        How many shuffles are drawn.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    LocalResult
        The statistic, z and p-value of each region.

    Examples
    --------
    >>> print((sc.autocorrelation.local_geary(columbus["crime"], w).pvalue < 0.05).sum())
    6
    """
    require_choice("inference", inference, ("conditional", "permutation"))
    test = LocalTest(variable(values, w), inference, alternative, permutations, seed, progress)
    n = test.n
    z = test.z * np.sqrt((n - 1) / n)
    matrix = test.sample.w.matrix
    statistic = np.maximum(test.sums * z**2 - 2 * z * (matrix @ z) + matrix @ z**2, 0)
    fourth = n * z**4 + 6 * z**2 * (n - 1) - 4 * z * (z**3).sum() + (z**4).sum()
    moments = test.moments(n * z**2 / (n - 1) + 1, fourth / (n - 1))
    return test.result(
        "Local Geary's c", "local_geary", statistic, *moments, [(-2 * z, z), (np.ones(n), z**2)]
    )


@warns
@takes_libpysal
def local_g(
    values: Any,
    w: Weights,
    inference: Literal["conditional", "permutation"] = "conditional",
    *,
    star: bool = False,
    alternative: Alternative = "two-sided",
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> LocalResult:
    """Gᵢ, the neighbours' share of the total of the other regions.

    With `star` the region joins its own neighbourhood, as heavy as its heaviest neighbour, before any
    row-standardising. The moments of Gᵢ* then permute all n values, as Ord and Getis do.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    inference : {"conditional", "permutation"}
        Where the null distribution comes from.
    star : bool
        Whether the region itself is included.
    alternative : {"two-sided", "greater", "less"}
        The tail that is tested.
    permutations : int
        How many shuffles are drawn.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    LocalResult
        The statistic, z and p-value of each region.

    Examples
    --------
    >>> print((sc.autocorrelation.local_g(columbus["crime"], w).pvalue < 0.05).sum())
    15
    """
    require_choice("inference", inference, ("conditional", "permutation"))
    moments_by = "total" if star and inference == "conditional" else inference
    test = LocalTest(variable(values, w), moments_by, alternative, permutations, seed, progress)
    x = amounts(test.sample, getattr(values, "name", None))
    n = test.n
    matrix = test.sample.w.matrix
    terms = [(np.ones(n), test.z)]
    if not star:
        lag_mean, lag_variance = test.lag_moments()
        moments = (test.sums + x.std() * lag_mean) / (n - x), x.var() * lag_variance / (n - x) ** 2
        return test.result("Local G", "local_g", matrix @ x / (n - x), *moments, terms)
    self_weight = np.where(test.sums > 0, matrix.max(axis=1).toarray().ravel(), 1.0)
    sums = test.sums + self_weight
    squares = test.squares + self_weight**2
    scale = 1 / (n * sums) if w.style == "row" else 1 / n
    variance = x.var() * _rounded(n * squares, sums**2) / (n - 1) * scale**2
    return test.result(
        "Local G*", "local_g", (matrix @ x + self_weight * x) * scale, sums * scale, variance, terms
    )


def quadrants(z: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """H or L for each region, then for its neighbours, as they lie above or below zero."""
    return _QUADRANTS[2 * (z > 0) + (lag > 0)]


def _rounded(larger: np.ndarray, smaller: np.ndarray) -> np.ndarray:
    """A difference that is exactly zero where only rounding is left."""
    return np.where(larger - smaller > _ROUNDING * larger, larger - smaller, 0.0)


class LocalTest:
    def __init__(
        self,
        sample: Sample,
        inference: str,
        alternative: str,
        permutations: int,
        seed: Seed,
        progress: Progress,
    ) -> None:
        matrix = sample.w.matrix
        self.sample = sample
        self.n = sample.w.n
        self.z = standardised(sample.values)
        self.sums = matrix.sum(axis=1)
        self.squares = matrix.power(2).sum(axis=1)
        self.lag = matrix @ self.z
        self.inference = inference
        self.alternative = alternative
        self.shuffles = (permutations, seed, progress)

    def moments(self, mean: np.ndarray, square: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of a weighted sum drawn without replacement from n − 1 values with this mean and mean square."""
        design = _rounded((self.n - 1) * self.squares, self.sums**2) / (self.n - 2)
        return self.sums * mean, _rounded(square, mean**2) * design

    def lag_moments(self) -> tuple[np.ndarray, np.ndarray]:
        return self.moments(-self.z / (self.n - 1), (self.n - self.z**2) / (self.n - 1))

    def result(
        self,
        name: str,
        method: str,
        statistic: np.ndarray,
        expected: np.ndarray,
        variance: np.ndarray,
        terms: Sequence[tuple[np.ndarray, np.ndarray]],
    ) -> LocalResult:
        w = self.sample.w
        drawn = self.shuffles[0] if self.inference == "permutation" else 0
        z = (statistic - expected) / np.sqrt(np.where(variance > 0, variance, np.nan))
        pvalue = normal_pvalue(z, self.alternative)
        if self.inference == "permutation":
            tails = conditional_counts(w.matrix, terms, *self.shuffles)
            pvalue = np.where(self.sums > 0, counted_pvalue(*tails, drawn, self.alternative), np.nan)
        quadrant = quadrants(self.z, self.lag)
        columns = {
            "statistic": statistic,
            "expected": expected,
            "variance": variance,
            "z": z,
            "pvalue": pvalue,
        }
        columns |= {"quadrant": quadrant, "neighbours": w.cardinalities}
        return LocalResult(
            name=name,
            method=method,
            inference=self.inference,
            alternative=self.alternative,
            permutations=int(drawn),
            notices=self.sample.notices + unused_permutations(self.inference, self.shuffles[0]),
            **{key: pd.Series(column, w.ids, name=key) for key, column in columns.items()},
        )


def local_result(
    name: str,
    method: str,
    sample: Sample,
    statistic: np.ndarray,
    expected: np.ndarray,
    variance: np.ndarray,
    pvalue: np.ndarray,
    inference: str,
) -> LocalResult:
    """Of a test of the upper tail that has its own p-values."""
    w = sample.w
    z = standardised(sample.values if sample.values.ndim == 1 else sample.values[:, 0])
    columns = {
        "statistic": statistic,
        "expected": expected,
        "variance": variance,
        "z": (statistic - expected) / np.sqrt(np.where(variance > 0, variance, np.nan)),
        "pvalue": np.where(w.cardinalities > 0, pvalue, np.nan),
        "quadrant": quadrants(z, w.matrix @ z),
        "neighbours": w.cardinalities,
    }
    return LocalResult(
        name=name,
        method=method,
        inference=inference,
        alternative="greater",
        permutations=0,
        notices=sample.notices,
        **{key: pd.Series(column, w.ids, name=key) for key, column in columns.items()},
    )


def shuffled_everywhere(
    name: str,
    method: str,
    sample: Sample,
    statistic: Callable[[np.ndarray], np.ndarray],
    permutations: int,
    seed: Seed,
    progress: Progress,
) -> LocalResult:
    """Test the size of a local `statistic`, a function of an order of the rows, against shuffled maps."""
    rows = np.arange(sample.w.n)
    observed = statistic(rows)
    totals = np.zeros((3, len(rows)))

    def tally(orderings: np.ndarray) -> np.ndarray:
        draws = statistic(orderings)
        beyond = np.abs(draws) >= np.abs(observed)[:, None] * (1 - _TIE)
        totals[:] += [draws.sum(axis=1), (draws**2).sum(axis=1), beyond.sum(axis=1)]
        return draws[0]

    count = len(shuffled(rows, tally, permutations, seed, progress))
    mean, square = totals[:2] / count
    found = local_result(
        name, method, sample, observed, mean, square - mean**2, (totals[2] + 1) / (count + 1), "permutation"
    )
    return replace(found, permutations=count)
