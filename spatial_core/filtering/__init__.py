"""Taking the spatial pattern out of a regression: by eigenvectors of W, or by local means."""

from spatial_core.filtering.eigenvectors import (
    Eigenvectors,
    moran_eigenvectors,
    pattern,
    rebuild,
    spanning_weights,
)
from spatial_core.filtering.getis import getis, getis_curve, getis_regression
from spatial_core.filtering.selection import Filter, candidates, filter_step, spatial_filtering

__all__ = [
    "Eigenvectors",
    "Filter",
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
