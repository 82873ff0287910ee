"""Who is whose neighbour: one immutable Weights, and a small builder per kind."""

from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import queen, rook
from spatial_core.weights.distance import distance_band, distance_thresholds, inverse_distance, knn
from spatial_core.weights.summary import summary

__all__ = [
    "Weights",
    "distance_band",
    "distance_thresholds",
    "inverse_distance",
    "knn",
    "queen",
    "rook",
    "summary",
]
