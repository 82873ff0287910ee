"""log|I − λW| at any λ, from seven factorisations around it.

With `end` the upper end of the range of λ, put v = 2 artanh(λ/end). No eigenvalue of a non-negative W is
larger than 1/end in size, so every singularity of log|I − λW| lies at least π/2 from the real line of v.
The function is thus equally smooth everywhere, and a polynomial through a few evenly spaced values gives it
to about ten digits, and its second derivative to nearly seven.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from spatial_core.linalg.curve import Curve, Known

_SPACING = 1 / 16  # of the nodes, in v
_AROUND = np.arange(-3, 4)  # the nodes whose polynomial serves the cell from node 0 to node 1
_FIT = np.linalg.inv(np.vander(_AROUND, increasing=True))
_POWERS = np.arange(len(_AROUND))
_SLOPE = np.diag(_POWERS[1:], 1) / _SPACING
# Shares of the upper end between which the nodes serve. Beyond them the pieces of a `Curve` do, because the
# lower end may lie beyond −end, and because rounding needs their wider spacing next to a singular value.
LOWEST = -0.8
HIGHEST = 0.998

Nodes = tuple[dict[int, float], dict[int, np.ndarray]]
"""The exact values at nodes, and the polynomials of cells, that have been worked out."""


class LogJacobian(Curve):
    """The nodes lie on a fixed grid, so a value never depends on what was asked before.

    `curvature` is about tr WW, the second derivative of −log|I − λW| at zero. It only guides a search.
    """

    def __init__(
        self,
        exact: Callable[[float], float],
        end: Callable[[int], float],
        curvature: float,
        known: Known,
        nodes: Nodes,
    ) -> None:
        super().__init__(exact, end, known=known)
        self.end = end(1)
        self.curvature = curvature
        self._at_nodes, self._cells = nodes

    def position(self, lam: float) -> float:
        """Where λ lies among the nodes: a whole number at each of them."""
        return 2 * math.atanh(lam / self.end) / _SPACING

    def node(self, position: float) -> float:
        """The λ at a position."""
        return self.end * math.tanh(position * _SPACING / 2)

    def at_node(self, index: int) -> float:
        if index not in self._at_nodes:
            self._at_nodes[index] = self._exact(self.node(index))
        return self._at_nodes[index]

    def __call__(self, lam: Any, order: int = 0) -> Any:
        """The value, or the first or second derivative, at a number or an array of them."""
        if np.ndim(lam) == 0:
            if not LOWEST < lam / self.end < HIGHEST:
                return super().__call__(lam, order)
            cell, offset = divmod(self.position(lam), 1)
            return float(self._in_lambda(self._series(int(cell)) @ offset**_POWERS, lam, order))
        lam = np.asarray(lam, dtype=float)
        inside = (lam / self.end > LOWEST) & (lam / self.end < HIGHEST)
        result = np.empty(lam.shape)
        if inside.any():
            result[inside] = self._at_many(lam[inside], order)
        if not inside.all():
            result[~inside] = super().__call__(lam[~inside], order)
        return result

    def _at_many(self, lam: np.ndarray, order: int) -> np.ndarray:
        position = 2 * np.arctanh(lam / self.end) / _SPACING
        cells = np.floor(position).astype(int)
        offsets = position - cells
        first = cells.min()
        counts = np.bincount(cells - first)
        series = np.zeros((len(_POWERS), 3, len(counts)))
        for used in np.flatnonzero(counts).tolist():
            series[:, :, used] = self._series(int(first + used)).T
        in_v = np.zeros((order + 1, len(lam)))
        for coefficients in series[::-1, : order + 1]:  # Horner's rule
            in_v = in_v * offsets + coefficients.take(cells - first, axis=1)
        return self._in_lambda(in_v, lam, order)

    def _in_lambda(self, in_v: np.ndarray, lam: Any, order: int) -> Any:
        """The chain rule, given the function and its derivatives in v. `stretch` is dv/dλ."""
        if order == 0:
            return in_v[0]
        stretch = 2 * self.end / ((self.end - lam) * (self.end + lam))
        return in_v[1] * stretch if order == 1 else (in_v[2] + in_v[1] * lam / self.end) * stretch**2

    def _series(self, cell: int) -> np.ndarray:
        """The coefficients of the function and of its two derivatives in v, in powers of the offset."""
        if cell not in self._cells:
            values = np.array([self.at_node(index) for index in (cell + _AROUND).tolist()])
            series = _FIT @ (values - self.at_node(cell))
            series[0] = self.at_node(cell)
            self._cells[cell] = np.array([series, _SLOPE @ series, _SLOPE @ _SLOPE @ series])
        return self._cells[cell]
