"""From a long table to a balanced design, in which the periods of each region lie together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.columns import column
from spatial_core.errors import AmbiguousInput, InputError, Notice, counted, listing, require_choice
from spatial_core.models.design import (
    Design,
    Layout,
    from_terms,
    parse_terms,
)
from spatial_core.notices import inherited
from spatial_core.weights.base import Weights

UNBALANCED = ("drop_units", "drop_periods")
_INSIDE = 0.999  # an estimate beyond this share of an end of its range is at the edge


def require_panel(panel: pd.DataFrame | None) -> pd.DataFrame:
    if not isinstance(panel, pd.DataFrame) or panel.index.nlevels != 2:
        raise InputError(
            "These data are no panel. Pass a table indexed by (unit, time), such as sc.load('produc').panel."
        )
    if panel.index.get_level_values(0).hasnans or panel.index.get_level_values(1).hasnans:
        raise InputError("Some rows lack their unit or their period. Fill these in, or leave the rows out.")
    if panel.index.has_duplicates:
        twice = listing(f"{unit} in {time}" for unit, time in panel.index[panel.index.duplicated()].unique())
        raise InputError(f"The panel has more than one row for {twice}. Keep one of each, or average them.")
    return panel


def match(panel: pd.DataFrame | None, w: Weights) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """The rows whose unit is on the map, under the map's ids, and the notices that they bring."""
    panel = require_panel(panel)
    if not isinstance(w, Weights):
        raise InputError("w must be a Weights. Make one with a builder such as sc.weights.queen(frame).")
    units = panel.index.get_level_values(0)
    times = panel.index.get_level_values(1)
    places = w.ids.get_indexer(units)
    if (places < 0).all() and w.ids.astype(str).is_unique:
        places = w.ids.astype(str).get_indexer(units.astype(str))
    elif (places >= 0).all():
        return panel, inherited(panel, w)
    found = places >= 0
    if not found.any():
        raise InputError(
            f"No unit of the panel ({listing(units.unique(), 3)}) is a region of the map "
            f"({listing(w.ids, 3)}). Index the map by the panel's unit column, then build W."
        )
    index = pd.MultiIndex.from_arrays([w.ids[places[found]], times[found]], names=panel.index.names)
    strays = units[~found].unique()
    text = (
        f"Left out {counted(len(strays), 'unit')} of the panel with no region on the map: {listing(strays)}."
    )
    notices = (Notice(text, code="unmatched_units", gravity="caution"),) if len(strays) else ()
    return panel[found].set_axis(index), inherited(panel, w) + notices


def build(
    panel: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights,
    *,
    periods: Sequence[Any] | None = None,
    time_range: Sequence[Any] | None = None,
    unbalanced: str | None = None,
) -> Design:
    """The pooled design, with a constant."""
    panel, notices = match(panel, w)
    times = chosen_periods(periods_of(panel), periods, time_range)
    terms = parse_terms(panel, y, x)
    grid = pd.MultiIndex.from_product([w.ids, times], names=panel.index.names)
    rows = panel if panel.index.equals(grid) else panel.reindex(grid)
    numbers = np.column_stack([term.numbers(rows) for term in terms])
    for term, values in zip(terms, numbers.T, strict=True):
        if np.isnan(values).all():
            raise InputError(f"“{term.source}” is empty: every value is missing. Choose another.")
    whole = ~np.isnan(numbers @ np.zeros(len(terms))).reshape(w.n, len(times))
    units, kept, said = _balance(whole, w, times, unbalanced)
    _require_periods(times[kept])
    keep = np.outer(units, kept).ravel()
    terms = [term.learn(rows, values) for term, values in zip(terms, numbers[keep].T, strict=True)]
    if not keep.all():
        rows = rows[keep]
        grid = grid[keep].remove_unused_levels()
    design = from_terms(terms, rows, w.subset(units), notices + said, 3)
    return replace(design, rows=grid, layout=Layout(int(kept.sum())))


def join(panel: pd.DataFrame, frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The panel with `columns` of the map, repeated in every period.

    Parameters
    ----------
    panel : DataFrame
        A table indexed by unit and time.
    frame : DataFrame
        One row for each region.
    columns : list of str
        Those of the map to add.

    Returns
    -------
    DataFrame
        The longer table.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> list(sc.panel.join(panel, columbus, ["income"]))
    ['y', 'x', 'income']
    """
    units = panel.index.get_level_values(0)
    return panel.assign(**{name: column(frame, name).reindex(units).to_numpy() for name in columns})


def periods_of(panel: pd.DataFrame) -> pd.Index:
    """The periods of a panel, in order.

    Parameters
    ----------
    panel : DataFrame
        A table indexed by unit and time.

    Returns
    -------
    Index
        The periods.

    Examples
    --------
    >>> sc.panel.periods_of(sc.load("produc").panel)[:2].tolist()
    [1970, 1971]
    """
    times = panel.index.get_level_values(1).unique()
    if times.dtype.kind == "O" and (numbers := pd.to_numeric(times, errors="coerce")).notna().all():
        return times[numbers.argsort()]
    return times.sort_values()


def chosen_periods(
    times: pd.Index, periods: Sequence[Any] | None, time_range: Sequence[Any] | None
) -> pd.Index:
    if periods is not None:
        if absent := [period for period in periods if period not in times]:
            raise InputError(
                f"The panel has no period {listing(absent)}. It runs from {times[0]} to {times[-1]}."
            )
        times = times[times.isin(periods)]
    if time_range is not None:
        try:
            first, last = time_range
            times = times[times.slice_indexer(first, last)]
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "Give time_range as the first and the last period, such as (1970, 1977)."
            ) from None
    _require_periods(times)
    return times


def _require_periods(times: pd.Index) -> None:
    if len(times) < 2:
        left = f"a single one, {times[0]}" if len(times) else "none"
        raise InputError(
            f"A panel needs two periods or more, and this has {left}. Add some, or fit a model of one map."
        )


def _balance(
    whole: np.ndarray, w: Weights, times: pd.Index, unbalanced: str | None
) -> tuple[np.ndarray, np.ndarray, tuple[Notice, ...]]:
    """Which regions and periods stay, given which of their rows are complete."""
    require_choice("unbalanced", unbalanced, (None, *UNBALANCED))
    units = whole.sum(axis=1) > 0
    kept = whole.sum(axis=0) > 0
    gaps = ~whole & np.outer(units, kept)
    if gaps.any() and unbalanced is None:
        first = [f"{w.named(w.ids[[i]])} in {times[t]}" for i, t in np.argwhere(gaps)[:3]]
        raise AmbiguousInput(
            f"The panel has {counted(int(gaps.sum()), 'gap')}, such as {listing(first)}. The models need "
            f"every region in every period. Drop the {counted(int(gaps.any(axis=1).sum()), 'region')} "
            f"or the {counted(int(gaps.any(axis=0).sum()), 'period')} with a gap.",
            "unbalanced",
            UNBALANCED,
        )
    if unbalanced == "drop_units":
        units &= ~gaps.any(axis=1)
    else:
        kept &= ~gaps.any(axis=0)
    if units.sum() < 3:
        raise InputError(
            "Fewer than three regions have complete data. Drop periods instead, or fill the gaps."
        )
    notices = []
    if not units.all():
        text = (
            f"Dropped {counted(int((~units).sum()), 'region')} with missing values from the data and from W, "
            f"which was then standardised again: {w.named(w.ids[~units])}."
        )
        notices.append(Notice(text, code="missing_rows", gravity="caution"))
        rest = w.subset(units)
        if len(stranded := rest.ids[(rest.cardinalities == 0) & (w.cardinalities[units] > 0)]):
            text = f"That leaves {w.named(stranded)} without a neighbour."
            notices.append(Notice(text, code="new_islands", gravity="caution"))
    if not kept.all():
        text = f"Left out {counted(int((~kept).sum()), 'period')} with gaps: {listing(times[~kept])}."
        notices.append(Notice(text, code="missing_periods", gravity="caution"))
    return units, kept, tuple(notices)


def shape(design: Design) -> tuple[int, int]:
    """N and T."""
    return design.w.n, len(design.y) // design.w.n


def times_of(design: Design) -> pd.Index:
    return design.index.get_level_values(1)[: shape(design)[1]]


def demean(values: np.ndarray, n: int, effects: str) -> np.ndarray:
    """Stacked `values` less their means by unit, by period or both."""
    cube = values.reshape(n, len(values) // n, *values.shape[1:])
    if effects in ("unit", "twoways"):
        cube = cube - np.einsum("it...->i...", cube)[:, None] / cube.shape[1]
    if effects in ("time", "twoways"):
        cube = cube - cube.mean(axis=0, keepdims=True)
    return cube.reshape(values.shape)


def near_edge(w: Weights, value: float) -> bool:
    """Whether λ or ρ lies within 0.1% of an end of its range."""
    return not w.operator.is_valid(value / _INSIDE)
