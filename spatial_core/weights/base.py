"""The Weights type."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import region_names
from spatial_core.display import Plottable
from spatial_core.errors import MAX_LINKS, InputError, Notice, counted, listing, require_choice
from spatial_core.lazy import cached_property
from spatial_core.linalg.operator import Operator
from spatial_core.notices import inherited

STYLES = ("row", "binary", "raw", "spectral")
_ROUNDING = 1e-12  # relative difference between weights, or sums of them, that still count as equal


@dataclass(frozen=True, eq=False, repr=False)
class Weights(Plottable):
    """A spatial weights matrix W over the regions `ids`. Make one with a builder of `sc.weights`.

    `raw` holds the weights as built and `matrix` holds them in the chosen `style`: rows that sum to one
    ("row"), ones ("binary"), as built ("raw"), or divided by the largest eigenvalue ("spectral").
    `names` are what messages call the regions, and `remarks` are the builder's own notices.
    `left_out` are ids that were removed on purpose: data may still have those rows.
    """

    raw: sparse.csr_array
    ids: pd.Index
    style: str = "row"
    description: str = "custom weights"
    names: pd.Series | None = None
    remarks: tuple[Notice, ...] = ()
    left_out: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        require_choice("style", self.style, STYLES)
        if not self.ids.is_unique:
            twice = listing(self.ids[self.ids.duplicated()].unique())
            raise InputError(f"The index repeats {twice}. Give each region its own, with reset_index().")

    def table(self) -> pd.DataFrame:
        """One row for each link: the region, its neighbour and the weight."""
        rows, columns = self.matrix.tocoo().coords
        return pd.DataFrame(
            {"region": self.ids[rows], "neighbour": self.ids[columns], "weight": self.matrix.data}
        )

    def _heading(self) -> str:
        return f"Weights({self.description}, style={self.style!r}, n={self.n}, links={self.links})"

    def _shown(self) -> None:
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        # Factorisations cannot be copied, so a copy starts without them.
        return type(self), tuple(getattr(self, part.name) for part in fields(self))

    @property
    def n(self) -> int:
        return len(self.ids)

    @property
    def links(self) -> int:
        """The number of ordered pairs of neighbours."""
        return int(self.raw.nnz)

    @property
    def cardinalities(self) -> np.ndarray:
        """The number of neighbours of each region."""
        return np.diff(self.raw.indptr)

    @property
    def islands(self) -> list[Any]:
        """The ids of the regions without a neighbour. They keep a row of zeros."""
        return self.ids[self.cardinalities == 0].tolist()

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """W itself: sparse and read-only."""
        values = self.raw.data
        if self.style == "binary":
            values = np.ones(self.links)
        elif self.style == "row":
            values = values / np.repeat(self.raw.sum(axis=1), self.cardinalities)
        elif self.style == "spectral" and self.links:
            unit = replace(self, raw=self.raw / values.max(), style="raw")
            values = unit.raw.data * unit.operator.end(1)
        matrix = sparse.csr_array((values, self.raw.indices, self.raw.indptr), shape=self.raw.shape)
        matrix.has_canonical_format = True
        matrix.data.flags.writeable = False
        return matrix

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        if self.links == 0:
            return (*self.remarks, Notice(_NO_LINKS, code="no_links"))
        if not (islands := self.islands):
            return self.remarks
        if self.names is not None and self.names.index.equals(self.ids):  # which spares a look-up
            named = listing(self.names.array[self.cardinalities == 0])
        else:
            named = self.named(islands)
        text = f"{counted(len(islands), 'island')} (no neighbour), kept with a spatial lag of zero"
        return (*self.remarks, Notice(f"{text}: {named}.", code="islands", gravity="caution"))

    @cached_property
    def has_even_rows(self) -> bool:
        """Whether all rows but those of islands have the same sum, and no link leads to an island."""
        sums = self.matrix.sum(axis=1)
        return bool(np.allclose(self.matrix @ sums, sums.max() * sums, rtol=_ROUNDING, atol=0))

    @property
    def lambda_range(self) -> tuple[float, float]:
        """The open interval around zero in which I − λW can be inverted."""
        return self.operator.end(-1), self.operator.end(1)

    @cached_property
    def operator(self) -> Operator:
        """Determinants, solves and traces of I − λW."""
        self.require_links()
        if self.style != "row":
            radius = 1.0 if self.style == "spectral" else None
            return Operator(self.matrix, np.ones(self.n) if is_symmetric(self.matrix) else None, radius)
        sums = self.raw.sum(axis=1)
        scale = np.sqrt(np.where(sums > 0, sums, 1.0)) if is_symmetric(self.raw) else None
        # Unless a link leads to an island, the vector of ones is an eigenvector for the eigenvalue 1.
        return Operator(self.matrix, scale, 1.0 if (sums[self.raw.indices] > 0).all() else None)

    def require_links(self) -> None:
        if self.links == 0:
            raise InputError(_NO_LINKS)

    def named(self, ids: Sequence[Any] | pd.Index) -> str:
        """Some regions by name, for a sentence."""
        return listing(ids if self.names is None else self.names.loc[ids])

    def subset(self, keep: np.ndarray) -> "Weights":
        """The weights among the rows where `keep` is true, standardised again."""
        keep = np.asarray(keep, dtype=bool)
        if keep.all():
            return self
        # Remembering the last one lets refits on data with gaps share their factorisations.
        last = self.__dict__.get("_last_subset")
        if last is None or not np.array_equal(last[0], keep):
            last = keep.copy(), replace(self, raw=self.raw[keep][:, keep], ids=self.ids[keep])
            self.__dict__["_last_subset"] = last
        return last[1]

    @classmethod
    def for_frame(
        cls, frame: pd.DataFrame, raw: sparse.sparray, style: str, description: str, *remarks: Notice
    ) -> Self:
        """Weights over the rows of `frame`, from any sparse matrix with an empty diagonal."""
        raw = sparse.csr_array(raw, dtype=float)
        raw.sum_duplicates()
        raw.eliminate_zeros()
        if not 0 <= raw.data.min(initial=0) <= raw.data.max(initial=0) < np.inf:
            raise InputError(
                "Some weights are negative, missing or infinite. Check them, or lower the power."
            )
        return cls(
            raw,
            frame.index,
            style,
            description,
            region_names(frame if isinstance(frame, pd.DataFrame) else frame.to_frame()),
            (*inherited(frame), *remarks),
        )


_NO_LINKS = (
    "W has no links: no region has a neighbour. Raise the distance threshold, or use nearest neighbours."
)


def is_symmetric(matrix: sparse.sparray) -> bool:
    return matrix.nnz == 0 or bool(abs(matrix - matrix.T).max() <= _ROUNDING * abs(matrix.data).max())


def both_ways(n: int, i: np.ndarray, j: np.ndarray, values: np.ndarray | None = None) -> sparse.csr_array:
    """The symmetric matrix of the pairs (i, j), each given once."""
    values = np.ones(len(i)) if values is None else values
    upper = sparse.csr_array((values, (i, j)), shape=(n, n))
    return upper + upper.T


def require_number(name: str, value: Any, *, least: float = -np.inf, above: float = -np.inf) -> float:
    """Return `value` as a float, or refuse it if it is not finite or too low."""
    if not (isinstance(value, Real) and np.isfinite(float(value)) and above < float(value) >= least):
        span = (
            f" above {above:g}" if above > -np.inf else (f" of at least {least:g}" if least > -np.inf else "")
        )
        raise InputError(f"{name} = {value} cannot be used. Give a finite number{span}.")
    return float(value)


def require_link_count(links: int, remedy: str) -> None:
    if links > MAX_LINKS:
        raise InputError(f"These weights would have {links:,} links; the limit is {MAX_LINKS:,}. {remedy}")
