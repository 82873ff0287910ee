"""Data sets, their columns and the places of their rows."""

from spatial_core.data.builtin import catalogue, load
from spatial_core.data.columns import describe, numeric_columns, region_names
from spatial_core.data.dataset import About, Dataset

__all__ = ["About", "Dataset", "catalogue", "describe", "load", "numeric_columns", "region_names"]
