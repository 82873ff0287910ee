"""Ordinary least squares."""

import numpy as np
import pandas as pd

from spatial_core.models.design import Design
from spatial_core.models.result import Fit


def gaussian_llf(sse: float, n: int) -> float:
    """The normal log-likelihood with σ² concentrated out."""
    return float(-n / 2 * (np.log(2 * np.pi * sse / n) + 1))


def ols(design: Design) -> Fit:
    n, k = design.x.shape
    q, r = np.linalg.qr(design.x)
    inverse = np.linalg.inv(r)
    residuals = design.y - q @ (q.T @ design.y)
    sse, names = float(residuals @ residuals), list(design.names)
    return Fit(
        model="ols",
        estimator="ols",
        params=pd.Series(inverse @ (q.T @ design.y), names),
        cov=pd.DataFrame(sse / (n - k) * inverse @ inverse.T, names, names),
        sigma2=sse / (n - k),
        residuals=pd.Series(residuals, design.w.ids),
        design=design,
        llf=gaussian_llf(sse, n),
        df_resid=n - k,
        notices=design.notices,
    )
