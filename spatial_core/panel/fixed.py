"""Pooled and fixed-effects models, through the estimators of the cross-section.

The model is yₜ = λWyₜ + Xₜβ + μ + ξₜ + uₜ, with uₜ = ρWuₜ + εₜ. Demeaning y, Wy and X removes the unit
effects μ and the time effects ξ. With e as the innovations of the demeaned data,

    log L = −(NT/2)(log(2π e′e/NT) + 1) + T log|I − λW| + T log|I − ρW|.

Lee and Yu (2010) count T − 1 periods after unit effects. After time effects they count N − 1 regions, and
take log(1 − λ) and log(1 − ρ) from each period's Jacobians.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.errors import Gravity, Notice
from spatial_core.models.design import Design, apply_w
from spatial_core.models.fitting import estimate
from spatial_core.models.gmm.kelejian_prucha import small_sample_notices
from spatial_core.models.least_squares import Options
from spatial_core.models.specs import MODELS
from spatial_core.panel.covariance import with_covariance
from spatial_core.panel.design import shape
from spatial_core.panel.effects import is_closed, period_patterns, with_effects, with_period_dummies
from spatial_core.panel.moments import within_gm
from spatial_core.panel.options import Choices
from spatial_core.panel.result import PanelFit

_ONE_STEP = Notice(
    "The rows of W do not all sum to one, so Lee and Yu's contrasts cannot remove the time effects. The "
    "estimates are corrected for the bias of the dummies instead, and have no likelihood.",
    code="bias_corrected",
)
# True coverages of a 95% interval, below which it gets a note and a grave notice.
_ENOUGH = 0.94
_FAR_TOO_LITTLE = 0.925


def fixed(design: Design, model: str, effects: str, estimator: str, choices: Choices) -> PanelFit:
    """Fit the pooled `design`, with fixed effects or with none."""
    options = Options(w_lags=choices.w_lags)
    if effects == "pooled":
        fit = with_covariance(PanelFit.of(estimate(design, model, estimator, options)), choices.cov)
        small = small_sample_notices(model, design.size) if estimator == "ml" else ()
        return replace(fit, notices=fit.notices + small)
    spec = MODELS[model]
    timed = effects != "unit"
    by_moments = estimator in ("iv", "gmm")
    lee_yu = choices.lee_yu and estimator == "ml"
    patterns = period_patterns(design)
    exact = patterns.shape[1] == 1 and np.allclose(design.w.matrix.sum(axis=1), 1)
    one_step = lee_yu and timed and bool(spec.parameters) and not exact
    within = used = with_effects(design, effects, contrasts=lee_yu or estimator != "ml")
    # Unless the rows of W sum to one, I − ρW turns a period's effect into more than a mean.
    if timed and (by_moments or (spec.error and not is_closed(design.w, patterns))):
        used = with_period_dummies(design, effects, contrasts=lee_yu)
    elif one_step:
        used = replace(within, layout=replace(within.layout, contrasts=0))
    if by_moments and effects != "time":
        fit = replace(within_gm(used, model, choices), effects=effects)
    else:
        fit = PanelFit.of(estimate(used, model, estimator, options), effects=effects, lee_yu=lee_yu)
    if one_step:
        fit = _less_bias(fit, patterns)
    doubts = _uncorrected(fit, patterns, choices.cov) if estimator == "ml" and not lee_yu else ()
    if estimator == "ml":
        doubts += small_sample_notices(model, design.w.n * (shape(design)[1] - (effects != "time")))
    fit = _without_dummies(with_covariance(fit, choices.cov), len(used.names) - len(within.names))
    return replace(fit, design=within, notices=fit.notices + doubts)


def _without_dummies(fit: PanelFit, count: int) -> PanelFit:
    return replace(
        fit,
        params=fit.params.iloc[count:],
        cov=fit.cov.iloc[count:, count:],
        classic_cov=None if fit.classic_cov is None else fit.classic_cov.iloc[count:, count:],
        influence=None,
    )


def score_losses(fit: PanelFit, patterns: np.ndarray) -> np.ndarray:
    """What estimating one period's effects takes from the expected score of each spatial parameter.

    With G = W(I − λW)⁻¹ and the m orthonormal columns Q that the filtered effects span, it is
    (n tr Q′GQ − m tr G)/(n − m). For a row-standardised W that is about 1/(1 − λ).
    """
    w = fit.design.w
    n, m = patterns.shape
    q = np.linalg.qr(patterns - fit.spatial.get("rho", 0.0) * (w.matrix @ patterns))[0]
    along = np.array([(q * (w.matrix @ w.operator.solve(value, q))).sum() for value in fit.spatial])
    traces = -w.operator.log_jacobian(fit.spatial.to_numpy(), 1)
    return (n * along - m * traces) / (n - m)


def _bias(fit: PanelFit, patterns: np.ndarray) -> np.ndarray:
    """Of each ML estimate, from the dummies of the periods. See Lee and Yu (2010), section 3."""
    lost = fit.design.layout.copies * score_losses(fit, patterns)
    return -fit.cov[fit.spatial.index].to_numpy() @ lost


def _less_bias(fit: PanelFit, patterns: np.ndarray) -> PanelFit:
    design = fit.design
    n, m = patterns.shape
    step = -_bias(fit, patterns)
    while not all(map(design.w.operator.is_valid, (fit.params + step)[fit.spatial.index])):
        step /= 2
    fit = replace(fit, params=fit.params + step)
    errors = design.y - fit.spatial.get("lambda", 0.0) * apply_w(design.w, design.y)
    errors = errors - design.x @ fit.params.to_numpy()[: len(design.names)]
    residuals = design.layout.within(errors - fit.spatial.get("rho", 0.0) * apply_w(design.w, errors))
    sigma2 = residuals @ residuals / (design.layout.copies * (n - m))
    return replace(
        fit,
        cov=fit.cov * sigma2 / fit.sigma2,
        sigma2=float(sigma2),
        residuals=pd.Series(residuals, design.index, name="residual"),
        llf=None,
        lr=None,
        notices=(*fit.notices, _ONE_STEP),
    )


def _uncorrected(fit: PanelFit, patterns: np.ndarray, cov: str) -> tuple[Notice, ...]:
    """How often the worst 95% interval covers, if ML counts the observations that the effects use up."""
    t = shape(fit.design)[1]
    # Unit effects shrink σ̂² by (T − 1)/T, which clustering does not depend on. Time effects shift λ̂ and ρ̂.
    shrink = np.sqrt(1 - 1 / t) if fit.effects != "time" and cov == "classic" else 1.0
    shift = 0.0
    if fit.effects != "unit" and len(fit.spatial):
        shift = np.abs(_bias(fit, patterns) / fit.bse)[fit.spatial.index].max()
    reach = special.ndtri(0.975)
    coverage = special.ndtr(shrink * (reach - shift)) - special.ndtr(shrink * (-reach - shift))
    if coverage > _ENOUGH:
        return ()
    text = (
        f"The fixed effects use up observations that this fit still counts, so a 95% interval may cover only "
        f"about {coverage:.0%}. Switch on the Lee–Yu correction."
    )
    gravity: Gravity = "grave" if coverage < _FAR_TOO_LITTLE else "note"
    return (Notice(text, "lee_yu", (True,), code="incidental_parameters", gravity=gravity),)
