"""Moran's I of the residuals of a panel: I = (N/S₀) Σₜ eₜ′Weₜ / Σₜ eₜ′eₜ, where S₀ is the sum of W."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.diagnostics.baltagi_yang import score_moments
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.notices import inherited, warns
from spatial_core.panel.covariance import FEW_REGIONS, serial_correlation
from spatial_core.panel.design import shape, times_of
from spatial_core.panel.result import FIXED, PanelFit
from spatial_core.results import TestResult
from spatial_core.tolerances import TINY

_NO_VARIANCE = 1e-9  # share of the squared mean; a smaller variance is rounding
_LASTING = Notice(
    "A region's residuals are correlated over time, so the periods repeat each other and the p-value of "
    "Moran's I is too small. Pass cov='cluster'.",
    "cov",
    ("cluster",),
    code="serial_correlation",
    gravity="grave",
)
_FEW = Notice(
    f"With fewer than {FEW_REGIONS} regions, the clustered variance of Moran's I is only a rough guide.",
    code="small_sample",
    gravity="caution",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PanelMoran(TestResult):
    """`by_period` is the same ratio for each period alone."""

    by_period: pd.Series


@warns
def residual_moran(fit: PanelFit, cov: Literal["classic", "cluster"] = "classic") -> PanelMoran:
    """Moran's I of the residuals of all periods, with a two-sided p-value that allows for the fixed effects.

    Parameters
    ----------
    fit : PanelFit
        A pooled or fixed-effects fit without λ and ρ.
    cov : {"classic", "cluster"}
        "classic" gives the exact variance for independent normal errors. "cluster" also lets a region's
        errors last over time and have their own variance.

    Returns
    -------
    PanelMoran
        The statistic, its moments and its p-value, and the statistic of each period.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, rho=0.5).panel
    >>> print(f"{sc.panel.residual_moran(sc.panel.fit(panel, 'y ~ x', w)).statistic:.3f}")
    0.251
    """
    require_choice("cov", cov, ("classic", "cluster"))
    if not isinstance(fit, PanelFit):
        raise InputError("This test examines a panel. For one map use sc.diagnostics.residual_moran.")
    design = fit.design
    if len(fit.spatial) or fit.effects not in ("pooled", *FIXED) or design.groups is not None:
        raise InputError(
            "Moran's I of a panel examines least-squares residuals. Fit model='ols' or 'slx' with one "
            "variance, and pooled or with fixed effects."
        )
    w = design.w
    w.require_links()
    n, t = shape(design)
    e = fit.residuals.to_numpy().reshape(n, t)
    scale = n / w.matrix.sum()
    products = (e * (w.matrix @ e)).sum(axis=0)
    squares = (e**2).sum(axis=0)
    df, (mean,), ((variance,),) = score_moments(design, [w])  # of e′We/s², where s² = e′e/df
    if variance <= _NO_VARIANCE * mean**2:
        raise InputError("Moran's I is the same for any residuals on these weights. Use fewer neighbours.")
    notices = inherited(design)
    if cov == "cluster":
        variance *= _inflation(e, w.matrix, t - design.layout.by_unit)
        notices += (_FEW,) if n < FEW_REGIONS else ()
    elif serial_correlation(fit) is not None:
        notices += (_LASTING,)
    statistic = scale * products.sum() / squares.sum()
    moments = scale * mean / df, (scale / df) ** 2 * variance
    test = TestResult.normal("Residual Moran's I", statistic, *moments, notices=notices)
    by_period = pd.Series(scale * products / np.maximum(squares, TINY), times_of(design), name="moran")
    return PanelMoran(**vars(test), by_period=by_period)


def _inflation(e: np.ndarray, w: sparse.csr_array, periods: int) -> float:
    """The mean of (eᵢ′eⱼ)² over neighbours, as a multiple of the `periods`·σ⁴ of independent errors."""
    pairs = sparse.triu(w + w.T, format="coo")
    i, j = pairs.coords
    sigma2 = (e**2).sum() / (len(e) * periods)
    mean_square = np.average(np.einsum("pt,pt->p", e[i], e[j]) ** 2, weights=pairs.data**2)
    return float(max(mean_square / (periods * sigma2**2), TINY))
