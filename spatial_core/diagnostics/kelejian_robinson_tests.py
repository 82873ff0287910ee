"""Tests on the products of neighbours' residuals. See Kelejian and Robinson (1992, 1998).

For the h pairs of neighbours, let c hold the products eᵢeⱼ, and Z a constant and the products of their
regressors. The statistic is h·c′Z(Z′Z)⁻¹Z′c / c′c, which is χ² with as many degrees as Z has columns.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from spatial_core.diagnostics.lagrange import require_ols
from spatial_core.errors import InputError, counted
from spatial_core.models.least_squares import orthonormal
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult


@warns
def kelejian_robinson(fit: Fit, extended: bool = False) -> TestResult:
    """Whether neighbours' errors are correlated, without assuming normality or a process.

    The products of the residuals, one for each pair of neighbours, are regressed on a constant and the
    products of their regressors. `extended` tests jointly that the variances are equal as well.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    extended : bool
        Whether equal variances are tested too.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(f"{sc.diagnostics.kelejian_robinson(ols).statistic:.3f}")
    10.148
    """
    require_ols(fit, "The Kelejian–Robinson test examines")
    design = fit.design
    e = fit.residuals.to_numpy()
    w = fit.design.w.matrix
    if extended:
        return replace(_extended(e, design.x, w), notices=inherited(fit))
    i, j = sparse.triu(w + w.T).coords
    if len(i) <= 2 * len(design.names):
        raise InputError(f"This W has {counted(len(i), 'pair')} of neighbours, too few to test. Use more.")
    products = e[i] * e[j]
    basis = orthonormal(np.ones((len(i), 1)), design.x[i] * design.x[j])
    statistic = len(i) * ((basis.T @ products) ** 2).sum() / (products @ products)
    return TestResult.chi_squared("Kelejian–Robinson", statistic, basis.shape[1], notices=inherited(fit))


def _extended(e: np.ndarray, x: np.ndarray, w: sparse.csr_array) -> TestResult:
    """The squares of the residuals are regressed on X, and their products on σᵢ²wⱼᵢ + σⱼ²wᵢⱼ, with σ² the
    fit of the first. The two share no row, so their tests add up. White's covariances are taken under the
    null hypothesis, since those of the fitted regressions reject far too often on small maps."""
    if x.shape[1] < 2:
        raise InputError("The extended test relates the variance to the regressors. Add at least one.")
    q = np.linalg.qr(x)[0]
    gaps = e**2 - np.mean(e**2)
    scores = q[:, 1:] * gaps[:, None]
    unequal = np.linalg.lstsq(scores, np.ones(len(e)))[0] @ scores.sum(axis=0)
    weighted = w * (q @ (q.T @ e**2))
    pairs = sparse.triu(weighted + weighted.T)
    products = pairs.data * e[pairs.row] * e[pairs.col]
    statistic = unequal + products.sum() ** 2 / (products @ products)
    return TestResult.chi_squared("Kelejian–Robinson, extended", statistic, x.shape[1])
