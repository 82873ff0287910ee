"""Maximising a concentrated log-likelihood, fit(λ) + weight · log|I − λW|, with few factorisations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from spatial_core.linalg.curve import LAST_KNOT, Curve


class Peak(NamedTuple):
    at: float
    on_boundary: bool


def maximise(
    fit: Callable[[float], float], slope: Callable[[float], float], jacobian: Curve, weight: float = 1.0
) -> Peak:
    """Climb from knot to knot of the Jacobian, then find the root of the score within one piece.

    `slope` is the derivative of `fit`. The weight is the number of periods in a panel.
    """

    def score(lam: float) -> float:
        return slope(lam) + weight * jacobian(lam, 1)

    def height(index: int) -> float:
        return fit(jacobian.knot(index)) + weight * jacobian.at_knot(index)

    # log|I − λW| is flat at zero (W has an empty diagonal), so the fit alone tells the side.
    side = 1 if slope(0.0) >= 0 else -1
    top = 0
    while abs(top) < LAST_KNOT and height(top + side) > height(top):
        top += side
    inward = top != 0 and (abs(top) == LAST_KNOT or height(top - side) > height(top + side))
    start = top - side if inward else top
    while True:
        inner, outer = jacobian.knot(start), jacobian.knot(start + side)
        # Staying just inside the piece avoids building its neighbours.
        inner, outer = inner + 1e-9 * (outer - inner), outer - 1e-9 * (outer - inner)
        if side * score(inner) <= 0:
            if start == 0 or side * score(inner - 3e-9 * (outer - inner)) >= 0:
                return Peak(jacobian.knot(start), False)
            start -= side
        elif side * score(outer) <= 0:
            return Peak(brentq(score, inner, outer, xtol=1e-13 * abs(outer)), abs(start) >= LAST_KNOT // 2)
        elif abs(start + side) == LAST_KNOT:
            return Peak(outer, True)
        elif side * score(outer + 3e-9 * (outer - inner)) <= 0:
            return Peak(jacobian.knot(start + side), False)
        else:
            start += side


def sketch(jacobian: Curve, reach: int = 8, steps: int = 8) -> tuple[np.ndarray, CubicSpline]:
    """A fine grid over the range of λ, and a rough log|I − λW| on it that costs only the knots."""
    indices = np.arange(-reach, reach + 1)
    knots = np.array([jacobian.knot(int(index)) for index in indices])
    grid = np.interp(np.arange(-reach * steps, reach * steps + 1) / steps, indices, knots)
    # Dividing by λ² keeps the double zero at λ = 0, on which the balance of λ and ρ depends.
    away = knots != 0
    heights = np.array([jacobian.at_knot(index) for index in indices[away]])
    return grid, CubicSpline(knots[away], heights / knots[away] ** 2)


def climb(score: Callable[[float], float], start: float, jacobian: Curve) -> Peak:
    """The peak that lies uphill of `start`, given the slope of the function."""
    side = 1 if score(start) > 0 else -1
    edge = jacobian.knot(side * LAST_KNOT)
    step = 0.01 * jacobian.knot(side)
    for _ in range(200):
        ahead = start + side * min(abs(step), abs(edge - start) / 2)
        if side * score(ahead) <= 0:
            top = brentq(score, start, ahead, xtol=1e-13 * abs(edge))
            return Peak(top, not jacobian.knot(-LAST_KNOT // 2) < top < jacobian.knot(LAST_KNOT // 2))
        start, step = ahead, 2 * step
        if abs(edge - start) < 1e-6 * abs(edge):
            break
    return Peak(start, True)
