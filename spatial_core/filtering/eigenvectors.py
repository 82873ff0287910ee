"""Moran eigenvector maps: the uncorrelated patterns of a W, from the smoothest to the roughest.

See Griffith (2003), Spatial Autocorrelation and Spatial Filtering.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from spatial_core.data.columns import as_numbers, require_variation
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_dense, require_whole
from spatial_core.linalg import dense
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.linalg.spectrum import symmetric_extreme
from spatial_core.notices import inherited
from spatial_core.progress import Progress
from spatial_core.weights import Weights, distance_band, distance_thresholds
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned, as_series

# Regions; on a larger map the full decomposition is too slow, so only the outer ones are found.
ALL_UP_TO = 3_500
_MOST_CELLS = 30_000_000  # regions times patterns, which is 240 MB
_ZERO_MORAN = 1e-8  # a pattern's Moran's I up to this is zero, but for rounding
_NEGATIVE_MORAN = 1e-9  # and one below minus this is negative
_LANCZOS_TOL = 1e-10  # relative, of the eigenvalues of the shifted inverse


@dataclass(frozen=True, eq=False, repr=False)
class Eigenvectors(Result):
    """Unit-length patterns by descending eigenvalue: all that are not removed by centring, or the outer ones.

    `vectors` has a column, and `moran` a Moran's I, for each pattern's 0-based rank. `eigenvalues` is the
    whole spectrum if `complete`, with the zeros of what was removed. The counts cover what was computed.
    """

    vectors: pd.DataFrame
    moran: pd.Series
    eigenvalues: np.ndarray
    moran_max: float
    moran_min: float
    n_positive: int
    n_candidates: int
    complete: bool
    notices: tuple[Notice, ...]

    @property
    def largest(self) -> np.ndarray:
        return self.eigenvalues[:10]

    @property
    def smallest(self) -> float:
        return float(self.eigenvalues[-1])

    def table(self) -> pd.DataFrame:
        """Moran's I of each pattern."""
        return self.moran.to_frame("moran")


def spanning_weights(frame: gpd.GeoDataFrame) -> Weights:
    """Binary weights within the longest edge of the minimum spanning tree: the least band that joins all.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.filtering.spanning_weights(columbus).islands
    []
    """
    return distance_band(frame, distance_thresholds(frame).connected, style="binary")


@takes_libpysal
def moran_eigenvectors(
    w: Weights, count: int | None = None, *, negative: bool = True, progress: Progress = None
) -> Eigenvectors:
    """The eigenvectors of MCM, where C = (W + W′)/2 and M removes the mean.

    With `count`, and always above 3,500 regions, a sparse solver finds only that many leading ones; with
    `negative` it also finds the last few.

    Parameters
    ----------
    w : Weights
        The neighbours.
    count : int, optional
        How many leading patterns to find; all by default.
    negative : bool
        Whether patterns of negative autocorrelation are included.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Eigenvectors
        The `vectors`, and the `moran` of each.

    Examples
    --------
    >>> print(f"{sc.filtering.moran_eigenvectors(w).moran_max:.3f}")
    1.012
    """
    return decompose(w, np.full((w.n, 1), w.n**-0.5), count, 10 if negative else 0, progress)


def connectivity(w: Weights) -> sparse.csr_array:
    """The symmetric S for which e′Se / e′e is Moran's I."""
    w.require_links()
    return sparse.csr_array((w.matrix + w.matrix.T) * (w.n / w.matrix.sum() / 2))


def decompose(
    w: Weights, q: np.ndarray, count: int | None, last: int | None, progress: Progress
) -> Eigenvectors:
    """The patterns orthogonal to the orthonormal `q`. A sparse run adds the `last` ones, or `count` again."""
    s = connectivity(w)
    n, k = q.shape
    report = progress or (lambda _: None)
    if count is None and n > ALL_UP_TO:
        count = int(np.clip(3_000_000 // n, 15, 200))
    if count is not None:
        count = require_whole("count", count, 1, min(n - k, _MOST_CELLS // n))
    notices: tuple[Notice, ...] = ()
    report(0.0)
    if count is None or 4 * max(count, 10) > n - k:
        moran, vectors = _all(s, q)
        spectrum = np.sort(np.append(moran, np.zeros(k)))[::-1]
        ranks = np.arange(n - k) + k * (moran < -_NEGATIVE_MORAN)
    else:
        moran, vectors = _outer(s, q, count, 1, report)
        if last := count if last is None else last:
            low, rough = _outer(s, q, last, -1, report)
            moran = np.append(moran, low)
            vectors = np.hstack([vectors, rough])
        spectrum = moran
        ranks = np.append(np.arange(count), np.arange(n - last, n))
        found = f"the first {count:,}" + (f" and the last {last:,}" if last else "")
        notices = (
            Notice(
                f"Of {n - k:,} patterns only {found} were computed.",
                code="partial_spectrum",
                gravity="caution",
            ),
        )
    # The sign of an eigenvector is arbitrary; fixing it keeps a map from flipping between runs.
    vectors *= np.where(np.random.default_rng(0).random(n) @ vectors < 0, -1, 1)
    eigenvalues = spectrum * w.matrix.sum() / n
    return Eigenvectors(
        pd.DataFrame(vectors, w.ids, ranks, copy=False),
        pd.Series(moran, ranks, name="moran"),
        eigenvalues,
        float(moran[0]),
        float(moran[-1]),
        int((moran > _ZERO_MORAN).sum()),
        int((moran >= max(moran[0] / 4, _ZERO_MORAN)).sum()),
        not notices,
        inherited(w) + notices,
    )


def _all(s: sparse.csr_array, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and vectors of MSM, with M = I − qq′, less the k that belong to q.

    Those k are zero. Decomposing MSM − cqq′ for a large c puts them first, apart from any true zeros.
    """
    require_dense(len(q), "The full set of eigenvectors", "Ask for fewer with count=.")
    sq = s @ q
    k = q.shape[1]
    half = sq - q @ (q.T @ sq - (1 + s.sum(axis=1).max()) * np.eye(k)) / 2
    matrix = s.toarray()
    matrix -= np.hstack([q, half]) @ np.hstack([half, q]).T
    values, vectors = dense.eigh(matrix)
    return values[k:][::-1], np.asfortranarray(vectors[:, k:][:, ::-1])


def _outer(
    s: sparse.csr_array, q: np.ndarray, count: int, sign: int, report: Callable[[float], None]
) -> tuple[np.ndarray, np.ndarray]:
    """Lanczos on the inverse of σI ∓ S within the complement of q, since the outer eigenvalues crowd."""
    pencil = SymmetricPencil([sparse.eye_array(len(q)), s])
    shift = abs(symmetric_extreme(s, pencil, sign)) * 1.001
    solved = pencil.solve(q, shift, -sign)
    correction = np.linalg.solve(q.T @ solved, solved.T)
    calls = [0]

    def inverse(b: np.ndarray) -> np.ndarray:
        calls[0] += 1
        report((0.8 * calls[0] / (calls[0] + 2 * count)) if sign > 0 else 0.9)
        return pencil.solve(b, shift, -sign) - solved @ (correction @ b)

    start = np.random.default_rng(0).standard_normal(len(q))
    values, vectors = eigsh(
        LinearOperator(s.shape, inverse, dtype=float), count, which="LA", v0=start, tol=_LANCZOS_TOL
    )
    values = sign * (shift - 1 / values)
    order = np.argsort(-values)
    return values[order], vectors[:, order]


def pattern(basis: Eigenvectors, number: int) -> pd.Series:
    """The `number`th pattern, counting from 1, scaled to a standard deviation of one.

    Parameters
    ----------
    basis : Eigenvectors
        The result of `moran_eigenvectors`.
    number : int
        Its rank, from the smoothest.

    Returns
    -------
    Series
        By region.

    Examples
    --------
    >>> basis = sc.filtering.moran_eigenvectors(w)
    >>> print(f"{sc.autocorrelation.moran(sc.filtering.pattern(basis, 1), w).statistic:.3f}")
    1.012
    """
    vector = basis.vectors.iloc[:, require_whole("number", number, 1, basis.vectors.shape[1]) - 1]
    return vector * np.sqrt(len(vector))


@dataclass(frozen=True, eq=False, repr=False)
class Rebuilt(Result):
    """A variable as its mean plus m patterns. `shares` is the variance explained by the first 0, 1, 2, …."""

    fitted: pd.Series
    residuals: pd.Series
    shares: pd.Series
    m: int
    r2: float
    notices: tuple[Notice, ...]


def rebuild(values: Any, basis: Eigenvectors, m: int) -> Rebuilt:
    """Add up the first `m` patterns, each with the weight that it has in the variable.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    basis : Eigenvectors
        The result of `moran_eigenvectors`.
    m : int
        How many patterns are used.

    Returns
    -------
    Rebuilt
        The `fitted` map, and the share `r2` of the variance that it holds.

    Examples
    --------
    >>> basis = sc.filtering.moran_eigenvectors(w)
    >>> print(round(sc.filtering.rebuild(columbus["crime"], basis, 5).r2, 3))
    0.544
    """
    vectors = basis.vectors.to_numpy()
    ids = basis.vectors.index
    m = require_whole("m", m, 0, vectors.shape[1])
    blank = Weights(sparse.csr_array((len(ids), len(ids))), ids)
    series = as_series(values, blank)
    covered = series.index.is_unique and ids.isin(series.index).all()
    y = as_numbers(series.loc[ids] if covered else aligned(series, blank))
    if (gaps := np.isnan(y)).all():
        raise InputError("Every value is missing. Choose another variable.")
    require_variation(y[~gaps], series.name)
    centred = np.nan_to_num(y - np.nanmean(y))
    weights = centred @ vectors
    shares = pd.Series(np.append(0, np.cumsum(weights**2)) / (centred @ centred))
    fitted = pd.Series(np.nanmean(y) + vectors[:, :m] @ weights[:m], ids)
    notices = (
        Notice(
            f"The mean stands in for {counted(int(gaps.sum()), 'missing value')}.",
            code="missing_values",
            gravity="caution",
        ),
    )
    return Rebuilt(
        fitted,
        y - fitted,
        shares,
        m,
        float(shares[m]),
        inherited(basis, series) + (notices if gaps.any() else ()),
    )
