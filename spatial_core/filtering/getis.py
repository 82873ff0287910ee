"""Getis's (1995) filter: scale each value by the mean of all the others over the mean of its neighbours.

xᵢ* = xᵢ · (Σⱼ wᵢⱼ / (n − 1)) / Gᵢ,   where Gᵢ = Σⱼ wᵢⱼxⱼ / Σⱼ xⱼ, both over j ≠ i.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.autocorrelation import moran
from spatial_core.data.columns import quoted
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted
from spatial_core.models import Fit, fit
from spatial_core.models.design import build
from spatial_core.notices import warns
from spatial_core.progress import Progress
from spatial_core.weights import Weights, distance_band
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import variable


@dataclass(frozen=True, eq=False, repr=False)
class GetisFilter(Result):
    """`values` = `filtered` + `spatial`."""

    values: pd.Series
    filtered: pd.Series
    spatial: pd.Series
    notices: tuple[Notice, ...]


@warns
@takes_libpysal
def getis(values: Any, w: Weights, *, shift: bool = False, keep_islands: bool = False) -> GetisFilter:
    """Split a positive variable into a filtered and a spatial part. `w` is usually a distance band.

    With `shift`, a variable that is not positive is raised, for the filtering only, until its least value is
    one standard deviation. With `keep_islands`, regions without a neighbour stay as they are.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    shift : bool
        Whether a variable that is not positive is raised first.
    keep_islands : bool
        Whether regions without a neighbour stay as they are.

    Returns
    -------
    GetisFilter
        The `filtered` and the `spatial` part.

    Examples
    --------
    >>> print(round(sc.filtering.getis(columbus["crime"], w).spatial.std(), 3))
    13.925
    """
    sample = variable(values, w)
    name = getattr(values, "name", None)
    w = sample.w
    x = sample.values
    notices = sample.notices
    offset = 0.0
    if x.min() <= 0:
        if not shift:
            raise InputError(
                f"{quoted(name)} is zero or negative in {counted(int((x <= 0).sum()), 'region')}, and "
                "Getis's filter divides by local means. Shift it above zero, or use the eigenvector filter."
            )
        offset = x.std() - x.min()
        notices += (
            Notice(
                f"{quoted(name)} was raised by {offset:.3g} for filtering; the result depends on that.",
                code="shifted",
                gravity="caution",
            ),
        )
    if islands := w.islands:
        text = f"{counted(len(islands), 'region has', 'regions have')} no neighbour ({w.named(islands)})"
        if not keep_islands:
            raise InputError(f"{text}. Raise the threshold, or leave them unfiltered.")
        notices += (Notice(f"{text} and stayed unfiltered.", code="islands_unfiltered", gravity="caution"),)
    shifted = x + offset
    sums = w.matrix.sum(axis=1)
    mean_of_others = (shifted.sum() - shifted) / (w.n - 1)
    local_mean = np.divide(w.matrix @ shifted, sums, out=mean_of_others.copy(), where=sums > 0)
    filtered = shifted * mean_of_others / local_mean - offset
    whole, left, spatial = (pd.Series(part, w.ids, name=name) for part in (x, filtered, x - filtered))
    return GetisFilter(whole, left, spatial, notices)


@warns
@takes_libpysal
def getis_regression(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights,
    *,
    shift: bool = False,
    keep_islands: bool = False,
) -> Fit:
    """OLS of filtered `y` on the filtered columns `x`. A column with only two values enters as it is.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome.
    x : list of str
        The regressors.
    w : Weights
        The neighbours.
    shift : bool
        Whether a variable that is not positive is raised first.
    keep_islands : bool
        Whether regions without a neighbour stay as they are.

    Returns
    -------
    Fit
        The regression of the filtered variables.

    Examples
    --------
    >>> print(round(sc.filtering.getis_regression(columbus, "crime", ["income"], w).r2, 3))
    0.303
    """
    sample = build(frame, y, x, w)
    names = [sample.y_name, *sample.names[1:]]
    table = {}
    notices = list(sample.notices)
    for name, values in zip(names, [sample.y, *sample.x.T[1:]], strict=True):
        table[name] = pd.Series(values, sample.w.ids, name=name)
        if name == names[0] or len(np.unique(values)) > 2:
            split = getis(table[name], sample.w, shift=shift, keep_islands=keep_islands)
            table[name] = split.filtered
            notices += split.notices
    result = fit(pd.DataFrame(table), names[0], names[1:], sample.w)
    return replace(result, notices=tuple(dict.fromkeys(notices)))


def getis_curve(
    values: Any,
    frame: gpd.GeoDataFrame,
    thresholds: Sequence[float],
    *,
    shift: bool = False,
    progress: Progress = None,
) -> pd.DataFrame:
    """Moran's I and its z, `before` and `after` filtering, for the distance band at each threshold.

    Islands stay unfiltered and are counted. A threshold that links no pair, or every pair, is left out.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    frame : GeoDataFrame
        One row for each region.
    thresholds : list of float
        The distances to try.
    shift : bool
        Whether a variable that is not positive is raised first.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    DataFrame
        A row for each threshold.

    Examples
    --------
    >>> sc.filtering.getis_curve(columbus["crime"], columbus, [0.7, 1.0])["after"].round(2).tolist()
    [-0.21, -0.08]
    """
    rows = {}
    for done, upper in enumerate(thresholds, 1):
        w = distance_band(frame, upper)
        if 0 < w.links < w.n * (w.n - 1):
            split = getis(values, w, shift=shift, keep_islands=True)
            before = moran(split.values, w)
            after = moran(split.filtered, w)
            rows[upper] = before.statistic, after.statistic, before.z, after.z, len(w.islands)
        if progress:
            progress(done / len(thresholds))
    columns = ["before", "after", "z_before", "z_after", "islands"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("upper")
