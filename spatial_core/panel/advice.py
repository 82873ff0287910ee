"""From the tests to a choice of effects and of model."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd
from scipy import special

from spatial_core.diagnostics import forward_search
from spatial_core.diagnostics.comparison import side_by_side
from spatial_core.errors import InputError, Notice
from spatial_core.models.design import Design
from spatial_core.panel.diagnostics import bsk_tests, hausman, pesaran_cd, pooled_design
from spatial_core.panel.fitting import estimate, estimators
from spatial_core.panel.result import FIXED, PanelFit
from spatial_core.results import TestResult


@dataclass(frozen=True, eq=False)
class Advice:
    """The `effects` and `model` to fit. `steps` pairs each question with its answer, in words."""

    effects: str
    model: str
    recommendation: str
    steps: tuple[tuple[str, str], ...] = field(repr=False)
    tests: dict[str, TestResult] = field(repr=False)
    notices: tuple[Notice, ...] = ()


def advise(fit: PanelFit, level: float = 0.05) -> Advice:
    """Ask of the variables of a fit: are there unit and time effects, which dependence, fixed or random?"""
    design = pooled_design(fit)
    tests = bsk_tests(fit)
    by_unit = tests["clm_mu"].pvalue < level
    steps = [
        ("Do regions have lasting differences?", _verdict(by_unit, "unit effects", "the conditional LM test"))
    ]
    effects, plain = _fixed_effects(design, by_unit, level, tests, steps)
    search = forward_search(_corrected(design, "ols", plain.effects), level)
    tests |= search.tests
    steps.append(("Which spatial dependence is left?", search.recommendation))
    if effects in ("unit", "twoways"):
        effects = _fixed_or_random(design, search.model, effects, level, tests, steps)
    with suppress(InputError):  # too few periods
        tests |= {"cd": pesaran_cd(plain), "cd_local": pesaran_cd(plain, local=True)}
    model = "least squares" if search.model == "ols" else f"the spatial {search.model} model"
    kind = {"unit": "fixed unit", "time": "fixed time", "twoways": "fixed unit and time", "pooled": "no"}
    kind |= {"random": "random unit", "random_twoways": "random unit and time"}
    notices = design.notices + (tests["hausman"].notices if "hausman" in tests else ())
    return Advice(
        effects, search.model, f"Fit {model} with {kind[effects]} effects.", tuple(steps), tests, notices
    )


def _corrected(design: Design, model: str, effects: str) -> PanelFit:
    """By ML with the Lee–Yu correction where W allows it; without it, short panels reject too often."""
    with suppress(InputError):
        return estimate(design, model, effects, "ml", lee_yu=True)
    return estimate(design, model, effects)


def _verdict(found: bool, what: str, test: str) -> str:
    return f"Yes: {test} finds {what}." if found else f"No: {test} finds no {what}."


def _fixed_effects(
    design: Design, by_unit: bool, level: float, tests: dict[str, TestResult], steps: list[tuple[str, str]]
) -> tuple[str, PanelFit]:
    """Add time effects if an F test asks for them; effects that would absorb a regressor are passed over."""
    try:
        plain = estimate(design, "ols", "unit" if by_unit else "pooled")
    except InputError as error:
        steps.append(("Can they be fixed?", f"No, so they must be random. {error}"))
        return "random", estimate(design, "ols", "pooled")
    question = "Do periods differ too?"
    try:
        timed = estimate(design, "ols", "twoways" if by_unit else "time")
    except InputError as error:
        steps.append((question, f"That cannot be tested. {error}"))
        return plain.effects, plain
    large, small = plain.df_resid or 0, timed.df_resid or 0
    f = max(plain.sigma2 * large / timed.sigma2 - small, 0) / (large - small)
    pvalue = float(special.fdtrc(large - small, small, f))
    tests["time_effects"] = TestResult(
        name="F: time effects",
        statistic=f,
        pvalue=pvalue,
        inference="F",
        alternative="greater",
        df=large - small,
    )
    steps.append((question, _verdict(pvalue < level, "time effects", "the F test")))
    chosen = timed if pvalue < level else plain
    return chosen.effects, chosen


def _fixed_or_random(
    design: Design,
    model: str,
    effects: str,
    level: float,
    tests: dict[str, TestResult],
    steps: list[tuple[str, str]],
) -> str:
    question, random = "Fixed or random effects?", "random" if effects == "unit" else "random_twoways"
    try:
        test = tests["hausman"] = hausman(_corrected(design, model, effects), estimate(design, model, random))
    except InputError as error:
        steps.append((question, f"Fixed, for safety. {error}"))
        return effects
    if test.pvalue < level:
        answer = "Fixed: the Hausman test finds that the effects go with X, which biases random effects."
    elif not test.positive_definite:
        answer = (
            "Fixed, for safety: the Hausman test does not reject, but its matrix is not positive definite."
        )
    else:
        answer, effects = "Random: the Hausman test finds no bias in them, and they are more precise.", random
    steps.append((question, answer))
    return effects


@dataclass(frozen=True, eq=False)
class EffectsComparison:
    """One model as pooled, with fixed effects and with random effects."""

    fits: dict[str, PanelFit]
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """A column of text each: estimates with stars and (standard errors), then the fit."""
        return side_by_side({kind.capitalize(): fit for kind, fit in self.fits.items()})


def compare_effects(fit: PanelFit, progress: Callable[[float], None] | None = None) -> EffectsComparison:
    """Set a fit beside the same model with the other two kinds of effects."""
    design, both = pooled_design(fit), fit.effects.endswith("twoways")
    kinds = {
        "pooled": "pooled",
        "fixed": fit.effects if fit.effects in FIXED else "twoways" if both else "unit",
    }
    kinds["random"] = "random_twoways" if both else "random"
    fits, notices = {}, []
    for done, (kind, effects) in enumerate(kinds.items()):
        if progress:
            progress(done / len(kinds))
        estimator = fit.estimator if fit.estimator in estimators(fit.model, effects) else None
        try:
            fits[kind] = fit if effects == fit.effects else estimate(design, fit.model, effects, estimator)
        except InputError as error:
            notices.append(Notice(f"The {kind} model is left out of the comparison. {error}"))
    return EffectsComparison(fits, tuple(notices))
