"""The estimates without each region in turn, from cross-products alone and for all regions at once.

Least squares, 2SLS and the generalised moments depend on the data only through cross-products, which
`deletion` gives exactly. Maximum likelihood also needs log|I − λW|, whose change is approximated.

Arrays have a first axis for the cases. The first case is the whole map, and changes are measured from it.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from spatial_core.cancelling import checkpoint
from spatial_core.models.result import Fit
from spatial_core.models.sensitivity.deletion import (
    Columns,
    Deletions,
    blocks,
    jacobian_derivatives,
    radius_ratios,
    side_by_side,
)
from spatial_core.models.specs import MODELS
from spatial_core.progress import Progress
from spatial_core.weights.base import Weights

_RIDGE = 1e-11  # on columns of unit length; lets a column vanish in some cases, such as that of the islands
_NEWTON_STEPS = 4  # they start from the estimates of the whole map, which are close
_DIFFERENCE = 1e-3  # the step of numerical derivatives, as a share of the room left to a parameter


def approximate_changes(fit: Fit, progress: Progress = None) -> pd.DataFrame:
    """The change in each slope and spatial parameter (columns) when a region (rows) is left out."""
    design = fit.design
    spec = MODELS[fit.model]
    by_likelihood = fit.estimator == "ml"
    instrument_lags = fit.w_lags or 0
    steps = max(spec.lag or bool(design.lagged), bool(design.lagged) + instrument_lags)
    steps = max(steps, design.islands == "intercept") + spec.error * (1 if by_likelihood else 2)
    derivatives = np.zeros((design.w.n, len(fit.spatial), 2))
    for place, (name, w) in enumerate(fit.weights.items() if by_likelihood else ()):
        derivatives[:, place] = jacobian_derivatives(w, fit.params[name])
    changes = []
    for cases in blocks([design.w, design.error_weights], steps):
        checkpoint()
        if progress:
            progress(cases.regions[0] / design.w.n)
        regression = _Regression(fit, cases)
        if by_likelihood:
            estimates = regression.by_likelihood(np.insert(derivatives[cases.regions], 0, 0.0, axis=0))
        else:
            estimates = regression.by_moments()
        changes.append(estimates[1:] - estimates[0])
    names = [*design.regressors, *(f"W_{name}" for name in design.lagged), *fit.spatial.index]
    table = pd.DataFrame(np.vstack(changes), design.w.ids, names)
    # The spectral style divides W by its largest eigenvalue, so what multiplies W moves with that.
    for name, w in (dict.fromkeys(names[len(design.regressors) :], design.w) | fit.weights).items():
        if w.style == "spectral":
            table[name] = (fit.params[name] + table[name]) * radius_ratios(w) - fit.params[name]
    return table


class _Regression:
    """The columns V = (X, Wy, y) of each case, with X orthonormal on the whole map and y centred."""

    def __init__(self, fit: Fit, cases: Deletions) -> None:
        design = fit.design
        w = fit.design.w
        self.fit = fit
        self.cases = cases
        self.spec = MODELS[fit.model]
        one = cases.columns(np.ones((w.n, 1)))
        own = [cases.columns(design.columns(design.regressors))]
        if design.lagged:
            own.append(cases.lag(w, cases.columns(design.columns(design.lagged))))
        x = side_by_side(one, *own)
        self.to_slopes = np.linalg.inv(np.linalg.qr(x.full, mode="r"))
        self.x = x @ self.to_slopes
        self.instrumenting = own
        if design.islands == "intercept":  # the row sums of W, which a case may be the first to need
            sums = cases.lag(w, one)
            usual = sums.full.max()
            level = side_by_side(one, sums) @ np.array([[1.0], [-1 / usual]])
            self.x = side_by_side(self.x, level)
            self.instrumenting = [*own, level]
        y = cases.columns(design.y[:, None])
        outcomes = side_by_side(one, *([cases.lag(w, y)] if self.spec.lag else []), y)
        centring = np.vstack([-outcomes.full[:, 1:].mean(axis=0), np.eye(outcomes.full.shape[1] - 1)])
        self.scale = np.linalg.norm(design.y - design.y.mean())
        self.v = side_by_side(self.x, outcomes @ (centring / self.scale))
        self.k = self.x.full.shape[1]
        self.m = self.v.full.shape[1]
        self.n = np.append(w.n, np.full(len(cases.regions), w.n - 1))

    def by_likelihood(self, derivatives: np.ndarray) -> np.ndarray:
        """Maximise −(n/2) log e′e + log|I − λW| + log|I − ρW|, from the estimates of the whole map."""
        fit = self.fit
        k = self.k
        cross = self.cases.cross_products(self._with_lags(self.spec.error))

        def regress(spatial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """β and e′e of the filtered y − λWy on the filtered X."""
            moments = self._filtered(cross, spatial[:, -1]) if self.spec.error else cross
            outcome = np.ones((len(cross), self.m - k, 1))
            outcome[:, :-1, 0] = -spatial[:, : int(self.spec.lag)]
            xy = moments[:, :k, k:] @ outcome
            beta = _solve(moments[:, :k, :k], xy)
            return beta[..., 0], (outcome.mT @ moments[:, k:, k:] @ outcome - xy.mT @ beta).ravel()

        def loglik(spatial: np.ndarray) -> np.ndarray:
            jacobians = [w.operator.log_jacobian(at) for w, at in zip(weights, spatial.T, strict=True)]
            shift = spatial - fit.spatial.to_numpy()
            change = derivatives[..., 0] * shift + derivatives[..., 1] * shift**2 / 2
            jacobian = sum(jacobians) + change.sum(axis=1)
            return -self.n / 2 * np.log(regress(spatial)[1]) + jacobian

        weights = list(fit.weights.values())
        spatial = _climb(loglik, fit.spatial.to_numpy(), weights, len(cross))
        return np.column_stack([self._slopes(regress(spatial)[0]), spatial])

    def by_moments(self) -> np.ndarray:
        """OLS or 2SLS; with a spatial error, then ρ by generalised moments, and the filtered regression."""
        width = self.m * (3 if self.spec.error else 1)
        columns = self._with_lags(2 * self.spec.error)
        cross = self.cases.cross_products(side_by_side(columns, *self._instruments()))

        def regress(rho: np.ndarray | None) -> np.ndarray:
            if self.spec.lag:  # V′H(H′H)⁻¹H′V
                hv = cross[:, width:, : self.m]
                if rho is not None:
                    hv = hv - rho[:, None, None] * cross[:, width:, self.m : 2 * self.m]
                moments = hv.mT @ _solve(cross[:, width:, width:], hv)
            else:
                moments = cross if rho is None else self._filtered(cross, rho)
            last = self.m - 1
            return _solve(moments[:, :last, :last], moments[:, :last, last : self.m])[..., 0]

        coefficients = regress(None)
        rho = np.empty((len(cross), 0))
        if self.spec.error:
            rho = self._moment_rho(cross[:, :width, :width], coefficients)
            coefficients = regress(rho[:, 0])
        return np.column_stack([self._slopes(coefficients), coefficients[:, self.k :], rho])

    def _moment_rho(self, cross: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """Bring ε′ε, ε′W′Wε and ε′Wε closest to σ²n, σ² tr W′W and 0, where ε = u − ρWu."""
        w = self.fit.design.error_weights
        to_u = np.column_stack([-coefficients, np.ones(len(cross))])
        by_lag = cross.reshape(len(cross), 3, self.m, 3, self.m)
        u = np.einsum("caibj,ci,cj->cab", by_lag, to_u, to_u, optimize=True)  # of u, Wu and W²u
        expected = np.column_stack([self.n, self.cases.squared_weights(w), 0 * self.n])
        expected /= np.linalg.norm(expected, axis=1, keepdims=True)

        def closeness(spatial: np.ndarray) -> np.ndarray:
            rho = spatial[:, 0]
            moments = np.column_stack(
                [
                    u[:, a, b] - rho * (u[:, a + 1, b] + u[:, a, b + 1]) + rho**2 * u[:, a + 1, b + 1]
                    for a, b in ((0, 0), (1, 1), (0, 1))
                ]
            )
            gaps = moments - expected * (moments * expected).sum(axis=1, keepdims=True)
            return -(gaps**2).sum(axis=1)

        return _climb(closeness, self.fit.spatial.to_numpy()[-1:], [w], len(cross))

    def _with_lags(self, count: int) -> Columns:
        """V, and `count` powers of the error's W times it."""
        powers = [self.v]
        for _ in range(count):
            powers.append(self.cases.lag(self.fit.design.error_weights, powers[-1]))
        return side_by_side(*powers)

    def _instruments(self) -> list[Columns]:
        """X, WX, W²X and so on, made orthonormal on the whole map; none without a lag of y."""
        if not self.spec.lag:
            return []
        powers = [side_by_side(*self.instrumenting)]
        for _ in range(self.fit.w_lags or 0):
            powers.append(self.cases.lag(self.fit.design.w, powers[-1]))
        h = side_by_side(self.x, *powers[1:])
        lengths = np.linalg.norm(h.full, axis=0)
        h = h @ np.diag(1 / np.where(lengths > _RIDGE, lengths, 1.0))
        _, singular, right = np.linalg.svd(np.linalg.qr(h.full, mode="r"))
        # A direction that the whole map lacks is kept at its size, since a case may have it.
        return [h @ (right.T / np.where(singular > _RIDGE, singular, 1.0))]

    def _filtered(self, cross: np.ndarray, rho: np.ndarray) -> np.ndarray:
        """The cross-products of V − ρWV."""
        own = slice(self.m)
        lagged = slice(self.m, 2 * self.m)
        rho = rho[:, None, None]
        mixed = cross[:, own, lagged]
        return cross[:, own, own] - rho * (mixed + mixed.mT) + rho**2 * cross[:, lagged, lagged]

    def _slopes(self, coefficients: np.ndarray) -> np.ndarray:
        """Back in the units of y and X, without the constant."""
        return self.scale * coefficients[:, : len(self.to_slopes)] @ self.to_slopes[1:].T


def _solve(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.linalg.solve(a + _RIDGE * np.eye(a.shape[-1]), b)


def _climb(
    objective: Callable[[np.ndarray], np.ndarray], start: np.ndarray, weights: list[Weights], cases: int
) -> np.ndarray:
    """Newton's method on the spatial parameters of all cases at once. No step leaves their range."""
    at = np.tile(start, (cases, 1))
    if not len(start):
        return at
    ends = [w.operator.end(1 if value >= 0 else -1) for w, value in zip(weights, start, strict=True)]
    room = np.minimum(np.abs(ends - start), [w.operator.end(1) for w in weights])
    moves = np.diag(_DIFFERENCE * room)
    for _ in range(_NEWTON_STEPS):
        checkpoint()
        current = objective(at)[:, None]
        up, down = (np.column_stack([objective(at + sign * move) for move in moves]) for sign in (1, -1))
        hessian = (up + down - 2 * current)[:, :, None] * np.eye(len(start))
        if len(start) == 2:
            diagonal = objective(at + moves.sum(axis=0)) + objective(at - moves.sum(axis=0))
            hessian[:, 0, 1] = hessian[:, 1, 0] = (diagonal + 2 * current[:, 0] - (up + down).sum(axis=1)) / 2
        step = -np.linalg.solve(hessian, (up - down)[..., None] / 2)[..., 0] @ moves
        at = np.clip(at + step, start - 0.9 * room, start + 0.9 * room)
        if np.abs(step / room).max() < _DIFFERENCE:  # the next would be of the order of its square
            break
    return at
