"""The simulated log-likelihood of a spatial probit, and its derivatives, for fixed random numbers.

With the stand-in curves, y* has the precision M = A′A + diag(site precisions) = LDL′, so each region
depends only on those drawn before it. Let zᵢ ≥ 0 be y*ᵢ in its conditional standard deviations, counted
towards the side that yᵢ shows. Its mean bᵢ is linear in β and in the earlier z:

    b = G(β, 1) + Bz,     zᵢ = bᵢ − Φ⁻¹(uᵢ Φ(bᵢ)),     log weight = Σᵢ log Φ(bᵢ) + a quadratic in bᵢ.

Only Φ and Φ⁻¹ are costly, so the derivatives in β follow by the chain rule from a single set of draws.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from spatial_core.discrete.glm import density, mills
from spatial_core.discrete.latent import DENSE_UP_TO, FARTHEST, Latent
from spatial_core.linalg.factors import SymmetricPencil

_DIFFERENCE = 2e-4  # the step of numerical derivatives in t, whose scale is one
_FAR_TAIL = -25.0  # below this Φ nears the smallest float, and its slower logarithm takes over
_MOST_CELLS = 2_000_000  # regions × draws × coefficients that the Hessian holds at once


class Sites(NamedTuple):
    """The curve exp(shift · y* − precision · y*²/2) that stands in for each outcome."""

    precision: np.ndarray
    shift: np.ndarray


class _Stages:
    """The `order` of drawing, cut into `spans` of regions that depend only on earlier spans.

    A span is one depth of the factor's elimination tree, and the same at every λ.
    """

    def __init__(self, lower: sparse.csc_array, order: np.ndarray) -> None:
        depth = np.zeros(len(order), dtype=int)
        for column in np.flatnonzero(np.diff(lower.indptr))[::-1]:
            depth[column] = depth[lower.indices[lower.indptr[column]]] + 1
        self.by_depth = np.argsort(depth, kind="stable")
        self.order = order[self.by_depth]
        self.spans = [slice(*ends) for ends in pairwise([0, *np.cumsum(np.bincount(depth)).tolist()])]
        place = np.argsort(self.by_depth)
        # Each entry of L links a region drawn later to one drawn earlier.
        self.later = np.repeat(place, np.diff(lower.indptr))
        self.earlier = place[lower.indices]

    def matrix(self, entries: np.ndarray) -> Any:
        """A matrix in the order of drawing, with the pattern of L′."""
        n = len(self.order)
        if n > DENSE_UP_TO:
            return sparse.csr_array((entries, (self.later, self.earlier)), shape=(n, n))
        dense = np.zeros((n, n))
        dense[self.later, self.earlier] = entries
        return dense

    def blocks(self, matrix: Any, backwards: bool = False) -> list[tuple[slice, Any, slice]]:
        """For each span in turn: its rows, their block of `matrix` or its transpose, and its columns."""
        if isinstance(matrix, np.ndarray):
            if backwards:
                ends = [(rows, slice(rows.stop, None)) for rows in reversed(self.spans)]
                return [(rows, matrix.T[rows, columns], columns) for rows, columns in ends]
            return [(rows, matrix[rows, : rows.start], slice(rows.start)) for rows in self.spans]
        matrix = sparse.csr_array(matrix.T) if backwards else matrix
        spans = reversed(self.spans) if backwards else self.spans
        return [(rows, _rows(matrix, rows), slice(None)) for rows in spans]


class _Recursion(NamedTuple):
    """All that depends on λ alone, with a row for each region in the order of drawing.

    `g` is G, and the blocks of B go `forwards` and `backwards`. A log weight gains (`curve` · b/2 + `tilt`) b
    from each region, and (β, 1)′`form`(β, 1)/2 once.
    """

    g: np.ndarray
    forwards: list[tuple[slice, Any, slice]]
    backwards: list[tuple[slice, Any, slice]]
    curve: np.ndarray
    tilt: np.ndarray
    form: np.ndarray


class _Draws(NamedTuple):
    """Regions by draws, but for the `shares` of the draws in the likelihood. `quantiles` are Φ⁻¹(uΦ(b))."""

    at: np.ndarray
    recursion: _Recursion
    b: np.ndarray
    log_p: np.ndarray
    quantiles: np.ndarray
    shares: np.ndarray
    loglik: float


class Sampler:
    """The simulated log-likelihood, which fixed `uniforms` make a smooth function of (β, t)."""

    def __init__(self, latent: Latent, sites: Sites, uniforms: np.ndarray, tick: Callable[[], None]) -> None:
        self._latent = latent
        self._sites = sites
        self._uniforms = uniforms
        self._tick = tick
        self._pencil = SymmetricPencil([*latent.terms, sparse.diags_array(sites.precision)])
        lower, _, order = self._pencil.factors(1.0, 0.0, 0.0, 1.0)
        self._stages = _Stages(lower, order)
        self._lagged = latent.w.matrix.T
        self._last: _Draws | None = None

    def loglik(self, at: np.ndarray) -> float:
        return self._at(at).loglik if abs(at[-1]) < FARTHEST else -np.inf

    def effective_draws(self, at: np.ndarray) -> float:
        return float(1 / (self._at(at).shares ** 2).sum())

    def derivatives(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those in β are exact; those in t come from differences."""
        step = _DIFFERENCE
        move = step * np.eye(len(at))[-1]
        here = self._at(at)
        slope, block = self._in_beta(here, second=True)
        up, slope_up = self._with_slope(at + move)
        down, slope_down = self._with_slope(at - move)
        cross = (slope_up - slope_down) / (2 * step)
        corner = (up + down - 2 * here.loglik) / step**2
        hessian = np.block([[block, cross[:, None]], [cross, corner]])
        return np.append(slope, (up - down) / (2 * step)), hessian

    def _with_slope(self, at: np.ndarray) -> tuple[float, np.ndarray]:
        draws = self._draws(at)
        return draws.loglik, self._in_beta(draws)[0]

    def _recursion(self, lam: float) -> _Recursion:
        latent = self._latent
        stages = self._stages
        coefficients = (1.0, -lam, lam**2, 1.0)
        lower, pivots, _ = self._pencil.factors(*coefficients)
        pivots = pivots[stages.by_depth]
        signs, precision, shift = (v[stages.order] for v in (latent.signs, *self._sites))
        scale = signs / np.sqrt(pivots - precision)  # y* = scale · z: the own curve gives way to the true cut
        # Times (β, 1), these columns give M times the mean of y*, and that mean.
        x = latent.filtered(lam)
        linear = np.column_stack([x - lam * (self._lagged @ x), self._sites.shift])
        centre = self._pencil.solve(linear, *coefficients)
        form = linear.T @ centre
        form[:-1, :-1] -= x.T @ x
        form[-1, -1] += 2 * latent.w.operator.logdet(lam) + (np.log(scale**2) - shift**2 / pivots).sum()
        gain = scale * pivots  # of b on the mean of y*, given the earlier regions
        b = stages.matrix(-gain[stages.later] * lower.data * scale[stages.earlier])
        centre = centre[stages.order]
        g = gain[:, None] * centre - b @ (centre / scale[:, None])
        g[:, -1] -= scale * shift
        blocks = stages.blocks(b), stages.blocks(b, backwards=True)
        return _Recursion(g, *blocks, precision / pivots, -shift / gain, form)

    def _at(self, at: np.ndarray) -> _Draws:
        """The last draws are kept, since a search asks for the derivatives where it has just arrived."""
        if not (self._last and np.array_equal(self._last.at, at)):
            self._last = self._draws(at)
        return self._last

    def _draws(self, at: np.ndarray) -> _Draws:
        self._tick()
        recursion = self._recursion(self._latent.lam(at[-1]))
        beta = np.append(at[:-1], 1)
        u = self._uniforms
        z, b, log_p, quantiles = np.zeros((4, *u.shape))
        b += (recursion.g @ beta)[:, None]
        for rows, block, earlier in recursion.forwards:
            bound = b[rows]
            bound += block @ z[earlier]
            if bound.min() > _FAR_TAIL:
                p = special.ndtr(bound)
                np.log(p, out=log_p[rows])
                special.ndtri(u[rows] * p, out=quantiles[rows])
            else:
                log_p[rows] = special.log_ndtr(bound)
                quantiles[rows] = special.ndtri_exp(np.log(u[rows]) + log_p[rows])
            np.subtract(bound, quantiles[rows], out=z[rows])
        log_weights = log_p.sum(axis=0) + recursion.curve @ b**2 / 2 + recursion.tilt @ b
        weights = np.exp(log_weights - log_weights.max())
        loglik = beta @ recursion.form @ beta / 2 + log_weights.max() + np.log(weights.mean())
        return _Draws(at.copy(), recursion, b, log_p, quantiles, weights / weights.sum(), float(loglik))

    def _in_beta(self, draws: _Draws, second: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The gradient in β, and the Hessian, which is complete only if asked for."""
        at, recursion, b, log_p, quantiles, shares, _ = draws
        curve = recursion.curve[:, None]
        ratio = density(b) / np.exp(log_p) if b.min() > _FAR_TAIL else mills(b)
        weight_slope = ratio + curve * b + recursion.tilt[:, None]
        quantile_slope = np.exp(np.log(self._uniforms) + (quantiles**2 - b**2) / 2)
        z_slope = 1 - quantile_slope
        # The slopes of the log-likelihood in each b and z, from the last stage back to the first.
        by_b = shares * weight_slope
        by_z = np.empty(b.shape)
        for rows, block, later in recursion.backwards:
            by_z[rows] = passed_on = block @ by_b[later]
            by_b[rows] += passed_on * z_slope[rows]
        gradient = (by_b.sum(axis=1) @ recursion.g + recursion.form @ np.append(at[:-1], 1))[:-1]
        hessian = recursion.form[:-1, :-1]
        if second:
            weight_bend = curve - ratio * (ratio + b)
            z_bend = quantile_slope * (b - quantiles * quantile_slope)
            bend = shares * weight_bend + by_z * z_bend
            hessian = hessian + _hessian_of_draws(recursion, shares, weight_slope, z_slope, bend)
        return gradient, hessian


def _hessian_of_draws(
    recursion: _Recursion, shares: np.ndarray, weight_slope: np.ndarray, z_slope: np.ndarray, bend: np.ndarray
) -> np.ndarray:
    """Σ bend · (∂b/∂β)(∂b/∂β)′ over regions and draws, plus the covariance of the scores of the draws."""
    g = recursion.g[:, :-1]
    n, k = g.shape
    hessian = np.zeros((k, k))
    scores = np.empty((k, len(shares)))
    step = max(1, _MOST_CELLS // g.size)
    for start in range(0, len(shares), step):
        some = slice(start, start + step)
        b_by_beta = np.repeat(g[:, :, None], len(shares[some]), axis=2)
        z_by_beta = np.zeros(b_by_beta.shape)
        flat = z_by_beta.reshape(n, -1)
        for rows, block, earlier in recursion.forwards:
            moved = b_by_beta[rows]
            moved += (block @ flat[earlier]).reshape(moved.shape)
            np.multiply(moved, z_slope[rows, None, some], out=z_by_beta[rows])
        hessian += (b_by_beta * bend[:, None, some] @ b_by_beta.mT).sum(axis=0)
        scores[:, some] = np.einsum("nkr,nr->kr", b_by_beta, weight_slope[:, some])
    scores -= (scores @ shares)[:, None]
    return hessian + scores * shares @ scores.T


def _rows(matrix: sparse.csr_array, rows: slice) -> sparse.csr_array:
    """matrix[rows], in a third of the time."""
    starts = matrix.indptr[rows.start : rows.stop + 1]
    parts = matrix.data[starts[0] : starts[-1]], matrix.indices[starts[0] : starts[-1]], starts - starts[0]
    return sparse.csr_array(parts, shape=(len(starts) - 1, matrix.shape[1]))
