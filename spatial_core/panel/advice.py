"""From the tests to a choice of effects and of model."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from spatial_core.diagnostics import forward_search
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice
from spatial_core.levels import require_significance
from spatial_core.models.design import Design
from spatial_core.notices import inherited, warns
from spatial_core.panel.cross_dependence import pesaran_cd
from spatial_core.panel.diagnostics import bsk_tests, hausman, lm_tests, pooled_design, time_effects_test
from spatial_core.panel.fitting import estimate
from spatial_core.panel.options import Choices
from spatial_core.panel.result import FIXED, PanelFit
from spatial_core.results import TestResult


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Result):
    """The `effects` and `model` to fit. `steps` pairs each question with its answer, in words."""

    effects: str
    model: str
    recommendation: str
    steps: tuple[tuple[str, str], ...]
    tests: dict[str, TestResult]
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """Each question with its answer."""
        return pd.DataFrame(self.steps, columns=["question", "answer"])

    def _heading(self) -> str:
        return "\n".join([self.recommendation, *(" ".join(step) for step in self.steps)])

    def _shown(self) -> None:
        return None


@warns
def advise(fit: PanelFit, level: float = 0.05) -> Advice:
    """Ask of the variables of a fit: are there unit and time effects, which dependence, fixed or random?

    Parameters
    ----------
    fit : PanelFit
        The result of `sc.panel.fit`.
    level : float
        That of the tests.

    Returns
    -------
    Advice
        The advised `effects` and `model`, with the `steps` to them.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> fit = sc.panel.fit(panel, "y ~ x", w)
    >>> sc.panel.advise(fit).model
    'lag'
    """
    require_significance(level)
    design = pooled_design(fit)
    tests = bsk_tests(fit)
    by_unit = tests["clm_mu"].pvalue < level
    steps = [
        ("Do regions have lasting differences?", _verdict(by_unit, "unit effects", "the conditional LM test"))
    ]
    effects, plain = _fixed_effects(design, by_unit, level, tests, steps)
    search = forward_search(plain, level)
    tests |= lm_tests(plain, centred=True)
    steps.append(("Which spatial dependence is left?", search.recommendation))
    if effects in ("unit", "twoways"):
        effects = _fixed_or_random(design, search.model, effects, level, tests, steps)
    with suppress(InputError):  # too few periods
        tests["cd"] = pesaran_cd(plain, corrected=True)
        tests["cd_local"] = pesaran_cd(plain, local=True, corrected=True)
    model = "least squares" if search.model == "ols" else f"the spatial {search.model} model"
    kind = {"unit": "fixed unit", "time": "fixed time", "twoways": "fixed unit and time", "pooled": "no"}
    kind |= {"random": "random unit", "random_twoways": "random unit and time"}
    notices = tuple(dict.fromkeys(design.notices + inherited(*tests.values())))
    return Advice(
        effects, search.model, f"Fit {model} with {kind[effects]} effects.", tuple(steps), tests, notices
    )


def _corrected(design: Design, model: str, effects: str) -> PanelFit:
    """By ML with the Lee–Yu correction; without it, short panels reject too often."""
    return estimate(design, model, effects, "ml", Choices(lee_yu=effects in FIXED))


def _verdict(found: bool, what: str, test: str) -> str:
    return f"Yes: {test} finds {what}." if found else f"Not clearly: {test} finds no evidence of {what}."


def _fixed_effects(
    design: Design, by_unit: bool, level: float, tests: dict[str, TestResult], steps: list[tuple[str, str]]
) -> tuple[str, PanelFit]:
    """Add time effects if an F test asks for them; effects that would absorb a regressor are passed over."""
    try:
        plain = _corrected(design, "ols", "unit" if by_unit else "pooled")
    except InputError as error:
        steps.append(("Can they be fixed?", f"No, so they must be random. {error}"))
        return "random", _corrected(design, "ols", "pooled")
    question = "Do periods differ too?"
    try:
        timed = _corrected(design, "ols", "twoways" if by_unit else "time")
        tests["time_effects"] = time_effects_test(design, by_unit)
    except InputError as error:
        steps.append((question, f"That cannot be tested. {error}"))
        return plain.effects, plain
    found = tests["time_effects"].pvalue < level
    steps.append((question, _verdict(found, "time effects", "the F test")))
    chosen = timed if found else plain
    return chosen.effects, chosen


def _fixed_or_random(
    design: Design,
    model: str,
    effects: str,
    level: float,
    tests: dict[str, TestResult],
    steps: list[tuple[str, str]],
) -> str:
    question = "Fixed or random effects?"
    random = "random" if effects == "unit" else "random_twoways"
    try:
        test = tests["hausman"] = hausman(_corrected(design, model, effects), estimate(design, model, random))
    except InputError as error:
        steps.append((question, f"Fixed, for safety. {error}"))
        return effects
    if test.pvalue < level:
        answer = "Fixed: by the Hausman test the two disagree, as they do if the effects correlate with X."
    elif not test.positive_definite:
        answer = (
            "Fixed, for safety: the Hausman test does not reject, but its matrix is not positive definite."
        )
    else:
        answer = "Random: the Hausman test finds no evidence of bias in them, and they are more precise."
        effects = random
    steps.append((question, answer))
    return effects
