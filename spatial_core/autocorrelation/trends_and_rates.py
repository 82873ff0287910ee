"""Two things that fake or hide autocorrelation: a trend, and rates from small populations."""

from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.autocorrelation.global_tests import moran
from spatial_core.data.columns import as_numbers, column, quoted, require_variation
from spatial_core.data.places import centres
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_whole
from spatial_core.notices import inherited, warns
from spatial_core.options import Inference
from spatial_core.results import TestResult
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned, as_series

_NOTHING_LEFT = 1e-20  # share of the variance; an exact trend leaves this much by rounding


@dataclass(frozen=True, eq=False, repr=False)
class Trend(Result):
    """A polynomial `surface` in the coordinates, and the `residuals` that it leaves.

    `terms` holds the powers of the coordinates, a column each.
    """

    surface: pd.Series
    residuals: pd.Series
    degree: int
    r2: float
    notices: tuple[Notice, ...]
    terms: pd.DataFrame = field(default_factory=pd.DataFrame)


@warns
def detrend(frame: gpd.GeoDataFrame, y: str, degree: int = 1) -> Trend:
    """Fit a trend surface to column `y` by least squares: a plane for degree 1, a bowl for 2, and so on.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    y : str
        The column.
    degree : int
        That of the polynomial.

    Returns
    -------
    Trend
        The `surface` and the `residuals`.

    Examples
    --------
    >>> print(round(sc.autocorrelation.detrend(columbus, "crime", 2).r2, 3))
    0.496
    """
    degree = require_whole("degree", degree, 0, 6)
    values = as_numbers(column(frame, y))
    known = ~np.isnan(values)
    xy = centres(frame).unbroken
    powers = [(a, b) for a in range(degree + 1) for b in range(degree + 1 - a)]
    if known.sum() < len(powers) + 3:
        raise InputError(f"Too few rows for a trend surface of degree {degree}. Lower the degree.")
    require_variation(values[known], y)
    east, north = ((xy - xy[known].mean(axis=0)) / (np.ptp(xy[known], axis=0).max() or 1)).T
    terms = np.column_stack([east**a * north**b for a, b in powers])
    surface = terms @ np.linalg.lstsq(terms[known], values[known])[0]
    left = np.nanvar(values - surface) / np.nanvar(values)
    if left < _NOTHING_LEFT:
        raise InputError(
            f"“{y}” is exactly a trend of degree {degree}, so nothing is left. Lower the degree."
        )
    text = (
        "Fitting a trend makes neighbouring residuals less alike. Shuffles and the usual tests ignore that, "
        "and can find a negative pattern in noise; Moran's test for the residuals of a trend allows for it."
    )
    series = [pd.Series(part, frame.index, name=y) for part in (surface, values - surface)]
    return Trend(
        series[0],
        series[1],
        degree,
        float(1 - left),
        inherited(frame) + ((Notice(text, code="detrended", gravity="caution"),) if degree else ()),
        pd.DataFrame(terms, frame.index),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Rates(Result):
    """Raw rates, rates shrunk towards the overall one, and deviations from it in standard errors."""

    rate: pd.Series
    smoothed: pd.Series
    standardised: pd.Series
    overall: float
    prior_variance: float
    notices: tuple[Notice, ...]


@warns
def empirical_bayes(events: Any, population: Any) -> Rates:
    """Rates that allow for the noise in small populations. See Assunção and Reis (1999).

    Parameters
    ----------
    events : array_like
        The count in each region.
    population : array_like
        The number at risk.

    Returns
    -------
    Rates
        The raw `rate`, the `smoothed` one and the `standardised` one.

    Examples
    --------
    >>> sids = sc.load("nc_sids").frame
    >>> rates = sc.autocorrelation.empirical_bayes(sids["deaths_74"], sids["births_74"])
    >>> print(round(1000 * rates.overall, 3))
    2.021
    """
    events = pd.Series(events)
    population = pd.Series(population)
    if not events.index.equals(population.index):
        raise InputError("The events and the population cover different regions. Take both from one table.")
    count = as_numbers(events)
    base = as_numbers(population)
    for values, name in ((count, events.name), (base, population.name)):
        if (values < 0).any() or not (values > 0).any():
            raise InputError(f"{quoted(name)} is negative somewhere or never above zero. Choose a count.")
    empty = int((base == 0).sum())
    rate = count / np.where(base > 0, base, np.nan)
    known = ~np.isnan(rate)
    if not (rate[known] > 0).any():
        raise InputError("No region has both events and a population. Choose other columns.")
    base = np.where(known, base, np.nan)
    overall = count[known].sum() / base[known].sum()
    observed_variance = np.average((rate[known] - overall) ** 2, weights=base[known])
    prior = max(observed_variance - overall / base[known].mean(), 0.0)
    variance = prior + overall / base
    parts = rate, overall + prior / variance * (rate - overall), (rate - overall) / np.sqrt(variance)
    notices = (
        (
            Notice(
                f"{counted(empty, 'region')} with a population of zero got no rate.",
                code="no_population",
                gravity="caution",
            ),
        )
        if empty
        else ()
    )
    raw, smoothed, z = (pd.Series(part, events.index, name=events.name) for part in parts)
    return Rates(raw, smoothed, z, float(overall), float(prior), inherited(events, population) + notices)


@warns
@takes_libpysal
def moran_rate(
    events: Any, population: Any, w: Weights, inference: Inference = "permutation", **options: Any
) -> TestResult:
    """The empirical Bayes Moran's I: Moran's I of the standardised rates. `options` are those of `moran`.

    Parameters
    ----------
    events : array_like
        The count in each region.
    population : array_like
        The number at risk.
    w : Weights
        The neighbours.
    inference : {"randomisation", "normal", "permutation"}
        Where the null distribution comes from.
    **options
        As in `moran`.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> sids = sc.load("nc_sids").frame
    >>> test = sc.autocorrelation.moran_rate(sids["deaths_74"], sids["births_74"], sc.weights.queen(sids))
    >>> print(f"{test.statistic:.3f}")
    0.249
    """
    rates = empirical_bayes(aligned(as_series(events, w), w), aligned(as_series(population, w), w))
    test = moran(rates.standardised, w, inference, **options)
    return replace(
        test, name="Empirical Bayes Moran's I", notices=tuple(dict.fromkeys(rates.notices + test.notices))
    )
