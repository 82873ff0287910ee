"""Impacts on a probability or an expected count, which differ from region to region.

With S = (I − λW)⁻¹ in a lag probit, and σᵢ as the standard deviation of y*ᵢ,

    ∂P(yᵢ = 1)/∂xⱼ = φ((SXβ)ᵢ/σᵢ) Sᵢⱼ β / σᵢ.

The direct impact is the mean of its diagonal, and the total one the mean of its row sums.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicSpline

from spatial_core.discrete.glm import density
from spatial_core.discrete.latent import DENSE_UP_TO, Latent
from spatial_core.errors import InputError
from spatial_core.models.impacts.multipliers import Multiplier
from spatial_core.progress import Progress

_MOST_KNOTS = 20  # of the spline over λ; each costs a factorisation
_BLOCK_CELLS = 100_000  # interpolated at once, so that they stay in the processor's cache
_LEAST_SPAN = 1e-6  # keeps the knots apart when all draws of λ are equal


@dataclass(frozen=True, eq=False)
class Scaled(Multiplier):
    """The multiplier `inner`, with each row times that region's slope of the outcome in its index."""

    inner: Multiplier = field(kw_only=True)
    slopes: np.ndarray = field(kw_only=True)

    def apply(self, values: np.ndarray, transpose: bool = False) -> np.ndarray:
        if transpose:
            return self.inner.apply(self.slopes * values, transpose=True)
        return self.slopes * self.inner.apply(values)

    def series(self, count: int) -> np.ndarray:
        raise InputError(
            "Impacts on a probability or a count are not split by order. Use by_region or response."
        )

    def diagonals(self) -> tuple[np.ndarray, np.ndarray]:
        own, lagged = self.inner.diagonals()
        return self.slopes * own, self.slopes * lagged


def probit_factors(latent: Latent, values: np.ndarray, shapes: np.ndarray, progress: Progress) -> np.ndarray:
    """What turns β into the direct and the total impact on the probability, for each row (β, λ) of `values`.

    Each column of `shapes` is the slope of a term in its variable, region by region, and gets its own pair.
    The first row is exact. For the others, what depends on λ is interpolated between a few values of it.
    """
    factors = [_factors(_parts(latent, shapes, values[0, -1])[None], values[:1, :-1])]
    if len(values) > 1:
        drawn = values[1:]
        t = np.array([latent.t(lam) for lam in drawn[:, -1]])
        knots, parts = _at_knots(latent, shapes, t, progress)
        # A spline is linear in its values, so one matrix product interpolates every region.
        mix = CubicSpline(knots, np.eye(len(knots)))(t)
        step = max(1, _BLOCK_CELLS // parts[0].size)
        for start in range(0, len(drawn), step):
            rows = slice(start, start + step)
            factors.append(_factors(np.tensordot(mix[rows], parts, 1), drawn[rows, :-1]))
    return np.concatenate(factors)


def _parts(latent: Latent, shapes: np.ndarray, lam: float) -> np.ndarray:
    """With S the multiplier: SX, its diagonal times `shapes`, and S times them; all over the sd of y*."""
    w = latent.w
    if not latent.lag:
        return np.column_stack([latent.x, shapes, shapes]) / latent.deviations(lam)[:, None]
    if w.n <= DENSE_UP_TO:
        s = w.operator.solve(lam, np.eye(w.n))
        parts = s @ latent.x, np.diag(s)[:, None] * shapes, s @ shapes
        return np.column_stack(parts) / np.linalg.norm(s, axis=1, keepdims=True)
    own = w.operator.inverse_diagonal(lam)[:, None] * shapes
    parts = latent.regressors(lam), own, w.operator.solve(lam, shapes)
    return np.column_stack(parts) / latent.deviations(lam)[:, None]


def _factors(parts: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """Both have a first axis of draws."""
    draws, k = beta.shape
    slopes = density(parts[:, :, :k] @ beta[:, :, None]).mT
    return (slopes @ parts[:, :, k:] / parts.shape[1]).reshape(draws, 2, -1)


def _at_knots(
    latent: Latent, shapes: np.ndarray, t: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Knots that span the drawn `t`, and the `_parts` at each."""
    knots = np.linspace(t.min(), t.max() + _LEAST_SPAN, int(np.clip(3 + 4 * np.ptp(t), 4, _MOST_KNOTS)))
    parts = []
    for done, knot in enumerate(knots):
        if progress:
            progress(done / len(knots))
        parts.append(_parts(latent, shapes, latent.lam(knot)))
    return knots, np.array(parts)
