"""Choosing the bandwidth. The criterion often has dozens of local minima, so none is trusted on sight."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from spatial_core.display import Result
from spatial_core.errors import MAX_DENSE, InputError, Notice, require_choice
from spatial_core.gwr.kernel_weights import Windows
from spatial_core.models.formulas import takes_formula
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.notices import warns
from spatial_core.options import GwrKernel
from spatial_core.progress import Progress
from spatial_core.weights.distance import JUST_PAST

CRITERIA = ("aicc", "cv")
SINGULAR = 1e-10  # least eigenvalue of a window's cross-products, scaled to a unit diagonal
_EVERY_GAUSSIAN_UP_TO = 600  # regions; each bandwidth costs n² weights
_FITS_ITSELF = 1e-8  # a row whose leverage is this near one cannot be predicted from the others
_CLOSE_ENOUGH = 1e-5  # relative precision of a fixed bandwidth
_WORST = 1e100  # stands for an infinite criterion, which the optimiser cannot use


@dataclass(frozen=True, eq=False, repr=False)
class Bandwidth(Result):
    """The best `bandwidth` with its `aicc` and `cv`. `curve` holds both, and trace_s, for all tried."""

    bandwidth: float
    criterion: str
    aicc: float
    cv: float
    unit: str
    curve: pd.DataFrame
    notices: tuple[Notice, ...]


@warns
@takes_formula
def bandwidth(
    frame: gpd.GeoDataFrame,
    y: str,
    x: Sequence[str] = (),
    *,
    kernel: GwrKernel = "bisquare",
    adaptive: bool = True,
    criterion: Literal["aicc", "cv"] = "aicc",
    coords: Any = None,
    progress: Progress = None,
) -> Bandwidth:
    """The bandwidth with the least corrected AIC or leave-one-out error.

    An adaptive one tries every number of neighbours. A fixed one, and an adaptive Gaussian one above 600
    regions, tries a grid and then searches closely in each of its deepest dips.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    kernel : {"bisquare", "gaussian"}
        The shape of the window.
    adaptive : bool
        Whether the bandwidth is a number of rows, and not a distance.
    criterion : {"aicc", "cv"}
        What is minimised.
    coords : array_like
        Two columns to use in place of the centres.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Bandwidth
        The best `bandwidth`, and the `curve` of those that were tried.

    Examples
    --------
    >>> print(sc.gwr.bandwidth(columbus, "crime ~ income").bandwidth)
    49
    """
    require_choice("criterion", criterion, CRITERIA)
    return search(Windows(frame, y, x, kernel, adaptive, coords), criterion, progress)


def search(windows: Windows, criterion: str, progress: Progress) -> Bandwidth:
    report = progress or (lambda _: None)
    every = windows.adaptive and windows.kernel == "bisquare"
    curve = _every_bisquare(windows, report) if every else _grid_and_dips(windows, criterion, report)
    curve = curve[np.isfinite(curve[criterion])].rename_axis("bandwidth")
    if curve.empty:
        raise InputError("No bandwidth leaves enough rows in each window. Use fewer regressors, or AICc.")
    best = curve[criterion].idxmin()
    notices = windows.notices
    if best == curve.index[-1]:
        cause = (
            "the limit on links allows" if windows.n > MAX_DENSE else "tried: one global regression may do"
        )
        notices += (Notice(f"The best bandwidth is the widest {cause}.", code="widest_bandwidth"),)
    unit = "neighbours" if windows.adaptive else windows.places.unit
    aicc, cv = (float(curve.loc[best, name]) for name in CRITERIA)
    return Bandwidth(
        int(best) if windows.adaptive else float(best), criterion, aicc, cv, unit, curve, notices
    )


def tallies(residuals: np.ndarray, leverage: np.ndarray) -> np.ndarray:
    """Sums over the rows: squared residuals, leverages, and squared leave-one-out residuals."""
    alone = leverage > 1 - _FITS_ITSELF
    left_out = np.where(alone, np.inf, residuals / np.where(alone, 1, 1 - leverage))
    return np.array([(residuals**2).sum(axis=0), leverage.sum(axis=0), (left_out**2).sum(axis=0)])


def corrected_aic(rss: Any, trace: Any, n: int) -> np.ndarray:
    """AICc = −2 log L + 2n(tr S + 1)/(n − tr S − 2). It is infinite for a fit that leaves nothing over."""
    df = n - trace - 2
    with np.errstate(divide="ignore", invalid="ignore"):
        aicc = -2 * gaussian_llf(rss, n) + 2 * n * (trace + 1) / df
    return np.where((df > 0) & (rss > 0), aicc, np.inf)


def criteria(sums: np.ndarray, n: int) -> dict[str, Any]:
    """AICc, and the mean squared leave-one-out error."""
    rss, trace, press = sums
    return {"aicc": corrected_aic(rss, trace, n), "cv": press / n, "trace_s": trace}


def _at_centres(windows: Windows, rows: slice, sums: np.ndarray) -> np.ndarray:
    """The tallies of local systems whose `sums` are indexed (product, row, bandwidth).

    Only the fit at each window's centre is needed, and elimination gives it for all systems at once. A
    direction without data is skipped, which leaves that fit as it is.
    """
    k = windows.k
    a: dict[Any, np.ndarray] = dict(zip(zip(*np.triu_indices(k), strict=True), sums, strict=False))
    b = list(sums[-k:])
    x = list(windows.x[rows].T[:, :, None])
    floors = [SINGULAR * a[j, j] for j in range(k)]
    fitted = 0.0
    leverage = np.zeros(sums.shape[1:])
    for j in range(k):
        inverse = 1 / np.where(a[j, j] > floors[j], a[j, j], np.inf)
        fitted = fitted + x[j] * inverse * b[j]
        leverage = leverage + x[j] ** 2 * inverse
        for r in range(j + 1, k):
            factor = a[j, r] * inverse
            x[r] = x[r] - factor * x[j]
            b[r] = b[r] - factor * b[j]
            for c in range(r, k):
                a[r, c] = a[r, c] - factor * a[j, c]
    return tallies(windows.y[rows, None] - fitted, leverage)


def _every_bisquare(windows: Windows, report: Callable[[float], None]) -> pd.DataFrame:
    """(1 − d²/h²)² is a polynomial in d², so running sums over the neighbours give every bandwidth."""
    most = windows.most_neighbours
    first = windows.k + 1
    products = np.ascontiguousarray(windows.products.T)
    total = np.zeros((3, most - first))
    for rows in windows.slices(most * len(products) // 2):
        distance, found = windows.nearest(rows, most)
        square = distance**2
        terms = products.take(found, axis=1)
        inverse = 1 / np.maximum(distance * JUST_PAST, windows.hair) ** 2
        sums = terms.cumsum(axis=2)
        for factor in (-2 * inverse, inverse**2):
            terms *= square
            sums += factor * terms.cumsum(axis=2)
        # A window that ends among the rows at its own centre holds them all.
        for row in np.flatnonzero(distance[:, first] == 0):
            crowd = int((distance[row] == 0).sum())
            sums[:, row, :crowd] = sums[:, row, [crowd - 1]]
        total += _at_centres(windows, rows, sums[:, :, first:])
        report(rows.stop / windows.n)
    return pd.DataFrame(criteria(total, windows.n), np.arange(first, most) + 1)


def _grid_and_dips(windows: Windows, criterion: str, report: Callable[[float], None]) -> pd.DataFrame:
    grid = _grid(windows)
    tried = dict[float, dict[str, float]]()

    def score(width: float) -> float:
        width = round(width) if windows.adaptive else float(width)
        if width not in tried:
            local = np.empty(windows.products.shape)
            for rows, columns, weights in windows.blocks(width):
                local[rows] = weights @ windows.products[columns]
            sums = _at_centres(windows, slice(None), local.T[:, :, None])
            tried[width] = {name: value.item() for name, value in criteria(sums, windows.n).items()}
            report(len(tried) / (max(len(tried), len(grid)) + 12))
        return min(tried[width][criterion], _WORST)

    scores = np.pad([score(width) for width in grid], 1, constant_values=_WORST)
    dips = np.flatnonzero((scores[1:-1] < scores[:-2]) & (scores[1:-1] <= scores[2:]))
    for dip in dips[np.argsort(scores[dips + 1])][:3]:
        low = grid[max(dip - 1, 0)]
        high = grid[min(dip + 1, len(grid) - 1)]
        if dip < len(grid) - 1 or windows.adaptive:
            closeness = 1 if windows.adaptive else _CLOSE_ENOUGH * low
            found = minimize_scalar(score, bounds=(low, high), method="bounded", options={"xatol": closeness})
            for width in np.clip(found.x + np.arange(-2, 3), low, high) if windows.adaptive else ():
                score(width)
    return pd.DataFrame.from_dict(tried, "index").sort_index()


def _grid(windows: Windows) -> np.ndarray:
    n = windows.n
    points = 80 if windows.n <= 1000 else 24
    if windows.adaptive:
        every = np.arange(2, n + 1)
        return every if n <= _EVERY_GAUSSIAN_UP_TO else np.unique(np.geomspace(2, n, points).round())
    near = windows.nearest(slice(None), windows.k + 1)[0][:, -1]
    high = 4 * float(windows.arc(np.linalg.norm(windows.places.extent)))
    if n > MAX_DENSE:
        high = 0.99 * windows.tree.query(windows.points, [windows.most_neighbours])[0].min()
        if high == 0:
            raise InputError("Too many rows lie at one place for a fixed bandwidth. Make it adaptive.")
    low = np.median(near[near > 0]) if near.any() else high / 1000
    return np.geomspace(min(low / (4 if windows.kernel == "gaussian" else 1), high / 4), high, points)
