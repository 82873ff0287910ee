"""The one result type of all regressions."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.errors import Notice
from spatial_core.models.design import Design
from spatial_core.models.impacts import Impacts, average_impacts
from spatial_core.results import TestResult, two_sided


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A fitted model. `params` is indexed const, the regressors, then lambda and rho.

    `residuals` are the estimated innovations ε. `aic` counts σ² as a parameter. `lr` tests the
    spatial parameters against OLS. `df_resid` is set where p-values come from Student's t.
    """

    model: str
    estimator: str
    params: pd.Series
    cov: pd.DataFrame
    sigma2: float
    residuals: pd.Series
    design: Design
    llf: float | None = None
    lr: TestResult | None = None
    df_resid: int | None = None
    notices: tuple[Notice, ...] = field(default=())

    @property
    def n(self) -> int:
        return len(self.residuals)

    @property
    def bse(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.cov)), index=self.cov.index)

    @property
    def aic(self) -> float | None:
        return None if self.llf is None else 2 * (len(self.params) + 1) - 2 * self.llf

    @property
    def r2(self) -> float:
        """One minus the share of the variance of y that is left in the residuals."""
        return float(1 - np.mean(self.residuals.to_numpy() ** 2) / self.design.y.var())

    @cached_property
    def lm_residual(self) -> TestResult | None:
        """After a lag model by ML, the LM test for error dependence that is left."""
        if self.estimator != "ml" or "lambda" not in self.params or "rho" in self.params:
            return None
        w, e = self.design.w.matrix, self.residuals.to_numpy()
        both = w @ w + w.T @ w
        cross = self.design.w.operator.trace_with(self.params["lambda"], both)
        variance = both.trace() - cross**2 * self.cov.loc["lambda", "lambda"]
        return TestResult.chi_squared("LM residual error", (e @ (w @ e) / self.sigma2) ** 2 / variance, 1)

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, se, z, two-sided pvalue and the interval (low, high) of each parameter."""
        estimate, se = self.params.to_numpy(), self.bse.reindex(self.params.index).to_numpy()
        z = estimate / se
        if self.df_resid is None:
            pvalue, reach = two_sided(z), se * special.ndtri((1 + level) / 2)
        else:
            pvalue = 2 * special.stdtr(self.df_resid, -np.abs(z))
            reach = se * special.stdtrit(self.df_resid, (1 + level) / 2)
        columns = {"estimate": estimate, "se": se, "z": z, "pvalue": pvalue}
        return pd.DataFrame(columns | {"low": estimate - reach, "high": estimate + reach}, self.params.index)

    def impacts(self) -> Impacts:
        """Average direct, indirect and total effects of each regressor."""
        slopes = self.params[list(self.design.names[1:])]
        return average_impacts(slopes, self.params.get("lambda", 0.0), self.design.w)

    def __repr__(self) -> str:
        head = f"{self.model} model of {self.design.y_name} by {self.estimator}, n = {self.n}"
        return f"{head}\n{self.table().to_string()}"
