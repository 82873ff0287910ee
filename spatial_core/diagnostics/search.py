"""Specification searches: up from OLS by LM tests, or down from Durbin by likelihood ratios."""

from dataclasses import dataclass

import pandas as pd

from spatial_core.diagnostics.lagrange import lm_tests
from spatial_core.diagnostics.restrictions import common_factor, likelihood_ratio
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice
from spatial_core.levels import require_significance
from spatial_core.models.fitting import refit
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult, Tests


@dataclass(frozen=True, eq=False, repr=False)
class Search(Result):
    """`route` lists the steps taken, from the first model through the rounds of tests to `model`."""

    direction: str
    route: tuple[str, ...]
    tests: dict[str, TestResult]
    recommendation: str
    notices: tuple[Notice, ...] = ()

    @property
    def model(self) -> str:
        return self.route[-1]

    def table(self) -> pd.DataFrame:
        """The tests that the search computed."""
        return Tests(self.tests).table()


@warns
def forward_search(fit: Fit, level: float = 0.05) -> Search:
    """Start from the OLS `fit`, and add what the LM tests, then their robust forms, ask for.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    level : float
        That of the tests.

    Returns
    -------
    Search
        The `model` that it ends at, its `route` and its `recommendation`.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> sc.diagnostics.forward_search(ols).model
    'lag'
    """
    require_significance(level)
    tests = lm_tests(fit)

    def end(*route: str, why: str) -> Search:
        # A test that may reject too often misleads only if it was consulted, and did reject.
        used = [
            test
            for name, test in tests.items()
            if not name.startswith("robust") or ("robust" in route and test.pvalue < level)
        ]
        return Search(
            "forward",
            ("start", "lm", *route),
            tests,
            why,
            (*dict.fromkeys(fit.notices + inherited(*used)),),
        )

    found = [name for name in ("lag", "error") if tests[f"lm_{name}"].pvalue < level]
    if not found:
        return end("ols", why="Keep OLS: neither LM test finds evidence of spatial dependence.")
    if len(found) == 1:
        return end(found[0], why=f"Fit the spatial {found[0]} model: only its LM test rejects OLS.")
    if "robust_lm_lag" not in tests:
        return end("error", why="Fit the spatial error model: with these regressors a lag is the same thing.")
    robust = [name for name in found if tests[f"robust_lm_{name}"].pvalue < level]
    larger = max(found, key=lambda name: tests[f"robust_lm_{name}"].statistic)
    why = (
        "both LM tests reject OLS and neither robust form does, so the data say little about which kind of "
        "dependence it is; this one has the smaller p-value",
        "both LM tests reject OLS, but only this one still does in its robust form",
        "both robust tests reject, and this one more strongly. Something else may be missing too, so try "
        "the Durbin and SAC models",
    )[len(robust)]
    return end("robust", larger, why=f"Fit the spatial {larger} model: {why}.")


@warns
def backward_search(fit: Fit, level: float = 0.05) -> Search:
    """Start from the Durbin model of the variables of `fit`, and drop what likelihood ratios allow.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    level : float
        That of the tests.

    Returns
    -------
    Search
        The `model` that it ends at, its `route` and its `recommendation`.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> sc.diagnostics.backward_search(ols).model
    'lag'
    """
    fit.require_continuous()
    require_significance(level)
    design = fit.design.without_wx()
    if not design.regressors:
        raise InputError("The Durbin model needs a regressor to lag. Add at least one.")
    fits = {model: refit(design, model) for model in ("durbin", "lag", "error", "slx", "ols")}
    tests = {model: likelihood_ratio(fits[model], fits["durbin"]) for model in ("lag", "slx")}
    tests["error"] = common_factor(fit)
    notices = tuple(dict.fromkeys(fits["durbin"].notices + tests["error"].notices))

    def end(*route: str, why: str) -> Search:
        return Search("backward", ("start", "simplify", *route), tests, why, notices)

    allowed = [model for model, test in tests.items() if test.pvalue >= level]
    if not allowed:
        return end("durbin", why="Keep the Durbin model: the data reject each way of simplifying it.")
    best = min(allowed, key=lambda model: fits[model].aic or 0.0)
    name = "SLX" if best == "slx" else f"spatial {best}"
    tests["ols"] = likelihood_ratio(fits["ols"], fits[best])
    if tests["ols"].pvalue >= level:
        why = f"Keep OLS: the data reject neither the step from Durbin to the {name} model nor that to OLS."
        return end(best, "ols", why=why)
    choice = "the one simplification" if len(allowed) == 1 else "the lowest in AIC of the simplifications"
    return end(
        best, why=f"Fit the {name} model: it is {choice} of Durbin that the data allow, and they reject OLS."
    )
