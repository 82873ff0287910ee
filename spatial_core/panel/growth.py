"""β- and σ-convergence. See Barro and Sala-i-Martin (1992), and Rey and Montouri (1999).

    log y_T − log y₀ = α + β log y₀ + u,    1 + β = exp(−bT)

Regions that start behind grow faster if β < 0, and close their gap at the speed b. They also become more
alike only if σ, the standard deviation of log y, falls: new shocks can reopen what catching up has closed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatial_core import models
from spatial_core.data.columns import require_variation
from spatial_core.diagnostics import residual_moran
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_choice, require_whole
from spatial_core.notices import inherited, warns
from spatial_core.panel.design import chosen_periods
from spatial_core.panel.histories import by_period, elapsed
from spatial_core.panel.simulation import MAX_OBSERVATIONS, PanelDraw
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights, require_number
from spatial_core.weights.exchange import takes_libpysal

_FEWEST_REGIONS = 6  # below this the regression of growth is refused
_ROUNDING = 1e-10  # of the values' size; growth that differs by less is the same
_FIRST_SPREAD = 0.3  # of log y, in a planted panel
_SHOCK = 0.06  # with the speed 0.02, it keeps that spread as it is
_TREND = 0.02  # the yearly growth that all regions of a planted panel share


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Convergence(Result):
    """`fit` regresses `growth` on `start`, and `beta` is its slope, with a 95% interval from `low` to `high`.

    `speed` and `half_life` are per unit of time if the periods are numbers, and else per period. They are NaN
    where they do not exist. `sigma` is the standard deviation in each period, among the regions of the fit.
    """

    beta: float
    low: float
    high: float
    pvalue: float
    speed: float
    half_life: float
    sigma: pd.Series
    start: pd.Series
    growth: pd.Series
    values: pd.DataFrame
    """What was compared, by region and period: the logs, if they were taken."""
    fit: models.Fit
    notices: tuple[Notice, ...] = ()


@warns
@takes_libpysal
def convergence(
    panel: pd.DataFrame,
    variable: str,
    w: Weights,
    model: Literal["ols", "error"] = "error",
    *,
    log: bool = True,
    time_range: Sequence[Any] | None = None,
) -> Convergence:
    """Whether regions that start behind grow faster (β), and whether all become more alike (σ).

    Parameters
    ----------
    panel : DataFrame
        Indexed by unit and time. Regions without a value at either end are dropped with their links.
    variable : str
    w : Weights
    model : {"ols", "error"}
        The spatial error model allows for neighbours that share their shocks, as they mostly do.
    log : bool
        Whether logs are taken. Switch it off for a variable that is in logs already, or not positive.
    time_range : pair, optional
        The periods between which growth is measured; by default the first and the last.

    Returns
    -------
    Convergence

    Examples
    --------
    >>> data = sc.load("us_income")
    >>> found = sc.panel.convergence(data.panel, "income", sc.weights.queen(data.frame), "ols")
    >>> round(found.beta, 2), found.sigma[[1929, 2009]].round(2).tolist()
    (-0.73, [0.37, 0.14])
    """
    require_choice("model", model, ("ols", "error"))
    values, notices = by_period(panel, variable, w)
    if log and (values <= 0).any(axis=None):
        raise InputError(f"“{variable}” is not positive throughout, so it has no log. Use it as it is.")
    values = np.log(values) if log else values
    periods = chosen_periods(values.columns, None, time_range)
    first = periods[0]
    last = periods[-1]
    start = values[first].rename("start")
    growth = (values[last] - start).rename("growth")
    known = growth.notna()
    if known.sum() < _FEWEST_REGIONS:
        raise InputError(
            f"This needs {_FEWEST_REGIONS} regions with a value in both {first} and {last}, and has "
            f"{known.sum()}. Choose other periods, or a larger map."
        )
    require_variation(start[known].to_numpy(), f"{variable} in {first}")
    if np.ptp(growth[known]) <= _ROUNDING * start.abs().max():
        raise InputError(
            f"“{variable}” grew alike in every region from {first} to {last}, so none caught up. "
            "Choose other periods, or another variable."
        )
    fit = models.fit(pd.concat([growth, start], axis=1), "growth", ["start"], w, model)
    slope = fit.table().loc["start"]
    span = np.ptp(pd.Series(elapsed(values.columns), values.columns)[periods])
    speed = -np.log1p(slope["estimate"]) / span if slope["estimate"] > -1 else np.nan
    notices += fit.notices + _shared_shocks(fit, model)
    if gaps := int(values[known].isna().sum().sum()):
        text = f"These regions have {counted(gaps, 'gap')} in other periods, where σ is that of the rest."
        notices += (Notice(text, code="gaps"),)
    return Convergence(
        beta=float(slope["estimate"]),
        low=float(slope["low"]),
        high=float(slope["high"]),
        pvalue=float(slope["pvalue"]),
        speed=float(speed),
        half_life=float(np.log(2) / speed) if speed > 0 else np.nan,
        sigma=values[known].std().rename("sigma"),
        start=start[known],
        growth=growth[known],
        values=values,
        fit=fit,
        notices=tuple(dict.fromkeys(notices)),
    )


def _shared_shocks(fit: models.Fit, model: str) -> tuple[Notice, ...]:
    if model != "ols" or not fit.design.w.links or not residual_moran(fit).pvalue < 0.05:
        return ()
    text = (
        "The residuals of neighbours are correlated, so the OLS interval of β cannot be trusted. "
        "Use the spatial error model."
    )
    return (Notice(text, code="dependent_residuals", gravity="grave"),)


@takes_libpysal
def draw_growth(
    w: Weights, *, speed: float = 0.02, pull: float = 0.0, rho: float = 0.0, periods: int = 40, seed: Seed = 1
) -> PanelDraw:
    """Draw incomes that catch up with the mean, and are pulled towards those of their neighbours.

    Parameters
    ----------
    w : Weights
    speed : float
        b, at which a region's gap g = log y − trend closes.
    pull : float
        From 0 to 1: the share of the way to its neighbours' mean gap that a region goes in each period.
    rho : float
        The shocks, and the first gaps, follow u = ρWu + ε.
    periods : int
    seed : int or Generator

    Returns
    -------
    PanelDraw
        Its panel has the column y. The `truth` has "beta" only without a pull, which adds to the catching up.

    Notes
    -----
    gₜ = exp(−b) (gₜ₋₁ + pull · (neighbours' mean of gₜ₋₁ − gₜ₋₁)) + uₜ. With the defaults, shocks reopen the
    gaps as fast as they close: β is negative while σ stays the same, which is Galton's fallacy.

    Examples
    --------
    >>> round(sc.panel.draw_growth(w, speed=0.05, periods=11).truth["beta"], 3)
    -0.393
    """
    periods = require_whole("periods", periods, 2, min(200, MAX_OBSERVATIONS // w.n))
    speed = require_number("speed", speed, least=-0.1)
    if require_number("pull", pull, least=0) > 1:
        raise InputError(f"pull = {pull} cannot be used. Give a share from 0 to 1.")
    w.operator.require_valid(rho, "ρ")
    shocks = w.operator.solve(rho, generator(seed).standard_normal((w.n, periods)))
    sums = w.matrix.sum(axis=1)
    gaps = [_FIRST_SPREAD * shocks[:, 0]]
    for shock in shocks.T[1:]:
        gap = gaps[-1]
        around = np.divide(w.matrix @ gap, sums, out=gap.copy(), where=sums > 0)  # nothing pulls an island
        gaps.append(np.exp(-speed) * (gap + pull * (around - gap)) + _SHOCK * shock)
    y = 100 * np.exp(np.column_stack(gaps) + _TREND * np.arange(periods))
    index = pd.MultiIndex.from_product([w.ids, range(1, periods + 1)], names=["unit", "time"])
    truth = {"speed": speed, "pull": float(pull), "rho": float(rho)}
    if not pull:
        truth["beta"] = float(np.expm1(-speed * (periods - 1)))
    effects = pd.Series(0.0, w.ids, name="unit effect")
    return PanelDraw(pd.DataFrame({"y": y.ravel()}, index), effects, truth, inherited(w))
