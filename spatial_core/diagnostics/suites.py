"""Every test that suits a fit, in one call."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from spatial_core.diagnostics.assumptions import breusch_pagan, jarque_bera
from spatial_core.diagnostics.heteroskedastic import (
    lm_error_heteroskedastic,
    lm_joint_heteroskedastic,
    white_lm_tests,
)
from spatial_core.diagnostics.kelejian_robinson_tests import kelejian_robinson
from spatial_core.diagnostics.lagrange import (
    anselin_kelejian,
    conditional_lm_tests,
    double_length_tests,
    lm_components,
    lm_tests,
    require_ols,
)
from spatial_core.diagnostics.moran import residual_moran
from spatial_core.diagnostics.restrictions import common_factor, equal_parameters, hausman, wald
from spatial_core.errors import InputError
from spatial_core.models.result import Fit
from spatial_core.notices import warns
from spatial_core.results import TestResult, Tests
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

# A test that does not suit a fit refuses it, or gives None.
_Tests = Mapping[str, Callable[[Fit], TestResult | dict[str, TestResult] | None]]
_TESTS: _Tests = {
    "residual_moran": residual_moran,
    "lm": lm_tests,
    "wald": lambda fit: None if fit.null_on_boundary else wald(fit),
    "lr": lambda fit: fit.lr,
    "wald_wx": lambda fit: replace(wald(fit, [f"W_{name}" for name in fit.design.lagged]), name="Wald, WX"),
    "lm_residual": lambda fit: fit.lm_residual,
    "anselin_kelejian": anselin_kelejian,
    "common_factor": lambda fit: common_factor(fit) if fit.model in ("error", "durbin") and fit.llf else None,
    "overidentification": lambda fit: fit.overidentification,
    "equal_parameters": equal_parameters,
    "hausman": hausman,
    "equal_variances": lambda fit: fit.equal_variances,
    "lm_groupwise": lambda fit: None if fit.design.groups is None else lm_error_heteroskedastic(fit),
    "breusch_pagan": lambda fit: breusch_pagan(fit, studentize=False),
    "koenker": breusch_pagan,
    "jarque_bera": jarque_bera,
}


@warns
def all_tests(fit: Fit) -> Tests[TestResult]:
    """The tests that apply to this model and estimator, by name.

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(round(sc.diagnostics.all_tests(ols)["koenker"].statistic, 3))
    7.217
    """
    fit.require_continuous()
    return _run(_TESTS, fit)


@warns
@takes_libpysal
def further_tests(fit: Fit, w_error: Weights | None = None) -> Tests[TestResult]:
    """The rarer tests of an OLS or SLX fit. `w_error` serves the error in the joint and conditional ones.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    w_error : Weights, optional
        Other weights for the error.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> print(round(sc.diagnostics.further_tests(ols)["lm_components"].statistic, 3))
    0.956
    """
    fit.require_continuous()
    require_ols(fit, "These tests examine")
    joint = {key: test for key, test in lm_tests(fit, w_error).items() if key == "sarma"}
    tests: _Tests = {
        "conditional": partial(conditional_lm_tests, w_error=w_error),
        "double_length": double_length_tests,
        "lm_components": lm_components,
        "kelejian_robinson": kelejian_robinson,
        "kelejian_robinson_extended": partial(kelejian_robinson, extended=True),
        "lm_error_heteroskedastic": lm_error_heteroskedastic,
        "lm_joint_heteroskedastic": lm_joint_heteroskedastic,
        "white": white_lm_tests,
    }
    return Tests(joint | _run(tests, fit))


def _run(tests: _Tests, fit: Fit) -> Tests[TestResult]:
    results: dict[str, TestResult] = {}
    for key, test in tests.items():
        with suppress(InputError):
            if found := test(fit):
                results |= found if isinstance(found, dict) else {key: found}
    return Tests(results)
