"""Who is whose neighbour: one immutable Weights, and a small builder per kind."""

from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import bishop, linear, queen, rook, snap_unit
from spatial_core.weights.distance import distance_band, distance_thresholds, inverse_distance, knn
from spatial_core.weights.summary import summary

__all__ = [
    "Weights",
    "bishop",
    "distance_band",
    "distance_thresholds",
    "inverse_distance",
    "knn",
    "linear",
    "queen",
    "rook",
    "snap_unit",
    "summary",
]
