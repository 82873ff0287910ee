"""Data sets, their columns and the places of their rows."""

from spatial_core.data.builtin import catalogue, load
from spatial_core.data.columns import describe, numeric_columns, region_names
from spatial_core.data.dataset import About, Dataset
from spatial_core.data.derived import derive
from spatial_core.data.writing import export

__all__ = [
    "About",
    "Dataset",
    "catalogue",
    "derive",
    "describe",
    "export",
    "load",
    "numeric_columns",
    "region_names",
]
