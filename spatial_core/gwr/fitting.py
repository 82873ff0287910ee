"""A weighted regression around every region. See Fotheringham, Brunsdon and Charlton (2002).

Around region i the coefficients are βᵢ = (X′KᵢX)⁻¹X′Kᵢy, where the diagonal Kᵢ holds the kernel weights. Row
i of the hat matrix S is xᵢ′(X′KᵢX)⁻¹X′Kᵢ, and tr S counts as the number of parameters.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import special

from spatial_core.data.columns import region_names
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, listing
from spatial_core.gwr.kernel_weights import Windows
from spatial_core.gwr.search import SINGULAR, criteria, search, tallies
from spatial_core.levels import require_significance
from spatial_core.models.estimates import LocalEstimates
from spatial_core.models.formulas import takes_formula
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.notices import inherited, warns
from spatial_core.options import GwrKernel
from spatial_core.progress import Progress

_LEANS = 1e-8  # share of a coefficient's direction that may lack data before it counts as unknown
_SWAMPED = 1e-4  # share of its variance that may be rounding error, likewise
_LEAST_EIGENVALUE = 1e-16  # keeps the condition number of a singular window finite
_EMPTY = 1e-100  # a column with less weight than this is absent from the window
_CONSTANT = 1e-12  # share of its square; a y that varies less in a window has no local R²


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalFit(LocalEstimates):
    """`params` and `bse` have a row per region. `trace_s` is the effective number of parameters.

    Where `singular`, the window cannot tell some coefficients apart and those are missing; its fitted value
    is still defined. `condition` is Belsley's condition number of the weighted regressors.
    """

    params: pd.DataFrame
    bse: pd.DataFrame
    fitted: pd.Series
    residuals: pd.Series
    local_r2: pd.Series
    condition: pd.Series
    singular: pd.Series
    kernel: str
    adaptive: bool
    bandwidth: float
    rss: float
    r2: float
    sigma2: float
    llf: float
    aicc: float
    cv: float
    trace_s: float
    trace_sts: float
    notices: tuple[Notice, ...]
    _windows: Windows

    def table(self) -> pd.DataFrame:
        """The mean, least, median and greatest local value of each coefficient."""
        return self.params.agg(["mean", "min", "median", "max"]).T

    def _heading(self) -> str:
        return f"GWR, {self.kernel} kernel, bandwidth {self.bandwidth:g}, AICc {self.aicc:.2f}"


@warns
@takes_formula
def fit(
    frame: gpd.GeoDataFrame,
    y: str,
    x: Sequence[str] = (),
    bandwidth: float | None = None,
    *,
    kernel: GwrKernel = "bisquare",
    adaptive: bool = True,
    coords: Any = None,
    progress: Progress = None,
) -> LocalFit:
    """Geographically weighted regression of `y` on a constant and `x`, around centroids or `coords`.

    `bandwidth` is a distance, or if `adaptive` a number of rows that counts the region itself. Without
    one, AICc chooses it.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    bandwidth : float, optional
        The size of a window.
    kernel : {"bisquare", "gaussian"}
        The shape of the window.
    adaptive : bool
        Whether the bandwidth is a number of rows, and not a distance.
    coords : array_like
        Two columns to use in place of the centres.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    LocalFit
        The `params` of each region.

    Examples
    --------
    >>> fit = sc.gwr.fit(columbus, "crime ~ income", 30)
    >>> print(f"{fit.r2:.3f}")
    0.594
    """
    windows = Windows(frame, y, x, kernel, adaptive, coords)
    bandwidth = (
        search(windows, "aicc", progress).bandwidth if bandwidth is None else windows.checked(bandwidth)
    )
    k = windows.k
    n = windows.n
    (sums, inverse, unknown, beta, residuals), noise, local_rss = _regressions(windows, bandwidth, progress)
    cov = inverse @ noise @ inverse
    totals = tallies(residuals, np.einsum("ni,nij,nj->n", windows.x, inverse, windows.x))
    if totals[1] >= n - 2:
        raise InputError(
            "These windows are so narrow that each fits its own region exactly. Widen the bandwidth."
        )
    sigma2 = totals[0] / (n - totals[1])
    design = windows.design
    params = beta @ windows.back.T + np.eye(k)[0] * design.y.mean()
    variances = np.vecdot(windows.back @ cov, windows.back)
    bse = np.sqrt(sigma2 * np.abs(variances))
    unknown = unknown | (_rounding(windows.back @ inverse, noise) > _SWAMPED * variances)
    singular = unknown.any(axis=1)
    by_region = {
        "fitted": design.y - residuals,
        "residuals": residuals,
        "local_r2": _local_r2(sums[:, -3:], local_rss),
        "condition": np.where(singular, np.inf, _condition(_symmetric(sums, k), windows.back)),
        "singular": singular,
    }
    return LocalFit(
        params=pd.DataFrame(np.where(unknown, np.nan, params), design.w.ids, design.names),
        bse=pd.DataFrame(np.where(unknown, np.nan, bse), design.w.ids, design.names),
        **{name: pd.Series(values, design.w.ids, name=name) for name, values in by_region.items()},
        kernel=kernel,
        adaptive=windows.adaptive,
        bandwidth=bandwidth,
        rss=float(totals[0]),
        r2=float(1 - totals[0] / (windows.y @ windows.y)),
        sigma2=float(sigma2),
        llf=gaussian_llf(totals[0], n),
        **{name: float(value) for name, value in criteria(totals, n).items()},
        trace_sts=float(np.einsum("ni,nij,nj->", windows.x, cov, windows.x)),
        notices=windows.notices + _singular_notice(frame, design.w.ids[singular]),
        _windows=windows,
    )


class _Solved(NamedTuple):
    """Local regressions. `sums` are the weighted ones of `Windows.products`, and then of 1, y and y²."""

    sums: np.ndarray
    inverse: np.ndarray
    unknown: np.ndarray
    beta: np.ndarray
    residuals: np.ndarray


def _regressions(
    windows: Windows, bandwidth: float, progress: Progress
) -> tuple[_Solved, np.ndarray, np.ndarray]:
    """The regression in each window, its X′K²X, and its weighted sum of everyone's squared residuals."""
    n = windows.n
    k = windows.k
    terms = np.column_stack([windows.products, np.ones(n), windows.y, windows.y**2])
    sums = np.empty(terms.shape)
    noise = np.empty((n, k * (k + 1) // 2))
    local_rss = np.zeros(n)
    kept = []
    done = 0
    for block in windows.blocks(bandwidth):
        rows, columns, weights = block
        near = terms[columns]
        sums[rows] = weights @ near
        # A wide kernel is too large to keep until all residuals are known. With a fixed bandwidth it is
        # symmetric, so each block can hand its own residuals on to all windows at once.
        if windows.adaptive:
            kept.append(block)
        else:
            local_rss[columns] += _solve(windows, rows, sums[rows]).residuals ** 2 @ weights
        noise[rows] = _squared(weights, overwrite=not windows.adaptive) @ near[:, : noise.shape[1]]
        done += len(rows)
        if progress:
            progress(done / n)
    solved = _solve(windows, slice(None), sums)
    for rows, columns, weights in kept:
        local_rss[rows] = weights @ solved.residuals[columns] ** 2
    return solved, _symmetric(noise, k), local_rss


def _solve(windows: Windows, rows: slice | np.ndarray, sums: np.ndarray) -> _Solved:
    k = windows.k
    inverse, unknown = _invert(_symmetric(sums, k), windows.back)
    beta = np.einsum("nij,nj->ni", inverse, sums[:, -k - 3 : -3])
    return _Solved(sums, inverse, unknown, beta, windows.y[rows] - np.vecdot(windows.x[rows], beta))


def _squared(weights: Any, overwrite: bool) -> Any:
    if isinstance(weights, np.ndarray):
        return np.square(weights, out=weights if overwrite else None)
    return type(weights)((weights.data**2, weights.indices, weights.indptr), shape=weights.shape)


def _symmetric(packed: np.ndarray, k: int) -> np.ndarray:
    return packed.take(_slots(k), axis=1)


@cache
def _slots(k: int) -> np.ndarray:
    """Where each entry of a symmetric matrix lies in its packed upper triangle."""
    a, b = np.triu_indices(k)
    slots = np.empty((k, k), dtype=int)
    slots[a, b] = slots[b, a] = np.arange(len(a))
    return slots


def _unit_diagonal(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    diagonal = np.einsum("nii->ni", matrices)
    scale = 1 / np.sqrt(np.where(diagonal > _EMPTY, diagonal, 1))
    return matrices * scale[:, :, None] * scale[:, None], scale


def _invert(moments: np.ndarray, back: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A generalised inverse of each X′WX, and which coefficients lean on a direction without data."""
    scaled, scale = _unit_diagonal(moments)
    with contextlib.suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(scaled)
        # No eigenvalue of the inverse exceeds k times its largest entry, so here no window is singular.
        if len(back) * np.abs(inverse).max() < 1 / SINGULAR:
            return inverse * scale[:, :, None] * scale[:, None], np.zeros(scale.shape, dtype=bool)
    values, vectors = np.linalg.eigh(scaled)
    empty = values < SINGULAR
    vectors = vectors * scale[:, :, None]
    leaning = (back @ vectors) ** 2
    unknown = (leaning * empty[:, None]).sum(axis=2) > _LEANS * leaning.sum(axis=2)
    return vectors / np.where(empty, np.inf, values)[:, None] @ vectors.transpose(0, 2, 1), unknown


def _rounding(bread: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The rounding error in the diagonal of B(X′K²X)B′.

    It swamps the variance of a coefficient that a window knows only through rows of tiny weight.
    """
    sizes = np.sqrt(np.einsum("nii->ni", noise))
    return np.finfo(float).eps * np.vecdot(np.abs(bread), sizes[:, None]) ** 2


def _condition(moments: np.ndarray, back: np.ndarray) -> np.ndarray:
    forth = np.linalg.inv(back)
    values = np.linalg.eigvalsh(_unit_diagonal(forth.T @ moments @ forth)[0])
    return np.sqrt(values[:, -1] / np.maximum(values[:, 0], _LEAST_EIGENVALUE))


def _local_r2(y_sums: np.ndarray, local_rss: np.ndarray) -> np.ndarray:
    """From the weighted sums of 1, y and y², and of the squared residuals."""
    weight, first, second = y_sums.T
    spread = second - first**2 / weight
    return 1 - local_rss / np.where(spread > _CONSTANT * second, spread, np.nan)


def _singular_notice(frame: pd.DataFrame, ids: pd.Index) -> tuple[Notice, ...]:
    if ids.empty:
        return ()
    text = (
        f"In {counted(len(ids), 'window')} a regressor is nearly constant or follows from the others, so "
        f"some local coefficients are missing: {listing(region_names(frame).loc[ids])}. "
        "A wider bandwidth helps."
    )
    return (Notice(text, code="singular_windows", gravity="caution"),)


def window(result: LocalFit, region: Any) -> pd.Series:
    """The weight of every region in the regression around `region`.

    Parameters
    ----------
    result : LocalFit
        The result of `fit`.
    region : object
        The id of a region.

    Returns
    -------
    Series
        By region.

    Examples
    --------
    >>> fit = sc.gwr.fit(columbus, "crime ~ income", 30)
    >>> print((sc.gwr.window(fit, 0) > 0).sum())
    30
    """
    ids = result.params.index
    if region not in ids:
        raise InputError(
            f"{region!r} is not among the regions of this fit. Choose one that has all its values."
        )
    row = ids.get_loc(region)
    return pd.Series(result._windows.dense(slice(row, row + 1), result.bandwidth)[0], ids, name="weight")


@dataclass(frozen=True, eq=False, repr=False)
class Significance(Result):
    """The local `t`, and the coefficients that pass `critical` (the others are missing in `params`)."""

    t: pd.DataFrame
    params: pd.DataFrame
    share: pd.Series
    level: float
    critical: float
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """The share of the regions in which each coefficient is significant."""
        return self.share.to_frame("share")


@warns
def significance(result: LocalFit, level: float = 0.05, *, corrected: bool = True) -> Significance:
    """Two-sided local t tests. The correction of da Silva and Fotheringham (2016) divides `level` by the
    number of independent regressions that the windows amount to, trace_s over the number of coefficients.

    Parameters
    ----------
    result : LocalFit
        The result of `fit`.
    level : float
        That of the tests.
    corrected : bool
        Whether the number of tests is allowed for.

    Returns
    -------
    Significance
        The `t` of each region, and the `share` that are significant.

    Examples
    --------
    >>> fit = sc.gwr.fit(columbus, "crime ~ income", 30)
    >>> print(f"{sc.gwr.significance(fit).critical:.3f}")
    2.575
    """
    require_significance(level)
    n, k = result.params.shape
    t = result.params / result.bse
    level = level * min(1, k / result.trace_s) if corrected else level
    critical = float(-special.stdtrit(n - 1, level / 2))
    passed = t.abs() > critical
    return Significance(t, result.params.where(passed), passed.mean(), level, critical, inherited(result))
