"""Pooled and fixed-effects models, through the estimators of the cross-section."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from spatial_core.errors import InputError
from spatial_core.models.design import Design, Layout
from spatial_core.models.fitting import estimate
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.panel.design import demean, shape, with_effects, with_period_dummies
from spatial_core.panel.moments import within_gm
from spatial_core.panel.result import PanelFit


def fixed(design: Design, model: str, effects: str, estimator: str, lee_yu: bool, moments: str) -> PanelFit:
    if effects == "pooled":
        return PanelFit.of(estimate(design, model, estimator))
    spec, timed = MODELS[model], effects != "unit"
    lee_yu = lee_yu and estimator == "ml"
    within = with_effects(design, effects, contrasts=lee_yu or estimator != "ml")
    stochastic = np.allclose(design.w.matrix.sum(axis=1), 1)
    if lee_yu and timed and spec.parameters and not stochastic:
        raise InputError(
            "With time effects, the Lee–Yu correction needs every row of W to sum to one. Use "
            "row-standardised weights without islands, or switch the correction off."
        )
    run: Callable[[Design], Fit] = partial(estimate, model=model, estimator=estimator)
    by_moments = estimator in ("iv", "gmm")
    if by_moments and effects != "time":
        run = partial(within_gm, model=model, moments=moments)
    # Unless the rows of W sum to one, I − ρW turns a period's effect into more than a mean.
    if timed and (by_moments or (spec.error and not stochastic)):
        return PanelFit.of(_with_dummies(design, effects, run), design=within, effects=effects)
    return PanelFit.of(run(within), effects=effects, lee_yu=lee_yu)


def _with_dummies(design: Design, effects: str, run: Callable[[Design], Fit]) -> Fit:
    (n, t), full = shape(design), with_period_dummies(design)
    if effects == "twoways":
        layout = Layout(t, partial(demean, n=n, effects="unit"))
        full = replace(full, x=full.x[:, 1:], names=full.names[1:], layout=layout)
    fit, count = run(full), t - (effects == "twoways")
    return replace(fit, params=fit.params.iloc[count:], cov=fit.cov.iloc[count:, count:])
