"""The empirical variogram in space and time."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, column, require_variation
from spatial_core.data.places import centres, distance_unit
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_whole
from spatial_core.geostat.empirical import checked_edges, pair_distances
from spatial_core.notices import ignored, inherited, warns
from spatial_core.progress import Progress
from spatial_core.seeds import Seed

_MOST_UNITS = 1_500  # every pair of units is held in memory


@dataclass(frozen=True, eq=False, repr=False)
class SpaceTime(Result):
    """One entry for each `time_lag` and `bin` with a pair. Bin 0 pairs a place with itself."""

    time_lag: np.ndarray
    bin: np.ndarray
    n_pairs: np.ndarray
    distance: np.ndarray
    gamma: np.ndarray
    bin_edges: np.ndarray
    unit: str
    notices: tuple[Notice, ...]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {n: getattr(self, n) for n in ("time_lag", "bin", "n_pairs", "distance", "gamma")}
        )

    def _heading(self) -> str:
        return "Semivariance by time lag and bin of distance"

    def _shown(self) -> pd.DataFrame:
        return self.table().pivot(index="time_lag", columns="bin", values="gamma")


@warns
def variogram_st(
    frame: gpd.GeoDataFrame,
    panel: pd.DataFrame,
    y: str,
    *,
    bin_edges: Sequence[float] | None = None,
    bins: int = 8,
    cutoff: float | None = None,
    time_lags: Sequence[int] | int = 5,
    seed: Seed = 1,
    progress: Progress = None,
) -> SpaceTime:
    """Semivariance by distance and by lag in periods; a single number gives the lags from 0 up to it.

    `panel` is indexed by (unit, time), with units from the index of `frame`. Missing values are skipped.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    panel : DataFrame
        A table indexed by unit and time.
    y : str
        The measured column.
    bin_edges : list of float, optional
        The edges of the bins of distance, in place of `bins` and `cutoff`.
    bins : int
        How many bins of distance there are.
    cutoff : float, optional
        The greatest distance; a third of the map's diagonal by default.
    time_lags : list of int or int
        The lags, or the last of them.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    SpaceTime
        The semivariance of each bin at each lag.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> sc.geostat.variogram_st(columbus, panel, "y", time_lags=2).table()["time_lag"].max().item()
    2
    """
    wide, notices = _by_unit(frame, panel, y, seed)
    places = centres(frame.loc[wide.index])
    values = wide.to_numpy() - np.nanmean(wide)
    edges = checked_edges(places, bin_edges, bins, cutoff)
    if bin_edges is not None:
        notices += ignored("bin_edges set the bins", bins=bins != 8, cutoff=cutoff)
    n, periods = values.shape
    distance = pair_distances(places, *np.divmod(np.arange(n * n), n))
    slot = np.searchsorted(edges, distance)
    slot[(slot == 0) & ~np.eye(n, dtype=bool).ravel()] = len(edges)
    lags = range(min(time_lags + 1, periods)) if isinstance(time_lags, int) else np.atleast_1d(time_lags)
    rows = []
    for done, lag in enumerate(require_whole("time_lags", lag, 0, periods - 1) for lag in lags):
        if progress:
            progress(done / len(lags))
        counts, squares = _sums(values[:, : periods - lag], values[:, lag:], lag)
        totals = [
            np.bincount(slot, part, len(edges) + 1) for part in (counts, counts * distance, squares / 2)
        ]
        rows += [(lag, b, m, d / m, s / m) for b, (m, d, s) in enumerate(np.transpose(totals)[:-1]) if m]
    if not rows:
        raise InputError("All bins are empty: no pair lies so close. Raise the cutoff.")
    lag_of, bin_of, n_pairs, mean_distance, gamma = np.transpose(rows)
    whole = (numbers.astype(int) for numbers in (lag_of, bin_of, n_pairs))
    return SpaceTime(
        next(whole), next(whole), next(whole), mean_distance, gamma, edges, distance_unit(frame), notices
    )


def _sums(early: np.ndarray, late: np.ndarray, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """For each ordered pair of units, the periods with both values and their squared differences."""
    has_early, has_late = (np.isfinite(part).astype(float) for part in (early, late))
    early = np.nan_to_num(early)
    late = np.nan_to_num(late)
    counts = has_early @ has_late.T
    squares = (early**2 @ has_late.T + has_early @ late.T**2 - 2 * early @ late.T).clip(0)
    if lag == 0:
        counts = np.triu(counts, 1)
        squares = np.triu(squares, 1)
    return counts.ravel(), squares.ravel()


def _by_unit(
    frame: gpd.GeoDataFrame, panel: pd.DataFrame, y: str, seed: Seed
) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    if not isinstance(panel, pd.DataFrame) or panel.index.nlevels != 2 or not panel.index.is_unique:
        raise InputError(
            "This needs a panel with one row for each unit and time, such as sc.load('pm10').panel."
        )
    if not panel.index.unique(0).isin(frame.index).all():
        raise InputError(
            "The panel has units that are not in the index of the map. Use the map that it came with."
        )
    wide = pd.Series(as_numbers(column(panel, y)), panel.index).unstack()
    if wide.notna().sum().sum() < 3:
        raise InputError(f"Too few points: “{y}” has hardly any values. Choose another column.")
    require_variation(wide.stack().dropna().to_numpy(), y)
    notices = list(inherited(frame, panel))
    if gaps := int(wide.isna().sum().sum()):
        notices.append(
            Notice(
                f"Pairs with one of the {counted(gaps, 'missing value')} were skipped.", code="missing_values"
            )
        )
    if wide.columns.dtype.kind in "iuf" and len(set(np.diff(wide.columns))) > 1:
        notices.append(
            Notice(
                "The periods are unevenly spaced. A lag counts periods, not time.",
                code="uneven_periods",
                gravity="caution",
            )
        )
    if len(wide) > _MOST_UNITS:
        notices.append(
            Notice(
                f"With {len(wide):,} units, a random {_MOST_UNITS:,} of them are paired.",
                code="sampled_pairs",
            )
        )
        wide = wide.sample(_MOST_UNITS, random_state=seed)
    return wide, tuple(notices)
