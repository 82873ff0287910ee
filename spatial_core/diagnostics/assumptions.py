"""The classic checks of a regression: equal variance, normality and collinearity.

With S as the sum of squares that X explains of the squared residuals, and σ² = e′e/n,

    Breusch–Pagan = S / 2σ⁴,   Koenker = S / var(e²),   Jarque–Bera = (n/6)(skewness² + (kurtosis − 3)²/4).
"""

import numpy as np

from spatial_core.errors import InputError
from spatial_core.models.design import apply_inverse, apply_w
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult


@warns
def breusch_pagan(fit: Fit, studentize: bool = True) -> TestResult:
    """Whether the variance changes with the regressors. `studentize` gives Koenker's form, which needs
    no normality. After a model with a spatial error, the regressors are filtered like the residuals.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    studentize : bool
        Whether to use Koenker's form.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(f"{sc.diagnostics.breusch_pagan(ols).statistic:.3f}")
    7.217
    """
    fit.require_continuous()
    design = fit.design
    squares = fit.scaled_residuals**2
    x = design.columns(
        [name for name in design.names if name not in ("const", *design.levels, *design.endogenous)]
    )
    rho = fit.spatial.get("rho", 0.0)
    if not x.size:
        raise InputError("The Breusch–Pagan test relates the variance to the regressors. Add at least one.")
    w = design.error_weights
    x = apply_inverse(w, -rho, x) if MODELS[fit.model].process == "sma" else x - rho * apply_w(w, x)
    gap = squares - squares.mean()
    explained = ((np.linalg.qr(x - x.mean(axis=0))[0].T @ gap) ** 2).sum()
    if studentize:
        return TestResult.chi_squared("Koenker", explained / gap.var(), x.shape[1], notices=inherited(fit))
    return TestResult.chi_squared(
        "Breusch–Pagan", explained / (2 * squares.mean() ** 2), x.shape[1], notices=inherited(fit)
    )


@warns
def jarque_bera(fit: Fit) -> TestResult:
    """Whether the residuals have the skewness and kurtosis of a normal distribution.

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(f"{sc.diagnostics.jarque_bera(ols).statistic:.3f}")
    1.836
    """
    fit.require_continuous()
    e = fit.scaled_residuals
    z = (e - e.mean()) / e.std()
    return TestResult.chi_squared(
        "Jarque–Bera",
        len(z) / 6 * ((z**3).mean() ** 2 + ((z**4).mean() - 3) ** 2 / 4),
        2,
        notices=inherited(fit),
    )


def condition_number(fit: Fit) -> float:
    """Of X with its columns scaled to unit length. Above 30 is the usual sign of collinearity.

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    float
        The ratio of the extreme singular values.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(f"{sc.diagnostics.condition_number(ols):.3f}")
    6.542
    """
    x = fit.design.layout.within(fit.design.x)
    return float(np.linalg.cond(x / np.linalg.norm(x, axis=0)))
