"""The spatial lag Wy, and the arithmetic behind one region's."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from spatial_core.display import Result
from spatial_core.errors import Notice, require_whole
from spatial_core.notices import warns
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import as_series, complete_rows
from spatial_core.weights.structure import neighbours


@dataclass(frozen=True, eq=False, repr=False)
class SpatialLag(Result):
    """`values` and their `lag`, over the regions that have a value; `w` links just those."""

    values: pd.Series
    lag: pd.Series
    w: Weights
    sd: float
    sd_lag: float
    notices: tuple[Notice, ...]

    @property
    def sd_lag_without_islands(self) -> float:
        """The spread of the lag where there is one. The zeros of islands tie `sd_lag` to the level of y."""
        return float(self.lag[self.w.cardinalities > 0].std(ddof=0))


@warns
@takes_libpysal
def spatial_lag(values: Any, w: Weights, times: int = 1) -> SpatialLag:
    """Wy, or W applied several `times`. With row-standardised weights it is the neighbours' average.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    times : int
        How often W is applied.

    Returns
    -------
    SpatialLag
        The `lag` beside the `values`.

    Examples
    --------
    >>> print(round(sc.weights.spatial_lag(columbus["crime"], w).lag.iloc[0], 3))
    24.714
    """
    sample = complete_rows([as_series(values, w)], w)
    y = lag = sample.values[:, 0]
    for _ in range(require_whole("times", times, 0, 1000)):
        lag = sample.w.matrix @ lag
    own = pd.Series(y, sample.w.ids)
    lagged = pd.Series(lag, sample.w.ids)
    return SpatialLag(own, lagged, sample.w, float(y.std()), float(lag.std()), sample.notices)


@takes_libpysal
def lag_terms(values: Any, w: Weights, region: Any) -> pd.DataFrame:
    """Name, weight, value and product for each neighbour. The products add up to the region's lag.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    region : object
        The id of a region.

    Returns
    -------
    DataFrame
        A row for each neighbour.

    Examples
    --------
    >>> print(round(sc.weights.lag_terms(columbus["crime"], w, 0)["product"].sum(), 3))
    24.714
    """
    result = spatial_lag(values, w)
    table = neighbours(result.w, region)
    table["value"] = result.values.loc[table.index]
    return table.assign(product=table["weight"] * table["value"])
