"""Data sets, their columns and the places of their rows."""

from spatial_core.data.areas import dissolve, summarise_points, thiessen
from spatial_core.data.builtin import catalogue, load
from spatial_core.data.classes import class_breaks
from spatial_core.data.columns import describe, numeric_columns, region_names
from spatial_core.data.dataset import About, Dataset
from spatial_core.data.derived import add_column, derive, relabel
from spatial_core.data.earth import Whereabouts, set_crs, whereabouts
from spatial_core.data.slopes import slopes
from spatial_core.data.subsets import subset
from spatial_core.data.writing import export

__all__ = [
    "About",
    "Dataset",
    "Whereabouts",
    "add_column",
    "catalogue",
    "class_breaks",
    "derive",
    "describe",
    "dissolve",
    "export",
    "load",
    "numeric_columns",
    "region_names",
    "relabel",
    "set_crs",
    "slopes",
    "subset",
    "summarise_points",
    "thiessen",
    "whereabouts",
]
