"""The matrix S that turns a change in the trend into a change in y: I, (I − λW)⁻¹ or exp(−αW)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special
from scipy.sparse.linalg import expm_multiply

from spatial_core.errors import InputError
from spatial_core.linalg.curve import Curve
from spatial_core.linalg.diagonals import power_diagonals
from spatial_core.weights.base import Weights

_NEAR_ZERO = 1e-6  # share of the range; for a smaller λ, (Sᵢᵢ − 1)/λ loses its digits and a series is used
_INSIDE = 1e-7  # share of the range by which a draw of λ must stay short of its ends
_NEGLIGIBLE = 1e-8  # share of the whole series below which a term is left out


@dataclass(frozen=True, eq=False)
class Multiplier:
    """S = I, for the models without a lag of y. `name` and `value` are those of its parameter."""

    w: Weights
    name: str | None = None
    value: float = 0.0

    def apply(self, values: np.ndarray, transpose: bool = False) -> np.ndarray:
        return values

    def series(self, count: int) -> np.ndarray:
        """The coefficients of I, W, W², … in S."""
        return np.eye(count)[0]

    def powers(self, count: int) -> tuple[sparse.csr_array, np.ndarray]:
        """The matrix that `series` is in, and the mean diagonals of those of its powers that count."""
        return self.w.matrix, self.w.operator.mean_diagonals(count) if self.name else np.eye(count)[0]

    def parameters(self, values: np.ndarray, names: pd.Index) -> np.ndarray:
        """Its own among rows of all the parameters `names`, as `allows` and `averages` take them."""
        return values[:, names.get_loc(self.name) if self.name else -1]

    def allows(self, values: np.ndarray) -> np.ndarray:
        return np.ones(len(values), dtype=bool)

    def averages(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """At each value of the parameter: the mean diagonals of S and SW, then their mean row sums."""
        one = np.ones(len(values))
        return one, 0 * one, one, one * self.w.matrix.sum() / self.w.n

    def diagonals(self) -> tuple[np.ndarray, np.ndarray]:
        """Of S and SW."""
        return np.ones(self.w.n), np.zeros(self.w.n)


class _Inverse(Multiplier):
    def apply(self, values: np.ndarray, transpose: bool = False) -> np.ndarray:
        return self.w.operator.solve(self.value, values, transpose)

    def series(self, count: int) -> np.ndarray:
        return self.value ** np.arange(count)

    def allows(self, values: np.ndarray) -> np.ndarray:
        operator = self.w.operator
        low = -operator.end(1) if values.min() > -operator.end(1) else operator.end(-1)
        return (values > low * (1 - _INSIDE)) & (values < operator.end(1) * (1 - _INSIDE))

    def averages(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        # S = I + λSW, and tr SW is minus the slope of the log-determinant.
        diagonal = -self.w.operator.log_jacobian(values, 1) / self.w.n
        row_sum = self._mean_row_sum(values)
        return 1 + values * diagonal, diagonal, 1 + values * row_sum, row_sum

    def _mean_row_sum(self, values: np.ndarray) -> np.ndarray:
        """The mean row sum of SW, which has a closed form where the row sums of W are an eigenvector."""
        operator = self.w.operator
        sums = self.w.matrix.sum(axis=1)
        if self.w.has_even_rows:
            return sums.mean() / (1 - values * sums.max())
        return Curve(lambda lam: float(operator.solve(lam, sums).mean()), operator.end)(values)

    def diagonals(self) -> tuple[np.ndarray, np.ndarray]:
        if abs(self.value) < _NEAR_ZERO * self.w.operator.end(1):
            lagged = self.value * power_diagonals(self.w.matrix, 3)[2]
            return 1 + self.value * lagged, lagged
        diagonal = self.w.operator.inverse_diagonal(self.value)
        return diagonal, (diagonal - 1) / self.value


class _Exponential(Multiplier):
    def apply(self, values: np.ndarray, transpose: bool = False) -> np.ndarray:
        return expm_multiply(-self.value * (self.w.matrix.T if transpose else self.w.matrix), values)

    def series(self, count: int) -> np.ndarray:
        return self._series(np.array([self.value]), count)[0]

    def _series(self, values: np.ndarray, count: int) -> np.ndarray:
        return (-values[:, None]) ** np.arange(count) / special.factorial(np.arange(count))

    def _enough(self, values: np.ndarray) -> int:
        """How many terms of the series matter."""
        reach = np.abs(values).max() / self.w.operator.end(1)
        return 2 + int(
            np.flatnonzero(np.abs(self._series(np.array([reach]), 60)[0]) > _NEGLIGIBLE * np.exp(reach))[-1]
        )

    def averages(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        count = self._enough(values)
        series = self._series(values, count)
        diagonals = self.w.operator.mean_diagonals(count + 1)
        sums = mean_row_sums(self.w.matrix, count + 1)
        return series @ diagonals[:-1], series @ diagonals[1:], series @ sums[:-1], series @ sums[1:]

    def diagonals(self) -> tuple[np.ndarray, np.ndarray]:
        count = self._enough(np.array([self.value]))
        powers = power_diagonals(self.w.matrix, count + 1)
        return self.series(count) @ powers[:-1], self.series(count) @ powers[1:]


def multiplier(w: Weights, spatial: pd.Series) -> Multiplier:
    if "alpha" in spatial:
        return _Exponential(w, "alpha", float(spatial["alpha"]))
    if "lambda" not in spatial:
        return Multiplier(w)
    if not w.operator.is_valid(spatial["lambda"]):
        raise InputError(
            f"λ = {spatial['lambda']:.3f} is outside the range that these weights allow, so a change "
            "would grow without end as it spreads. Estimate by maximum likelihood, which stays inside it."
        )
    return _Inverse(w, "lambda", float(spatial["lambda"]))


def mean_row_sums(matrix: sparse.csr_array, count: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Of I, W, W², …, with their columns multiplied by any `weights`."""
    sums = np.ones(matrix.shape[0]) if weights is None else weights
    means = []
    for _ in range(count):
        means.append(sums.mean())
        sums = matrix @ sums
    return np.array(means)
