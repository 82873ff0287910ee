"""A costly smooth function of λ, interpolated piece by piece where it is asked for."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

WIDTH = 0.5  # of a piece, in u
LAST_KNOT = 28  # e⁻¹⁴ of the range short of its end
_DEGREE = 10  # of the polynomial on each piece
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_SLOPE = np.vstack([chebyshev.chebder(np.eye(_DEGREE + 1)), np.zeros(_DEGREE + 1)])
_ORDERS = np.arange(_DEGREE + 1)


Known = tuple[dict[tuple[int, float], float], dict[tuple[int, float, float], np.ndarray | None]]
"""The exact values and the pieces that a curve has worked out."""
_NEGLIGIBLE = 1e-12  # a last coefficient this small is rounding, even where the function is near zero
_RTOL = 3e-9  # the last coefficient of a piece, which bounds its error, as a share of its values


class Curve:
    """Chebyshev pieces in u = −log(1 − λ/end), which moves the singular ends of λ to infinity.

    `end(sign)` gives the end of the range on that side of zero; it is asked only for a side in use.
    The pieces lie on a fixed grid, so a value never depends on what was asked before. A piece whose
    last coefficient is not negligible (complex eigenvalues can lie close by) is halved.
    """

    def __init__(
        self,
        exact: Callable[[float], float],
        end: Callable[[int], float],
        rtol: float = _RTOL,
        known: Known | None = None,
    ) -> None:
        self._exact = exact
        self._end = end
        self._rtol = rtol
        self._values, self._pieces = known or ({}, {})

    def knot(self, index: int) -> float:
        """The λ at which two pieces meet; knot 0 is λ = 0."""
        return self._lam(1 if index >= 0 else -1, abs(index) * WIDTH)

    def at_knot(self, index: int) -> float:
        """The exact value at a knot, which costs one evaluation and builds no piece."""
        return self._value(1 if index >= 0 else -1, abs(index) * WIDTH)

    def __call__(self, lam: Any, order: int = 0) -> Any:
        """The value, or the first or second derivative, at a number or an array of them."""
        if np.ndim(lam) == 0:
            return self._scalar(float(lam), order)
        lam = np.asarray(lam, dtype=float)
        result = np.empty(lam.shape)
        for sign, side in ((1, lam >= 0), (-1, lam < 0)):
            if side.any():
                result[side] = self._side(sign, lam[side], order)
        return result

    def _scalar(self, lam: float, order: int) -> float:
        sign = 1 if lam >= 0 else -1
        u = -np.log1p(-lam / self._end(sign))
        return float(self._evaluate(sign, self._piece_at(sign, u), lam, u, order))

    def _side(self, sign: int, lam: np.ndarray, order: int) -> np.ndarray:
        u = -np.log1p(-lam / self._end(sign))
        result = np.full(lam.shape, np.nan)
        todo = np.isfinite(u)
        while todo.any():
            first = int(todo.argmax())
            piece = self._piece_at(sign, u[first])
            inside = todo & (u >= piece[0]) & (u < piece[0] + piece[1])
            inside[first] = True
            result[inside] = self._evaluate(sign, piece, lam[inside], u[inside], order)
            todo &= ~inside
        return result

    def _evaluate(
        self, sign: int, piece: tuple[float, float, np.ndarray], lam: Any, u: Any, order: int
    ) -> Any:
        start, width, series = piece
        angle = np.arccos(np.minimum(np.maximum(2 * (u - start) / width - 1, -1), 1))
        in_u = series @ np.cos(np.multiply.outer(_ORDERS, angle))
        if order == 0:
            return in_u[0]
        stretch = 1 / (self._end(sign) - lam)
        return in_u[1] * stretch if order == 1 else (in_u[1] + in_u[2]) * stretch**2

    def _piece_at(self, sign: int, u: float) -> tuple[float, float, np.ndarray]:
        width = WIDTH
        while True:
            key = sign, u // width * width, width
            if key not in self._pieces:
                self._pieces[key] = self._build(*key)
            if (series := self._pieces[key]) is not None:
                return key[1], width, series
            width /= 2

    def _build(self, sign: int, start: float, width: float) -> np.ndarray | None:
        """The series of the function and of its two derivatives in u, or None if the piece is too wide."""
        values = np.array([self._value(sign, start + width * (node + 1) / 2) for node in _NODES])
        series = _FIT @ values
        if abs(series[-1]) > self._rtol * np.abs(values).max() + _NEGLIGIBLE and width > WIDTH / 32:
            return None
        slope = _SLOPE @ series * (2 / width)
        return np.array([series, slope, _SLOPE @ slope * (2 / width)])

    def _lam(self, sign: int, u: float) -> float:
        return float(-self._end(sign) * np.expm1(-u))

    def _value(self, sign: int, u: float) -> float:
        if (sign, u) not in self._values:
            self._values[sign, u] = self._exact(self._lam(sign, u))
        return self._values[sign, u]
