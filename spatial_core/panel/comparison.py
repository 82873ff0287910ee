"""One model as pooled, with fixed effects and with random effects."""

from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from spatial_core.diagnostics.comparison import side_by_side
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice
from spatial_core.notices import inherited, warns
from spatial_core.panel.diagnostics import pooled_design
from spatial_core.panel.fitting import estimate, estimators
from spatial_core.panel.options import Choices
from spatial_core.panel.result import FIXED, PanelFit
from spatial_core.progress import Progress

_ALL_ROWS = Notice(
    "The Lee–Yu likelihood is that of fewer observations, and cannot be compared with the others. So the "
    "log-likelihood, AIC and BIC of fixed effects are those of the fit without the correction.",
    code="comparable_likelihood",
)


@dataclass(frozen=True, eq=False, repr=False)
class EffectsComparison(Result):
    """`fits` by kind. If the fixed effects have the Lee–Yu correction, `uncorrected` is their fit without."""

    fits: dict[str, PanelFit]
    notices: tuple[Notice, ...] = ()
    uncorrected: PanelFit | None = None

    def table(self) -> pd.DataFrame:
        """A column of text each: estimates with stars and (standard errors), then the fit to all rows."""
        fits = dict(self.fits)
        if "fixed" in fits and fits["fixed"].lee_yu:
            llf = None if self.uncorrected is None else self.uncorrected.llf
            fits["fixed"] = replace(fits["fixed"], llf=llf, lee_yu=False)
        return side_by_side({kind.capitalize(): fit for kind, fit in fits.items()})

    def _heading(self) -> str:
        return "The same model with three kinds of effects"


@warns
def compare_effects(
    fit: PanelFit,
    progress: Progress = None,
    *,
    lee_yu: bool = False,
    likelihoods: bool = True,
) -> EffectsComparison:
    """Set a fit beside the same model with the other two kinds of effects, and the same kind of covariance.

    `lee_yu` corrects the fixed effects, where they are among the other two and are fitted by ML.
    Without `likelihoods`, corrected fixed effects are not fitted again for a log-likelihood and an AIC.

    Parameters
    ----------
    fit : PanelFit
        The result of `sc.panel.fit`.
    progress : callable, optional
        Called with the share that is done.
    lee_yu : bool
        As in `fit`.
    likelihoods : bool
        Whether each fit gets a comparable likelihood.

    Returns
    -------
    EffectsComparison
        The three `fits`.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> fit = sc.panel.fit(panel, "y ~ x", w)
    >>> list(sc.panel.compare_effects(fit).fits)
    ['pooled', 'fixed', 'random']
    """
    design = pooled_design(fit)
    both = fit.effects.endswith("twoways")
    kinds = {
        "pooled": "pooled",
        "fixed": fit.effects if fit.effects in FIXED else "twoways" if both else "unit",
        "random": "random_twoways" if both else "random",
    }
    choices = Choices(w_lags=fit.w_lags or 2, cov=fit.covariance)
    fits = {}
    notices = list(inherited(fit))
    for done, (kind, effects) in enumerate(kinds.items()):
        if progress:
            progress(done / len(kinds))
        if effects == fit.effects:
            fits[kind] = fit
            continue
        estimator = fit.estimator if fit.estimator in estimators(fit.model, effects) else None
        try:
            fits[kind] = estimate(design, fit.model, effects, estimator, replace(choices, lee_yu=lee_yu))
        except InputError as error:
            notices.append(
                Notice(f"The {kind} model is left out of the comparison. {error}", code="left_out")
            )
            continue
        said = {notice.code for notice in notices}
        own = [notice for notice in inherited(fits[kind]) if notice.code not in said]
        notices += [notice.about(f"The {kind} model") for notice in own]
    uncorrected = None
    if likelihoods and "fixed" in fits and fits["fixed"].lee_yu:
        with suppress(InputError):
            uncorrected = estimate(design, fit.model, kinds["fixed"], "ml")
            notices.append(_ALL_ROWS)
    return EffectsComparison(fits, tuple(notices), uncorrected)
