"""Specification tests of a fitted regression."""

from spatial_core.diagnostics.lagrange import lm_tests

__all__ = ["lm_tests"]
