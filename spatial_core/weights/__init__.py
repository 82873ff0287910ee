"""Who is whose neighbour: one immutable Weights, and a small builder per kind."""

from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import bishop, linear, queen, rook, snap_unit
from spatial_core.weights.distance import KERNELS, distance_band, exponential, inverse_distance, kernel, knn
from spatial_core.weights.exchange import from_libpysal, to_gal, to_gwt, to_libpysal
from spatial_core.weights.interaction import blocks, border_share, economic, gravity
from spatial_core.weights.islands import Components, components, drop_islands, link_islands
from spatial_core.weights.lag import SpatialLag, lag_terms, spatial_lag
from spatial_core.weights.rings_and_directions import directional, ring
from spatial_core.weights.structure import (
    Overlap,
    Power,
    Spectrum,
    compare,
    neighbours,
    power,
    reorder,
    restyle,
    spectrum,
)
from spatial_core.weights.summary import Summary, summary
from spatial_core.weights.thresholds import Thresholds, distance_thresholds
from spatial_core.weights.triangulation import delaunay, gabriel

__all__ = [
    "KERNELS",
    "Components",
    "Overlap",
    "Power",
    "SpatialLag",
    "Spectrum",
    "Summary",
    "Thresholds",
    "Weights",
    "bishop",
    "blocks",
    "border_share",
    "compare",
    "components",
    "delaunay",
    "directional",
    "distance_band",
    "distance_thresholds",
    "drop_islands",
    "economic",
    "exponential",
    "from_libpysal",
    "gabriel",
    "gravity",
    "inverse_distance",
    "kernel",
    "knn",
    "lag_terms",
    "linear",
    "link_islands",
    "neighbours",
    "power",
    "queen",
    "reorder",
    "restyle",
    "ring",
    "rook",
    "snap_unit",
    "spatial_lag",
    "spectrum",
    "summary",
    "to_gal",
    "to_gwt",
    "to_libpysal",
]
