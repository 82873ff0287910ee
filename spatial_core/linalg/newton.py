"""Newton's method for a likelihood in several parameters."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

Height = Callable[[np.ndarray], float]
Derivatives = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Summit(NamedTuple):
    at: np.ndarray
    height: float
    converged: bool


def ascend(
    height: Height, start: np.ndarray, derivatives: Derivatives | None = None, steps: int = 60
) -> Summit:
    """Climb to a local maximum. `height` is −∞ outside its domain; the parameters have a scale near one.

    Without `derivatives`, the gradient and Hessian come from differences.
    """
    at, level = np.asarray(start, dtype=float), height(start)
    for _ in range(steps if len(at) else 0):
        gradient, hessian = derivatives(at) if derivatives else differences(height, at, level)
        if not np.isfinite(hessian).all():
            break
        # Taking curvatures as negative turns the step uphill wherever the surface is not concave.
        curvatures, axes = np.linalg.eigh(hessian)
        step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), 1e-9))
        if gradient @ step < 1e-8:
            last = height(at + step)
            return Summit(at + step, last, True) if last > level - 1e-6 else Summit(at, level, True)
        step /= max(1.0, np.abs(step).max())
        for _ in range(30):
            if (reached := height(at + step)) > level:
                break
            step /= 2
        else:
            return Summit(at, level, gradient @ step * 2**30 < 1e-4)
        at, level = at + step, reached
    return Summit(at, level, not len(at))


def differences(height: Height, at: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    size = 2e-4
    moves = size * np.eye(len(at))
    up, down = (np.array([height(at + sign * move) for move in moves]) for sign in (1, -1))
    with np.errstate(invalid="ignore"):  # a probe outside the domain ends the climb
        hessian = np.diag(up + down - 2 * level)
        for i, j in combinations(range(len(at)), 2):
            hessian[i, j] = hessian[j, i] = height(at + moves[i] + moves[j]) - up[i] - up[j] + level
        return (up - down) / (2 * size), hessian / size**2
