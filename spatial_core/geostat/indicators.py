"""Indicator kriging: the chance of exceeding a threshold, without assuming a distribution."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, column
from spatial_core.errors import InputError, Notice, counted
from spatial_core.geostat.empirical import Empirical
from spatial_core.geostat.empirical import variogram as binned
from spatial_core.geostat.kriging import krige
from spatial_core.geostat.kriging_validation import kriging_cv
from spatial_core.geostat.surfaces import Surface, Validation
from spatial_core.geostat.variogram_models import Variogram
from spatial_core.notices import warns
from spatial_core.progress import Progress

_FEW = 10  # samples on one side of the threshold, below which a notice is given


@dataclass(frozen=True, eq=False, repr=False)
class IndicatorSurface(Surface):
    """`prediction` is the kriged indicator, which negative weights can take outside 0 to 1."""

    @property
    def probability(self) -> np.ndarray:
        return self.prediction.clip(0, 1)


def _coded(frame: gpd.GeoDataFrame, y: str, threshold: float) -> tuple[gpd.GeoDataFrame, tuple[Notice, ...]]:
    """The frame with y as 1 above the threshold and 0 otherwise."""
    values = pd.Series(as_numbers(column(frame, y)), frame.index)
    coded = (values > threshold).astype(float).where(values.notna())
    fewer = int(min(coded.sum(), (1 - coded).sum()))
    if not fewer:
        raise InputError(
            f"All samples of “{y}” lie on one side of {threshold:g}. Choose a threshold from "
            f"{values.min():.4g} to below {values.max():.4g}."
        )
    text = f"One side of the threshold has only {counted(fewer, 'sample')}, so these chances are unreliable."
    return frame.assign(**{y: coded}), (
        Notice(text, code="few_beyond", gravity="caution"),
    ) if fewer < _FEW else ()


@warns
def indicator_variogram(frame: gpd.GeoDataFrame, y: str, threshold: float, **options: Any) -> Empirical:
    """The semivariogram of the indicator that is 1 where `y` exceeds a threshold, and 0 elsewhere.

    Parameters
    ----------
    frame, y
        As for `variogram`.
    threshold : float
        A value equal to it counts as 0.
    **options
        Of `variogram`.

    Returns
    -------
    Empirical

    Examples
    --------
    >>> round(sc.geostat.indicator_variogram(sc.load("meuse").frame, "zinc", 500).variance, 2)
    0.23
    """
    return binned(_coded(frame, y, threshold)[0], y, **options)


@warns
def indicator_kriging(
    frame: gpd.GeoDataFrame,
    y: str,
    threshold: float,
    variogram: Variogram,
    targets: Any,
    *,
    nmax: int | None = None,
    radius: float | None = None,
    progress: Progress = None,
) -> IndicatorSurface:
    """The chance that `y` exceeds a threshold, by ordinary kriging of its indicator (Journel 1983).

    Parameters
    ----------
    frame, y, targets, nmax, radius
        As for `krige`.
    threshold : float
        A value equal to it counts as 0.
    variogram : Variogram
        That of the indicator: see `indicator_variogram`.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    IndicatorSurface
        Its `probability` is the prediction cut to lie from 0 to 1.

    Examples
    --------
    >>> meuse = sc.load("meuse").frame
    >>> model = sc.geostat.Variogram("spherical", nugget=0.07, psill=0.19, range=750)
    >>> sc.geostat.indicator_kriging(meuse, "zinc", 500, model, meuse[:1]).probability.round(2)
    array([1.])
    """
    coded, notices = _coded(frame, y, threshold)
    found = krige(coded, y, variogram, targets, nmax=nmax, radius=radius, progress=progress)
    parts = found.xy, found.prediction, found.variance, found.crs
    return IndicatorSurface("indicator kriging", *parts, found.notices + notices, grid=found.grid)


@warns
def indicator_cv(
    frame: gpd.GeoDataFrame,
    y: str,
    threshold: float,
    variogram: Variogram,
    *,
    nmax: int | None = None,
    radius: float | None = None,
) -> Validation:
    """Leave-one-out validation of `indicator_kriging`.

    Parameters
    ----------
    frame, y, threshold, variogram, nmax, radius
        As for `indicator_kriging`.

    Returns
    -------
    Validation
        Of the indicator and its probability, so the square of `rmse` is the Brier score.

    Examples
    --------
    >>> model = sc.geostat.Variogram("spherical", nugget=0.07, psill=0.19, range=750)
    >>> sc.geostat.indicator_cv(sc.load("meuse").frame, "zinc", 500, model).rmse ** 2 < 0.15
    True
    """
    coded, notices = _coded(frame, y, threshold)
    found = kriging_cv(coded, y, variogram, nmax=nmax, radius=radius)
    probability = found.prediction.clip(0, 1)
    return Validation("indicator kriging", found.observed, probability, None, found.notices + notices)
