"""Impacts on a probability or an expected count, which differ from region to region.

With S = (I − λW)⁻¹ in a lag probit, and σᵢ as the standard deviation of y*ᵢ,

    ∂P(yᵢ = 1)/∂xⱼ = φ((SXβ)ᵢ/σᵢ) Sᵢⱼ β / σᵢ.

The direct impact is the mean of its diagonal, and the total one the mean of its row sums.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicSpline

from spatial_core.discrete.glm import density
from spatial_core.discrete.latent import Latent
from spatial_core.errors import InputError
from spatial_core.models.impacts.multipliers import Multiplier
from spatial_core.progress import Progress

_MOST_KNOTS = 20  # of the spline over λ; each costs a factorisation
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
    exact = _factors(_parts(latent, shapes, values[0, -1]), values[0, :-1])
    if len(values) == 1:
        return np.array([exact])
    parts = _interpolated(latent, shapes, values[1:, -1], progress or (lambda _: None))
    return np.array([exact, *(_factors(parts(row[-1]), row[:-1]) for row in values[1:])])


def _parts(latent: Latent, shapes: np.ndarray, lam: float) -> np.ndarray:
    """With S the multiplier: SX, its diagonal times `shapes`, and S times them; all over the sd of y*."""
    own = everyone = shapes
    if latent.lag:
        own = latent.w.operator.inverse_diagonal(lam)[:, None] * shapes
        everyone = latent.w.operator.solve(lam, shapes)
    return np.column_stack([latent.regressors(lam), own, everyone]) / latent.deviations(lam)[:, None]


def _factors(parts: np.ndarray, beta: np.ndarray) -> np.ndarray:
    k = len(beta)
    return (density(parts[:, :k] @ beta) @ parts[:, k:] / len(parts)).reshape(2, -1)


def _interpolated(
    latent: Latent, shapes: np.ndarray, lams: np.ndarray, report: Callable[[float], None]
) -> Callable[[float], np.ndarray]:
    ends = latent.t(lams.min()), latent.t(lams.max())
    knots = np.linspace(ends[0], ends[1] + _LEAST_SPAN, int(np.clip(3 + 4 * np.ptp(ends), 4, _MOST_KNOTS)))
    parts = []
    for done, knot in enumerate(knots):
        report(done / len(knots))
        parts.append(_parts(latent, shapes, latent.lam(knot)))
    spline = CubicSpline(knots, parts)
    return lambda lam: spline(latent.t(lam))
