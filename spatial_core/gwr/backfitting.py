"""Multiscale GWR: a bandwidth for each term. See Fotheringham, Yang and Kang (2017), and Yu and others
(2020).

    yᵢ = Σⱼ βⱼ(i) xᵢⱼ + εᵢ

Term j has the smoother Bⱼ of a local regression on xⱼ alone, and the fit is the fixed point of backfitting,
βⱼ = Bⱼ(y − Σₗ xₗβₗ over l ≠ j). That is one linear system, which also gives the standard errors.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import special

from spatial_core.cancelling import checkpoint
from spatial_core.errors import InputError, Notice, listing, require_whole
from spatial_core.gwr.kernel_weights import Windows
from spatial_core.gwr.search import corrected_aic
from spatial_core.levels import require_significance
from spatial_core.linalg import dense
from spatial_core.models.estimates import LocalEstimates
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.notices import warns
from spatial_core.options import GwrKernel
from spatial_core.progress import Progress
from spatial_core.seeds import Seed, generator
from spatial_core.weights.distance import JUST_PAST
from spatial_core.weights.metric import locate

_MOST_REGIONS = 1500  # each term has a dense smoother
_MOST_UNKNOWNS = 6000  # regions times terms, which are solved for together
_SOLVED_IN_ONE_GO = 2000  # unknowns; a larger system is inverted where it can be cancelled
_FEWEST_NEIGHBOURS = 42  # as in mgwr
_CANDIDATES = 24  # for a kernel whose bandwidths cannot all be tried at once
_MOST_SWEEPS = 100  # of backfitting, which usually settles far sooner
_SETTLED = 1e-5  # the change of a sweep, in standard deviations of y, at which backfitting stops
_NO_REACH = 1e-100  # stands for zero where a window's rows coincide; its square is still a float
_CHOSEN = Notice(
    "The tests take the bandwidths as given and the errors as independent. The bandwidths were chosen from "
    "these "
    "data, so false alarms are more common than the level says.",
    code="chosen_patterns",
    gravity="caution",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultiscaleFit(LocalEstimates):
    """`params` and `bse` have a row per region. `enp` is each term's effective number of parameters."""

    params: pd.DataFrame
    bse: pd.DataFrame
    fitted: pd.Series
    residuals: pd.Series
    bandwidths: pd.Series
    enp: pd.Series
    kernel: str
    adaptive: bool
    trace_s: float
    rss: float
    r2: float
    sigma2: float
    llf: float
    aicc: float
    notices: tuple[Notice, ...]

    def significant(self, level: float = 0.05) -> pd.DataFrame:
        """Where each coefficient differs from zero. Each term's level is divided by its `enp`, for the many
        tests.
        """
        require_significance(level)
        critical = -special.stdtrit(len(self.params) - self.trace_s, level / np.maximum(self.enp, 1) / 2)
        return (self.params / self.bse).abs() > critical

    def table(self) -> pd.DataFrame:
        """Each term's bandwidth, enp, mean, least and greatest value, and the share of regions where it is
        significant.
        """
        summary = self.params.agg(["mean", "min", "max"]).T
        return (
            pd.DataFrame({"bandwidth": self.bandwidths, "enp": self.enp})
            .join(summary)
            .assign(significant=self.significant().mean())
        )


@warns
def multiscale(
    frame: gpd.GeoDataFrame,
    y: str,
    x: Sequence[str],
    bandwidths: Mapping[str, float] | None = None,
    *,
    kernel: GwrKernel = "bisquare",
    adaptive: bool = True,
    standardise: bool = True,
    coords: Any = None,
    bandwidth_min: int | None = None,
    progress: Progress = None,
) -> MultiscaleFit:
    """Geographically weighted regression in which each coefficient varies on its own scale.

    Parameters
    ----------
    frame : GeoDataFrame
        With up to 1,500 regions, and 6,000 regions times terms.
    y : str
    x : sequence of str
    bandwidths : mapping, optional
        Of each term, "const" included. Without it, each is chosen by AICc while backfitting.
    kernel : {"bisquare", "gaussian"}
    adaptive : bool
        Whether a bandwidth is a number of regions, the own one included, or a distance.
    standardise : bool
        Whether y and each x get mean 0 and standard deviation 1. Without that, the bandwidths depend on
        their zeros.
    coords : pair of str, optional
        The columns of the places, in place of centroids.
    bandwidth_min : int, optional
        The fewest regions in a window that the search tries: 42, or a third of a smaller map.
    progress : callable, optional

    Returns
    -------
    MultiscaleFit

    Examples
    --------
    >>> fit = sc.gwr.multiscale(sc.load("georgia").frame, "pct_bach", ["pct_fb", "pct_black", "pct_rural"])
    >>> bool(fit.bandwidths["pct_fb"] < fit.bandwidths["pct_rural"])
    True
    """
    windows = Windows(frame, y, x, kernel, adaptive, coords)
    design = windows.design
    n = windows.n
    k = windows.k
    if n > _MOST_REGIONS or n * k > _MOST_UNKNOWNS:
        raise InputError(
            f"Multiscale GWR takes up to {_MOST_REGIONS:,} regions, and {_MOST_UNKNOWNS:,} regions times "
            f"terms. "
            f"Here are {n:,} regions and {k} terms. Use fewer of either, or one bandwidth for all."
        )
    columns = windows.x if standardise else design.x
    outcome = windows.y / windows.y.std() if standardise else design.y
    notices = windows.notices
    if bandwidths is None:
        least = min(_FEWEST_NEIGHBOURS, max(n // 3, 3)) if bandwidth_min is None else bandwidth_min
        widths = _search(windows, columns, outcome, require_whole("bandwidth_min", least, 2, n), progress)
        notices += (_CHOSEN,)
    elif set(bandwidths) != set(design.names):
        raise InputError(f"Give one bandwidth for each of {listing(design.names, 12)}.")
    else:
        widths = [windows.checked(bandwidths[name]) for name in design.names]

    # C stacks the matrices Cⱼ with βⱼ = Cⱼy. They solve Cⱼ + Bⱼ Σₗ diag(xₗ)Cₗ = Bⱼ, over l ≠ j.
    smoothers = np.vstack(
        [_smoother(windows, width, values) for width, values in zip(widths, columns.T, strict=True)]
    )
    system = np.hstack([smoothers * values for values in columns.T])
    for j in range(k):
        system[j * n : (j + 1) * n, j * n : (j + 1) * n] = np.eye(n)
    try:
        c = (
            np.linalg.solve(system, smoothers)
            if n * k <= _SOLVED_IN_ONE_GO
            else dense.inv(system) @ smoothers
        )
    except np.linalg.LinAlgError:
        c = np.full(smoothers.shape, np.nan)
    c = c.reshape(k, n, n)
    enp = np.einsum("jii,ij->j", c, columns)
    trace = float(enp.sum())
    if not 0 < trace < n - 2:
        raise InputError("These windows are too narrow to tell the terms apart. Widen the bandwidths.")
    params = (c @ outcome).T
    residuals = outcome - (params * columns).sum(axis=1)
    rss = float(residuals @ residuals)
    sigma2 = rss / (n - trace)
    llf = gaussian_llf(rss, n)
    ids = design.w.ids
    names = list(design.names)
    return MultiscaleFit(
        params=pd.DataFrame(params, ids, names),
        bse=pd.DataFrame(np.sqrt(sigma2 * (c**2).sum(axis=2)).T, ids, names),
        fitted=pd.Series(outcome - residuals, ids, name="fitted"),
        residuals=pd.Series(residuals, ids, name="residuals"),
        bandwidths=pd.Series(widths, names),
        enp=pd.Series(enp, names),
        kernel=kernel,
        adaptive=windows.adaptive,
        trace_s=trace,
        rss=rss,
        r2=1 - rss / (n * float(outcome.var())),
        sigma2=sigma2,
        llf=llf,
        aicc=float(corrected_aic(rss, trace, n)),
        notices=notices,
    )


def _smoother(windows: Windows, bandwidth: float, values: np.ndarray) -> np.ndarray:
    """B[i, l] = wᵢₗxₗ / Σₘ wᵢₘxₘ²"""
    checkpoint()
    weighted = windows.dense(slice(None), bandwidth) * values
    if not (squares := weighted @ values).all():
        raise InputError("A regressor is zero throughout a window. Standardise it, or widen its bandwidth.")
    return weighted / squares[:, None]


class _Candidates:
    """Local sums Σₗ wᵢₗvₗ for every candidate bandwidth at once, with a column for each."""

    def __init__(self, windows: Windows, least: int) -> None:
        n = windows.n
        distances, self.order = windows.nearest(slice(None), n)
        self.kernels = None
        if windows.adaptive and windows.kernel == "bisquare":
            # (1 − d²/h²)² = 1 − 2d²/h² + d⁴/h⁴, so three running sums serve every h.
            self.widths = np.arange(least, n + 1)
            self.square = (distances / distances.max()) ** 2
            self.reach = np.maximum(self.square[:, least - 1 :] * JUST_PAST**2, _NO_REACH)
            return
        if windows.adaptive:
            self.widths = np.unique(np.geomspace(least, n, _CANDIDATES).round().astype(int))
        else:
            narrowest = max(float(np.median(distances[:, least - 1])), windows.hair)
            narrowest /= 2.5 if windows.kernel == "gaussian" else 1  # whose weights reach so much further
            self.widths = np.geomspace(narrowest, 2 * distances.max(), _CANDIDATES)
        self.kernels = np.array([windows.dense(slice(None), width).astype("f4") for width in self.widths])

    def sums(self, values: np.ndarray) -> np.ndarray:
        if self.kernels is not None:
            return (self.kernels @ values.astype("f4")).T.astype(float)
        near = values[self.order]
        plain, second, fourth = (
            np.cumsum(part, axis=1)[:, -len(self.widths) :]
            for part in (near, near * self.square, near * self.square**2)
        )
        return plain + (fourth / self.reach - 2 * second) / self.reach


def _search(
    windows: Windows, columns: np.ndarray, y: np.ndarray, least: int, progress: Progress
) -> list[float]:
    """From least squares, give each term in turn the bandwidth with the least AICc on what the others
    leave.
    """
    candidates = _Candidates(windows, least)
    n = len(y)
    terms = columns * np.linalg.lstsq(columns, y)[0]
    # The fitted term is xᵢ Σwxr / Σwx², and a region's weight in its own window is one.
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = [values[:, None] / candidates.sums(values**2) for values in columns.T]
    traces = [values @ factor for values, factor in zip(columns.T, factors, strict=True)]
    chosen = [0] * windows.k
    for sweep in range(_MOST_SWEEPS):
        before = terms.copy()
        for j, values in enumerate(columns.T):
            checkpoint()
            left = y - terms.sum(axis=1) + terms[:, j]
            fits = factors[j] * candidates.sums(values * left)
            rss = ((left[:, None] - fits) ** 2).sum(axis=0)
            chosen[j] = int(corrected_aic(rss, traces[j], n).argmin())
            terms[:, j] = fits[:, chosen[j]]
        if progress:
            progress(sweep / _MOST_SWEEPS)
        if np.abs(terms - before).max() < _SETTLED * y.std():
            break
    return candidates.widths[chosen].tolist()


def draw_scales(frame: gpd.GeoDataFrame, *, waves: float = 1.5, seed: Seed = 1) -> gpd.GeoDataFrame:
    """Draw y = β₁x₁ + β₂x₂ + ε, in which β₁ is the same everywhere and β₂ rises and falls across the map.

    Parameters
    ----------
    frame : GeoDataFrame
    waves : float
        How many times β₂ does so, each way.
    seed : int or Generator

    Returns
    -------
    GeoDataFrame
        With the columns y, broad and fine (x₁ and x₂), and their true coefficients beta_broad and beta_fine.

    Examples
    --------
    >>> drawn = sc.gwr.draw_scales(sc.load("georgia").frame)
    >>> drawn["beta_broad"].nunique()
    1
    """
    xy = locate(frame).xy
    east, north = ((xy - xy.min(axis=0)) / (np.ptp(xy, axis=0).max() or 1)).T
    broad, fine, noise = generator(seed).standard_normal((3, len(frame)))
    beta = 1 + np.cos(2 * np.pi * waves * east) * np.cos(2 * np.pi * waves * north)
    y = broad + beta * fine + 0.5 * noise
    return frame[[frame.geometry.name]].assign(y=y, broad=broad, fine=fine, beta_broad=1.0, beta_fine=beta)
