"""One variable of a panel through time, and what demeaning does to it."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from spatial_core.autocorrelation import moran
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_choice
from spatial_core.models.terms import Term
from spatial_core.notices import inherited
from spatial_core.panel.design import chosen_periods, match, periods_of, require_panel
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

_ROUNDING = 1e-13  # share of the largest value; what is left below it is zero
_Z_95 = 1.96  # a normal variable lies within so many standard deviations 95% of the time
_SWEEPS = 50  # of removing the means of regions and of periods in turn


@dataclass(frozen=True, eq=False, repr=False)
class History(Result):
    """Tables with a row per region and a column per period: `values` less what was `removed` is `left`.

    `share` is the part of the variance that the removal took.
    """

    values: pd.DataFrame
    removed: pd.DataFrame
    left: pd.DataFrame
    share: float
    w: Weights
    notices: tuple[Notice, ...] = ()

    def moran(self) -> pd.DataFrame:
        """Moran's I of what is left in each period, with its p-value and the 95% range of pure chance."""
        table = pd.DataFrame(np.nan, self.left.columns, ["statistic", "pvalue", "low", "high"])
        for period, values in self.left.items():
            with suppress(InputError):  # a period that is empty or constant
                test = moran(values, self.w)
                centre = test.expected or 0.0
                reach = _Z_95 * np.sqrt(test.variance or 0.0)
                table.loc[period] = test.statistic, test.pvalue, centre - reach, centre + reach
        return table

    def neighbourhood(self, region: object) -> pd.DataFrame:
        """What is left, by period: a column for the region, then one for each of its neighbours."""
        if region not in self.w.ids:
            raise InputError(f"There is no region {region!r} on this map. Choose one of its ids.")
        row = self.w.ids.get_loc(region)
        return self.left.iloc[[row, *self.w.matrix[[row]].indices]].T


@takes_libpysal
def history(
    panel: pd.DataFrame,
    variable: str,
    w: Weights,
    effects: Literal["pooled", "unit", "time", "twoways"] = "pooled",
) -> History:
    """A variable by region and period, less its means by "unit", by "time" or both ("twoways"). Gaps stay.

    Parameters
    ----------
    panel : DataFrame
        A table indexed by unit and time.
    variable : str
        A column of the panel.
    w : Weights
        The neighbours.
    effects : {"pooled", "unit", "time", "twoways"}
        Which means are removed.

    Returns
    -------
    History
        The `values`, what was `removed` and what is `left`.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> print(round(sc.panel.history(panel, "y", w, "unit").share, 3))
    0.462
    """
    require_choice("effects", effects, ("pooled", "unit", "time", "twoways"))
    panel, notices = match(panel, w)
    values = Term.parse(panel, variable, numeric=True).numbers(panel).unstack()
    left = values = values.reindex(index=w.ids, columns=periods_of(panel))
    gaps = int(values.isna().to_numpy().sum())
    if gaps == values.size:
        raise InputError(f"“{variable}” is empty: every value is missing. Choose another.")
    # With gaps the two sets of means overlap, and removing them in turn converges to the joint fit.
    for _ in range(_SWEEPS if gaps and effects == "twoways" else 1):
        left = left.sub(left.mean(axis=1), axis=0) if effects in ("unit", "twoways") else left
        left = left - left.mean() if effects in ("time", "twoways") else left
    left = left.mask(left.abs() < _ROUNDING * values.abs().max().max(), 0.0)
    share = 1 - np.nanvar(left) / total if (total := np.nanvar(values)) else 0.0
    notices += (Notice(f"The panel has {counted(gaps, 'gap')}, shown in grey.", code="gaps"),) if gaps else ()
    return History(values, values - left, left, float(share), w, notices)


def by_period(
    panel: pd.DataFrame, variable: str, w: Weights | None
) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """A row for each region and a column for each period in which the variable has values, at least two."""
    panel, notices = (require_panel(panel), inherited(panel)) if w is None else match(panel, w)
    values = Term.parse(panel, variable, numeric=True).numbers(panel).unstack()
    units = panel.index.unique(0) if w is None else w.ids
    values = values.reindex(index=units, columns=periods_of(panel)).dropna(axis=1, how="all")
    if values.empty:
        raise InputError(f"“{variable}” is empty: every value is missing. Choose another.")
    # What W says of an island's spatial lag does not hold for these methods, which give it none.
    notices = tuple(notice for notice in notices if notice.code != "islands")
    return values[chosen_periods(values.columns, None, None)], notices


def elapsed(periods: pd.Index) -> np.ndarray:
    """The time since the first period: in their own unit for numbers, and else in typical steps."""
    if periods.dtype.kind == "M":
        seconds = (periods - periods[0]).total_seconds().to_numpy()
        return seconds / np.median(np.diff(seconds))
    numbers = pd.to_numeric(periods.astype(str), errors="coerce").to_numpy(dtype=float)
    return numbers - numbers[0] if (np.diff(numbers) > 0).all() else np.arange(len(periods), dtype=float)
