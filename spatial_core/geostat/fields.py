"""Gaussian random fields with a known variogram, and how well samples of one recover it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve_triangular
from scipy.spatial import KDTree

from spatial_core.data.places import Places, centres, is_geographic
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_whole
from spatial_core.geostat.empirical import Empirical
from spatial_core.geostat.empirical import variogram as binned
from spatial_core.geostat.fitting import VariogramFit, fit_variogram
from spatial_core.geostat.grids import located
from spatial_core.geostat.inverse_distance import idw
from spatial_core.geostat.kriging import krige
from spatial_core.geostat.space import Space
from spatial_core.geostat.surfaces import Surface, chunks
from spatial_core.geostat.variogram_models import Variogram, require_variogram
from spatial_core.notices import ignored, warns
from spatial_core.progress import Progress
from spatial_core.seeds import Seed, generator

_EXACT = 1_000  # places that are simulated together, from the Cholesky factor of their covariance
_NEIGHBOURS = 20  # earlier values on which each further one is conditioned (Vecchia's approximation)
_JITTER = 1e-6  # of the sill; keeps very smooth models positive definite
_LEAST_NUGGET = 1e-4  # share of the sill; keeps the kriging system well conditioned


@dataclass(frozen=True, eq=False, repr=False)
class Field(Result):
    """One draw of `values` at the places `xy` from a Gaussian field with this `variogram`."""

    variogram: Variogram
    values: np.ndarray
    xy: np.ndarray
    crs: Any = field(default=None)
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """The value at each place."""
        return pd.DataFrame({"x": self.xy[:, 0], "y": self.xy[:, 1], "value": self.values})


@warns
def simulate_field(
    variogram: Variogram,
    targets: Any,
    *,
    frame: gpd.GeoDataFrame | None = None,
    y: str | None = None,
    mean: float | None = None,
    x: Sequence[str] = (),
    degree: int = 0,
    nmax: int | None = None,
    without: Sequence[Any] = (),
    seed: Seed = 1,
    radius: float | None = None,
    progress: Progress = None,
) -> Field:
    """A field around `mean` (0 by default), or, given `frame` and `y`, one that passes through the samples.

    A conditional field is a free one plus the kriged differences between the samples and it; the further
    options are those of `krige`.

    Parameters
    ----------
    variogram : Variogram
        The model of the dependence.
    targets : array_like
        Where to predict: a `Grid`, a map, or an array of coordinates.
    frame : GeoDataFrame, optional
        The samples of a conditional field.
    y : str, optional
        The measured column.
    mean : float, optional
        That of the field.
    x : list of str
        Covariates of the trend.
    degree : int
        That of a trend in the coordinates.
    nmax : int, optional
        Use only so many of the nearest samples.
    without : list of Any
        The ids of samples to leave out.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    radius : float, optional
        Use only the samples within this distance. A target that has none gets no prediction.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Field
        The `values` at the targets.

    Examples
    --------
    >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    >>> field = sc.geostat.simulate_field(model, meuse[:1], frame=meuse, y="log_zinc")
    >>> print(f"{field.values[0]:.3f}")
    6.930
    """
    require_variogram(variogram)
    if (frame is None) != (y is None):
        raise InputError("A conditional field needs both the frame and y. Give both or neither.")
    crs = getattr(targets if frame is None else frame, "crs", None)
    xy = located(targets, crs)
    everywhere = xy if frame is None else np.vstack([xy, centres(frame).xy])
    places = Places(everywhere, is_geographic(gpd.GeoSeries([], crs=crs)))
    values, notices = _free_field(places, variogram, generator(seed), progress)
    if frame is None or y is None:
        reason = "it is for a conditional field, which needs frame and y"
        notices += ignored(reason, x=len(x), degree=degree, nmax=nmax, without=len(without), radius=radius)
        return Field(variogram, values + (mean or 0), xy, crs, notices)
    gaps = frame.assign(**{y: frame[y] - values[len(xy) :]}) if y in frame else frame
    kriged = krige(
        gaps, y, variogram, targets, x=x, degree=degree, mean=mean, nmax=nmax, without=without, radius=radius
    )
    return Field(variogram, values[: len(xy)] + kriged.prediction, xy, crs, notices + kriged.notices)


def _free_field(
    places: Places, variogram: Variogram, rng: np.random.Generator, progress: Progress
) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """In random order: the first places exactly, and each later one given the nearest already simulated."""
    space = Space.around(places, variogram)
    distinct, site = np.unique(places.xy, axis=0, return_inverse=True)
    order = rng.permutation(n := len(distinct))
    points = space.embed(distinct[order])
    shocks, noise = rng.standard_normal((2, n))
    unit = replace(variogram, nugget=0, psill=1)
    head = unit.signal(space.across(points[:_EXACT], points[:_EXACT]))
    try:
        shocks[:_EXACT] = linalg.cholesky(head + _JITTER * np.eye(len(head)), lower=True) @ shocks[:_EXACT]
    except linalg.LinAlgError:
        raise InputError(
            "This model is no valid covariance over so much of the globe. Shorten its range."
        ) from None
    notices: tuple[Notice, ...] = ()
    if n > _EXACT:
        near, weights, sd = _nearest_earlier(points, space, unit, progress)
        rows = np.repeat(np.arange(_EXACT, n), _NEIGHBOURS)
        links = sparse.csr_array((-weights.ravel(), (rows, near.ravel())), shape=(n, n))
        shocks[_EXACT:] *= sd
        shocks = spsolve_triangular(sparse.tril(links, -1, "csr"), shocks, lower=True, unit_diagonal=True)
        text = f"The field is approximate: after the first {_EXACT:,} places, each value is simulated"
        notices = (
            Notice(
                f"{text} conditional on the {_NEIGHBOURS} nearest earlier ones.", code="approximate_field"
            ),
        )
    values = np.sqrt(variogram.psill) * shocks + np.sqrt(variogram.nugget) * noise
    return values[np.argsort(order)][site.ravel()], notices


def _nearest_earlier(
    points: np.ndarray, space: Space, unit: Variogram, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each place after the exact ones: its nearest earlier places, their weights, and the sd left."""
    parts = []
    start = _EXACT
    while start < len(points):
        stop = min(start + start // 5, len(points))
        near = KDTree(points[:stop]).query(points[start:stop], 2 * _NEIGHBOURS)[1]
        later = near >= np.arange(start, stop)[:, None]
        parts.append(np.take_along_axis(near, np.argsort(later, axis=1, kind="stable"), 1)[:, :_NEIGHBOURS])
        start = stop
    near = np.vstack(parts)
    weights = np.empty(near.shape)
    sd = np.empty(len(near))
    for rows in chunks(len(near), 200, progress):
        around = points.T[:, near[rows]]
        among = unit.signal(space.apart(around[..., None], around[:, :, None])) + _JITTER * np.eye(
            _NEIGHBOURS
        )
        towards = unit.signal(space.apart(around, points[_EXACT:][rows].T[..., None]))
        weights[rows] = np.linalg.solve(among, towards[..., None])[..., 0]
        sd[rows] = np.sqrt((1 + _JITTER - (weights[rows] * towards).sum(axis=1)).clip(0))
    return near, weights, sd


@dataclass(frozen=True, eq=False, repr=False)
class Recovery(Result):
    """A field rebuilt from its `samples` alone. `coverage` is the share of the truth inside 95% intervals."""

    rmse: pd.Series
    coverage: float
    fit: VariogramFit
    samples: gpd.GeoDataFrame
    empirical: Empirical
    kriged: Surface
    idw: Surface
    notices: tuple[Notice, ...] = ()


@warns
def recover(truth: Field, samples: int = 100, *, power: float = 2, seed: Seed = 1) -> Recovery:
    """Sample a field at random, fit its kind of variogram, and predict the rest by kriging and by IDW.

    With the same seed, a larger sample contains the smaller ones.

    Parameters
    ----------
    truth : Field
        The result of `simulate_field`.
    samples : int
        How many places are sampled.
    power : float
        Weights are distance^−power.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.

    Returns
    -------
    Recovery
        The fitted variogram, both surfaces and their `rmse`.

    Examples
    --------
    >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    >>> truth = sc.geostat.simulate_field(model, sc.geostat.grid(meuse, 400))
    >>> sc.geostat.recover(truth, samples=80).rmse.round(1).tolist()
    [0.5, 0.5, 0.7]
    """
    count = require_whole("samples", samples, 10, len(truth.xy) - 1)
    taken, rest = np.split(generator(seed).permutation(len(truth.xy)), [count])
    points = gpd.points_from_xy(*truth.xy[taken].T)
    frame = gpd.GeoDataFrame({"value": truth.values[taken]}, geometry=points, crs=truth.crs)
    bins = binned(frame, "value", bins=int(np.clip(count // 5, 6, 15)))
    kappa = truth.variogram.kappa if truth.variogram.model == "matern" else 1.5
    fit = fit_variogram(bins, truth.variogram.model, kappa=kappa)
    model = replace(fit.variogram, nugget=max(fit.variogram.nugget, _LEAST_NUGGET * fit.variogram.sill))
    nmax = None if count <= 400 else 24
    kriged = krige(frame, "value", model, truth.xy, nmax=nmax)
    weighted = idw(frame, "value", truth.xy, power=power, nmax=nmax)
    guesses = {"kriging": kriged.prediction, "idw": weighted.prediction, "mean": frame["value"].mean()}
    errors = pd.DataFrame({name: (truth.values - guess)[rest] for name, guess in guesses.items()})
    covered = errors["kriging"].abs() <= 1.959964 * np.asarray(kriged.se)[rest]
    rmse = np.sqrt((errors**2).mean())
    return Recovery(rmse, float(covered.mean()), fit, frame, bins, kriged, weighted, fit.notices)
