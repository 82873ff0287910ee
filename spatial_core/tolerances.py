"""The tolerances that several methods share. The others are named at the top of their own files."""

TINY = 1e-300
"""Stands in for a zero that would be divided by."""

PERFECT_FIT = 1e-16
"""The least sum of squares, as a share of that of y. Rounding could leave one without a logarithm."""

CONSTANT = 1e-13
"""A column whose range is this share of its size varies only by rounding."""
