"""Where the fit of a moving average cannot be taken at its word."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from spatial_core.errors import Notice
from spatial_core.models.result import Fit

FitT = TypeVar("FitT", bound=Fit)
# In simulations, 95% intervals of ρ cover 65 to 86% on 49 regions, 84 to 95% on 100, and over 90% on 159.
_SMALL = 100
_MIDDLING = 150  # regions, from which on no notice is given
_UNBOUNDED = Notice(
    "The likelihood of a moving average has no upper bound at that edge, "
    "so this fit has no log-likelihood, AIC or likelihood ratio.",
    code="unbounded",
    gravity="caution",
)
_CANCELLING = Notice(
    "The data cannot rule out λ = −ρ, where the lag and the moving average cancel. They then hardly "
    "determine either, and the intervals and p-values of both are too confident. Fit only one of the two.",
    code="cancelling",
    gravity="grave",
)


def with_doubts(fit: FitT, at_edge: bool) -> FitT:
    """The fit with its notices. At the edge it loses its likelihood, which has no top there."""
    if at_edge:
        return replace(fit, llf=None, lr=None, notices=(*fit.notices, _UNBOUNDED))
    if _cancels(fit):
        return replace(fit, notices=(*fit.notices, _CANCELLING))
    if fit.n >= _MIDDLING:
        return fit
    text = (
        f"With only {fit.n} regions, the standard error of a moving average's ρ "
        f"{'is' if fit.n < _SMALL else 'can be'} too small, and so are its interval and its Wald p-value. "
        "The likelihood ratio is the safer test."
    )
    notice = Notice(text, code="small_sample", gravity="grave" if fit.n < _SMALL else "caution")
    return replace(fit, notices=(*fit.notices, notice))


def _cancels(fit: Fit) -> bool:
    """Whether λ + ρ is within three standard errors of zero, and the regressors do not hold the two apart."""
    names = ["lambda", "rho"]
    if list(fit.spatial.index) != names:
        return False
    cov = fit.cov.loc[names, names].to_numpy()
    correlation = cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1])
    return bool(fit.spatial.sum() ** 2 < 9 * cov.sum() and correlation < -0.6)
