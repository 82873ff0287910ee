"""Newton's method for a likelihood in several parameters."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

Loglik = Callable[[np.ndarray], float]
Derivatives = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_DIFFERENCE = 2e-4  # the step of numerical derivatives, near the fourth root of the machine's precision
_CONVERGED = 1e-8  # twice the gain in log-likelihood that the next step promises
_LEAST_CURVATURE = 1e-9  # keeps the step along a flat direction finite
_NEARLY_CONVERGED = 1e-4  # a promise this small that no step can keep is noise in the derivatives
_NO_WORSE = 1e-6  # the last step is taken unless it loses more log-likelihood than this


class Maximum(NamedTuple):
    at: np.ndarray
    loglik: float
    converged: bool


def ascend(
    loglik: Loglik, start: np.ndarray, derivatives: Derivatives | None = None, steps: int = 60
) -> Maximum:
    """Climb to a local maximum. `loglik` is −∞ outside its domain; the parameters have a scale near one.

    Without `derivatives`, the gradient and Hessian come from differences.
    """
    at = np.asarray(start, dtype=float)
    llf = loglik(start)
    for _ in range(steps if len(at) else 0):
        gradient, hessian = derivatives(at) if derivatives else differences(loglik, at, llf)
        if not np.isfinite(hessian).all():
            break
        # Taking curvatures as negative turns the step uphill wherever the surface is not concave.
        curvatures, axes = np.linalg.eigh(hessian)
        step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
        if gradient @ step < _CONVERGED:
            last = loglik(at + step)
            return Maximum(at + step, last, True) if last > llf - _NO_WORSE else Maximum(at, llf, True)
        step /= max(1.0, np.abs(step).max())
        for _ in range(30):
            if (reached := loglik(at + step)) > llf:
                break
            step /= 2
        else:
            return Maximum(at, llf, gradient @ step * 2**30 < _NEARLY_CONVERGED)
        at = at + step
        llf = reached
    return Maximum(at, llf, not len(at))


def differences(loglik: Loglik, at: np.ndarray, llf: float) -> tuple[np.ndarray, np.ndarray]:
    size = _DIFFERENCE
    moves = size * np.eye(len(at))
    up, down = (np.array([loglik(at + sign * move) for move in moves]) for sign in (1, -1))
    with np.errstate(invalid="ignore"):  # a probe outside the domain ends the climb
        hessian = np.diag(up + down - 2 * llf)
        for i, j in combinations(range(len(at)), 2):
            hessian[i, j] = hessian[j, i] = loglik(at + moves[i] + moves[j]) - up[i] - up[j] + llf
        return (up - down) / (2 * size), hessian / size**2
