"""Pesaran's (2004) CD test: are the residuals of different regions correlated over time?

With rᵢⱼ as the correlation of two regions' residuals over the T periods, and m as the number of pairs,

    CD = √(T/m) Σ rᵢⱼ,

which is standard normal if the regions are independent. The local test sums over neighbours only.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.models.design import Design
from spatial_core.notices import inherited, warns
from spatial_core.panel.covariance import serial_correlation
from spatial_core.panel.design import demean, shape
from spatial_core.panel.diagnostics import assumptions, pooled_design
from spatial_core.panel.result import PanelFit
from spatial_core.results import TestResult
from spatial_core.tolerances import TINY

_ENOUGH_PERIODS = 6  # with fewer, the usual CD rejects too often
_FORCED_NEGATIVE = Notice(
    "Time effects force the residuals of each period to sum to zero, which makes this CD negative even for "
    "independent regions. Do not read it as a test; pass corrected=True.",
    "corrected",
    (True,),
    code="uncentred",
    gravity="grave",
)
_FEW_PERIODS = Notice(
    "With so few periods, or with residuals that are correlated over time, this CD rejects too often. "
    "Pass corrected=True.",
    "corrected",
    (True,),
    code="uncentred",
    gravity="grave",
)
_AFTER_FIT = Notice(
    "λ or ρ was fitted to remove the correlation of these very residuals, so this test hardly ever rejects, "
    "even if the model is wrong. Test a fit with model='ols'.",
    code="fitted_residuals",
    gravity="grave",
)

_CONSTANT = 1e-9  # a region's residuals this small, beside the largest, are rounding
_NO_VARIANCE = 1e-12  # a smaller variance of the statistic is rounding
_COLLINEAR = 1e-12  # relative singular value below which a region's regressors repeat each other


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CdTest(TestResult):
    mean_correlation: float


@warns
def pesaran_cd(
    fit: PanelFit,
    local: bool = False,
    residuals: Literal["fit", "by_unit"] = "fit",
    *,
    corrected: bool = False,
) -> CdTest:
    """Pesaran's test that the residuals of different regions are uncorrelated over time.

    CD = √(T/P) Σ rᵢⱼ, over the P pairs of regions; `local` takes only neighbouring pairs.
    `residuals="by_unit"` replaces those of the fit by those of a separate regression for each region.

    `corrected` divides Σ rᵢⱼ by √Σ rᵢⱼ² instead, which holds with few periods and with serial correlation.
    Time effects fix the mean of all rᵢⱼ near −1/(N − 1). After them, neighbours are compared with all other
    pairs (Mantel's test), and the test of all pairs gives each region a random sign (Juodis and Reese 2022).

    Parameters
    ----------
    fit : PanelFit
        The result of `sc.panel.fit`.
    local : bool
        Whether only neighbours are paired.
    residuals : {"fit", "by_unit"}
        Which residuals are tested.
    corrected : bool
        Whether the variance is taken from the correlations themselves.

    Returns
    -------
    CdTest
        The statistic and its p-value.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> fit = sc.panel.fit(panel, "y ~ x", w)
    >>> print(f"{sc.panel.pesaran_cd(fit, local=True).statistic:.3f}")
    4.075
    """
    require_choice("residuals", residuals, ("fit", "by_unit"))
    design = pooled_design(fit)
    t = shape(design)[1]
    if t < (least := 3 if residuals == "fit" else len(design.names) + 2):
        raise InputError(f"This CD test needs at least {least} periods, and has {t}. Add periods.")
    e = _residuals(fit, design, residuals)
    lengths = np.linalg.norm(e, axis=1)
    varies = lengths > _CONSTANT * lengths.max()
    z = e[varies] / lengths[varies, None]  # so that rᵢⱼ = zᵢ′zⱼ
    links = sparse.csr_array((design.w.raw + design.w.raw.T)[varies][:, varies].sign()) if local else None
    pairs, total, squares = _sums(z, links)
    if not pairs or len(z) < 4:
        raise InputError("Too few pairs of regions are left to correlate. Use weights with more neighbours.")
    name = f"Pesaran CD, {'neighbours' if local else 'all pairs'}"
    timed = residuals == "fit" and fit.effects in ("time", "twoways", "random_twoways", "sur")
    notices = inherited(design)
    if residuals == "fit" and {"lambda", "rho"} & set(fit.params.index.get_level_values(-1)):
        notices += (_AFTER_FIT,)
    if not corrected:
        statistic = np.sqrt(t / pairs) * total
        if timed:
            notices += (_FORCED_NEGATIVE,)
        elif t < _ENOUGH_PERIODS or (residuals == "fit" and serial_correlation(fit)):
            notices += (_FEW_PERIODS,)
    elif not timed:
        statistic = total / np.sqrt(squares)
    elif links is not None:
        statistic = _mantel(z, links)
    else:
        name = "Weighted CD, all pairs"
        statistic = _with_random_signs(z[design.w.ids[varies].astype(str).argsort()])
        notices = tuple(dict.fromkeys(notices + assumptions(fit)))
    test = TestResult.normal(name, statistic, 0, 1, notices=notices)
    return CdTest(**vars(test), mean_correlation=float(total / pairs))


def _residuals(fit: PanelFit, design: Design, kind: str) -> np.ndarray:
    """A row for each region, with a mean of zero."""
    n, t = shape(design)
    if kind == "fit":
        return demean(fit.residuals.to_numpy(), n, "unit").reshape(n, t)
    x = (demean(design.x, n, "unit") / np.maximum(design.x.std(axis=0), TINY)).reshape(n, t, -1)
    y = demean(design.y, n, "unit").reshape(n, t, 1)
    return (y - x @ (np.linalg.pinv(x, _COLLINEAR) @ y))[..., 0]


def _sums(z: np.ndarray, links: sparse.csr_array | None) -> tuple[float, float, float]:
    """The number of pairs, Σ r and Σ r², over the linked pairs or over all. No N×N matrix is needed."""
    n = len(z)
    if links is None:
        return n * (n - 1) / 2, ((z.sum(axis=0) ** 2).sum() - n) / 2, (((z.T @ z) ** 2).sum() - n) / 2
    i, j = sparse.triu(links, format="coo").coords
    r = np.einsum("pt,pt->p", z[i], z[j])
    return len(r), r.sum(), r @ r


def _mantel(z: np.ndarray, links: sparse.csr_array) -> float:
    """Σ r over neighbours, standardised by its moments when the regions' series are shuffled over the map.

    Each of the two symmetric matrices splits into its mean, its row effects and a rest, and under
    shuffling only like parts meet (Mantel 1967).
    """
    n = len(z)
    every, total, squares = _sums(z, None)
    linked, among, _ = _sums(z, links)

    def parts(row_sums: np.ndarray, whole: float, squared: float) -> tuple[float, float]:
        by_rows = ((row_sums - row_sums.mean()) ** 2).sum() / (n - 2)
        return by_rows, squared - whole**2 / every - by_rows

    rows_r, rest_r = parts(z @ z.sum(axis=0) - 1, total, squares)
    rows_w, rest_w = parts(links.sum(axis=1), linked, linked)
    variance = rows_r * rows_w / (n - 1) + rest_r * rest_w / (n * (n - 3) / 2)
    if not variance > _NO_VARIANCE:
        raise InputError(
            "All regions are neighbours, so no other pairs are left to compare. Use fewer links."
        )
    return float((among - linked * total / every) / np.sqrt(variance))


def _with_random_signs(z: np.ndarray) -> float:
    """Σ sᵢsⱼ(rᵢⱼ − r̄), where half of the signs s are negative, over its standard deviation."""
    n, t = z.shape
    signs = np.random.default_rng(0).permutation(np.arange(n) % 2 * 2.0 - 1)
    pairs, total, _ = _sums(z, None)
    signed = _sums(signs[:, None] * z, None)[1] - total / pairs * (signs.sum() ** 2 - n) / 2
    return float(signed * np.sqrt((t - 1) / pairs))
