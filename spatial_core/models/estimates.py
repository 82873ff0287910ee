"""The members that users of statsmodels look for on a fit."""

from typing import TYPE_CHECKING

import pandas as pd
from scipy import special

from spatial_core.display import Result, Summary
from spatial_core.levels import require_significance


class _Summarised(Result):
    def summary(self) -> Summary:
        """The model, its measures of fit, the estimates and any notices, as `print(fit)` shows them."""
        summary = Summary(repr(self))
        summary.html = self._repr_html_()
        return summary


class Estimates(_Summarised):
    """A fit whose `table(level)` has a pvalue and an interval for each parameter."""

    if TYPE_CHECKING:

        def table(self, level: float = 0.95) -> pd.DataFrame: ...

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
