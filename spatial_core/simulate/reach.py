"""How far a shock travels, and how far correlation reaches. See Anselin (2003), "Spatial externalities"."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_choice, require_whole
from spatial_core.notices import inherited, warns
from spatial_core.simulate.processes import mutual
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal


@dataclass(frozen=True, eq=False, repr=False)
class Shock(Result):
    """A unit shock times I + λW + … + λˢWˢ (`running`) and times (I − λW)⁻¹ (`exact`).

    `rounds` has what each power `added` over the whole map and the `total` so far, which tends to `limit`.
    `own` is the exact effect on the region itself, and `reached` counts those touched so far.
    """

    own: float
    limit: float
    reached: int
    running: pd.Series
    exact: pd.Series
    rounds: pd.DataFrame
    notices: tuple[Notice, ...] = ()


def _unit(w: Weights, region: Any) -> np.ndarray:
    if region not in w.ids:
        raise InputError(f"There is no region {region!r} in these weights. Choose one of w.ids.")
    return (w.ids == region).astype(float)


@warns
@takes_libpysal
def shock(w: Weights, region: Any, lam: float, steps: int = 3) -> Shock:
    """Follow a unit shock to the region with the id `region` for some steps.

    Parameters
    ----------
    w : Weights
        The neighbours.
    region : object
        The id of a region.
    lam : float
        λ, which multiplies Wy.
    steps : int
        How many rounds of spillover are added up.

    Returns
    -------
    Shock
        The effect after these steps (`running`) and in the end (`exact`).

    Examples
    --------
    >>> print(f"{sc.simulate.shock(w, 0, 0.5).own:.3f}")
    1.098
    """
    w.operator.require_valid(lam)
    wave = start = _unit(w, region)
    running = start
    added = [1.0]
    for _ in range(require_whole("steps", steps, 0, 1000)):
        wave = lam * (w.matrix @ wave)
        running = running + wave
        added.append(wave.sum())
    exact = w.operator.solve(lam, start)
    rounds = pd.DataFrame({"added": added, "total": np.cumsum(added)}).rename_axis("step")
    series = pd.Series(running, w.ids), pd.Series(exact, w.ids)
    return Shock(
        float(exact @ start),
        float(exact.sum()),
        int(np.count_nonzero(running)),
        *series,
        rounds,
        inherited(w),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Correlations(Result):
    """Each region's `correlation` with one, its `variance` at σ = 1, and its number of `neighbours`.

    `by_order` is the mean correlation at each number of steps from the region.
    """

    by_order: pd.Series
    correlation: pd.Series
    variance: pd.Series
    neighbours: pd.Series
    notices: tuple[Notice, ...]


@warns
@takes_libpysal
def correlations(
    w: Weights, region: Any, strength: float, model: Literal["sar", "sma", "car"] = "sar"
) -> Correlations:
    """The correlations that a "sar", "sma" or "car" process with this λ or ρ implies.

    CAR takes a region's conditional variance as inverse to its row sum where W is row-standardised. If
    links are not mutual it makes them so, with `strength` as the same share of its range.

    Parameters
    ----------
    w : Weights
        The neighbours.
    region : object
        The id of a region.
    strength : float
        λ or ρ.
    model : {"sar", "sma", "car"}
        The kind of process.

    Returns
    -------
    Correlations
        Each region's `correlation` with it, and their mean `by_order`.

    Examples
    --------
    >>> print(f"{sc.simulate.correlations(w, 0, 0.7).by_order.loc[1]:.3f}")
    0.725
    """
    require_choice("model", model, ("sar", "sma", "car"))
    start = _unit(w, region)
    used = w
    if model == "sma":
        root = sparse.eye_array(w.n) + strength * w.matrix
        covariance = root @ (root.T @ start)
        variance = root.multiply(root).sum(axis=1)
    elif model == "sar":
        w.operator.require_valid(strength)
        covariance = w.operator.solve(strength, w.operator.solve(strength, start, transpose=True))
        variance = w.operator.variances(strength)
    else:
        used = w if w.operator.scale is not None else mutual(w, w.style)  # type: ignore[arg-type]
        operator = used.operator
        operator.require_valid(rho := strength * operator.end(1) / w.operator.end(1), "ρ")
        conditional = np.asarray(operator.scale) ** -2.0
        conditional /= conditional.mean()
        covariance = operator.solve(rho, conditional * start)
        variance = operator.inverse_diagonal(rho) * conditional
    correlation = pd.Series(covariance / np.sqrt(variance * (variance @ start)), w.ids)
    order = csgraph.dijkstra(w.raw, directed=False, indices=int(start.argmax()), unweighted=True, limit=8)
    near = np.isfinite(order)
    by_order = correlation[near].groupby(order[near].astype(int)).mean().rename_axis("steps")
    rest = pd.Series(variance, w.ids), pd.Series(w.cardinalities, w.ids)
    return Correlations(by_order, correlation, *rest, inherited(w, used))
