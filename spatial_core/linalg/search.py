"""Maximising a concentrated log-likelihood, fit(λ) + weight · log|I − λW|, with few factorisations."""

from collections.abc import Callable
from typing import NamedTuple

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
