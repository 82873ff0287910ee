"""Statistics of a whole map. See Cliff and Ord (1981), Spatial Processes.

`normal` inference assumes normal values, `randomisation` takes the moments over all orderings of the observed
ones, and `permutation` draws such orderings. `alternative` names the tail of the statistic that is tested.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatial_core.autocorrelation.permutation import normal_pvalue, permutation_pvalue, shuffled
from spatial_core.data.columns import quoted
from spatial_core.display import Plottable
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.notices import ignored, warns
from spatial_core.options import Alternative, Inference
from spatial_core.progress import Progress
from spatial_core.results import TestResult
from spatial_core.seeds import Seed
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import Sample, as_series, variable
from spatial_core.weights.summary import weight_sums

INFERENCES = ("randomisation", "normal", "permutation")
_EVEN_WEIGHTS = 1e-10  # share of S₁ left after centring, below which all weights count as equal
_NO_VARIANCE = 1e-9  # share of its largest term; a smaller variance is rounding


@warns
@takes_libpysal
def moran(
    values: Any,
    w: Weights,
    inference: Inference = "randomisation",
    *,
    alternative: Alternative = "two-sided",
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> TestResult:
    """Moran's I: above −1/(n − 1) when neighbours are alike.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    inference : {"randomisation", "normal", "permutation"}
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
    TestResult
        The statistic, its moments under the null hypothesis, and its p-value.

    Examples
    --------
    >>> print(round(sc.autocorrelation.moran(columbus["crime"], w).statistic, 3))
    0.5
    """
    require_choice("inference", inference, INFERENCES)
    test = _Test(variable(values, w), inference, alternative, permutations, seed, progress)
    s0, s1, s2 = test.sums
    n = test.n
    z = standardised(test.sample.values)
    # I = (n/S₀) z′Wz / z′z. Here z′z = n, so I is Mantel's sum Σ wᵢⱼzᵢzⱼ over S₀.
    normal_variance = (n * n * s1 - n * s2 + 3 * s0**2) / ((n * n - 1) * s0**2) - 1 / (n - 1) ** 2
    return test.run("Moran's I", z, test.products, _product_sums(z), s0, normal_variance)


@warns
@takes_libpysal
def geary(
    values: Any,
    w: Weights,
    inference: Inference = "randomisation",
    *,
    alternative: Alternative = "two-sided",
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> TestResult:
    """Geary's C: below 1, with a negative z, when neighbours are alike.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    inference : {"randomisation", "normal", "permutation"}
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
    TestResult
        The statistic, its moments under the null hypothesis, and its p-value.

    Examples
    --------
    >>> print(round(sc.autocorrelation.geary(columbus["crime"], w).statistic, 3))
    0.541
    """
    require_choice("inference", inference, INFERENCES)
    test = _Test(variable(values, w), inference, alternative, permutations, seed, progress)
    s0, s1, s2 = test.sums
    n = test.n
    z = standardised(test.sample.values)
    # C = (n − 1) Σ wᵢⱼ(zᵢ − zⱼ)² / (2S₀ z′z), and z′z = n.
    divisor = 2 * s0 * n / (n - 1)
    normal_variance = ((2 * s1 + s2) * (n - 1) - 4 * s0**2) / (2 * (n + 1) * s0**2)
    return test.run("Geary's C", z, test.differences, _difference_sums(z), divisor, normal_variance)


@warns
@takes_libpysal
def global_g(
    values: Any,
    w: Weights,
    inference: Literal["randomisation", "permutation"] = "randomisation",
    *,
    alternative: Alternative = "two-sided",
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> TestResult:
    """Getis and Ord's G: high when the large values lie together. The values must not be negative.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    inference : {"randomisation", "permutation"}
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
    TestResult
        The statistic, its moments under the null hypothesis, and its p-value.

    Examples
    --------
    >>> print(round(sc.autocorrelation.global_g(columbus["crime"], w).statistic, 3))
    0.023
    """
    require_choice("inference", inference, ("randomisation", "permutation"))
    test = _Test(variable(values, w), inference, alternative, permutations, seed, progress)
    x = amounts(test.sample, getattr(values, "name", None))
    # G = Σ wᵢⱼxᵢxⱼ / Σ xᵢxⱼ, both over i ≠ j.
    sums = _product_sums(x)
    return test.run("Getis–Ord G", x, test.products, sums, sums[0])


@dataclass(frozen=True, eq=False, repr=False)
class JoinCounts(Plottable):
    """Joins between two black regions, two white ones, and one of each. `black` is 1 or 0 by region."""

    bb: TestResult
    ww: TestResult
    bw: TestResult
    black: pd.Series
    rule: str
    notices: tuple[Notice, ...]

    def table(self) -> pd.DataFrame:
        """The test of each kind of join."""
        return pd.concat([test.table() for test in (self.bb, self.ww, self.bw)]).set_axis(["bb", "ww", "bw"])[
            ["statistic", "expected", "z", "pvalue"]
        ]


@warns
@takes_libpysal
def join_counts(
    values: Any,
    w: Weights,
    inference: Literal["randomisation", "permutation"] = "randomisation",
    *,
    above: float | None = None,
    alternative: Alternative = "two-sided",
    permutations: int = 999,
    seed: Seed = 1,
    progress: Progress = None,
) -> JoinCounts:
    """Each join counts once, by its weight. Black is the higher of two values, or those `above` a cut.

    Without a cut, a variable with more than two values is split at its median.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    inference : {"randomisation", "permutation"}
        Where the null distribution comes from.
    above : float, optional
        The value above which a region is black.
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
    JoinCounts
        The tests `bb`, `ww` and `bw`.

    Examples
    --------
    >>> print(round(sc.autocorrelation.join_counts(columbus["core"], w).bb.statistic, 3))
    9.502
    """
    require_choice("inference", inference, ("randomisation", "permutation"))
    series = as_series(values, w)
    labels = series.dropna().unique()
    worded = series.dtype.kind == "O" and len(labels) == 2
    if worded:
        series = series.astype(object).map({min(labels, key=str): 0.0, max(labels, key=str): 1.0})
    test = _Test(variable(series, w), inference, alternative, permutations, seed, progress)
    x = test.sample.values
    notices = test.sample.notices
    if above is None:
        above = min(float(np.median(x)), x[x < x.max()].max())
        if len(labels) > 2:
            notices += (
                Notice(
                    f"{quoted(series.name)} has more than two values, so it was split at its median.",
                    code="median_split",
                ),
            )
    black = (x > above).astype(float)
    if not 2 <= black.sum() <= test.n - 2:
        raise InputError(
            "Join counts need at least two regions of each colour. Choose another variable or cut."
        )
    z = standardised(black)
    spread = black.var()
    return JoinCounts(
        test.run("Black–black joins", black, test.products, _product_sums(black), 2),
        test.run("White–white joins", 1 - black, test.products, _product_sums(1 - black), 2),
        test.run("Black–white joins", z, test.differences, _difference_sums(z), 2 / spread),
        pd.Series(black, test.sample.w.ids),
        f"is {max(labels, key=str)}" if worded else f"is above {above:g}",
        notices,
    )


def unused_permutations(inference: str, permutations: int) -> tuple[Notice, ...]:
    """A notice if a number of permutations was asked for, and the inference draws none."""
    reason = "the p-value is analytic unless you pass inference='permutation'"
    return ignored(reason, permutations=inference != "permutation" and permutations != 999)


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def amounts(sample: Sample, name: object) -> np.ndarray:
    """The values over their mean, for the G statistics, which compare shares of a total."""
    if (sample.values < 0).any() or np.count_nonzero(sample.values) < 2:
        raise InputError(
            f"{quoted(name)} has negative values or only one above zero, but G compares shares of a total. "
            "Choose an amount or a rate, or use Moran's I."
        )
    return sample.values / sample.values.mean()


def _product_sums(x: np.ndarray) -> tuple[float, float, float]:
    """S₀, S₁ and S₂ of the matrix xᵢxⱼ without its diagonal."""
    rows = x * (x.sum() - x)
    return rows.sum(), 2 * ((x @ x) ** 2 - (x**4).sum()), 4 * rows @ rows


def _difference_sums(z: np.ndarray) -> tuple[float, float, float]:
    """The same for (zᵢ − zⱼ)², where z has mean 0 and variance 1."""
    n = len(z)
    rows = len(z) * (z**2 + 1)
    return rows.sum(), 4 * n * (z**4).sum() + 12 * n**2, 4 * rows @ rows


class _Test:
    """Every statistic here is Σ wᵢⱼaᵢⱼ over a constant, so Mantel's (1967) moments serve them all.

    Over all orderings of the values, the mean of that sum is S₀T₀ / n(n − 1), where S₀, S₁ and S₂ are Cliff
    and Ord's sums of W, and T₀, T₁ and T₂ are the same sums of the matrix a. For Moran's I, aᵢⱼ = zᵢzⱼ, and
    the moments equal those of `textbook.moran`.
    """

    def __init__(
        self,
        sample: Sample,
        inference: str,
        alternative: str,
        permutations: int,
        seed: Seed,
        progress: Progress,
    ) -> None:
        self.sample = sample
        self.matrix = sample.w.matrix
        self.n = sample.w.n
        self.sums = weight_sums(sample.w)
        self.inference = inference
        self.alternative = alternative
        self.shuffles = (permutations, seed, progress)

    def products(self, columns: np.ndarray) -> np.ndarray:
        return (columns * (self.matrix @ columns)).sum(axis=0)

    def differences(self, columns: np.ndarray) -> np.ndarray:
        return (self.matrix.sum(axis=0) + self.matrix.sum(axis=1)) @ columns**2 - 2 * self.products(columns)

    def run(
        self,
        name: str,
        values: np.ndarray,
        total: Callable[[np.ndarray], np.ndarray],
        pair_sums: tuple[float, float, float],
        divisor: float,
        normal_variance: float = np.nan,
    ) -> TestResult:
        observed = float(total(values) / divisor)
        expected = self.sums[0] * pair_sums[0] / (self.n * (self.n - 1)) / divisor
        variance = self._variance(name, pair_sums) / divisor**2
        if self.inference == "normal":
            variance = normal_variance
        fields: dict[str, Any] = {
            "pvalue": normal_pvalue((observed - expected) / variance**0.5, self.alternative)
        }
        if self.inference == "permutation":
            draws = shuffled(values, total, *self.shuffles) / divisor
            if np.ptp(draws) > 0:  # a rare kind of join may never occur
                expected = draws.mean()
                variance = draws.var(ddof=1)
            fields = {"draws": draws, "pvalue": permutation_pvalue(observed, draws, self.alternative)}
        fields |= {
            "inference": self.inference,
            "alternative": self.alternative,
            "notices": self.sample.notices + unused_permutations(self.inference, self.shuffles[0]),
        }
        return TestResult.normal(
            name, observed, expected, variance, **fields | {"pvalue": float(fields["pvalue"])}
        )

    def _variance(self, name: str, pair_sums: tuple[float, float, float]) -> float:
        """Centring both matrices first avoids the difference of two nearly equal squares."""
        n = self.n
        pairs = self.n * (self.n - 1.0)
        (s1, s2), (t1, t2) = (
            (b - 2 * a * a / pairs, c - 4 * a * a / n) for a, b, c in (self.sums, pair_sums)
        )
        same = s1 * t1 / (2 * pairs)
        variance = same + ((s2 - 2 * s1) * (t2 - 2 * t1) / 4 + (s1 - s2) * (t1 - t2) / (n - 3)) / (
            pairs * (n - 2)
        )
        if s1 <= _EVEN_WEIGHTS * self.sums[1] or variance <= _NO_VARIANCE * abs(same):
            raise InputError(
                f"{name} is the same however the values are arranged, as when every region is a neighbour "
                "of every other. Use fewer neighbours."
            )
        return float(variance)
