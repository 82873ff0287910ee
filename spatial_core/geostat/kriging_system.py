"""The one kriging system, solved for all samples at once or in each target's neighbourhood.

With C = LL′, the covariances c to the target, the values y and the trend F are whitened by L⁻¹. Simple
kriging is then a dot product, and each column of the trend adds one correction to it. With a = L⁻¹c,
the GLS estimate β̂, the trend f at the target and g = f − F′C⁻¹c:

    prediction = f′β̂ + a′L⁻¹(y − Fβ̂)
    variance   = C(0) − a′a + g′(F′C⁻¹F)⁻¹g
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from spatial_core.errors import InputError, listing
from spatial_core.geostat.samples import Samples
from spatial_core.geostat.space import Space
from spatial_core.geostat.surfaces import chunks
from spatial_core.geostat.variogram_models import MODELS, Variogram
from spatial_core.lazy import cached_property

_LEAST_RCOND = 1e-11  # reciprocal condition number; at this the weights keep about five digits
_NO_PRECISION = 1e-12  # times 1/sill; a sample that the trend rests on has none
_SPANNED = 1e-16  # share of its square that is left of a trend column which repeats the others
_NO_VARIANCE = 1e-13  # share of the sill; on a sample the variance is zero but for rounding
_BLOCK_CELLS = 40_000  # covariances that are whitened at once, so that they stay in the processor's cache
_FEW = 0.8  # share of the samples, up to which it pays to leave out those beyond the range
_RANK = 1e-8  # the same limit as _SPANNED, on lengths and not their squares


def ill_conditioned(variogram: Variogram, space: Space) -> InputError:
    if space.global_ and not MODELS[variogram.model].on_sphere:
        valid = listing(name for name, model in MODELS.items() if model.on_sphere)
        return InputError(
            f"The kriging system is ill-conditioned: across the globe only the {valid} "
            "models are sure to be valid. Choose one of them, add a nugget, or shorten the range."
        )
    return InputError(
        f"The kriging system is ill-conditioned: this {variogram.model.capitalize()} model makes close "
        f"samples almost copies of each other, so the surface would swing wildly. Add a small nugget, "
        f"such as {variogram.sill / 100:.2g}, or shorten the range."
    )


@dataclass(frozen=True)
class Support:
    """What is predicted: the mean over `offsets` from each target, which has the variance `variance`.

    An `exact` target that falls on a sample shares that sample's nugget.
    """

    variance: float
    offsets: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    exact: bool = True


@dataclass(frozen=True, eq=False)
class System:
    """`mean` is the known mean of simple kriging, which has no trend to estimate."""

    samples: Samples
    variogram: Variogram
    mean: float | None

    @cached_property
    def space(self) -> Space:
        return Space.around(self.samples.places, self.variogram)

    @cached_property
    def points(self) -> np.ndarray:
        return self.space.embed(self.samples.places.xy)

    @cached_property
    def level(self) -> float:
        return float(self.samples.values.mean()) if self.mean is None else self.mean

    @cached_property
    def known(self) -> np.ndarray:
        """One row for the values about their level, then one for each column of the trend."""
        trend = self.samples.trend.T if self.mean is None else np.empty((0, self.samples.n))
        return np.vstack([self.samples.values - self.level, trend])

    def factor(self, rows: slice | np.ndarray) -> np.ndarray:
        """The Cholesky factor of the covariance of some samples."""
        covariance = self.variogram.signal(self.space.across(self.points[rows], self.points[rows]))
        np.fill_diagonal(covariance, self.variogram.sill)
        lower, failed = lapack.dpotrf(covariance, lower=True)
        if failed or lapack.dpocon(lower, np.abs(covariance).sum(axis=0).max(), uplo="L")[0] < _LEAST_RCOND:
            raise ill_conditioned(self.variogram, self.space)
        return lower

    @cached_property
    def whitener(self) -> np.ndarray:
        return lapack.dtrtri(self.factor(slice(None)), lower=True)[0]

    @cached_property
    def whitened(self) -> np.ndarray:
        return self.known @ self.whitener.T

    def to_targets(self, xy: np.ndarray, support: Support, near: np.ndarray | None = None) -> np.ndarray:
        """Covariances with one column per target: to all samples, or to the rows in that column of `near`."""
        total = np.zeros(())
        for offset in support.offsets:
            targets = self.space.embed(self.space.moved(xy, *offset) if any(offset) else xy)
            if near is None:
                distance = self.space.across(targets, self.points).T
            else:
                distance = self.space.apart(
                    np.ascontiguousarray(self.points.T).take(near, axis=1), targets.T[:, None]
                )
            if support.exact:
                return self._at_points(distance)
            total = total + self.variogram.signal(distance) / len(support.offsets)
        return total

    def _at_points(self, distance: np.ndarray) -> np.ndarray:
        """The covariances of targets that share the nugget of any sample that they fall on."""
        covariance = self.variogram.signal(distance)
        if distance.min(initial=1) == 0:
            hit = distance == 0
            covariance += self.variogram.nugget * hit / np.maximum(hit.sum(axis=0), 1)
        return covariance

    def from_all(self, xy: np.ndarray, trend: np.ndarray, support: Support) -> tuple[np.ndarray, ...]:
        squares = np.empty(len(xy))
        products = np.empty((len(self.known), len(xy)))
        for rows in chunks(len(xy), max(_BLOCK_CELLS // self.samples.n, 200), None):
            c = self.to_targets(xy[rows], support)
            a = blas.dtrmm(1.0, self.whitener, c, lower=True, overwrite_b=True)
            squares[rows] = np.vecdot(a.T, a.T)
            products[:, rows] = self.whitened @ a
        return self._combine(squares, self.whitened[:, :, None], products, trend, support)

    def from_all_in_range(
        self, xy: np.ndarray, trend: np.ndarray, support: Support
    ) -> tuple[np.ndarray, ...]:
        """`from_all` for a patch of point targets, under a model whose covariance ends at the range.

        There c is zero but for the samples s in range of the patch, so a = L⁻¹c needs only the columns s of
        L⁻¹. With those as QR, a has the length of Rc, which is far shorter.
        """
        targets = self.space.embed(xy)
        beyond = self.points - np.clip(self.points, targets.min(axis=0), targets.max(axis=0))
        reached = np.flatnonzero(np.einsum("nd,nd->n", beyond, beyond) <= self.variogram.range**2)
        if not 0 < len(reached) < min(_FEW * self.samples.n, len(xy) / 2):
            return self.from_all(xy, trend, support)
        columns = self.whitener[:, reached]
        c = self._at_points(self.space.across(targets, self.points[reached]).T)
        products = self.whitened @ columns @ c
        r = lapack.dgeqrf(columns, overwrite_a=True)[0][: len(reached)]
        rc = blas.dtrmm(1.0, r, c, overwrite_b=True)
        return self._combine(np.vecdot(rc.T, rc.T), self.whitened[:, :, None], products, trend, support)

    def from_near(
        self,
        xy: np.ndarray,
        trend: np.ndarray,
        support: Support,
        near: np.ndarray,
        used: np.ndarray | None = None,
    ) -> tuple[np.ndarray, ...]:
        """Factors all neighbourhoods together, column by column, with the targets on the last axis.

        A neighbour that is not `used` is made independent of everything, so that its weight is zero.
        """
        k, m = near.shape
        near = np.ascontiguousarray(near)
        below = self._among(near)
        lower = np.empty((k + 1 + len(self.known), k, m))
        lower[k] = self.to_targets(xy, support, near)
        lower[k + 1 :] = self.known.take(near, axis=1)
        if used is not None:
            lower[k:] *= used
        for j in range(k):
            column = lower[j:, j]
            column[0] = self.variogram.sill
            column[1 : k - j] = below(j)
            if used is not None:
                column[1 : k - j] *= used[j + 1 :] & used[j]
            column -= np.einsum("ikm,km->im", lower[j:, :j], lower[j, :j])
            if not column[0].min() > 100 * _LEAST_RCOND * self.variogram.sill:
                raise ill_conditioned(self.variogram, self.space)
            column *= 1 / np.sqrt(column[0])
        a = lower[k]
        known = lower[k + 1 :]
        products = np.einsum("pkm,km->pm", known, a)
        return self._combine(np.einsum("km,km->m", a, a), known, products, trend, support)

    def _among(self, near: np.ndarray) -> Callable[[int], np.ndarray]:
        """A function of j: the covariances of each target's jth neighbour with its later ones.

        Targets that lie together have most neighbours in common, so these are then looked up in a table.
        """
        present = np.zeros(self.samples.n, dtype=bool)
        present[near] = True
        rows = np.flatnonzero(present)
        if len(rows) ** 2 < near.size * len(near) / 3:
            table = self.variogram.signal(self.space.across(self.points[rows], self.points[rows])).ravel()
            place = (present.cumsum() - 1)[near]
            return lambda j: table.take(place[j + 1 :] + len(rows) * place[j])
        points = np.ascontiguousarray(self.points.T).take(near, axis=1)
        return lambda j: self.variogram.signal(self.space.apart(points[:, j + 1 :], points[:, j, None]))

    def jointly(self, xy: np.ndarray, trend: np.ndarray, rows: np.ndarray | None) -> tuple[np.ndarray, ...]:
        """Predictions from the same samples, the covariance of their errors, `lagrange` and `flat`.

        The targets have no nugget: K = C₀ − a′a + G′G, with a row of G for each column of the trend.
        """
        targets = self.space.embed(xy)
        toward = self.variogram.signal(
            self.space.across(self.points[slice(None) if rows is None else rows], targets)
        )
        if rows is None:
            a = self.whitener @ toward
            known = self.whitened
        else:
            lower = self.factor(rows)
            a = linalg.solve_triangular(lower, toward, lower=True)
            known = linalg.solve_triangular(lower, self.known[:, rows].T, lower=True).T
        shift, gaps, lagrange, flat = _for_the_trend(known[:, :, None], known @ a, trend)
        errors = self.variogram.signal(self.space.across(targets, targets)) - a.T @ a + gaps.T @ gaps
        return self.level + known[0] @ a + shift, errors, lagrange, flat

    def _combine(
        self,
        squares: np.ndarray,
        known: np.ndarray,
        products: np.ndarray,
        trend: np.ndarray,
        support: Support,
    ) -> tuple[np.ndarray, ...]:
        """Prediction, variance, where a column of the trend could not be estimated, and the Lagrange term.

        `squares` are a′a, and `products` those of a with the whitened values and trend, which are `known`.
        """
        shift, gaps, lagrange, flat = _for_the_trend(known, products, trend)
        prediction = self.level + products[0] + shift
        variance = support.variance - squares + np.einsum("pm,pm->m", gaps, gaps)
        return (
            prediction,
            np.where(variance < _NO_VARIANCE * self.variogram.sill, 0, variance),
            flat,
            lagrange,
        )

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Predictions and variances from one inverse (Dubrule 1983)."""
        basis = linalg.orth(self.whitened[1:].T) if self.mean is None else np.empty((self.samples.n, 0))
        rest = self.whitener - basis @ (basis.T @ self.whitener)
        precision = (rest * rest).sum(axis=0)
        if precision.min() < _NO_PRECISION / self.variogram.sill:
            raise InputError("The trend rests on a single sample, which cannot be left out. Simplify it.")
        return self.samples.values - self.whitened[0] @ rest / precision, 1 / precision

    def weights(self, xy: np.ndarray, trend: np.ndarray, support: Support, rows: np.ndarray) -> np.ndarray:
        """The weights of the samples in `rows` for one target."""
        lower = self.factor(rows)
        a = linalg.solve_triangular(lower, self.to_targets(xy, support, rows[:, None])[:, 0], lower=True)
        if self.mean is None:
            g = linalg.solve_triangular(lower, self.known[1:, rows].T, lower=True)
            ranks = [np.linalg.matrix_rank(g[:, : p + 1], rtol=_RANK) for p in range(g.shape[1])]
            usable = np.diff([0, *ranks]) > 0
            a += np.linalg.lstsq(g[:, usable].T, (trend[0] - a @ g)[usable])[0]
        return linalg.solve_triangular(lower, a, lower=True, trans="T")


def _for_the_trend(known: np.ndarray, products: np.ndarray, trend: np.ndarray) -> tuple[np.ndarray, ...]:
    """What estimating the trend adds to simple kriging.

    Returns the shift of each prediction; the gaps between the trend at the target and what the simple weights
    reproduce of it, whose squares add to the variance; the Lagrange multipliers times the trend at the
    target; and where a column could not be estimated.
    """
    count = products.shape[1]
    shift = np.zeros(count)
    lagrange = np.zeros(count)
    flat = np.zeros(count, dtype=bool)
    earlier: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    for column, product, wanted in zip(known[1:], products[1:], trend.T, strict=False):
        gap = wanted - product
        size = (column * column).sum(axis=0)
        for unit, unit_gap, unit_wanted in earlier:  # Gram–Schmidt
            share = (column * unit).sum(axis=0)
            column = column - share * unit
            gap = gap - share * unit_gap
            wanted = wanted - share * unit_wanted
        left = (column * column).sum(axis=0)
        usable = left > _SPANNED * size
        scale = usable / np.sqrt(np.where(usable, left, 1))
        column = column * scale
        gap = gap * scale
        wanted = wanted * scale
        earlier.append((column, gap, wanted))
        shift += gap * (column * known[0]).sum(axis=0)
        lagrange += gap * wanted
        flat |= ~usable
    return shift, np.reshape([gap for _, gap, _ in earlier], (-1, count)), lagrange, flat
