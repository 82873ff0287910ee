"""Specification tests of a fitted regression, and the choice between models."""

from spatial_core.diagnostics.assumptions import breusch_pagan, condition_number, jarque_bera
from spatial_core.diagnostics.comparison import Comparison, compare
from spatial_core.diagnostics.functional_form import BoxCox, box_cox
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
)
from spatial_core.diagnostics.moran import residual_moran, trend_moran
from spatial_core.diagnostics.restrictions import (
    common_factor,
    equal_parameters,
    hausman,
    likelihood_ratio,
    wald,
)
from spatial_core.diagnostics.search import Search, backward_search, forward_search
from spatial_core.diagnostics.several_weights import higher_order_lm_tests
from spatial_core.diagnostics.suites import all_tests, further_tests

__all__ = [
    "BoxCox",
    "Comparison",
    "Search",
    "all_tests",
    "anselin_kelejian",
    "backward_search",
    "box_cox",
    "breusch_pagan",
    "common_factor",
    "compare",
    "condition_number",
    "conditional_lm_tests",
    "double_length_tests",
    "equal_parameters",
    "forward_search",
    "further_tests",
    "hausman",
    "higher_order_lm_tests",
    "jarque_bera",
    "kelejian_robinson",
    "likelihood_ratio",
    "lm_components",
    "lm_error_heteroskedastic",
    "lm_joint_heteroskedastic",
    "lm_tests",
    "residual_moran",
    "trend_moran",
    "wald",
    "white_lm_tests",
]
