"""The likelihood of seemingly unrelated regressions with a λ or a ρ each. See Anselin (1988), ch. 10.

With the innovations of period t as column t of E, and Σ = E′E/N,

    log L = −(N/2)(T log 2π + log|Σ| + T) + Σₜ log|I − θₜW|,   where θₜ is λₜ or ρₜ.
"""

from itertools import combinations

import numpy as np
from scipy import linalg, sparse

from spatial_core.errors import InputError, Notice
from spatial_core.linalg.factors import logdet_slope
from spatial_core.linalg.newton import Maximum, ascend
from spatial_core.linalg.search import RIVAL_GAP, Peak, local_maxima
from spatial_core.models.design import Design
from spatial_core.models.fitting import estimate
from spatial_core.models.ml.information import invert
from spatial_core.models.result import edge_notices, rival_notice
from spatial_core.models.specs import MODELS
from spatial_core.panel.design import near_edge

# Where ρ is scanned, as shares of the upper end of its range.
_SCAN = np.array([-0.9, -0.6, -0.3, 0, 0.25, 0.5, 0.65, 0.8, 0.87, 0.92, 0.95, 0.98, 0.993])
_STUCK = Notice(
    "The search did not converge, so these estimates may be off. Try fewer periods.",
    code="no_convergence",
    gravity="grave",
)
_SINGULAR = (
    "The residuals of some periods follow from those of the others, so their covariance cannot be "
    "estimated. Choose fewer periods, or periods that lie further apart."
)

_SAME_PEAK = 1e-4  # peaks whose log-likelihoods agree to this are one
_INSIDE = 1e-6  # share by which λ or ρ must stay short of a singular value
_MOST_STEPS = 300  # of Newton's method, which is slow while Σ is nearly singular


def precision_of(products: np.ndarray) -> np.ndarray:
    try:
        return invert(products)
    except InputError:
        raise InputError(_SINGULAR) from None


class System:
    """The likelihood with Σ concentrated out. Each equation's parameters are those of its orthonormal X,
    as shifts from its own ML fit in units of its residuals' length, then its λ or ρ in units of the range."""

    def __init__(self, equations: list[Design], model: str) -> None:
        self.spec = MODELS[model]
        self.w = equations[0].w
        self.k = len(equations[0].names)
        self.spatial = len(self.spec.parameters)
        self.unit = self.w.operator.end(1) if self.spatial else 1.0
        singles = [estimate(equation, model) for equation in equations]
        self.start = np.array([single.params for single in singles])
        lengths = [np.linalg.norm(single.residuals) for single in singles]
        self.back = np.array(
            [np.linalg.inv(np.linalg.qr(e.x)[1]) * size for e, size in zip(equations, lengths, strict=True)]
        )
        self.x = np.array([equation.x for equation in equations]) @ self.back
        self.y = np.array([equation.y for equation in equations])
        self.gap = self.y - np.array([single.trend for single in singles])
        self.wx = np.array([self.w.matrix @ x for x in self.x])
        self.lagged = (self.w.matrix @ (self.y if self.spec.lag else self.gap).T).T
        self.owner = np.repeat(np.arange(len(equations)), self.k + self.spatial)

    def _parts(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """λ or ρ by period, the residuals, and minus their derivatives in the parameters."""
        table = at.reshape(len(self.y), -1)
        shift = table[:, : self.k, None]
        value = table[:, self.k :].sum(axis=1) * self.unit
        x = self.x
        lagged = self.lagged
        if self.spec.error:
            x = x - value[:, None, None] * self.wx
            lagged = lagged - (self.wx @ shift)[..., 0]
        e = self.gap - (self.x @ shift)[..., 0] - value[:, None] * lagged
        return value, e.T, np.hstack(list(np.dstack([x, *([lagged * self.unit] if self.spatial else [])])))

    def loglik(self, at: np.ndarray) -> float:
        value, e, _ = self._parts(at)
        if self.spatial and not all(self.w.operator.is_valid(v * (1 + _INSIDE)) for v in value):
            return -np.inf
        n, t = e.shape
        jacobian = self.w.operator.log_jacobian(value).sum() if self.spatial else 0.0
        return float(jacobian - n / 2 * (t * np.log(2 * np.pi * np.e) + np.linalg.slogdet(e.T @ e / n)[1]))

    def derivatives(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, e, d = self._parts(at)
        n = self.w.n
        owner = self.owner
        precision = precision_of(e.T @ e)
        weighted = e @ precision
        scores = d.T @ weighted
        net = d.T @ d - scores @ (e.T @ d)
        across = scores[:, owner]
        gradient = n * np.diag(across)
        hessian = n * (across * across.T - net * precision[np.ix_(owner, owner)])
        for j in range(len(value) * self.spatial):
            last = (j + 1) * (self.k + 1) - 1
            gradient[last] += self.w.operator.log_jacobian(value[j], 1) * self.unit
            hessian[last, last] += self.w.operator.log_jacobian(value[j], 2) * self.unit**2
            mixed = n * self.unit * self.spec.error * (weighted[:, j] @ self.wx[j])
            hessian[last, last - self.k : last] -= mixed
            hessian[last - self.k : last, last] -= mixed
        return gradient, hessian

    def fit(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, tuple[Notice, ...]]:
        """The estimates, their covariance, the residuals, the log-likelihood and the notices."""
        start = (self.start / self.unit * (np.arange(self.k + self.spatial) == self.k)).ravel()
        maxima = [ascend(self.loglik, start, self.derivatives, steps=_MOST_STEPS)]
        for other in self._other_starts(maxima[0].at) if self.spec.error else ():
            maxima.append(ascend(self.loglik, other, self.derivatives, steps=_MOST_STEPS))
        maximum, *others = sorted(maxima, key=lambda maximum: -maximum.loglik)
        back = linalg.block_diag(*(linalg.block_diag(b, self.unit * np.eye(self.spatial)) for b in self.back))
        values = self.start.ravel() + back @ (maximum.at - start)
        cov = back @ precision_of(self._information(maximum.at)) @ back.T
        return values, cov, self._parts(maximum.at)[1], maximum.loglik, self._notices(maximum, others)

    def _other_starts(self, top: np.ndarray) -> list[np.ndarray]:
        """A start at each bump away from `top`: of one period's own likelihood in ρ, and of one ρ for all."""
        table = top.reshape(len(self.y), -1)
        shares = _SCAN[[self.w.operator.is_valid(share * self.unit) for share in _SCAN]]
        tables = []
        own = []
        joint = []
        for share in shares:
            x = self.x - share * self.unit * self.wx
            shifts = np.linalg.pinv(x) @ (self.gap - share * self.unit * self.lagged)[..., None]
            tables.append(np.column_stack([shifts[..., 0], np.full(len(x), share)]))
            e = self._parts(tables[-1].ravel())[1]
            jacobian = self.w.operator.logdet(share * self.unit)
            own.append(jacobian - len(e) / 2 * np.log((e**2).sum(axis=0)))
            joint.append(len(x) * jacobian - len(e) / 2 * np.linalg.slogdet(e.T @ e)[1])
        places = np.searchsorted(shares, table[:, -1]) - 0.5
        starts = [
            tables[b] for b in local_maxima(np.array(joint)) if not places.min() - 1 < b < places.max() + 1
        ]
        for j, logliks in enumerate(np.transpose(own)):
            for bump in found if len(found := local_maxima(logliks)) > 1 else ():
                if abs(bump - places[j]) > 1:
                    starts.append(np.vstack([table[:j], tables[bump][j], table[j + 1 :]]))
        return [start.ravel() for start in starts]

    def _notices(self, maximum: Maximum, others: list[Maximum]) -> tuple[Notice, ...]:
        notices: tuple[Notice, ...] = () if maximum.converged else (_STUCK,)
        if not self.spatial:
            return notices
        edge = any(near_edge(self.w, value) for value in self._parts(maximum.at)[0])
        rivals = [
            other
            for other in others
            if other.converged and _SAME_PEAK < maximum.loglik - other.loglik < RIVAL_GAP
        ]
        for rival in rivals[:1]:
            place = ", ".join(f"{rho:.2f}" for rho in self._parts(rival.at)[0])
            notices += (rival_notice(f"ρ = {place} by period", maximum.loglik - rival.loglik),)
        return notices + edge_notices(**{self.spec.parameters[0]: Peak(0.0, edge)})

    def _information(self, at: np.ndarray) -> np.ndarray:
        """Expected, and net of Σ."""
        value, e, d = self._parts(at)
        w = self.w
        sigma = e.T @ e / w.n
        last = np.arange(self.k, len(at), self.k + 1)[: len(value) * self.spatial]
        precision = precision_of(sigma)
        for j, column in enumerate(last):  # the expected Wy has no noise in it, and the expected Wu is zero
            noise = self.unit * (w.matrix @ w.operator.solve(value[j], e[:, j]))
            d[:, column] = d[:, column] - noise if self.spec.lag else 0.0
        information = d.T @ d * precision[np.ix_(self.owner, self.owner)]
        if self.spatial:
            g, gg, own = np.array([w.operator.traces(v) for v in value]).T
            cross = np.diag(own)
            eye = sparse.eye_array(w.n)
            gram = w.matrix.T @ w.matrix
            for i, j in combinations(range(len(value)), 2):
                both = (eye - value[i] * w.matrix).T @ (eye - value[j] * w.matrix)
                cross[i, j] = cross[j, i] = logdet_slope(both, gram)
            traces = np.diag(gg - g**2 / w.n) + precision * sigma * (cross - np.outer(g, g) / w.n)
            information[np.ix_(last, last)] += traces * self.unit**2
        return information
