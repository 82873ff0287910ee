"""Maximising a concentrated log-likelihood in one parameter, over its whole range.

`maximise` is for those of the form fit(λ) + weight · log|I − λW|, and needs few factorisations.
`maximise_on_grid` is for any other. Likelihoods in several parameters go to `newton.ascend`.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from spatial_core.linalg.curve import LAST_KNOT, WIDTH, Curve
from spatial_core.linalg.jacobian import HIGHEST, LOWEST, LogJacobian

RIVAL_GAP = 20.0  # a peak that is lower than the top by more log-likelihood than this is no rival
_REACH = 16  # knots each way; the last lies 0.03% of the range short of its end
_STEPS = 4  # points of the scan from one knot to the next
# In units of the upper end of the range. The lower end is often beyond −1, and rarely beyond −10.
_BELOW_ZERO = -np.concatenate([np.linspace(0, 1, 11), [1.25, 1.5, 2, 3, 5, 10]])

FitOnGrid = Callable[[np.ndarray], np.ndarray]
_AT_EDGE = 1e-6  # a climb that comes within this share of the end of the range stops there
_SAME_PEAK = 1e-4  # peaks that agree to this, in units of the range, are one
_PRECISION = 1e-13  # of the root of the score, relative to the size of λ
_NEWTON_STEPS = 4  # each doubles the digits, and a rough peak has about three
_SLOPE_STEP = 1e-6  # relative step of the difference that gives the curvature of the fit
_ACROSS_KNOT = 3e-9  # share of a piece that leads from just inside it to just inside the next
_INSIDE_KNOT = 1e-9  # share of a piece by which its ends are avoided
_GUESSES = 4  # of the cell that holds the peak; one or two are usual
_GUESS_PRECISION = 1e-3  # of such a guess, in cells
_CELLS = 6  # that are tried from there, before the slower search from knot to knot takes over


class Peak(NamedTuple):
    """`rival` is where the second highest peak lies and how much lower it is, if there is one."""

    at: float
    on_boundary: bool
    rival: tuple[float, float] | None = None


def maximise(
    fit: Callable[[float], float],
    slope: Callable[[float], float],
    jacobian: Curve,
    weight: float = 1.0,
    fit_on_grid: FitOnGrid | None = None,
) -> Peak:
    """The highest peak over the whole range, with its nearest rival.

    `slope` is the derivative of `fit`, and `fit_on_grid` is `fit` at an array of values, for which a close
    approximation will do. The weight is the number of periods in a panel, or −1 for a moving average.
    That likelihood rises without bound at both edges, so there any peak inside is preferred to an edge.
    """

    def loglik(at: float) -> float:
        return fit(at) + weight * jacobian(at)

    def score(at: float) -> float:
        return slope(at) + weight * jacobian(at, 1)

    first = first_peak(fit, slope, jacobian, weight)
    unbounded = weight < 0
    floor = fit(0.0) if unbounded and first.on_boundary else loglik(first.at) - RIVAL_GAP
    grid, logliks = _scan(fit_on_grid or np.vectorize(fit), jacobian, weight, floor)
    found = np.searchsorted(grid, first.at)
    peaks = [first]
    for index in local_maxima(logliks):
        at_edge = index in (0, len(grid) - 1)
        if logliks[index] > floor and not found - 2 <= index <= found + 1 and not (unbounded and at_edge):
            peaks.append(climb(score, grid[index], jacobian))
    if unbounded:
        peaks = [peak for peak in peaks if not peak.on_boundary] or [first]
    return highest(peaks, loglik, jacobian.knot(1))


def maximise_on_grid(
    loglik: Callable[[float], float],
    score: Callable[[float], float],
    grid: np.ndarray,
    logliks: np.ndarray,
    precision: float,
    most: int | None = None,
) -> Peak:
    """The highest peak, with its nearest rival, given the log-likelihood at each point of an ascending grid.

    From each of the `most` highest local maxima on the grid, it goes uphill until the score changes sign.
    """

    def uphill(here: int) -> Peak:
        side = 1 if score(grid[here]) > 0 else -1
        while 0 <= here + side < len(grid):
            if side * score(grid[here + side]) <= 0:
                return Peak(_root(score, grid[here], grid[here + side], precision), False)
            here += side
        return Peak(float(grid[here]), True)

    return highest([uphill(index) for index in local_maxima(logliks)[:most]], loglik)


def local_maxima(logliks: np.ndarray) -> np.ndarray:
    """The positions of the local maxima of a sequence, the highest first. Its ends count too."""
    padded = np.pad(logliks, 1, constant_values=-np.inf)
    found = np.flatnonzero((logliks >= padded[:-2]) & (logliks > padded[2:]))
    return found[np.argsort(-logliks[found])]


def highest(peaks: Sequence[Peak], loglik: Callable[[float], float], unit: float = 1.0) -> Peak:
    """The highest of `peaks`, with the next as its rival. `unit` is the scale of the parameter."""
    if len(peaks) == 1:
        return peaks[0]
    top, *others = sorted(peaks, key=lambda peak: -loglik(peak.at))
    for other in others:
        gap = float(loglik(top.at) - loglik(other.at))
        if abs(other.at - top.at) > _SAME_PEAK * unit and gap < RIVAL_GAP:
            return top._replace(rival=(float(other.at), gap))
    return top


def _scan(
    fit_on_grid: FitOnGrid, jacobian: Curve, weight: float, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """An ascending grid, and the rough likelihood on it, wherever a peak above `floor` could lie."""
    if weight < 0:
        return _scan_knots(fit_on_grid, jacobian, weight, floor)
    grid, logliks = _scan_side(fit_on_grid, jacobian, weight, floor, 1)
    # The lower end of the range is costly to find, so first see whether that side can matter.
    fits = fit_on_grid(_BELOW_ZERO * _end(jacobian, 1))
    if ((np.diff(fits) > 0) & (fits[1:] > floor)).any():
        lower, lower_logliks = _scan_side(fit_on_grid, jacobian, weight, floor, -1)
        return np.append(lower[:0:-1], grid), np.append(lower_logliks[:0:-1], logliks)
    return grid, logliks


def _scan_knots(
    fit_on_grid: FitOnGrid, jacobian: Curve, weight: float, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """For a moving average, where no bound spares a point and each point costs a factorisation.

    It takes every second knot out to 98% of the range, then those in between that might matter.
    """

    def logliks_at(indices: np.ndarray) -> np.ndarray:
        return fit_on_grid(grid[indices]) + weight * np.array([jacobian.at_knot(knots[i]) for i in indices])

    knots = range(-_REACH // 2, _REACH // 2 + 1)
    grid = np.array([jacobian.knot(index) for index in knots])
    even = np.arange(0, len(grid), 2)
    odd = np.arange(1, len(grid), 2)
    logliks = np.full(len(grid), np.nan)
    logliks[even] = logliks_at(even)
    odd = odd[np.maximum(logliks[odd - 1], logliks[odd + 1]) > floor - 5 * RIVAL_GAP]
    if len(odd):
        logliks[odd] = logliks_at(odd)
    seen = ~np.isnan(logliks)
    return grid[seen], logliks[seen]


def _scan_side(
    fit_on_grid: FitOnGrid, jacobian: Curve, weight: float, floor: float, side: int
) -> tuple[np.ndarray, np.ndarray]:
    """From zero outwards, for as long as a peak above `floor` is possible.

    log|I − λW| falls away from zero, so a peak can only lie where the fit rises. It is also concave, so
    it stays below the line through its last two knots. That spares most factorisations on a large map.
    """
    grid = -_end(jacobian, side) * np.expm1(-WIDTH * np.arange(_REACH * _STEPS + 1) / _STEPS)
    fits = fit_on_grid(grid)
    rising = np.append(False, np.diff(fits) > 0)
    knots = grid[::_STEPS]
    logdets = [0.0]
    fall = 0.0
    for index in range(_REACH):
        ahead = slice(index * _STEPS + 1, None)
        ceiling = logdets[-1] + fall * np.abs(grid[ahead] - knots[index])
        if not (rising[ahead] & (fits[ahead] + weight * ceiling > floor)).any():
            break
        logdets.append(jacobian.at_knot(side * (index + 1)))
        fall = min((logdets[-1] - logdets[-2]) / abs(knots[index + 1] - knots[index]), 0.0)
    if len(logdets) == 1:
        return grid[:1], fits[:1]
    steps = np.arange((len(logdets) - 1) * _STEPS + 1)
    # Divided by λ², the log-determinant is nearly straight from knot to knot.
    ratios = np.interp(steps, steps[_STEPS::_STEPS], logdets[1:] / knots[1 : len(logdets)] ** 2)
    return grid[steps], fits[steps] + weight * ratios * grid[steps] ** 2


def _root(score: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """SciPy wraps its function in a cycle, which must not keep the factorisations behind `score` alive."""
    return float(brentq(lambda at, function: function(at), low, high, args=(score,), xtol=tolerance))


def _end(jacobian: Curve, side: int) -> float:
    return float(jacobian.knot(side) / -np.expm1(-WIDTH))


def first_peak(
    fit: Callable[[float], float], slope: Callable[[float], float], jacobian: Curve, weight: float = 1.0
) -> Peak:
    """A peak on the side of zero to which the likelihood rises."""
    if isinstance(jacobian, LogJacobian) and weight > 0 and (peak := _peak_by_cells(slope, jacobian, weight)):
        return peak
    return _peak_by_knots(fit, slope, jacobian, weight)


def _peak_by_cells(slope: Callable[[float], float], jacobian: LogJacobian, weight: float) -> Peak | None:
    """Guess the cell of the peak, so that only the nodes around it need a factorisation. None near an end."""

    def score(lam: float) -> float:
        return slope(lam) + weight * jacobian(lam, 1)

    cell = _likely_cell(slope, jacobian, weight)
    if cell is None:
        return None
    came_from = None
    for _ in range(_CELLS):
        # Staying just inside the cell avoids the nodes of its neighbours.
        low = jacobian.node(cell + _INSIDE_KNOT)
        high = jacobian.node(cell + 1 - _INSIDE_KNOT)
        if low < LOWEST * jacobian.end or high > HIGHEST * jacobian.end:
            break
        if score(low) < 0:
            ahead = cell - 1
        elif score(high) > 0:
            ahead = cell + 1
        else:
            return Peak(_root(score, low, high, _PRECISION * max(-low, high)), False)
        if ahead == came_from:
            return Peak(jacobian.node(max(cell, ahead)), False)
        came_from = cell
        cell = ahead
    return None


def _likely_cell(slope: Callable[[float], float], jacobian: LogJacobian, weight: float) -> int | None:
    """The slope of log|I − λW| is nearly proportional to the position of λ among the nodes.

    The rate is first taken from tr WW, and then from the two nodes of the cell that this points to.
    """

    def rough_score(position: float) -> float:
        return slope(jacobian.node(position)) + weight * rate * position

    rate = -jacobian.curvature * jacobian.node(1)
    limit = jacobian.position((HIGHEST if slope(0.0) >= 0 else LOWEST) * jacobian.end)
    measured = None
    for _ in range(_GUESSES):
        if not rough_score(limit) * limit < 0:
            return None
        cell = math.floor(_root(rough_score, 0.0, limit, _GUESS_PRECISION))
        if measured is not None and abs(cell - measured) <= 1:
            break
        rise = jacobian.at_node(cell + 1) - jacobian.at_node(cell)
        rate = rise / (jacobian.node(cell + 1) - jacobian.node(cell)) / (cell + 0.5)
        measured = cell
    return cell


def _peak_by_knots(
    fit: Callable[[float], float], slope: Callable[[float], float], jacobian: Curve, weight: float
) -> Peak:
    """Climb from zero, knot by knot, then find the root of the score within one piece."""

    def score(lam: float) -> float:
        return slope(lam) + weight * jacobian(lam, 1)

    def loglik(index: int) -> float:
        return fit(jacobian.knot(index)) + weight * jacobian.at_knot(index)

    def rough_score(index: int) -> float:
        """At a knot, from the knots around it: log|I − λW| / λ² is close to a low polynomial in u."""
        knots = [i for i in range(index - 2 * side, index + 2 * side, side) if i * side > 0]
        ratios = [jacobian.at_knot(i) / jacobian.knot(i) ** 2 for i in knots]
        per_knot = np.polyfit(np.subtract(knots, index), ratios, len(knots) - 1)[-2]
        lam = jacobian.knot(index)
        lam_per_knot = WIDTH * abs(_end(jacobian, side) - lam)
        return slope(lam) + weight * (2 * jacobian.at_knot(index) / lam + lam**2 * per_knot / lam_per_knot)

    # log|I − λW| is flat at zero (W has an empty diagonal), so the fit alone tells the side.
    side = 1 if slope(0.0) >= 0 else -1
    top = 0
    while abs(top) < LAST_KNOT and loglik(top + side) > loglik(top):
        top += side
    inward = top != 0 and (abs(top) == LAST_KNOT or side * rough_score(top) < 0)
    start = top - side if inward else top
    while True:
        inner = jacobian.knot(start)
        outer = jacobian.knot(start + side)
        # Staying just inside the piece avoids building its neighbours.
        margin = _INSIDE_KNOT * (outer - inner)
        inner += margin
        outer -= margin
        if side * score(inner) <= 0:
            if start == 0 or side * score(inner - _ACROSS_KNOT * (outer - inner)) >= 0:
                return Peak(jacobian.knot(start), False)
            start -= side
        elif side * score(outer) <= 0:
            return Peak(_root(score, inner, outer, _PRECISION * abs(outer)), abs(start) >= LAST_KNOT // 2)
        elif abs(start + side) == LAST_KNOT:
            return Peak(outer, True)
        elif side * score(outer + _ACROSS_KNOT * (outer - inner)) <= 0:
            return Peak(jacobian.knot(start + side), False)
        else:
            start += side


def sharpen(
    rough: Peak, slope: Callable[[float], float], jacobian: Callable[[float, int], float], weight: float
) -> Peak:
    """Newton's steps from the peak that a rough log|I − λW| gave, with the derivatives of a better one."""
    at = rough.at
    for _ in range(_NEWTON_STEPS):
        step = _SLOPE_STEP * (abs(at) or 1.0)
        curvature = (slope(at + step) - slope(at - step)) / (2 * step) + weight * jacobian(at, 2)
        at -= (slope(at) + weight * jacobian(at, 1)) / curvature
    return rough._replace(at=at)


def rough_jacobian(jacobian: Curve, reach: int = 8, steps: int = 8) -> tuple[np.ndarray, CubicSpline]:
    """A fine grid over the range of λ, and a rough log|I − λW| / λ² that costs only the knots."""
    indices = np.arange(-reach, reach + 1)
    knots = np.array([jacobian.knot(int(index)) for index in indices])
    grid = np.interp(np.arange(-reach * steps, reach * steps + 1) / steps, indices, knots)
    # Dividing by λ² keeps the double zero at λ = 0, on which the balance of λ and ρ depends.
    away = knots != 0
    logliks = np.array([jacobian.at_knot(index) for index in indices[away]])
    return grid, CubicSpline(knots[away], logliks / knots[away] ** 2)


def climb(score: Callable[[float], float], start: float, jacobian: Curve) -> Peak:
    """The peak that lies uphill of `start`, given the slope of the function."""
    side = 1 if score(start) > 0 else -1
    edge = jacobian.knot(side * LAST_KNOT)
    step = 0.01 * jacobian.knot(side)
    for _ in range(200):
        ahead = start + side * min(abs(step), abs(edge - start) / 2)
        if side * score(ahead) <= 0:
            top = _root(score, start, ahead, _PRECISION * abs(edge))
            return Peak(top, not jacobian.knot(-LAST_KNOT // 2) < top < jacobian.knot(LAST_KNOT // 2))
        start = ahead
        step = 2 * step
        if abs(edge - start) < _AT_EDGE * abs(edge):
            break
    return Peak(start, True)
