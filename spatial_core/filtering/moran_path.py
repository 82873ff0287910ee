"""Moran's I of the residuals and its moments, updated as patterns enter a regression one by one.

With S = (n/S₀)(W + W′)/2, the residual maker M and df = n − k,

    I = e′Se / e′e,   E(I) = tr MS / df,   var(I) = 2(df · tr (MS)² − (tr MS)²) / (df²(df + 2)).

A new regressor u of unit length, orthogonal to the others, turns M into M − uu′. So `trace`, which is tr MS,
and `square`, which is tr (MS)², follow from one product with S.

The patterns E that have entered need not be kept. They are orthogonal to every later one, and since they are
eigenvectors, Su is orthogonal to them whenever u is. So M = I − EE′ − QQ′ acts as I − QQ′, where the k
columns of Q span what the patterns leave of X. A step costs the same however many came before it.
"""

from typing import Any

import numpy as np

from spatial_core.errors import InputError
from spatial_core.filtering.eigenvectors import connectivity
from spatial_core.models.design import Design

_SPANNED = 1e-6  # length left of a unit vector that the regressors already span
_NO_VARIANCE = 1e-9  # relative variance of Moran's I that is only rounding
_NOTHING_LEFT = 1e-20  # share of the sum of squares that a perfect fit leaves by rounding
_LEAST_VARIANCE = 1e-16  # keeps z finite
_LEAST_SHARE = 1e-14  # of the sum of squares; keeps Moran's I finite when one pattern takes it all


class MoranPath:
    """The residuals and the traces behind the moments of their Moran's I, updated one regressor at a time."""

    def __init__(self, design: Design) -> None:
        self.s = connectivity(design.w)
        q = np.linalg.qr(design.x)[0]
        sq = self.s @ q
        n, k = q.shape
        inner = q.T @ sq
        self.q = np.ascontiguousarray(q.T)
        self.df = n - k
        self.e = design.y - q @ (q.T @ design.y)
        self.total = n * design.y.var()
        self.trace = -np.trace(inner)
        self.square = (self.s.data**2).sum() - 2 * (sq**2).sum() + (inner**2).sum()
        if self.df * self.square - self.trace**2 <= _NO_VARIANCE * self.trace**2:
            raise InputError(
                "Moran's I is the same for any residuals on these weights. Use fewer neighbours."
            )
        self.steps: list[tuple[float, float, float]] = []
        self._record()

    def trial(self, values: np.ndarray, gamma2: np.ndarray, exact: bool) -> np.ndarray:
        """The z after adding each eigenvector of MSM, given its eigenvalue and squared coefficient."""
        sse = self.e @ self.e
        moran = (self.steps[-1][0] * sse - values * gamma2) / np.maximum(sse - gamma2, _LEAST_SHARE * sse)
        if exact:
            return _z(moran, self.trace - values, self.square - values**2, self.df - 1)
        return _z(moran, self.trace, self.square, self.df)

    def add(self, vector: np.ndarray) -> bool:
        """Take in one more pattern, unless the regressors so far already span it."""
        overlap = self.q @ vector
        spanned = overlap @ self.q
        u = vector - spanned
        if (norm := np.linalg.norm(u)) < _SPANNED:
            return False
        u /= norm
        image = self._residual(self.s @ u)
        self.trace -= u @ image
        self.square -= 2 * image @ image - (u @ image) ** 2
        self.e = self.e - u * (u @ self.e)
        # Turn Q in the plane of u and the pattern, until it is orthogonal to the pattern.
        self.q -= np.outer(overlap, u + spanned / (1 + norm))
        self.df -= 1
        self._record()
        return True

    def _residual(self, vector: np.ndarray) -> np.ndarray:
        return vector - (self.q @ vector) @ self.q

    def _record(self) -> None:
        sse = self.e @ self.e
        if sse < _NOTHING_LEFT * self.total:
            raise InputError(
                "The patterns reproduce the outcome exactly, so no error is left. Choose another."
            )
        moran = self.e @ (self.s @ self.e) / sse
        self.steps.append((moran, _z(moran, self.trace, self.square, self.df), 1 - sse / self.total))


def _z(moran: Any, trace: Any, square: Any, df: int) -> Any:
    variance = 2 * (df * square - trace**2) / (df**2 * (df + 2))
    return (moran - trace / df) / np.sqrt(np.maximum(variance, _LEAST_VARIANCE))
