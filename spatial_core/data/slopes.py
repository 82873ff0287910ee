"""The line through a scatter plot, for some regions and for the rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, column


def slopes(frame: pd.DataFrame, y: str, x: str, rows: Sequence[int] = ()) -> pd.DataFrame:
    """Least-squares lines of `y` on `x`, through all regions, the selected ones and the others.

    Parameters
    ----------
    frame : DataFrame
    y, x : str
        Regions that lack either are left out.
    rows : sequence of int
        The positions of the selected regions.

    Returns
    -------
    DataFrame
        The rows "all", "selected" and "others", with `n`, `intercept`, `slope` and the correlation `r`.
        Fewer than three regions, or a constant x, give no line.

    Notes
    -----
    There is no test: regions that were picked by eye from the same plot would make its p-value meaningless.

    Examples
    --------
    >>> float(slopes(sc.load("columbus").frame, "crime", "income").loc["all", "slope"].round(2))
    -2.04
    """
    pairs = np.column_stack([as_numbers(column(frame, name)) for name in (x, y)])
    known = np.isfinite(pairs).all(axis=1)
    chosen = np.isin(np.arange(len(frame)), rows)
    groups = {"all": known, "selected": known & chosen, "others": known & ~chosen}
    lines = [_line(*pairs[group].T) for group in groups.values()]
    return pd.DataFrame(lines, list(groups), ["n", "intercept", "slope", "r"])


def _line(x: np.ndarray, y: np.ndarray) -> list[Any]:
    if len(x) < 3 or np.ptp(x) == 0:
        return [len(x), np.nan, np.nan, np.nan]
    dx = x - x.mean()
    dy = y - y.mean()
    slope = dx @ dy / (dx @ dx)
    r = dx @ dy / np.sqrt((dx @ dx) * (dy @ dy)) if np.ptp(y) else np.nan
    return [len(x), y.mean() - slope * x.mean(), slope, r]
