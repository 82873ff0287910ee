"""The further choices of a panel fit, and which of them suit which model."""

from dataclasses import dataclass

from spatial_core.errors import InputError, Notice
from spatial_core.models.specs import MODELS
from spatial_core.notices import ignored
from spatial_core.panel.result import FIXED


@dataclass(frozen=True)
class Choices:
    """The keywords of `panel.fit` that the estimators see."""

    lee_yu: bool = False
    error_form: str | None = None
    serial: bool = False
    moments: str = "initial"
    w_lags: int = 2
    cov: str = "classic"


USUAL = Choices()


def require_compatible(model: str, effects: str, estimator: str, choices: Choices) -> None:
    if choices.lee_yu and (effects not in FIXED or estimator in ("iv", "gmm")):
        raise InputError(
            "The Lee–Yu correction belongs to fixed effects by ML. Choose those, or switch it off."
        )
    if choices.serial and (effects not in ("pooled", "random") or estimator != "ml"):
        raise InputError(
            "An AR(1) needs a pooled or one-way random model by ML. Choose one, or switch it off."
        )
    if choices.error_form == "baltagi" and (effects, estimator) == ("random", "gmm"):
        raise InputError("The moment estimator fits the kkp form only. Choose that form, or estimator='ml'.")
    if choices.error_form == "kkp" and effects == "random_twoways":
        raise InputError("Two-way random effects take the baltagi form only. Choose it, or effects='random'.")
    if choices.cov != "classic" and effects == "sur":
        raise InputError("SUR already lets a region's errors correlate between periods. Leave cov out.")


def unused(model: str, effects: str, estimator: str, choices: Choices, w_lags: bool) -> tuple[Notice, ...]:
    """A notice for each choice that this fit has no use for. `w_lags` says whether that was given."""
    spec = MODELS[model]
    weighted = estimator == "gmm" and effects in ("unit", "twoways", "random")
    instrumented = spec.lag and estimator != "ml"
    two_forms = spec.error and effects.startswith("random")
    return (
        *ignored("only iv, gmm and 3sls of a lag have instruments", w_lags=w_lags and not instrumented),
        *ignored("it is for gmm with unit effects", moments=choices.moments != "initial" and not weighted),
        *ignored(
            "it is for a spatial error with random effects", error_form=choices.error_form and not two_forms
        ),
        *ignored(
            "least squares already allows for the effects", lee_yu=choices.lee_yu and estimator == "ols"
        ),
    )
