"""Seemingly unrelated regressions, one equation per period. See Anselin (1988), ch. 10.

Period t has yₜ = λₜWyₜ + Xₜβₜ + εₜ, or a spatial error with its own ρₜ, and cov(εₛ, εₜ) = σₛₜI. The
likelihood is in `sur_likelihood.py`. Three-stage least squares takes Σ from each period's 2SLS, whose fitted
regressors form Ẑ:

    δ = (Ẑ′(Σ⁻¹ ⊗ I)Ẑ)⁻¹ Ẑ′(Σ⁻¹ ⊗ I)y.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from spatial_core.diagnostics.comparison import side_by_side
from spatial_core.diagnostics.restrictions import chi_squared_form
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.models.design import Design, Layout, require_independent
from spatial_core.models.impacts.averages import Impacts
from spatial_core.models.impacts.multipliers import Multiplier
from spatial_core.models.islands import level_notices
from spatial_core.models.least_squares import (
    instrument_notices,
    lagged_regressors,
    orthonormal,
    range_notices,
    regress,
)
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.notices import inherited
from spatial_core.panel.design import shape, times_of
from spatial_core.panel.result import PanelFit
from spatial_core.panel.sur_likelihood import System, precision_of
from spatial_core.results import TestResult, Tests
from spatial_core.seeds import Seed
from spatial_core.weights.base import Weights

MAX_EQUATIONS = 30  # the Hessian grows with the square of their number
# True sizes of a 5% test, from which it gets a note and a grave notice.
_NOTABLE_SIZE = 0.06
_GRAVE_SIZE = 0.08


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SurFit(PanelFit):
    """`params` is indexed by (period, name), and `sigma` is the covariance of ε across the periods."""

    sigma: pd.DataFrame
    _not_applicable = (
        *PanelFit._not_applicable,
        "phi",
        "phi_time",
        "theta",
        "sigma2_1",
        "sigma2_mu",
        "unit_effects",
        "unit_effects_bse",
        "time_effects",
        "time_effects_bse",
        "predicted_effects",
        "effects_table",
    )

    @property
    def correlation(self) -> pd.DataFrame:
        scale = np.sqrt(np.diag(self.sigma))
        return self.sigma / np.outer(scale, scale)

    @property
    def spatial(self) -> pd.Series:
        return self.params[self.params.index.get_level_values(1).isin(MODELS[self.model].parameters)]

    @property
    def n_parameters(self) -> int:
        periods = len(self.sigma)
        return len(self.params) + periods * (periods + 1) // 2

    @property
    def trend(self) -> pd.Series:
        trends = np.column_stack([self.equation(period).trend for period in self.periods])
        return pd.Series(trends.ravel(), self.residuals.index, name="trend")

    @property
    def intercept(self) -> pd.Series:  # type: ignore[override]
        """The constant of each period."""
        return self.params.xs("const", level=1).rename("intercept")

    @property
    def multiplier(self) -> Multiplier:
        """The identity, unless each period has a λ and so a multiplier of its own."""
        if MODELS[self.model].lag:
            raise InputError("Each period has its own multiplier. Ask for fit.equation(period).multiplier.")
        return Multiplier(self.design.w)

    @property
    def scaled_residuals(self) -> np.ndarray:
        """The residuals, brought to one variance in all periods."""
        return self.residuals.to_numpy() * np.tile(
            np.sqrt(self.sigma2 / np.diag(self.sigma)), self.design.w.n
        )

    def standardised(self, level: float = 0.95) -> pd.DataFrame:
        """The standardised estimates of each equation, by its own period's standard deviations."""
        return pd.concat({period: self.equation(period).standardised(level) for period in self.periods})

    @property
    def equal_spatial(self) -> TestResult | None:
        """The Wald test that λ or ρ is the same in all periods."""
        names = MODELS[self.model].parameters
        return self._equal(list(names), names[0]) if names else None

    def equality_tests(self) -> Tests[TestResult]:
        """Wald tests that each parameter, and then all slopes together, are the same in all periods."""
        names = self.params.index.unique(1)
        slopes = [name for name in self.design.names[1:] if name not in self.design.levels]
        tests = {name: self._equal([name], name) for name in names}
        return Tests(tests | ({"all slopes": self._equal(slopes, "slopes")} if len(slopes) > 1 else {}))

    def _equal(self, names: list[str], title: str) -> TestResult:
        every = self.params.index.unique(1)
        contrasts = np.kron(
            np.diff(np.eye(len(self.sigma)), axis=0), np.eye(len(every))[every.get_indexer(names)]
        )
        cov = contrasts @ self.cov.to_numpy() @ contrasts.T
        test = chi_squared_form(f"Equal {title}", contrasts @ self.params.to_numpy(), cov)
        if self.df_resid is not None:
            pvalue = special.fdtrc(len(cov), self.df_resid, test.statistic / len(cov))
            test = replace(test, pvalue=float(pvalue), inference="F")
        return replace(test, notices=inherited(self))

    def predict(self, frame: pd.DataFrame | None = None, w: Weights | None = None) -> pd.Series:
        """E(y | X) for the rows of the fit, each period by its own equation."""
        if frame is not None or w is not None:
            raise InputError("Each period has its own equation. Use fit.equation(period).predict(frame).")
        predicted = np.column_stack([self.equation(period).predict() for period in self.periods])
        return pd.Series(predicted.ravel(), self.residuals.index, name="predicted")

    def by_period(self) -> pd.DataFrame:
        """A column of text per period: estimates with stars and (standard errors)."""
        return side_by_side({period: self.equation(period) for period in self.periods})

    def equation(self, period: Any) -> Fit:
        """One period's equation as a fit of its own, with its table and impacts."""
        require_choice("period", period, self.periods)
        j = self.periods.index(period)
        count = len(self.params) // len(self.sigma)
        span = slice(j * count, (j + 1) * count)
        design = _equation(self.design, j)
        values = self.params.to_numpy()[span]
        cov = self.cov.to_numpy()[span, span]
        residuals = self.residuals.to_numpy()[j :: len(self.sigma)]
        notices = tuple(notice for notice in inherited(self) if notice not in design.notices)
        return Fit.from_arrays(
            design,
            self.model,
            self.estimator,
            values,
            cov,
            residuals,
            notices,
            sigma2=self.sigma.iat[j, j],
            df_resid=self.df_resid,
        )

    def impacts(self, draws: int = 1000, seed: Seed = 1, *, by: str = "term") -> Impacts:
        raise InputError("Each period has its own impacts. Ask for fit.equation(period).impacts().")


def _equation(design: Design, j: int) -> Design:
    t = shape(design)[1]
    return replace(design, y=design.y[j::t], x=design.x[j::t], rows=None, layout=Layout())


def sur_fit(design: Design, model: str, estimator: str, w_lags: int, small_sample: bool) -> SurFit:
    n, t = shape(design)
    times = times_of(design)
    if t > (most := min(MAX_EQUATIONS, n - len(design.names) - 2)):
        if most < 2:
            raise InputError(f"{n} regions are too few for an equation in each period. Use a larger map.")
        raise InputError(f"These {n} regions allow at most {most} equations, not {t}. Choose fewer periods.")
    equations = [_equation(design, j) for j in range(t)]
    for time, equation in zip(times, equations, strict=True):
        try:
            require_independent(equation.x[:, 1:], equation.names[1:])
        except InputError as error:
            raise InputError(f"In {time}, {error}") from None
    llf = None
    if estimator == "3sls":
        values, cov, residuals, sigma = _three_stage(equations, w_lags)
        notices = _instrument_notices(equations, times, values.reshape(t, -1)[:, -1], w_lags)
    else:
        values, cov, residuals, llf, notices = System(equations, model).fit()
        sigma = residuals.T @ residuals / n
    notices += level_notices(design, [design.w] if MODELS[model].lag else [])
    inflation, df = _small_sample(n, t, len(values) // t)
    if small_sample:
        cov = cov * inflation
    else:
        notices += _too_sure(inflation, df, t)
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
        df_resid=df if small_sample else None,
        w_lags=w_lags if estimator == "3sls" else None,
        sigma=pd.DataFrame(sigma, times, times),
    )


def _small_sample(n: int, t: int, k: int) -> tuple[float, int]:
    """How much the large-sample covariance understates the truth, and the degrees of freedom of Σ.

    Each equation is in effect a regression on its own k columns and on the other t − 1 residuals. That
    leaves df = n − k − t + 1 to estimate its variance, and adds (t − 1)/(df − 1) to that of its
    coefficients. Regressors that hardly change between periods add less, so for them this errs on the
    safe side.
    """
    df = n - k - t + 1
    return n / df * (1 + (t - 1) / max(df - 1, 1)), df


def _too_sure(inflation: float, df: int, t: int) -> tuple[Notice, ...]:
    size = special.fdtrc(t - 1, df, special.chdtri(t - 1, 0.05) / (t - 1) / inflation)
    if size < _NOTABLE_SIZE:
        return ()
    text = (
        f"With so few regions for {t} equations the standard errors are too small, and a 5% test of equal "
        f"coefficients may reject {size:.0%} of true hypotheses. Pass small_sample=True."
    )
    return (
        Notice(
            text,
            "small_sample",
            (True,),
            code="small_sample",
            gravity="grave" if size > _GRAVE_SIZE else "note",
        ),
    )


def _instrument_notices(
    equations: list[Design], times: pd.Index, lams: np.ndarray, w_lags: int
) -> tuple[Notice, ...]:
    """Of weak instruments and of a λ outside its range, each for the first period that has it."""
    weak: list[Notice] = []
    outside: list[Notice] = []
    for time, equation, lam in zip(times, equations, lams, strict=True):
        instruments = orthonormal(equation.x, lagged_regressors(equation, w_lags))
        found = instrument_notices(equation.w.matrix @ equation.y, instruments, len(equation.names))
        weak += [notice.about(f"In {time}") for notice in found]
        outside += [notice.about(f"In {time}") for notice in range_notices(equation, lam)]
    return (*weak[:1], *outside[:1])


def _three_stage(
    equations: list[Design], w_lags: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    w = equations[0].w
    t = len(equations)
    y = np.column_stack([equation.y for equation in equations])
    z = [np.column_stack([equation.x, w.matrix @ equation.y]) for equation in equations]
    h = [orthonormal(equation.x, lagged_regressors(equation, w_lags)) for equation in equations]
    first = np.column_stack([regress(y[:, j], z[j], h[j]).residuals for j in range(t)])
    sigma = first.T @ first / w.n
    owner = np.repeat(np.arange(t), z[0].shape[1])
    factors = [np.linalg.qr(h[j] @ (h[j].T @ z[j])) for j in range(t)]
    q = np.hstack([f[0] for f in factors])
    back = linalg.block_diag(*(np.linalg.inv(f[1]) for f in factors))
    precision = precision_of(sigma)
    cov = precision_of(q.T @ q * precision[np.ix_(owner, owner)])
    values = back @ cov @ (q.T @ y * precision[owner]).sum(axis=1)
    residuals = y - np.column_stack([z[j] @ values[owner == j] for j in range(t)])
    return values, back @ cov @ back.T, residuals, sigma
