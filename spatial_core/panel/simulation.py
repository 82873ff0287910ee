"""Drawing a panel whose truth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_whole
from spatial_core.notices import inherited
from spatial_core.panel.dynamic_lag import largest_root
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights, require_number
from spatial_core.weights.exchange import takes_libpysal

MAX_OBSERVATIONS = 2_500_000  # regions times periods; it limits the memory of a draw
_BURN_IN = 50  # periods that are dropped, so that the start is forgotten
_MOST_GROWTH = 1e8  # over the whole panel; beyond it the noise is lost in rounding


@dataclass(frozen=True, eq=False, repr=False)
class PanelDraw(Result):
    """`panel` holds y and x, ready to fit, and `unit_effects` the μ behind them."""

    panel: pd.DataFrame
    unit_effects: pd.Series
    truth: dict[str, float]
    notices: tuple[Notice, ...] = ()


@takes_libpysal
def draw(
    w: Weights,
    periods: int = 10,
    *,
    lam: float = 0.0,
    rho: float = 0.0,
    beta: float = 1.0,
    correlation: float = 0.0,
    factor: float = 0.0,
    seed: Seed = 1,
) -> PanelDraw:
    """Draw y = λWy + βx + μ + u with u = ρWu + ε. μ, x and ε have variance one; `correlation` ties x to μ.

    The same seed gives the same noise whatever the parameters are, and a longer panel extends a shorter one.

    Parameters
    ----------
    w : Weights
        The neighbours.
    periods : int
        How many there are.
    lam : float
        λ, which multiplies Wy.
    rho : float
        ρ, which multiplies Wu.
    beta : float
        The coefficient of x.
    correlation : float
        Between x and the unit effects.
    factor : float
        The standard deviation of a common shock to both x and y, which each region feels to its own degree.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.

    Returns
    -------
    PanelDraw
        The `panel`, and the `truth`.

    Examples
    --------
    >>> len(sc.panel.draw(w, periods=5).panel)
    245
    """
    periods = require_whole("periods", periods, 2, max(2, MAX_OBSERVATIONS // w.n))
    if not -1 < correlation < 1:
        raise InputError(f"correlation = {correlation} cannot be used. Give a number between −1 and 1.")
    if not 0 <= factor < np.inf:
        raise InputError(f"factor = {factor} cannot be used. Give a standard deviation of zero or more.")
    w.operator.require_valid(lam)
    w.operator.require_valid(rho, "ρ")
    rng = generator(seed)
    effects = rng.standard_normal((w.n, 1))
    own, noise = rng.standard_normal((periods, 2, w.n)).transpose(1, 2, 0)
    x = correlation * effects + np.sqrt(1 - correlation**2) * own
    common = _common_shocks(w.n, periods, rng) * factor if factor else 0.0
    x = x + common
    y = w.operator.solve(lam, beta * x + effects + common + w.operator.solve(rho, noise))
    index = pd.MultiIndex.from_product([w.ids, range(1, periods + 1)], names=["unit", "time"])
    panel = pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, index)
    truth = {"x": beta, "lambda": lam, "rho": rho}
    return PanelDraw(panel, pd.Series(effects[:, 0], w.ids, name="unit effect"), truth, inherited(w))


def _common_shocks(n: int, periods: int, rng: np.random.Generator) -> np.ndarray:
    """γᵢfₜ, with loadings γ ~ N(1, 1). A stream of its own keeps them the same in a longer panel."""
    (stream,) = rng.spawn(1)
    loadings = 1 + stream.standard_normal(n)
    return np.outer(loadings, stream.standard_normal(periods))


@takes_libpysal
def draw_dynamic(
    w: Weights, periods: int = 20, *, tau: float = 0.5, eta: float = 0.0, lam: float = 0.0, seed: Seed = 1
) -> PanelDraw:
    """Draw yₜ = τyₜ₋₁ + ηWyₜ₋₁ + λWyₜ + xₜ + μ + εₜ, where x, μ and ε are independent and standard normal.

    Parameters
    ----------
    w : Weights
    periods : int
    tau, eta, lam : float
        The effects of a region's own past, of its neighbours' past and of their present.
    seed : int or Generator

    Returns
    -------
    PanelDraw
        A stable process has run for 50 periods before the first. An unstable one starts from zero.

    Examples
    --------
    >>> sc.panel.draw_dynamic(w, tau=0.6, lam=0.2).truth
    {'tau': 0.6, 'eta': 0.0, 'x': 1.0, 'lambda': 0.2}
    """
    periods = require_whole("periods", periods, 2, min(200, MAX_OBSERVATIONS // w.n))
    tau = require_number("tau", tau)
    eta = require_number("eta", eta)
    w.operator.require_valid(lam, "λ")
    root = float(largest_root(w, *np.array([tau, eta, lam])))
    if root > _MOST_GROWTH ** (1 / periods):
        raise InputError(f"y would explode, by a factor of {root:.3g} in each period. Lower τ, η or λ.")
    rng = generator(seed)
    effects = rng.standard_normal(w.n)
    x, noise = rng.standard_normal((_BURN_IN + periods, 2, w.n)).transpose(1, 2, 0)
    y = np.zeros_like(x)
    for t in range(1 if root < 1 else _BURN_IN, _BURN_IN + periods):
        past = tau * y[:, t - 1] + eta * (w.matrix @ y[:, t - 1])
        y[:, t] = w.operator.solve(lam, past + x[:, t] + effects + noise[:, t])
    index = pd.MultiIndex.from_product([w.ids, range(1, periods + 1)], names=["unit", "time"])
    panel = pd.DataFrame({"y": y[:, _BURN_IN:].ravel(), "x": x[:, _BURN_IN:].ravel()}, index)
    truth = {"tau": tau, "eta": eta, "x": 1.0, "lambda": float(lam)}
    return PanelDraw(panel, pd.Series(effects, w.ids, name="unit effect"), truth, inherited(w))
