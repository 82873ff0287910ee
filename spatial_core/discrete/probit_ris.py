"""The likelihood of a spatial probit by recursive importance sampling. See Beron and Vijverberg (2004).

Each y* is drawn given those before it, on the side of zero that its y shows. The plain recursion (GHK) is
blind to the regions still to come, and on a large map one draw then takes all the weight. So, as in
Liesenfeld, Richard and Vogler (2016), a normal curve stands in for each outcome not yet reached. Here
expectation propagation finds those curves. They affect the noise of the estimate, never its mean.

The likelihood is the probability that every y* lies on its side of zero. With R plain draws,

    L ≈ (1/R) Σᵣ Πᵢ P(y*ᵢ lies on its side | the earlier y* of draw r).
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from spatial_core.discrete.glm import Estimate, from_peak, mills, ticker
from spatial_core.discrete.latent import FARTHEST, Latent
from spatial_core.errors import Notice
from spatial_core.linalg.diagonals import selected_inverse
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.linalg.newton import ascend
from spatial_core.linalg.search import RIVAL_GAP
from spatial_core.models.result import rival_notice
from spatial_core.progress import Progress

_PILOT_DRAWS = 16  # a pilot only has to find the neighbourhood of the peak
_PILOT_ROUNDS = 8  # at most, each of which tunes the curves and climbs two steps
_FINAL_STEPS = 15  # of Newton's method, from the pilot's peak
_FEW_DRAWS = 10  # if fewer carry the weight, the likelihood is rough
_TUNING_ROUNDS = 6  # of expectation propagation; the curves need not be exact
_DAMPING = 0.4  # share of the old curve that a round keeps, or all would overshoot together
_LEAST_PRECISION = 1e-10  # rounding can make that of the other regions negative
_DENSE_UP_TO = 400  # regions; there the upkeep of a sparse matrix costs more than its zeros would
_SAME_PEAK = 0.3  # in t
_DIFFERENCE = 2e-4  # the step of numerical derivatives, on parameters of scale one
_NARROWEST = 1e-4  # least share of its variance that a truncated normal keeps, far out in the tail


class Sites(NamedTuple):
    """The curve exp(shift · y* − precision · y*²/2) that stands in for each outcome."""

    precision: np.ndarray
    shift: np.ndarray


class _Recursion(NamedTuple):
    """The regions in the order of drawing. Those of one stage depend only on earlier stages.

    A stage is its rows, their coefficients on earlier rows, and those of later rows on them.
    """

    order: np.ndarray
    pivots: np.ndarray
    stages: list[tuple[slice, Any, Any]]


def simulated_ml(latent: Latent, start: np.ndarray, draws: int, seed: int, progress: Progress) -> Estimate:
    """β and t. Cheap pilot searches settle the curves before the search that counts.

    The likelihood of an error model can have two peaks, since β changes with ρ. So a second pilot starts
    from the other end of the range.
    """
    rng = np.random.default_rng(seed)
    n = latent.w.n
    tick = ticker(progress, 60 + 14 * len(start))  # about so many evaluations are usual
    pilot = _uniforms(rng, n, _PILOT_DRAWS)
    pilots = [_pilot(latent, latent.start(start), pilot, tick)]
    if not latent.lag:
        first = pilots[0][0]
        other = _pilot(latent, _far_start(latent, first), pilot, tick, known=first[-1])
        pilots += [other] if abs(other[0][-1] - first[-1]) > _SAME_PEAK else []
    uniforms = _uniforms(rng, n, draws)
    peaks = []
    for at, sites in pilots:
        sampler = Sampler(latent, tune(latent, at, sites, tick), uniforms, tick)
        peaks.append((ascend(sampler.loglik, at, sampler.derivatives, steps=_FINAL_STEPS), sampler))
    (top, sampler), *rest = sorted(peaks, key=lambda peak: -peak[0].loglik)
    found = from_peak(top.at, sampler.derivatives(top.at)[1], top.loglik, top.converged)
    notices = found.notices
    for rival, _ in rest:
        gap = top.loglik - rival.loglik
        if rival.converged and abs(rival.at[-1] - top.at[-1]) > _SAME_PEAK and gap < RIVAL_GAP:
            notices += (rival_notice(f"ρ = {latent.lam(rival.at[-1]):.3f}", gap),)
    if (effective := sampler.effective_draws(top.at)) < _FEW_DRAWS:
        text = (
            f"The weight rests on about {effective:.0f} of the {draws:,} draws, so the simulated likelihood "
            "is rough. Take more draws, or compare with the Gibbs sampler."
        )
        notices += (Notice(text, code="few_draws", gravity="grave"),)
    return found._replace(notices=notices)


def _pilot(
    latent: Latent, at: np.ndarray, uniforms: np.ndarray, tick: Callable[[], None], known: float = np.inf
) -> tuple[np.ndarray, Sites]:
    """A rough climb that tunes the curves on its way. It stops early near the t of a `known` peak."""
    sites = Sites(np.ones(latent.w.n), latent.signs)
    for _ in range(_PILOT_ROUNDS):
        sites = tune(latent, at, sites, tick)
        sampler = Sampler(latent, sites, uniforms, tick)
        before = sampler.loglik(at)
        at, loglik, _ = ascend(sampler.loglik, at, sampler.derivatives, steps=2)
        if loglik - before < 1 or abs(at[-1] - known) < _SAME_PEAK:
            break
    return at, sites


def _far_start(latent: Latent, peak: np.ndarray) -> np.ndarray:
    """A ρ far from that of `peak`, with the β of the regression of the filtered outcome on the filtered X."""
    high = latent.ends[1]
    # Near the upper end, unless the peak is there already; then mildly negative.
    rho = 0.9 * high if latent.lam(peak[-1]) < 0.6 * high else -0.3 * high
    x = latent.filtered(rho)
    y = latent.signs - rho * (latent.w.matrix @ latent.signs)
    beta = np.linalg.lstsq(x, y)[0]
    return np.append(beta / np.std(y - x @ beta), latent.t(rho))


def _uniforms(rng: np.random.Generator, n: int, draws: int) -> np.ndarray:
    """A Latin hypercube: each region's draws cover (0, 1] evenly."""
    return (rng.permuted(np.tile(np.arange(1, draws + 1), (n, 1)), axis=1) - rng.random((n, draws))) / draws


def tune(latent: Latent, at: np.ndarray, sites: Sites, tick: Callable[[], None]) -> Sites:
    """Move each curve towards the one that gives its y* the mean and variance that the true cut would."""
    lam = latent.lam(at[-1])
    signs = latent.signs
    trend = latent.filtered(lam) @ at[:-1]
    precision_times_mean = trend - lam * (latent.w.matrix.T @ trend)
    prior = latent.precision(lam)
    for _ in range(_TUNING_ROUNDS):
        tick()
        pencil = SymmetricPencil([prior + sparse.diags_array(sites.precision)])
        variance = selected_inverse(*pencil.factors(1.0)).diagonal()
        # What all the other regions say about each y*.
        precision = np.maximum(1 / variance - sites.precision, _LEAST_PRECISION)
        shift = pencil.solve(precision_times_mean + sites.shift, 1.0) / variance - sites.shift
        ratio = mills(bound := signs * shift / np.sqrt(precision))
        narrowed = precision / np.clip(1 - ratio * (ratio + bound), _NARROWEST, 1)
        target = narrowed - precision, narrowed * signs * (bound + ratio) / np.sqrt(precision) - shift
        sites = Sites(
            *(_DAMPING * old + (1 - _DAMPING) * new for old, new in zip(sites, target, strict=True))
        )
    return sites


class Sampler:
    """The simulated log-likelihood, which fixed `uniforms` make a smooth function of (β, t)."""

    def __init__(self, latent: Latent, sites: Sites, uniforms: np.ndarray, tick: Callable[[], None]) -> None:
        self._latent = latent
        self._sites = sites
        self._log_uniforms = np.log(uniforms)
        self._tick = tick
        self._pencil = SymmetricPencil([*latent.terms, sparse.diags_array(sites.precision)])
        self._recursion = lru_cache(1)(lambda lam, pencil=self._pencil: _recursion(pencil, lam))

    def loglik(self, at: np.ndarray) -> float:
        return self._run(at, slope=False)[0] if abs(at[-1]) < FARTHEST else -np.inf

    def effective_draws(self, at: np.ndarray) -> float:
        return float(1 / (self._run(at, slope=False)[1] ** 2).sum())

    def derivatives(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slope in β is exact; the rest comes from differences."""
        step = _DIFFERENCE
        moves = _DIFFERENCE * np.eye(len(at))
        level, _, slope = self._run(at)
        block = np.array([self._run(at + move)[2] - slope for move in moves[:-1]]) / step
        up, _, slope_up = self._run(at + moves[-1])
        down, _, slope_down = self._run(at - moves[-1])
        cross = (slope_up - slope_down) / (2 * step)
        corner = (up + down - 2 * level) / step**2
        hessian = np.block([[(block + block.T) / 2, cross[:, None]], [cross, corner]])
        return np.append(slope, (up - down) / (2 * step)), hessian

    def _run(self, at: np.ndarray, slope: bool = True) -> tuple[float, np.ndarray, np.ndarray]:
        """The log-likelihood, the share of each draw in it, and if asked its slope in β."""
        self._tick()
        latent = self._latent
        lam = self._latent.lam(at[-1])
        w = latent.w.matrix
        x = latent.filtered(lam)
        coefficients = (1.0, -lam, lam**2, 1.0)
        trend = x @ at[:-1]
        precision_times_mean = trend - lam * (w.T @ trend) + self._sites.shift
        centre = self._pencil.solve(precision_times_mean, *coefficients)
        recursion = self._recursion(lam)
        log_weights, by_centre = self._draw(recursion, centre, slope)
        constant = latent.w.operator.logdet(lam) + (precision_times_mean @ centre - trend @ trend) / 2
        llf = float(constant + special.logsumexp(log_weights) - np.log(len(log_weights)))
        by_linear_term = centre + self._pencil.solve(by_centre, *coefficients)
        return llf, special.softmax(log_weights), (by_linear_term - lam * (w @ by_linear_term) - trend) @ x

    def _draw(self, recursion: _Recursion, centre: np.ndarray, slope: bool) -> tuple[np.ndarray, np.ndarray]:
        """The log weight of each draw, and the slope of their log mean in `centre`."""
        order = recursion.order
        log_u = self._log_uniforms
        pivots = recursion.pivots[:, None]
        middle, signs, precision, shift = (v[order, None] for v in (centre, self._latent.signs, *self._sites))
        scale = signs / np.sqrt(pivots - precision)  # the region's own curve gives way to the true cut
        gaps, means, bounds, log_p, noise = np.zeros((5, *log_u.shape))
        for rows, earlier, _ in recursion.stages:
            means[rows] = middle[rows] - earlier @ gaps
            bounds[rows] = bound = scale[rows] * (pivots[rows] * means[rows] - shift[rows])
            log_p[rows] = special.log_ndtr(bound)
            noise[rows] = -special.ndtri_exp(log_u[rows] + log_p[rows])
            gaps[rows] = scale[rows] * (bound + noise[rows]) - middle[rows]
        log_weights = (log_p + (bounds**2 - pivots * means**2) / 2).sum(axis=0) + np.log(np.abs(scale)).sum()
        by_centre = np.zeros(len(order))
        if slope:  # the chain rule, from the last stage back to the first
            by_mean = special.softmax(log_weights) * pivots * (scale * (mills(bounds) + bounds) - means)
            passed_on = -pivots * scale**2 * np.expm1(log_u + (noise**2 - bounds**2) / 2)
            for rows, _, later in reversed(recursion.stages):
                by_gap = -(later @ by_mean)
                by_mean[rows] += by_gap * passed_on[rows]
                by_centre[order[rows]] = (by_mean[rows] - by_gap).sum(axis=1)
        return log_weights, by_centre


def _recursion(pencil: SymmetricPencil, lam: float) -> _Recursion:
    """A stage is one depth of the factor's elimination tree, so its regions can be drawn at once."""
    lower, pivots, order = pencil.factors(1.0, -lam, lam**2, 1.0)
    depth = np.zeros(len(order), dtype=int)
    for column in np.flatnonzero(np.diff(lower.indptr))[::-1]:
        depth[column] = depth[lower.indices[lower.indptr[column]]] + 1
    by_depth = np.argsort(depth, kind="stable")
    spans = [slice(*ends) for ends in pairwise([0, *np.cumsum(np.bincount(depth)).tolist()])]
    if len(order) <= _DENSE_UP_TO:
        dense = lower.toarray()[by_depth][:, by_depth]
        stages = [(rows, dense.T[rows], dense[rows]) for rows in spans]
    else:
        earlier = sparse.csr_array(lower.T)[by_depth][:, by_depth]
        later = sparse.csr_array(earlier.T)
        stages = [(rows, _rows(earlier, rows), _rows(later, rows)) for rows in spans]
    return _Recursion(order[by_depth], pivots[by_depth], stages)


def _rows(matrix: sparse.csr_array, rows: slice) -> sparse.csr_array:
    """matrix[rows], in a third of the time."""
    starts = matrix.indptr[rows.start : rows.stop + 1]
    parts = matrix.data[starts[0] : starts[-1]], matrix.indices[starts[0] : starts[-1]], starts - starts[0]
    return sparse.csr_array(parts, shape=(len(starts) - 1, matrix.shape[1]))
