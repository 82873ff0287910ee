"""The points of a Moran scatter plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.display import Plottable
from spatial_core.errors import Notice
from spatial_core.notices import warns
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import variable


@dataclass(frozen=True, eq=False, repr=False)
class MoranScatter(Plottable):
    """Values, their spatial lag and the least-squares line through them.

    With row-standardised weights and no island, the slope is Moran's I.
    """

    values: pd.Series
    lag: pd.Series
    slope: float
    intercept: float
    notices: tuple[Notice, ...]


@warns
@takes_libpysal
def moran_scatter(values: Any, w: Weights, *, standardise: bool = True) -> MoranScatter:
    """Each region's value against its neighbours', as z-scores unless `standardise` is false.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    standardise : bool
        Whether the values become z-scores.

    Returns
    -------
    MoranScatter
        The `values`, their `lag` and the `slope`.

    Examples
    --------
    >>> print(round(sc.autocorrelation.moran_scatter(columbus["crime"], w).slope, 3))
    0.5
    """
    sample = variable(values, w, least=2)
    y = sample.values
    if standardise:
        y = (y - y.mean()) / y.std()
    lag = sample.w.matrix @ y
    slope = float((y - y.mean()) @ lag / (len(y) * np.var(y)))
    series = [pd.Series(column, index=sample.w.ids) for column in (y, lag)]
    return MoranScatter(series[0], series[1], slope, float(lag.mean() - slope * y.mean()), sample.notices)
