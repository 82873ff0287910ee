"""The one way to fit a panel."""

from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatial_core.errors import InputError, require_choice, require_whole
from spatial_core.models.design import Design, require_distinct
from spatial_core.models.formulas import takes_formula
from spatial_core.models.islands import level_notices, with_islands
from spatial_core.models.ml.groupwise import with_groups
from spatial_core.models.specs import MODELS
from spatial_core.notices import ignored, warns
from spatial_core.options import Effects, Islands, Model, Unbalanced
from spatial_core.panel.covariance import COVARIANCES, serial_notices, with_covariance
from spatial_core.panel.design import build, shape, times_of
from spatial_core.panel.fixed import fixed
from spatial_core.panel.moments import MOMENTS, random_gm
from spatial_core.panel.options import USUAL, Choices, require_compatible, unused
from spatial_core.panel.random_effects import random_ml
from spatial_core.panel.result import FIXED, PanelFit
from spatial_core.panel.sur import sur_fit
from spatial_core.progress import Progress
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

EFFECTS = MappingProxyType(
    {
        "pooled": "Pooled",
        "unit": "Fixed, by region",
        "time": "Fixed, by period",
        "twoways": "Fixed, both ways",
        "random": "Random, by region",
        "random_twoways": "Random, both ways",
        "sur": "One equation per period",
    }
)
ERROR_FORMS = ("baltagi", "kkp")


def estimators(model: str, effects: str) -> tuple[str, ...]:
    """The estimators of a model with these effects, the default first; none if the pair is not offered.

    Parameters
    ----------
    model : str
        A key of `sc.models.MODELS`.
    effects : str
        A key of `EFFECTS`.

    Returns
    -------
    list of str
        Their names.

    Examples
    --------
    >>> sc.panel.estimators("lag", "unit")
    ('ml', 'iv')
    """
    require_choice("model", model, MODELS)
    require_choice("effects", effects, EFFECTS)
    spec = MODELS[model]
    if spec.process != "sar" or (effects == "sur" and spec.lag and spec.error):
        return ()
    if effects == "sur":
        return ("ml", "3sls") if spec.lag else ("ml",)
    if effects == "random_twoways" or (effects == "random" and not spec.parameters):
        return ("ml",)
    # A panel has instruments for Wy only, so it has no plain 2SLS.
    return tuple(name for name in spec.estimators if spec.lag or name != "iv")


class _Usual(int):
    """The default of `w_lags`, which can be told from a 1 that was asked for."""


_USUAL_LAGS = _Usual(1)


@warns
@takes_formula
@takes_libpysal
def fit(
    panel: pd.DataFrame,
    y: str,
    x: Sequence[str] = (),
    w: Weights | None = None,
    model: Model = "ols",
    effects: Effects | None = None,
    estimator: Literal["ols", "ml", "iv", "gmm", "3sls"] | None = None,
    *,
    lee_yu: bool = False,
    error_form: Literal["baltagi", "kkp"] | None = None,
    serial: bool = False,
    variance_by: Literal["period"] | None = None,
    moments: Literal["initial", "weights", "fullweights"] = "initial",
    wx: Sequence[str] | None = None,
    w_lags: int = _USUAL_LAGS,
    cov: Literal["classic", "cluster", "driscoll_kraay"] = "classic",
    small_sample: bool = False,
    islands: Islands = "zero",
    periods: Sequence[Any] | None = None,
    time_range: Sequence[Any] | None = None,
    unbalanced: Unbalanced | None = None,
    progress: Progress = None,
) -> PanelFit:
    """Fit y = λWy + Xβ + effects + u, with u = ρWu + ε, to a table indexed by (unit, time).

    Parameters
    ----------
    panel : DataFrame
        A table indexed by unit and time.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    w : Weights, optional
        The neighbours.
    model : str
        A key of `sc.models.MODELS`.
    effects : str, optional
        A key of `EFFECTS`; "unit" by default.
    estimator : {"ols", "ml", "iv", "gmm", "3sls"}, optional
        By default the first of `estimators(model, effects)`.
    lee_yu : bool
        Whether fixed-effects ML is corrected for the observations that the effects use up.
    error_form : {"baltagi", "kkp"}, optional
        With random effects, the spatial error acts on ε alone ("baltagi") or on the effects too ("kkp").
    serial : bool
        Whether the errors are an AR(1) in time, with the parameter psi.
    variance_by : {"period"}, optional
        Gives each period of a pooled model by ML its own variance.
    moments : {"initial", "weights", "fullweights"}
        How the moment estimators are weighted.
    wx : list of str, optional
        The terms that get a spatial lag; all by default.
    w_lags : int
        The highest power of W among the instruments. As in R, it is 1 for 3SLS and otherwise 2 unless given.
    cov : {"classic", "cluster", "driscoll_kraay"}
        "cluster" lets a region's errors correlate over time, and "driscoll_kraay" all errors of nearby
        periods.
    small_sample : bool
        Whether the intervals and tests of SUR allow for the error in its covariance of the periods.
    islands : {"zero", "intercept"}
        As in `sc.models.fit`.
    periods : list of Any, optional
        The periods to use.
    time_range : list of Any, optional
        Or the first and the last of them.
    unbalanced : {"drop_units", "drop_periods"}, optional
        What to drop from a panel with gaps.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    PanelFit
        With `effects="sur"`, a `SurFit`.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> print(round(sc.panel.fit(panel, "y ~ x", w, "lag").params["lambda"], 3))
    0.359
    """
    if w is None:
        raise InputError("A panel needs weights. Pass w=, for example sc.weights.queen(frame).")
    effects = effects or ("sur" if estimator == "3sls" else "unit")
    if not (offered := estimators(model, effects)):
        raise InputError(f"The {model} model is not available with effects={effects!r}. Choose lag or error.")
    chosen: str = estimator or ("ml" if serial or variance_by else offered[0])
    require_choice("estimator", chosen, offered)
    require_choice("moments", moments, MOMENTS)
    require_choice("error_form", error_form, (None, *ERROR_FORMS))
    require_choice("cov", cov, COVARIANCES)
    lags_given = w_lags is not _USUAL_LAGS
    w_lags = require_whole("w_lags", w_lags, 1, 5) if lags_given or effects == "sur" else 2
    choices = Choices(lee_yu, error_form, serial, moments, w_lags, cov)
    require_compatible(model, effects, chosen, choices)
    if wx is not None and not MODELS[model].wx:
        raise InputError(f"The {model} model has no WX terms. Leave wx out, or choose slx or durbin.")
    require_choice("variance_by", variance_by, (None, "period"))
    if variance_by and (effects, chosen, serial) != ("pooled", "ml", False):
        raise InputError("One variance per period needs a pooled model by ML without an AR(1). Choose that.")
    design = build(panel, y, x, w, periods=periods, time_range=time_range, unbalanced=unbalanced)
    design = with_islands(design, islands)
    design = design.with_wx(wx) if MODELS[model].wx else design
    if variance_by:
        n, t = shape(design)
        design = with_groups(design, model, np.tile(np.arange(t), n), times_of(design))
    if effects == "sur":
        found: PanelFit = sur_fit(design, model, chosen, w_lags, small_sample)
    else:
        found = estimate(design, model, effects, chosen, choices, progress)
    notices = unused(model, effects, chosen, choices, lags_given)
    notices += ignored("it is for SUR", small_sample=small_sample and effects != "sur")
    return replace(found, notices=found.notices + notices)


def estimate(
    design: Design,
    model: str,
    effects: str,
    estimator: str | None = None,
    choices: Choices = USUAL,
    progress: Progress = None,
) -> PanelFit:
    """Fit a ready pooled design, which already holds any WX terms."""
    estimator = estimator or estimators(model, effects)[0]
    serial = choices.serial
    require_distinct((*design.names, *MODELS[model].parameters, *(("psi",) if serial else ())))
    if MODELS[model].parameters:
        design.w.require_links()
    if serial and effects != "pooled" and shape(design)[1] < 3:
        raise InputError(
            "Two periods cannot tell an AR(1) from a unit effect. Add a period, or drop the AR(1)."
        )
    if effects in FIXED or (effects == "pooled" and not serial):
        found = fixed(design, model, effects, estimator, choices)
    else:
        if estimator == "ml":
            found = random_ml(design, model, effects, choices.error_form or "baltagi", serial, progress)
        else:
            found = random_gm(design, model, choices)
        level = level_notices(design, [design.w] if MODELS[model].lag else [])
        found = with_covariance(replace(found, notices=found.notices + level), choices.cov)
    notices = found.notices + serial_notices(found)
    if effects == "unit":  # the effects are the islands' intercepts
        notices = tuple(notice for notice in notices if notice.code != "islands_intercept")
    return replace(found, pooled=design, notices=notices)
