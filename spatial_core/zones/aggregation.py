"""The modifiable areal unit problem: the same statistics on the means of zones. See Openshaw (1984).

Each zone counts once, as it would for someone who had only the zones' figures. Two zones are neighbours if a
link of W joins them, and their weight is the mean of those links, so single regions give W back.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatial_core.cancelling import checkpoint
from spatial_core.data.columns import as_numbers, column, require_variation
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_whole
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.zones.hierarchies import Hierarchy, Zones, labels_at, links_of, zone_means
from spatial_core.zones.merging import merge_at_random

STATISTICS = ["correlation", "slope", "moran"]
FEWEST_ZONES = 3  # a line fits two means exactly
_ROUNDING = 1e-10  # of a variable's spread among the regions; means that differ by less are equal
_CURVE_STEPS = 300  # numbers of zones at which a curve is drawn, at most
_BAND_STEPS = 24  # the same for the band of random zonings


class _Pair:
    """y and x on the regions of W."""

    def __init__(self, frame: pd.DataFrame, y: str, x: str, w: Weights) -> None:
        self.y, self.x = (_complete(frame, name, w) for name in (y, x))
        self.w = w
        self.source = np.repeat(np.arange(w.n), w.cardinalities)

    def statistics(self, labels: np.ndarray) -> list[float]:
        """The correlation, the slope of y on x and Moran's I of y, among the means of these zones."""
        y, x = (zone_means(labels, values) for values in (self.y, self.x))
        y, x = self.deviations(y - y.mean(), x - x.mean())
        return [_ratio(x @ y, np.sqrt((x @ x) * (y @ y))), _ratio(x @ y, x @ x), self._moran(labels, y)]

    def deviations(self, y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same, but zero if they are only rounding errors."""
        y = y if np.abs(y).max() > _ROUNDING * np.ptp(self.y) else np.zeros(len(y))
        x = x if np.abs(x).max() > _ROUNDING * np.ptp(self.x) else np.zeros(len(x))
        return y, x

    def _moran(self, labels: np.ndarray, z: np.ndarray) -> float:
        k = len(z)
        a = labels[self.source]
        b = labels[self.w.raw.indices]
        across = a != b
        link, pairs = pd.factorize(a[across] * k + b[across])
        a, b = np.divmod(pairs, k)
        weights = np.ones(len(a)) if self.w.style == "binary" else zone_means(link, self.w.raw.data[across])
        if self.w.style == "row":
            weights = weights / np.bincount(a, weights)[a]
        # I = (k/S₀) z′Wz / z′z
        return _ratio(k * (weights @ (z[a] * z[b])), weights.sum() * (z @ z))


def _complete(frame: pd.DataFrame, name: str, w: Weights) -> np.ndarray:
    values = as_numbers(column(frame, name).reindex(w.ids))
    if (gaps := np.isnan(values)).any():
        raise InputError(
            f"“{name}” has no value for {w.named(w.ids[gaps])}. "
            f"Make the zones with sc.zones.hierarchy(…, complete=[{name!r}])."
        )
    require_variation(values, name)
    return values


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below > 0 else np.nan


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Aggregation(Result):
    """`statistics` has the correlation, the slope of y on x and Moran's I of y, by "regions" and by "zones".

    `within_slope` compares regions only with others of their own zone. `means` has each zone's y, x and
    size, and `smoothed` gives each region the y of its zone. What cannot be computed is NaN.
    """

    statistics: pd.DataFrame
    within_slope: float
    means: pd.DataFrame
    smoothed: pd.Series
    notices: tuple[Notice, ...] = ()


def aggregate(frame: pd.DataFrame, y: str, x: str, zones: Zones) -> Aggregation:
    """Compare what the regions say of two variables with what the means of their zones say.

    Parameters
    ----------
    frame : DataFrame
        One row for each region, indexed as for the zones.
    y, x : str
        Columns with a value in every region that has a zone.
    zones : Zones

    Returns
    -------
    Aggregation

    Notes
    -----
    To read the slope between zones as the slope within them is the ecological fallacy (Robinson 1950).

    Examples
    --------
    >>> zones = sc.zones.ward(columbus, ["crime", "income"], w, 8)
    >>> found = sc.zones.aggregate(columbus, "crime", "income", zones)
    >>> found.statistics["correlation"].round(2).tolist()
    [-0.7, -0.39]
    """
    pair = _Pair(frame, y, x, zones.w)
    labels = zones.labels.to_numpy()
    y_means = zone_means(labels, pair.y)
    x_means = zone_means(labels, pair.x)
    y_within, x_within = pair.deviations(pair.y - y_means[labels], pair.x - x_means[labels])
    rows = [pair.statistics(np.arange(len(labels))), pair.statistics(labels)]
    return Aggregation(
        statistics=pd.DataFrame(rows, ["regions", "zones"], STATISTICS),
        within_slope=_ratio(x_within @ y_within, x_within @ x_within),
        means=pd.DataFrame({"y": y_means, "x": x_means, "size": np.bincount(labels)}).rename_axis("zone"),
        smoothed=pd.Series(y_means[labels], zones.w.ids, name=y),
        notices=zones.notices,
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScaleEffect(Result):
    """`curve` has the correlation, the slope and Moran's I for each number of zones.

    `low` and `high` are their extremes over `draws` random zonings, at some of those numbers.
    """

    curve: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame
    draws: int
    notices: tuple[Notice, ...]
    _pair: _Pair
    _random: list[tuple[np.ndarray, np.ndarray]]

    def at_random(self, k: int) -> pd.DataFrame:
        """The statistics of each random zoning into `k` zones: the zoning effect at one scale."""
        k = require_whole("k", k, int(self.curve.index[0]), self._pair.w.n)
        return _of_each(self._pair, self._random, k)


def _of_each(pair: _Pair, zonings: list[tuple[np.ndarray, np.ndarray]], k: int) -> pd.DataFrame:
    checkpoint()
    return pd.DataFrame([pair.statistics(labels_at(*one, k)) for one in zonings], columns=STATISTICS)


def scale_effect(
    frame: pd.DataFrame, y: str, x: str, nested: Hierarchy, *, draws: int = 20, seed: Seed = 1
) -> ScaleEffect:
    """Follow the correlation, the slope and Moran's I as regions merge, beside their range in random zones.

    Parameters
    ----------
    frame : DataFrame
        One row for each region, indexed as for the zones.
    y, x : str
        Columns with a value in every region that has a zone.
    nested : Hierarchy
    draws : int
        How many random zonings are drawn.
    seed : int or Generator

    Returns
    -------
    ScaleEffect

    Examples
    --------
    >>> nested = sc.zones.hierarchy(columbus, ["crime", "income"], w, "ward")
    >>> curve = sc.zones.scale_effect(columbus, "crime", "income", nested).curve
    >>> curve.loc[[8, 49], "correlation"].round(2).tolist()
    [-0.39, -0.7]
    """
    pair = _Pair(frame, y, x, nested.w)
    fewest = max(nested.fewest, FEWEST_ZONES)
    if nested.most < fewest:
        raise InputError(
            f"A correlation needs {FEWEST_ZONES} zones or more, and these regions make only {nested.most}. "
            "Allow smaller zones, or use a larger map."
        )
    links = links_of(nested.w)
    rng = generator(seed)
    random = [merge_at_random(links, rng) for _ in range(require_whole("draws", draws, 1, 1000))]
    curve = {}
    for k in _steps(fewest, nested.most, _CURVE_STEPS):
        checkpoint()
        curve[k] = pair.statistics(labels_at(nested.parent, nested.level, k))
    spread = pd.concat({k: _of_each(pair, random, k) for k in _steps(fewest, nested.most, _BAND_STEPS)})
    by_scale = spread.rename_axis(["zones", "draw"]).groupby("zones")
    return ScaleEffect(
        curve=pd.DataFrame.from_dict(curve, "index", columns=STATISTICS).rename_axis("zones"),
        low=by_scale.min(),
        high=by_scale.max(),
        draws=len(random),
        notices=nested.notices,
        _pair=pair,
        _random=random,
    )


def _steps(fewest: int, most: int, count: int) -> list[int]:
    """Every number of zones, or if that is more than `count`, numbers that grow by a constant factor."""
    if most - fewest < count:
        return list(range(fewest, most + 1))
    return np.unique(np.geomspace(fewest, most, count).round().astype(int)).tolist()
