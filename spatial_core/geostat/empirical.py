"""The empirical semivariogram, its cloud of pairs and its permutation envelope."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from spatial_core.data.places import Places, centres
from spatial_core.display import Plottable
from spatial_core.errors import InputError, Notice, counted, listing, require_choice, require_whole
from spatial_core.geostat.samples import Samples, samples
from spatial_core.geostat.space import Space
from spatial_core.levels import require_confidence
from spatial_core.notices import ignored, warns
from spatial_core.progress import Progress
from spatial_core.seeds import Seed, generator

MOST_PAIRS = 3_000_000  # beyond this, pairs are drawn at random, which bounds time and memory
_PAST_CUTOFF = 1e-9  # the search goes this share further, so that rounding loses no pair at the cutoff


@dataclass(frozen=True, eq=False)
class Pairs:
    """Rows `i` and `j` of the `values`, which belong to the regions `ids`, with their distance and bin."""

    ids: pd.Index
    values: np.ndarray
    i: np.ndarray
    j: np.ndarray
    distance: np.ndarray
    bin: np.ndarray


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Empirical(Plottable):
    """One entry for each `bin` that holds a pair. Bin b, from 1, is (bin_edges[b − 1], bin_edges[b]].

    `distance` is the mean over the bin's pairs. `covariance` is the covariogram, and `variance` its value
    at zero.
    """

    bin_edges: np.ndarray
    bin: np.ndarray
    n_pairs: np.ndarray
    distance: np.ndarray
    gamma: np.ndarray
    covariance: np.ndarray
    variance: float
    estimator: str
    direction: float | None
    unit: str
    pairs: Pairs
    notices: tuple[Notice, ...]

    @property
    def cutoff(self) -> float:
        return float(self.bin_edges[-1])

    @property
    def top(self) -> float:
        """The greatest of the variance and the semivariances: a scale for axes and sliders."""
        return float(max(self.gamma.max(), self.variance))

    def table(self) -> pd.DataFrame:
        edges = {"lower": self.bin_edges[self.bin - 1], "upper": self.bin_edges[self.bin]}
        columns = {name: getattr(self, name) for name in ("n_pairs", "distance", "gamma", "covariance")}
        return pd.DataFrame(edges | columns, pd.Index(self.bin, name="bin"))

    def _heading(self) -> str:
        return f"{self.estimator} semivariogram, distances in {self.unit}"


@warns
def variogram(
    frame: gpd.GeoDataFrame,
    y: str,
    *,
    x: Sequence[str] = (),
    degree: int = 0,
    bin_edges: Sequence[float] | None = None,
    bins: int = 15,
    cutoff: float | None = None,
    binning: Literal["width", "count"] = "width",
    estimator: Literal["classical", "cressie"] = "classical",
    direction: float | None = None,
    tolerance: float = 22.5,
    seed: Seed = 1,
) -> Empirical:
    """Half the mean squared difference of the pairs in each bin of distance, or Cressie's robust version.

    With `x` or a `degree`, it is that of the least-squares residuals.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The measured column.
    x : list of str
        Covariates of the trend.
    degree : int
        That of a trend in the coordinates.
    bin_edges : list of float, optional
        The edges of the bins of distance, in place of `bins` and `cutoff`.
    bins : int
        How many bins of distance there are.
    cutoff : float, optional
        The greatest distance; a third of the map's diagonal by default.
    binning : {"width", "count"}
        Bins of equal width, or with equally many pairs.
    estimator : {"classical", "cressie"}
        Matheron's, or Cressie's robust one.
    direction : float, optional
        In degrees clockwise from north.
    tolerance : float
        Degrees to either side of it.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.

    Returns
    -------
    Empirical
        The `distance`, `gamma` and `n_pairs` of each bin.

    Examples
    --------
    >>> sc.geostat.variogram(meuse, "log_zinc").gamma[:3].round(3).tolist()
    [0.123, 0.216, 0.303]
    """
    require_choice("estimator", estimator, ("classical", "cressie"))
    require_choice("binning", binning, ("width", "count"))
    found = samples(frame, y, x, degree)
    values = found.residuals
    edges = checked_edges(found.places, bin_edges, bins, cutoff)
    i, j, distance, notices = _pairs(found, edges[-1], seed)
    if bin_edges is not None:
        notices += ignored(
            "bin_edges set the bins", bins=bins != 15, cutoff=cutoff, binning=binning != "width"
        )
    notices += ignored("no direction was given", tolerance=direction is None and tolerance != 22.5)
    if (same := distance == 0).any():
        nugget = np.mean((values[i[same]] - values[j[same]]) ** 2) / 2
        text = f"Coincident samples make {counted(int(same.sum()), 'pair')} at distance zero, in no bin."
        notices += (
            Notice(
                f"{text} Their semivariance, {nugget:.3g}, is a direct look at the nugget.", code="coincident"
            ),
        )
    keep = (distance > edges[0]) & (distance <= edges[-1])
    if direction is not None:
        keep &= _off_course(found.places, i, j, direction, tolerance) <= tolerance
    if not keep.any():
        raise InputError("All bins are empty: no pair lies so close. Raise the cutoff or the tolerance.")
    i = i[keep]
    j = j[keep]
    distance = distance[keep]
    if binning == "count" and bin_edges is None:
        edges = np.unique([0, *np.quantile(distance, np.arange(1, len(edges)) / (len(edges) - 1))])
    pairs = Pairs(found.ids, values, i, j, distance, np.searchsorted(edges, distance).astype(np.int16))
    counts = np.bincount(pairs.bin, minlength=len(edges))
    if empty := (np.flatnonzero(counts[1:] == 0) + 1).tolist():
        notices += (
            Notice(
                f"Empty bins were left out: no. {listing(empty)}. Fewer bins would be fuller.",
                code="empty_bins",
            ),
        )
    return Empirical(
        bin_edges=edges,
        bin=np.flatnonzero(counts),
        n_pairs=counts[counts > 0],
        distance=_means(pairs.bin, distance),
        gamma=_gamma(pairs.bin, values[i] - values[j], estimator),
        covariance=_means(pairs.bin, values[i] * values[j]),
        variance=float(values.var()),
        estimator=estimator,
        direction=direction,
        unit=found.unit,
        pairs=pairs,
        notices=found.notices + notices,
    )


def default_cutoff(frame: gpd.GeoDataFrame) -> float:
    """A third of the diagonal of the box around the centres, as in gstat; more if the points are few.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.

    Returns
    -------
    float
        In the unit of distances.

    Examples
    --------
    >>> round(sc.geostat.default_cutoff(meuse))
    1597
    """
    if (cutoff := _usual_cutoff(centres(frame))) == 0:
        raise InputError("All rows lie at one place, so distance cannot tell them apart. Check the map.")
    return cutoff


def _usual_cutoff(places: Places) -> float:
    points = places.cartesian
    diagonal = np.linalg.norm(places.extent)
    spacing = np.median(KDTree(points).query(points, 2)[0][:, 1]) if len(points) < 200 else 0
    return float(np.clip(3 * spacing, diagonal / 3, diagonal))


def checked_edges(
    places: Places, bin_edges: Sequence[float] | None, bins: int, cutoff: float | None = None
) -> np.ndarray:
    if bin_edges is None:
        cutoff = _usual_cutoff(places) if cutoff is None else cutoff
        edges = np.linspace(0, cutoff, require_whole("bins", bins, 1, 1_000) + 1)
    else:
        edges = np.array(bin_edges, dtype=float).ravel()
    if not (
        1 < len(edges) < 30_000 and np.isfinite(edges).all() and edges[0] >= 0 and (np.diff(edges) > 0).all()
    ):
        raise InputError("The bins need rising edges from zero or more. Give a cutoff above zero.")
    return edges


def pair_distances(places: Places, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Geodesics are exact while there are few enough of them to be quick."""
    if not places.geographic or len(i) <= 200_000:
        return places.between(i, j)
    points = np.ascontiguousarray(places.cartesian.T)
    return Space(True).apart(points.take(i, axis=1), points.take(j, axis=1))


def _pairs(
    found: Samples, cutoff: float, seed: Seed
) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[Notice, ...]]:
    """All pairs up to the cutoff and a few beyond, or a random draw if they are too many."""
    rng = generator(seed)
    n = found.n
    probes = found.places.cartesian[rng.permutation(n)[:200]]
    expected = found.tree.query_ball_point(probes, cutoff, return_length=True).mean() * n / 2
    notices: tuple[Notice, ...] = ()
    if expected <= MOST_PAIRS:
        i, j = found.tree.query_pairs(cutoff * (1 + _PAST_CUTOFF), output_type="ndarray").astype(np.int32).T
    else:
        i = rng.integers(n, size=MOST_PAIRS, dtype=np.int32)
        j = (i + rng.integers(1, n, size=MOST_PAIRS, dtype=np.int32)) % n
        notices = (
            Notice(
                f"With {n:,} samples, the variogram uses a random draw of {MOST_PAIRS:,} pairs.",
                code="sampled_pairs",
            ),
        )
    return i, j, pair_distances(found.places, i, j), notices


def _off_course(
    places: Places, i: np.ndarray, j: np.ndarray, direction: float, tolerance: float
) -> np.ndarray:
    """The angle between each pair's line and `direction`, in degrees."""
    if not (np.isfinite(direction) and 0 < tolerance <= 90):
        raise InputError("Give a direction in degrees, and a tolerance above 0 and at most 90.")
    east, north = (places.xy[j] - places.xy[i]).T
    if places.geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(places.xy[i, 1] + north / 2))
    return np.abs((np.degrees(np.arctan2(east, north)) - direction + 90) % 180 - 90)


def _means(bins: np.ndarray, values: np.ndarray) -> np.ndarray:
    counts = np.bincount(bins)
    return np.bincount(bins, values)[counts > 0] / counts[counts > 0]


def _gamma(bins: np.ndarray, differences: np.ndarray, estimator: str) -> np.ndarray:
    """Matheron's γ = mean(d²)/2, or Cressie and Hawkins's γ = mean(√|d|)⁴ / 2(0.457 + 0.494/N)."""
    if estimator == "classical":
        return _means(bins, differences**2) / 2
    counts = np.bincount(bins)
    return _means(bins, np.sqrt(np.abs(differences))) ** 4 / (0.457 + 0.494 / counts[counts > 0]) / 2


def cloud(
    empirical: Empirical, *, bin: int | None = None, most: int | None = None, seed: Seed = 1
) -> pd.DataFrame:
    """The pairs behind a variogram, or behind one `bin`: first and second id, distance, gamma and bin.

    With `most`, a random draw of at most so many.

    Parameters
    ----------
    empirical : Empirical
        The result of `variogram`.
    bin : int, optional
        The number of one bin, from 1.
    most : int, optional
        The most pairs to return.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.

    Returns
    -------
    DataFrame
        A row for each pair.

    Examples
    --------
    >>> bins = sc.geostat.variogram(meuse, "log_zinc")
    >>> len(sc.geostat.cloud(bins, bin=1))
    57
    """
    pairs = empirical.pairs
    rows = np.arange(len(pairs.i)) if bin is None else np.flatnonzero(pairs.bin == bin)
    if most is not None and len(rows) > require_whole("most", most, 1):
        rows = np.sort(generator(seed).choice(rows, most, replace=False))
    i = pairs.i[rows]
    j = pairs.j[rows]
    columns = {"first": pairs.ids[i], "second": pairs.ids[j], "distance": pairs.distance[rows]}
    return pd.DataFrame(
        columns | {"gamma": (pairs.values[i] - pairs.values[j]) ** 2 / 2, "bin": pairs.bin[rows]}
    )


def envelope(
    empirical: Empirical,
    *,
    permutations: int = 99,
    level: float = 0.95,
    seed: Seed = 1,
    progress: Progress = None,
) -> pd.DataFrame:
    """For each bin, the `low` and `high` gamma that shuffling the values among the places gives.

    Parameters
    ----------
    empirical : Empirical
        The result of `variogram`.
    permutations : int
        How many shuffles are drawn.
    level : float
        The share of the shuffles that it holds.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    DataFrame
        A row for each bin.

    Examples
    --------
    >>> bins = sc.geostat.variogram(meuse, "log_zinc")
    >>> print(bins.gamma[0] < sc.geostat.envelope(bins)["low"].iloc[0])
    True
    """
    if not 0 < level <= 1:
        raise InputError(f"level = {level:g} cannot be used. Give a share such as 0.95.")
    if level < 1:  # at 1 the envelope holds every shuffle
        require_confidence(level)
    rng = generator(seed)
    pairs = empirical.pairs
    draws = []
    i, j, bins = (rows.astype(np.intp) for rows in (pairs.i, pairs.j, pairs.bin))
    for done in range(require_whole("permutations", permutations, 2, 9_999)):
        if progress:
            progress(done / permutations)
        values = rng.permutation(pairs.values)
        draws.append(_gamma(bins, values[i] - values[j], empirical.estimator))
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    return pd.DataFrame({"distance": empirical.distance, "low": low, "high": high}, empirical.table().index)
