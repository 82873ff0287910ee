"""Manski's (1993) reflection problem, and the way out through neighbourhoods that overlap.

    y = λWy + βx + θWx + u,    u = ρWu + ε

λ is the endogenous effect, θ the contextual and ρ the correlated one. If W takes the mean of a closed group,
then W² = W, and the groups' means obey (1 − λ)ȳ = (β + θ)x̄ + ε̄/(1 − ρ). The data then show only
(β + θ)/(1 − λ) and (1 − λ)(1 − ρ). Where neighbourhoods overlap, W²x differs from Wx and tells λ from θ
(Bramoullé, Djebbari and Fortin 2009), unless θ = −λβ: then x does not spill over at all, and nothing tells λ
from ρ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import special

from spatial_core.data.places import centres, is_drawing
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_whole
from spatial_core.notices import inherited
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

_LAMBDAS = np.linspace(-0.9, 0.95, 186)
_TWO_PARAMETERS = special.chdtri(2, 0.05)
_ONE_PARAMETER = special.chdtri(1, 0.05)
_MOST_REGIONS = 30_000  # both worlds are fitted again at each step of a slider

Linear = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class World(Result):
    """One map, and all that its likelihood can say, with ρ free.

    `region` is the joint 95% confidence region: for each λ in it, the `low` and `high` θ. `lam` is the 95%
    interval of λ alone. The search covers λ from −0.9 to 0.95. `lagged` is Wy.
    """

    region: pd.DataFrame
    y: pd.Series
    lam: tuple[float, float]
    lagged: pd.Series

    @property
    def pieces(self) -> list[pd.DataFrame]:
        """The separate parts of `region`. If θ = −λβ, then λ and ρ can change places, which makes two."""
        steps = np.diff(_LAMBDAS.searchsorted(self.region.index), prepend=0)
        return [piece for _, piece in self.region.groupby(np.cumsum(steps > 1))]

    @property
    def identified(self) -> bool:
        """Whether the data rule out both ends of that range."""
        return bool(_LAMBDAS[0] < self.lam[0] and self.lam[1] < _LAMBDAS[-1])


@dataclass(frozen=True, eq=False, repr=False)
class Reflection(Result):
    """The same x, ε and `truth` with closed `groups`, and with `overlapping` neighbourhoods."""

    membership: pd.Series
    x: pd.Series
    groups: World
    overlapping: World
    truth: dict[str, float]
    notices: tuple[Notice, ...] = ()


@takes_libpysal
def reflection(
    frame: gpd.GeoDataFrame,
    w: Weights,
    *,
    lam: float = 0.0,
    theta: float = 0.0,
    rho: float = 0.0,
    beta: float = 2.0,
    size: int = 8,
    seed: Seed = 1,
) -> Reflection:
    """Plant endogenous, contextual and correlated effects, and see what the data can tell of them.

    Parameters
    ----------
    frame : GeoDataFrame
        Its regions are cut into compact groups.
    w : Weights
        The overlapping neighbourhoods. Its rows must sum to one.
    lam, theta, rho : float
        The effects of the neighbours' y, of their x and of their shocks. λ and ρ lie between −0.9 and 0.9.
    beta : float
        The effect of a region's own x. x and ε are independent and standard normal.
    size : int
        Groups have about so many regions.
    seed : int or Generator

    Returns
    -------
    Reflection

    Examples
    --------
    >>> frame = sc.load("lattice", size=20).frame
    >>> found = sc.simulate.reflection(frame, sc.weights.rook(frame), lam=0.5)
    >>> found.groups.identified, found.overlapping.identified
    (False, True)
    """
    w.require_links()
    if w.style != "row":
        raise InputError(
            "A group's mean has rows that sum to one, and so must the W beside it. Standardise them."
        )
    if not max(abs(lam), abs(rho)) <= 0.9:
        raise InputError("λ and ρ must lie between −0.9 and 0.9.")
    if not 16 <= w.n <= _MOST_REGIONS:
        raise InputError(f"This needs from 16 to {_MOST_REGIONS:,} regions, and the map has {w.n:,}.")
    rows = frame.loc[w.ids]
    xy = rows.get_coordinates().to_numpy() if is_drawing(frame) else centres(rows).xy
    member = _compact_groups(xy, max(4, round(w.n / require_whole("size", size, 2))))
    counts = np.bincount(member)
    x, noise = generator(seed).standard_normal((2, w.n))

    def group_mean(values: np.ndarray) -> np.ndarray:
        return (np.bincount(member, values) / counts)[member]

    def in_groups(a: float, values: np.ndarray) -> np.ndarray:
        """(I − aW)⁻¹ = I + W·a/(1 − a), since W² = W."""
        return values + a / (1 - a) * group_mean(values)

    def world(
        lag: Linear, solve: Callable[[float, np.ndarray], np.ndarray], jacobian: Linear, rhos: np.ndarray
    ) -> World:
        y = solve(lam, beta * x + theta * lag(x) + solve(rho, noise))
        region, interval = _confidence_region(y, x, lag, jacobian, rhos)
        return World(region, pd.Series(y, w.ids, name="y"), interval, pd.Series(lag(y), w.ids, name="Wy"))

    # With groups, any ρ below one is valid, and only log(1 − ρ) matters.
    groups = world(
        group_mean, in_groups, lambda a: len(counts) * np.log1p(-a), 1 - np.exp(np.linspace(-6, 5, 441))
    )
    overlapping = world(
        w.matrix.__matmul__, w.operator.solve, w.operator.log_jacobian, np.linspace(-0.95, 0.97, 193)
    )
    truth = {"lambda": lam, "theta": theta, "rho": rho, "beta": beta}
    return Reflection(
        pd.Series(member, w.ids, name="group"),
        pd.Series(x, w.ids, name="x"),
        groups,
        overlapping,
        truth,
        inherited(w),
    )


def _compact_groups(xy: np.ndarray, count: int) -> np.ndarray:
    """Cut the map across its longer side, again and again."""
    if count == 1:
        return np.zeros(len(xy), dtype=int)
    first = count // 2
    order = np.argsort(xy[:, np.ptp(xy, axis=0).argmax()], kind="stable")
    near, far = np.split(order, [len(xy) * first // count])
    member = np.empty(len(xy), dtype=int)
    member[near] = _compact_groups(xy[near], first)
    member[far] = first + _compact_groups(xy[far], count - first)
    return member


def _confidence_region(
    y: np.ndarray, x: np.ndarray, lag: Linear, jacobian: Linear, rhos: np.ndarray
) -> tuple[pd.DataFrame, tuple[float, float]]:
    """By the likelihood ratio. At given λ and ρ the sum of squares is a parabola in θ."""
    n = len(y)
    z = np.column_stack([np.ones(n), x, y, lag(y), lag(x)])
    wz = np.column_stack([lag(column) for column in z.T])
    rho = rhos[:, None, None]
    moments = z.T @ z - rho * (z.T @ wz + wz.T @ z) + rho**2 * (wz.T @ wz)
    # The moments of filtered y, Wy and Wx, net of the constant and x
    net = moments[:, 2:, 2:] - moments[:, 2:, :2] @ np.linalg.solve(moments[:, :2, :2], moments[:, :2, 2:])
    (yy, yl, yx), (_, ll, lx), (_, _, xx) = net.transpose(1, 2, 0)[..., None]
    theta = (yx - _LAMBDAS * lx) / xx
    sse = yy - 2 * _LAMBDAS * yl + _LAMBDAS**2 * ll - theta**2 * xx
    log_likelihood = -n / 2 * np.log(sse) + jacobian(_LAMBDAS) + jacobian(rhos)[:, None]
    ratio = 2 * (log_likelihood.max() - log_likelihood)
    # n ln(1 + xx·Δθ²/sse) may use up what the ratio leaves of the critical value.
    inside = ratio <= _TWO_PARAMETERS
    half_width = np.sqrt(sse / xx * np.expm1(np.where(inside, _TWO_PARAMETERS - ratio, 0) / n))
    ends = {
        "low": np.where(inside, theta - half_width, np.inf).min(axis=0),
        "high": np.where(inside, theta + half_width, -np.inf).max(axis=0),
    }
    region = pd.DataFrame(ends, pd.Index(_LAMBDAS, name="lambda"))[inside.any(axis=0)]
    likely = _LAMBDAS[ratio.min(axis=0) <= _ONE_PARAMETER]
    half_step = (_LAMBDAS[1] - _LAMBDAS[0]) / 2
    low, high = np.clip([likely[0] - half_step, likely[-1] + half_step], _LAMBDAS[0], _LAMBDAS[-1]).tolist()
    return region, (low, high)
