"""SLX with a distance decay that is estimated, not assumed. See Halleck Vega and Elhorst (2015).

    y = Xβ + W(γ)Xθ + ε,    wᵢⱼ = dᵢⱼ^−γ / Σₖ dᵢₖ^−γ

Given γ this is least squares, so the search is over γ alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import optimize, sparse, special

from spatial_core.autocorrelation import moran
from spatial_core.cancelling import checkpoint
from spatial_core.errors import InputError, Notice, require_whole
from spatial_core.models.design import build
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.result import Fit
from spatial_core.notices import warns
from spatial_core.results import TestResult
from spatial_core.seeds import Seed, generator
from spatial_core.tolerances import TINY
from spatial_core.weights.base import Weights, require_number
from spatial_core.weights.distance import knn
from spatial_core.weights.metric import locate

_GAMMAS = np.linspace(0, 10, 51)
_NEIGHBOURS = 60  # the nearest regions that have a weight, unless `k` is given
_SPANNED = 1e-8  # least singular value of WX net of X; with equal weights for all others, WX repeats X
_LEAST_GAMMA = 1e-3  # keeps the search off γ = 0, where distance drops out
_PRECISION = 1e-7  # of γ


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DecayFit(Fit):
    """`params` end with gamma, and `design.w` is W at that estimate. All standard errors allow for γ.

    `profile` is the log-likelihood at each γ, and the interval of γ comes from it. `spillover` tests θ = 0,
    under which γ does not exist: its p-value is Davies's (1987) bound for the largest F over all γ.
    """

    profile: pd.Series
    spillover: TestResult

    def table(self, level: float = 0.95) -> pd.DataFrame:
        table = super().table(level)
        assert self.llf is not None and self.df_resid is not None
        # n ln(S(γ)/S) at the F quantile
        drop = self.n / 2 * np.log1p(special.fdtri(1, self.df_resid, level) / self.df_resid)
        fine = np.union1d(np.linspace(_GAMMAS[0], _GAMMAS[-1], 2001), self.profile.index)
        inside = fine[np.interp(fine, self.profile.index, self.profile) >= self.llf - drop]
        table.loc["gamma", ["z", "pvalue", "low", "high"]] = np.nan, np.nan, inside.min(), inside.max()
        return table


class _Decay:
    """The weights of each region's k nearest, a row for each region, at any γ."""

    def __init__(self, rows: gpd.GeoDataFrame, k: int | None) -> None:
        n = len(rows)
        self.k = min(_NEIGHBOURS, n // 2) if k is None else require_whole("k", k, 2, n - 1)
        self.links = knn(rows, self.k).raw
        distances = locate(rows).between(np.repeat(np.arange(n), self.k), self.links.indices)
        if not distances.min() > 0:
            raise InputError(
                "Some regions lie at the same place, so their weight would be infinite. Merge them."
            )
        logs = np.log(distances).reshape(n, self.k)
        self.log_distances = logs - logs.min(axis=1, keepdims=True)  # rows that sum to one do not notice

    def weights(self, gamma: float) -> np.ndarray:
        return special.softmax(-gamma * self.log_distances, axis=1)

    def matrix(self, values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values.ravel(), self.links.indices, self.links.indptr), self.links.shape)


@warns
def decay_slx(frame: gpd.GeoDataFrame, y: str, x: Sequence[str], k: int | None = None) -> DecayFit:
    """Fit y = Xβ + W(γ)Xθ + ε, where weights fall with the power γ of distance and rows sum to one.

    Parameters
    ----------
    frame : GeoDataFrame
    y : str
    x : sequence of str
    k : int, optional
        Only the k nearest regions have a weight. The default is 60, or half of a smaller map.

    Returns
    -------
    DecayFit
        γ is sought between 0 and 10. Its standard errors assume independent errors of equal variance.

    Examples
    --------
    >>> fit = sc.models.decay_slx(sc.load("columbus").frame, "crime", ["income", "house_value"])
    >>> list(fit.params.index[-2:])
    ['W_house_value', 'gamma']
    """
    design = build(frame, y, x, None, extra=len(x) + 1)
    if not design.regressors:
        raise InputError(
            "A distance decay belongs to the spillover of a regressor, and there is none. Add one."
        )
    rows = frame.loc[design.index]
    n = len(rows)
    decay = _Decay(rows, k)
    regressors = design.columns(design.regressors)
    q = np.linalg.qr(design.x)[0]
    ols = design.y - q @ (q.T @ design.y)

    def explained(gamma: float) -> np.ndarray:
        """The OLS residuals in an orthonormal basis of what W(γ)X adds to X."""
        checkpoint()
        lagged = decay.matrix(decay.weights(gamma)) @ regressors
        lagged -= q @ (q.T @ lagged)
        left, singular, right = np.linalg.svd(lagged / regressors.std(axis=0), full_matrices=False)
        real = singular > _SPANNED
        return right[real].T @ (left[:, real].T @ ols)

    def sse(gamma: float) -> float:
        return float(ols @ ols - np.sum(explained(gamma) ** 2))

    sums = np.array([sse(gamma) for gamma in _GAMMAS])
    best = int(sums.argmin())
    bounds = max(_GAMMAS[max(best - 1, 0)], _LEAST_GAMMA), _GAMMAS[min(best + 1, len(sums) - 1)]
    gamma = float(optimize.minimize_scalar(sse, bounds=bounds, options={"xatol": _PRECISION}).x)
    description = f"distance to the power −{gamma:.3g}, {decay.k} nearest"
    w = Weights.for_frame(rows, decay.matrix(decay.weights(gamma)), "row", description)
    design = replace(design, w=w).with_wx()
    coefficients = np.linalg.lstsq(design.x, design.y)[0]
    residuals = design.y - design.x @ coefficients

    # ∂wᵢⱼ/∂γ = −wᵢⱼ(ln dᵢⱼ − Σₖ wᵢₖ ln dᵢₖ)
    at = decay.weights(gamma)
    change = -at * (decay.log_distances - (at * decay.log_distances).sum(axis=1, keepdims=True))
    jacobian = np.column_stack(
        [design.x, decay.matrix(change) @ regressors @ coefficients[-regressors.shape[1] :]]
    )
    df = n - jacobian.shape[1]
    sigma2 = float(residuals @ residuals / df)
    scale = np.linalg.norm(jacobian, axis=0)
    inverse = np.linalg.pinv(jacobian / scale) / scale[:, None]
    profile = pd.Series(sums, _GAMMAS)
    profile[gamma] = residuals @ residuals
    spillover = _davies(profile.sort_index().to_numpy(), float(ols @ ols), regressors.shape[1], df + 1)
    return DecayFit.from_arrays(
        design,
        "slx",
        "nls",
        np.append(coefficients, gamma),
        sigma2 * inverse @ inverse.T,
        residuals,
        _notices(gamma, spillover) + _dependence_notices(rows, residuals),
        further=("gamma",),
        sigma2=sigma2,
        llf=gaussian_llf(residuals @ residuals, n),
        df_resid=df,
        profile=profile.sort_index().map(lambda value: gaussian_llf(value, n)).rename_axis("gamma"),
        spillover=spillover,
    )


def _davies(sums: np.ndarray, without: float, terms: int, df: int) -> TestResult:
    """Davies's bound, for s terms and the total variation V of √χ² along γ.

    P(max χ² > M) ≤ P(χ² > M) + V·M^((s − 1)/2) e^(−M/2) 2^(−s/2) / Γ(s/2)
    """
    f = np.maximum(without - sums, 0) / terms / (sums / df)
    # The χ² values with the same p-values as these F
    chi2 = special.chdtri(terms, np.maximum(special.fdtrc(terms, df, f), TINY))
    top = chi2.max()
    variation = np.abs(np.diff(np.sqrt(chi2[1:]))).sum()
    crossings = (
        variation * top ** ((terms - 1) / 2) * np.exp(-top / 2) * 2 ** (-terms / 2) / special.gamma(terms / 2)
    )
    pvalue = min(1.0, float(special.chdtrc(terms, top) + crossings))
    return TestResult(
        name="Largest F of WX",
        statistic=float(f.max()),
        pvalue=pvalue,
        inference="Davies's bound",
        alternative="greater",
        df=terms,
    )


def _dependence_notices(rows: gpd.GeoDataFrame, residuals: np.ndarray) -> tuple[Notice, ...]:
    test = moran(residuals, knn(rows, min(6, len(rows) // 2)), alternative="greater")
    if test.pvalue >= 0.01:
        return ()
    text = (
        f"The residuals are alike among neighbours (Moran's I = {test.statistic:.2f}), so the intervals and "
        "the test are too confident. Compare a Durbin error model."
    )
    return (Notice(text, code="dependent_errors", gravity="grave"),)


def _notices(gamma: float, spillover: TestResult) -> tuple[Notice, ...]:
    if spillover.pvalue >= 0.05:
        text = (
            "There is no evidence of any spillover, and without one γ means nothing. The intervals of the "
            "WX terms are too narrow, since γ was chosen to favour them."
        )
        return (Notice(text, code="unidentified", gravity="grave"),)
    if not 0.01 < gamma < _GAMMAS[-1] - 0.01:
        meaning = "only the nearest region counts" if gamma > 1 else "distance does not matter"
        text = f"γ is at the edge of its range, where {meaning}. Do not trust the standard errors."
        return (Notice(text, code="edge", gravity="grave"),)
    return ()


def draw_decay(
    frame: gpd.GeoDataFrame, gamma: float = 3.0, *, theta: float = 3.0, seed: Seed = 1
) -> gpd.GeoDataFrame:
    """Draw y = x + θW(γ)x + ε, with the weights of `decay_slx`. x and ε are independent and standard normal.

    Parameters
    ----------
    frame : GeoDataFrame
    gamma : float
        The power with which the weights fall.
    theta : float
        The spillover.
    seed : int or Generator

    Returns
    -------
    GeoDataFrame
        With the columns y and x.

    Examples
    --------
    >>> drawn = sc.models.draw_decay(sc.load("boston").frame, gamma=3)
    >>> round(sc.models.decay_slx(drawn, "y", ["x"]).params["gamma"])
    3
    """
    decay = _Decay(frame, None)
    w = decay.matrix(decay.weights(require_number("gamma", gamma, least=0)))
    x, noise = generator(seed).standard_normal((2, len(frame)))
    y = x + require_number("theta", theta) * (w @ x) + noise
    return frame[[frame.geometry.name]].assign(y=y, x=x)
