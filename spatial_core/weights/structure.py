"""Looking inside a W: one row, the band, powers, eigenvalues, and its overlap with another."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from spatial_core.display import Plottable, Result
from spatial_core.errors import InputError, Notice, require_dense, require_whole
from spatial_core.notices import inherited
from spatial_core.options import Style
from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import bounded_product
from spatial_core.weights.exchange import takes_libpysal


def row_of(w: Weights, region: Any) -> int:
    if region not in w.ids:
        raise InputError(f"{region!r} is not among the regions of these weights. Choose another.")
    return int(w.ids.get_loc(region))


@takes_libpysal
def neighbours(w: Weights, region: Any) -> pd.DataFrame:
    """The name and weight of each neighbour of one region, heaviest first.

    Parameters
    ----------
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
    >>> sc.weights.neighbours(w, 0)["weight"].tolist()
    [0.5, 0.5]
    """
    row = w.matrix[[row_of(w, region)]]
    ids = w.ids[row.indices]
    table = pd.DataFrame({"name": _names(w).loc[ids], "weight": row.data}, ids)
    return table.sort_values("weight", ascending=False, kind="stable")


@takes_libpysal
def restyle(w: Weights, style: Style) -> Weights:
    """The same links in another style.

    Parameters
    ----------
    w : Weights
        The neighbours.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> print(sc.weights.restyle(w, "binary").matrix.sum())
    236.0
    """
    return w if style == w.style else replace(w, style=style)


@takes_libpysal
def reorder(w: Weights) -> Weights:
    """The same weights with their rows in reverse Cuthill–McKee order, which gathers links in a band.

    Parameters
    ----------
    w : Weights
        The neighbours.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.reorder(w).links
    236
    """
    order = csgraph.reverse_cuthill_mckee(w.raw, symmetric_mode=False)
    return replace(w, raw=w.raw[order][:, order].sorted_indices(), ids=w.ids[order])


@dataclass(frozen=True, eq=False, repr=False)
class Power(Plottable):
    """A power of W. Unlike W it has a diagonal: a region is its neighbours' neighbour.

    `density` holds the share of nonzero cells in W, W², … and `band` the furthest one from the diagonal.
    """

    matrix: sparse.csr_array
    ids: pd.Index
    names: pd.Series
    density: tuple[float, ...]
    band: int
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """The matrix as numbers, with the regions' names on both sides."""
        require_dense(len(self.ids), "A table of W")
        return pd.DataFrame(self.matrix.toarray(), self.names.to_numpy(), self.names.to_numpy())

    def row(self, region: Any) -> pd.Series:
        """The nonzero entries in one region's row."""
        row = self.matrix[[self.ids.get_loc(region)]]
        return pd.Series(row.data, self.ids[row.indices])

    def _shown(self) -> None:
        return None


@takes_libpysal
def power(w: Weights, exponent: int = 2) -> Power:
    """W multiplied by itself, and how it fills in on the way.

    Parameters
    ----------
    w : Weights
        The neighbours.
    exponent : int
        How many factors W there are.

    Returns
    -------
    Power
        The `matrix`, and the `density` of each power up to it.

    Examples
    --------
    >>> print(f"{sc.weights.power(w, 2).density[-1]:.3f}")
    0.291
    """
    matrix = w.matrix
    counts = [w.links]
    for _ in range(require_whole("exponent", exponent, 1, 50) - 1):
        matrix = bounded_product(matrix, w.matrix, "Lower the power, or use fewer neighbours.")
        counts.append(matrix.nnz)
    band = np.abs(matrix.indices - np.repeat(np.arange(w.n), np.diff(matrix.indptr))).max(initial=0)
    return Power(matrix, w.ids, _names(w), tuple(count / w.n**2 for count in counts), int(band), inherited(w))


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Plottable):
    """The eigenvalues of W, complex if its links are one-way. The extreme real ones bound λ."""

    eigenvalues: np.ndarray | None
    eig_min: float
    eig_max: float
    lambda_range: tuple[float, float]
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """The eigenvalues, or on a large map the two extremes."""
        return pd.DataFrame(
            {"eigenvalue": [self.eig_min, self.eig_max] if self.eigenvalues is None else self.eigenvalues}
        )


@takes_libpysal
def spectrum(w: Weights, most: int = 1_000) -> Spectrum:
    """All eigenvalues on a map of at most `most` regions, and only the two extremes on a larger one.

    Parameters
    ----------
    w : Weights
        The neighbours.
    most : int
        The largest map that gets them all.

    Returns
    -------
    Spectrum
        The `eigenvalues`, and the `lambda_range` that they allow.

    Examples
    --------
    >>> print(f"{sc.weights.spectrum(w).eig_min:.3f}")
    -0.652
    """
    low, high = w.lambda_range
    if w.n <= most:
        return Spectrum(w.operator.eigenvalues, 1 / low, 1 / high, (low, high), inherited(w))
    notice = Notice(
        f"Above {most:,} regions only the two extreme eigenvalues are computed.", code="extremes_only"
    )
    return Spectrum(None, 1 / low, 1 / high, (low, high), (*inherited(w), notice))


@dataclass(frozen=True, eq=False, repr=False)
class Overlap(Result):
    """The links of two W. `agreement` is, for each region, its shared neighbours over all of them."""

    shared: int
    only_first: int
    only_second: int
    jaccard: float
    agreement: pd.Series
    notices: tuple[Notice, ...] = ()


@takes_libpysal
def compare(first: Weights, second: Weights) -> Overlap:
    """Count the links in common, over the regions that both have.

    Parameters
    ----------
    first : Weights
        One set of weights.
    second : Weights
        The other.

    Returns
    -------
    Overlap
        The counts of links, and each region's `agreement`.

    Examples
    --------
    >>> sc.weights.compare(w, sc.weights.rook(columbus)).only_first
    36
    """
    ids = first.ids[first.ids.isin(second.ids)]
    if ids.empty:
        raise InputError("The two weights have no region in common. Build both from the same map.")
    rows = [w.ids.get_indexer(ids) for w in (first, second)]
    a, b = (w.raw[kept][:, kept].sign() for w, kept in zip((first, second), rows, strict=True))
    both = (a * b).sum(axis=1)
    either = (a + b).sign().sum(axis=1)
    shared = int(both.sum())
    agreement = pd.Series(both / np.where(either > 0, either, np.nan), ids)
    return Overlap(
        shared,
        a.nnz - shared,
        b.nnz - shared,
        float(shared / max(either.sum(), 1)),
        agreement,
        inherited(first, second),
    )


def _names(w: Weights) -> pd.Series:
    return pd.Series(w.ids.astype(str), w.ids) if w.names is None else w.names.loc[w.ids]
