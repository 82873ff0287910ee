"""Seemingly unrelated regressions, one equation per period. See Anselin (1988), ch. 10."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from spatial_core.diagnostics.comparison import side_by_side
from spatial_core.diagnostics.restrictions import chi_squared_form
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.linalg.factors import logdet_slope
from spatial_core.linalg.newton import ascend
from spatial_core.models.design import Design, Layout, require_independent
from spatial_core.models.fitting import estimate
from spatial_core.models.impacts import Impacts
from spatial_core.models.information import invert
from spatial_core.models.least_squares import lagged_regressors, orthonormal, range_notices, regress
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.panel.design import shape, times_of
from spatial_core.panel.result import PanelFit
from spatial_core.results import TestResult

MAX_EQUATIONS = 30
_SINGULAR = (
    "The residuals of some periods follow from those of the others, so their covariance cannot be "
    "estimated. Choose fewer periods, or periods that lie further apart."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SurFit(PanelFit):
    """`params` is indexed by (period, name), and `sigma` is the covariance of ε across the periods."""

    sigma: pd.DataFrame

    @property
    def correlation(self) -> pd.DataFrame:
        scale = np.sqrt(np.diag(self.sigma))
        return self.sigma / np.outer(scale, scale)

    @property
    def spatial(self) -> pd.Series:
        return self.params[self.params.index.get_level_values(1).isin(MODELS[self.model].parameters)]

    @property
    def aic(self) -> float | None:
        t = len(self.sigma)
        return None if self.llf is None else 2 * len(self.params) + t * (t + 1) - 2 * self.llf

    @property
    def trend(self) -> pd.Series:
        trends = np.column_stack([self.equation(period).trend for period in self.periods])
        return pd.Series(trends.ravel(), self.residuals.index, name="trend")

    @property
    def equal_spatial(self) -> TestResult | None:
        """The Wald test that λ or ρ is the same in all periods."""
        names = MODELS[self.model].parameters
        return self._equal(list(names), names[0]) if names else None

    def equality_tests(self) -> dict[str, TestResult]:
        """Wald tests that each parameter, and then all slopes together, are the same in all periods."""
        names, slopes = self.params.index.unique(1), list(self.design.names[1:])
        tests = {name: self._equal([name], name) for name in names}
        return tests | ({"all slopes": self._equal(slopes, "slopes")} if len(slopes) > 1 else {})

    def _equal(self, names: list[str], title: str) -> TestResult:
        every = self.params.index.unique(1)
        contrasts = np.kron(
            np.diff(np.eye(len(self.sigma)), axis=0), np.eye(len(every))[every.get_indexer(names)]
        )
        cov = contrasts @ self.cov.to_numpy() @ contrasts.T
        return chi_squared_form(f"Equal {title}", contrasts @ self.params.to_numpy(), cov)

    def by_period(self) -> pd.DataFrame:
        """A column of text per period: estimates with stars and (standard errors)."""
        return side_by_side({period: self.equation(period) for period in self.periods})

    def equation(self, period: Any) -> Fit:
        """One period's equation as a fit of its own, with its table and impacts."""
        require_choice("period", period, self.periods)
        j, count = self.periods.index(period), len(self.params) // len(self.sigma)
        span, design = slice(j * count, (j + 1) * count), _equation(self.design, j)
        values, cov = self.params.to_numpy()[span], self.cov.to_numpy()[span, span]
        residuals = self.residuals.to_numpy()[j :: len(self.sigma)]
        return Fit.from_arrays(
            design, self.model, self.estimator, values, cov, residuals, sigma2=self.sigma.iat[j, j]
        )

    def impacts(self, draws: int = 1000, seed: int = 1) -> Impacts:  # type: ignore[override]
        raise InputError("Each period has its own impacts. Ask for fit.equation(period).impacts().")


def _equation(design: Design, j: int) -> Design:
    t = shape(design)[1]
    return replace(design, y=design.y[j::t], x=design.x[j::t], rows=None, layout=Layout())


def sur_fit(design: Design, model: str, estimator: str, w_lags: int) -> SurFit:
    (n, t), times = shape(design), times_of(design)
    if t > (most := min(MAX_EQUATIONS, n - len(design.names) - 2)):
        raise InputError(
            f"These {n} regions allow at most {max(most, 0)} equations, not {t}. Choose fewer periods."
        )
    equations = [_equation(design, j) for j in range(t)]
    for time, equation in zip(times, equations, strict=True):
        try:
            require_independent(equation.x[:, 1:], equation.names[1:])
        except InputError as error:
            raise InputError(f"In {time}, {error}") from None
    llf = None
    if estimator == "3sls":
        values, cov, residuals, sigma = _three_stage(equations, w_lags)
        notices = tuple(said for lam in values.reshape(t, -1)[:, -1] for said in range_notices(design, lam))[
            :1
        ]
    else:
        values, cov, residuals, llf, notices = _System(equations, model).fit()
        sigma = residuals.T @ residuals / n
    index = pd.MultiIndex.from_product([times, [*design.names, *MODELS[model].parameters]])
    return SurFit(
        model=model,
        estimator=estimator,
        params=pd.Series(values, index),
        cov=pd.DataFrame(cov, index, index),
        sigma2=float(np.trace(sigma) / t),
        residuals=pd.Series(residuals.ravel(), design.index, name="residual"),
        design=design,
        llf=llf,
        notices=design.notices + notices,
        effects="sur",
        sigma=pd.DataFrame(sigma, times, times),
    )


def _precision(products: np.ndarray) -> np.ndarray:
    try:
        return invert(products)
    except InputError:
        raise InputError(_SINGULAR) from None


def _three_stage(
    equations: list[Design], w_lags: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    w, t = equations[0].w, len(equations)
    y = np.column_stack([equation.y for equation in equations])
    z = [np.column_stack([equation.x, w.matrix @ equation.y]) for equation in equations]
    h = [orthonormal(equation.x, lagged_regressors(equation, w_lags)) for equation in equations]
    first = np.column_stack([regress(y[:, j], z[j], h[j]).residuals for j in range(t)])
    sigma, owner = first.T @ first / w.n, np.repeat(np.arange(t), z[0].shape[1])
    factors = [np.linalg.qr(h[j] @ (h[j].T @ z[j])) for j in range(t)]
    q, back = np.hstack([f[0] for f in factors]), linalg.block_diag(*(np.linalg.inv(f[1]) for f in factors))
    precision = _precision(sigma)
    cov = _precision(q.T @ q * precision[np.ix_(owner, owner)])
    values = back @ cov @ (q.T @ y * precision[owner]).sum(axis=1)
    residuals = y - np.column_stack([z[j] @ values[owner == j] for j in range(t)])
    return values, back @ cov @ back.T, residuals, sigma


class _System:
    """The likelihood with Σ concentrated out. Each equation's parameters are those of its orthonormal X,
    as shifts from its own ML fit in units of its residuals' length, then its λ or ρ in units of the range."""

    def __init__(self, equations: list[Design], model: str) -> None:
        self.spec, self.w, self.k = MODELS[model], equations[0].w, len(equations[0].names)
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
        self.pull = (self.w.matrix @ (self.y if self.spec.lag else self.gap).T).T
        self.owner = np.repeat(np.arange(len(equations)), self.k + self.spatial)

    def _parts(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """λ or ρ by period, the residuals, and minus their derivatives in the parameters."""
        table = at.reshape(len(self.y), -1)
        shift, value = table[:, : self.k, None], table[:, self.k :].sum(axis=1) * self.unit
        x, pull = self.x, self.pull
        if self.spec.error:
            x, pull = x - value[:, None, None] * self.wx, pull - (self.wx @ shift)[..., 0]
        e = self.gap - (self.x @ shift)[..., 0] - value[:, None] * pull
        return value, e.T, np.hstack(list(np.dstack([x, *[pull * self.unit] * self.spatial])))

    def height(self, at: np.ndarray) -> float:
        value, e, _ = self._parts(at)
        if self.spatial and not all(self.w.operator.is_valid(v * (1 + 1e-6)) for v in value):
            return -np.inf
        n, t = e.shape
        jacobian = self.w.operator.log_jacobian(value).sum() if self.spatial else 0.0
        return float(jacobian - n / 2 * (t * np.log(2 * np.pi * np.e) + np.linalg.slogdet(e.T @ e / n)[1]))

    def derivatives(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (value, e, d), n, owner = self._parts(at), self.w.n, self.owner
        precision = _precision(e.T @ e)
        weighted = e @ precision
        scores = d.T @ weighted
        net, across = d.T @ d - scores @ (e.T @ d), scores[:, owner]
        gradient, hessian = (
            n * np.diag(across),
            n * (across * across.T - net * precision[np.ix_(owner, owner)]),
        )
        for j in range(len(value) * self.spatial):
            last = (j + 1) * (self.k + 1) - 1
            gradient[last] += self.w.operator.log_jacobian(value[j], 1) * self.unit
            hessian[last, last] += self.w.operator.log_jacobian(value[j], 2) * self.unit**2
            mixed = n * self.unit * self.spec.error * (weighted[:, j] @ self.wx[j])
            hessian[last, last - self.k : last] -= mixed
            hessian[last - self.k : last, last] -= mixed
        return gradient, hessian

    def fit(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, tuple[Notice, ...]]:
        start = self.start / self.unit * (np.arange(self.k + self.spatial) == self.k)
        summit = ascend(self.height, start.ravel(), self.derivatives, steps=300)
        back = linalg.block_diag(*(linalg.block_diag(b, self.unit * np.eye(self.spatial)) for b in self.back))
        values = self.start.ravel() + back @ (summit.at - start.ravel())
        stuck = Notice("The search did not converge, so these estimates may be off. Try fewer periods.")
        cov = back @ _precision(self._information(summit.at)) @ back.T
        return values, cov, self._parts(summit.at)[1], summit.height, (stuck,) * (not summit.converged)

    def _information(self, at: np.ndarray) -> np.ndarray:
        """Expected, and net of Σ."""
        (value, e, d), w = self._parts(at), self.w
        sigma, last = e.T @ e / w.n, np.arange(self.k, len(at), self.k + 1)[: len(value) * self.spatial]
        precision = _precision(sigma)
        for j, column in enumerate(last):  # the expected Wy has no noise in it, and the expected Wu is zero
            noise = self.unit * (w.matrix @ w.operator.solve(value[j], e[:, j]))
            d[:, column] = d[:, column] - noise if self.spec.lag else 0.0
        information = d.T @ d * precision[np.ix_(self.owner, self.owner)]
        if self.spatial:
            g, gg, own = np.array([w.operator.traces(v) for v in value]).T
            cross, eye, gram = np.diag(own), sparse.eye_array(w.n), w.matrix.T @ w.matrix
            for i, j in combinations(range(len(value)), 2):
                both = (eye - value[i] * w.matrix).T @ (eye - value[j] * w.matrix)
                cross[i, j] = cross[j, i] = logdet_slope(both, gram)
            traces = np.diag(gg - g**2 / w.n) + precision * sigma * (cross - np.outer(g, g) / w.n)
            information[np.ix_(last, last)] += traces * self.unit**2
        return information
