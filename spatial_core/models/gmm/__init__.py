"""Instrumental variables and generalised moments."""
