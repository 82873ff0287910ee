"""Matching values to the regions of a W, and leaving out those with gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, quoted, require_variation
from spatial_core.errors import InputError, Notice, counted, listing
from spatial_core.notices import inherited
from spatial_core.weights.base import Weights


@dataclass(frozen=True, eq=False)
class Sample:
    """The complete rows of some columns, in the order of `w`, which links just those rows."""

    values: np.ndarray
    w: Weights
    notices: tuple[Notice, ...]


def aligned(table: Any, w: Weights) -> Any:
    """A Series or DataFrame in the row order of `w`: by id where the ids match, else by position.

    Regions of `w` that the table lacks get missing values.
    """
    if w.left_out and len(table) != w.n:
        table = table[~table.index.isin(w.left_out)]
    index = table.index
    if index.equals(w.ids):
        return table
    if index.is_unique and index.isin(w.ids).all():
        return table.reindex(w.ids)
    if len(index) == w.n and (_is_plain(index) or _is_plain(w.ids)):
        return table.set_axis(w.ids)
    raise InputError(
        f"The data ({counted(len(index), 'row')}) and the weights ({counted(w.n, 'region')}) "
        "do not describe the same regions. Build W from the same map as the data."
    )


def _is_plain(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def complete_rows(columns: list[pd.Series], w: Weights) -> Sample:
    """Drop the rows with a missing value together with their links, and standardise W again."""
    _require_weights(w)
    values = np.column_stack([as_numbers(aligned(column, w)) for column in columns])
    gaps = np.isnan(values)
    for column, gap in zip(columns, gaps.T, strict=True):
        if gap.all():
            raise InputError(f"{quoted(column.name)} is empty: every value is missing. Choose another.")
    keep = ~gaps.any(axis=1)
    known = inherited(*columns, w)
    if keep.all():
        return Sample(values, w, known)
    gapped = [c.name for c, gap in zip(columns, gaps.T, strict=True) if gap.any()]
    names = listing(f"“{name}”" if name else "the variable" for name in gapped)
    notice = Notice(
        f"Dropped from the data and from W, for a missing value in {names}: "
        f"{counted(int((~keep).sum()), 'region')} ({w.named(w.ids[~keep])}). W was standardised again.",
        code="missing_rows",
        gravity="caution",
    )
    rest = w.subset(keep)
    stranded = [] if rest.links == 0 else rest.ids[(rest.cardinalities == 0) & (w.cardinalities[keep] > 0)]
    lonely = Notice(
        f"That leaves {w.named(stranded)} without a neighbour.", code="new_islands", gravity="caution"
    )
    return Sample(values[keep], rest, (*known, notice, lonely) if len(stranded) else (*known, notice))


def variable(values: Any, w: Weights, least: int = 4, linked: bool = True) -> Sample:
    """One variable, ready for a test: complete, varying, and on a W with links. `values` is a vector."""
    series = as_series(values, w)
    sample = complete_rows([series], w)
    if sample.w.n < least:
        raise InputError(f"Too few rows: this needs at least {least} with a value, and has {sample.w.n}.")
    require_variation(sample.values[:, 0], series.name)
    if linked:
        sample.w.require_links()
    return Sample(sample.values[:, 0], sample.w, sample.notices)


def _require_weights(w: object) -> None:
    if not isinstance(w, Weights):
        raise InputError("w must be a Weights. Make one with a builder such as sc.weights.queen(frame).")


def as_series(values: Any, w: Weights) -> pd.Series:
    """A Series as it is; anything else is taken to be in the order of `w`."""
    _require_weights(w)
    if isinstance(values, pd.Series):
        return values
    if np.shape(values) != (w.n,):
        raise InputError(f"There are {np.size(values):,} values for {w.n:,} regions. Give one per region.")
    return pd.Series(values, index=w.ids)
