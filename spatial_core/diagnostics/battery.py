"""Every test that suits a fit, in one call."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from spatial_core.diagnostics.assumptions import breusch_pagan, jarque_bera
from spatial_core.diagnostics.lagrange import anselin_kelejian, lm_tests
from spatial_core.diagnostics.moran import residual_moran
from spatial_core.diagnostics.restrictions import common_factor, hausman, wald
from spatial_core.errors import InputError
from spatial_core.models.result import Fit
from spatial_core.results import TestResult

# A test that does not suit a fit refuses it, or gives None.
_TESTS: dict[str, Callable[[Fit], TestResult | dict[str, TestResult] | None]] = {
    "residual_moran": residual_moran,
    "lm": lm_tests,
    "wald": wald,
    "lr": lambda fit: fit.lr,
    "wald_wx": lambda fit: replace(wald(fit, [f"W_{name}" for name in fit.design.lagged]), name="Wald, WX"),
    "lm_residual": lambda fit: fit.lm_residual,
    "anselin_kelejian": anselin_kelejian,
    "common_factor": lambda fit: common_factor(fit) if fit.model in ("error", "durbin") and fit.llf else None,
    "hausman": hausman,
    "breusch_pagan": lambda fit: breusch_pagan(fit, studentize=False),
    "koenker": breusch_pagan,
    "jarque_bera": jarque_bera,
}


def all_tests(fit: Fit) -> dict[str, TestResult]:
    """The tests that apply to this model and estimator, by name."""
    results: dict[str, TestResult] = {}
    for key, test in _TESTS.items():
        with suppress(InputError):
            if found := test(fit):
                results |= found if isinstance(found, dict) else {key: found}
    return results
