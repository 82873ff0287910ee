"""Taking the spatial pattern out of a regression: by eigenvectors of W, or by local means."""

from spatial_core.filtering.eigenvectors import (
    Eigenvectors,
    Rebuilt,
    moran_eigenvectors,
    pattern,
    rebuild,
    spanning_weights,
)
from spatial_core.filtering.getis import GetisFilter, getis, getis_curve, getis_regression
from spatial_core.filtering.selection import Filter, FilterStep, candidates, filter_step, spatial_filtering

__all__ = [
    "Eigenvectors",
    "Filter",
    "FilterStep",
    "GetisFilter",
    "Rebuilt",
    "candidates",
    "filter_step",
    "getis",
    "getis_curve",
    "getis_regression",
    "moran_eigenvectors",
    "pattern",
    "rebuild",
    "spanning_weights",
    "spatial_filtering",
]
