"""Specification tests of a fitted regression, and the choice between models."""

from spatial_core.diagnostics.assumptions import breusch_pagan, condition_number, jarque_bera
from spatial_core.diagnostics.battery import all_tests
from spatial_core.diagnostics.comparison import Comparison, compare
from spatial_core.diagnostics.lagrange import anselin_kelejian, lm_tests
from spatial_core.diagnostics.moran import residual_moran
from spatial_core.diagnostics.restrictions import common_factor, hausman, likelihood_ratio, wald
from spatial_core.diagnostics.search import Search, backward_search, forward_search

__all__ = [
    "Comparison",
    "Search",
    "all_tests",
    "anselin_kelejian",
    "backward_search",
    "breusch_pagan",
    "common_factor",
    "compare",
    "condition_number",
    "forward_search",
    "hausman",
    "jarque_bera",
    "likelihood_ratio",
    "lm_tests",
    "residual_moran",
    "wald",
]
