"""The members that users of statsmodels look for on a fit."""

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.display import Result, Summary
from spatial_core.levels import require_confidence, require_significance
from spatial_core.models.design import Design
from spatial_core.models.impacts.averages import wald_inference


class _Summarised(Result):
    def summary(self) -> Summary:
        """The model, its measures of fit, the estimates and any notices, as `print(fit)` shows them."""
        summary = Summary(repr(self))
        summary.html = self._repr_html_()
        return summary


class Estimates(_Summarised):
    """A fit with one estimate of each parameter, and their covariance."""

    params: pd.Series
    cov: pd.DataFrame
    design: Design

    @property
    def bse(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.cov)), self.cov.index)

    @property
    def nobs(self) -> int:
        return len(self.design.y)

    @property
    def _degrees(self) -> int | None:
        """Of Student's t, or None for the normal distribution."""
        return None

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, se, two-sided pvalue and the interval (low, high) of each parameter."""
        require_confidence(level)
        pvalue, reach = wald_inference(self.params.to_numpy(), self.bse.to_numpy(), level, self._degrees)
        ends = {"low": self.params - reach, "high": self.params + reach}
        return pd.DataFrame({"estimate": self.params, "se": self.bse, "pvalue": pvalue, **ends})

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-value of each parameter, as in `table`."""
        return self.table()["pvalue"].rename(None)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The interval of each parameter at the level 1 − `alpha`, in statsmodels' columns 0 and 1."""
        require_significance(alpha)
        return self.table(1 - alpha)[["low", "high"]].set_axis([0, 1], axis=1)


class LocalEstimates(_Summarised):
    """A fit whose `params` and `bse` have a row for each region."""

    params: pd.DataFrame
    bse: pd.DataFrame
    fitted: pd.Series
    trace_s: float

    @property
    def nobs(self) -> int:
        return len(self.params)

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided, by Student's t with n − tr S degrees. They do not allow for the many tests."""
        t = (self.params / self.bse).abs()
        return 2 * special.stdtr(self.nobs - self.trace_s, -t)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The ends of each local interval, under 0 and 1. Like `pvalues`, each holds for one region alone."""
        require_significance(alpha)
        reach = -special.stdtrit(self.nobs - self.trace_s, alpha / 2) * self.bse
        return pd.concat({0: self.params - reach, 1: self.params + reach}, axis=1)

    def predict(self) -> pd.Series:
        """xᵢ′βᵢ for the regions of the fit. Other places have no coefficients."""
        return self.fitted.rename("predicted")
