"""Tests of whether neighbours resemble each other."""

from spatial_core.autocorrelation.correlograms import (
    correlogram,
    distance_correlogram,
    moran_by_k,
    moran_by_threshold,
)
from spatial_core.autocorrelation.global_tests import geary, global_g, join_counts, moran
from spatial_core.autocorrelation.local_tests import LocalResult, local_g, local_geary, local_moran
from spatial_core.autocorrelation.multiple_testing import clusters
from spatial_core.autocorrelation.permutation import shuffle
from spatial_core.autocorrelation.ranking import ranking
from spatial_core.autocorrelation.scatter import moran_scatter
from spatial_core.autocorrelation.trends_and_rates import detrend, empirical_bayes, moran_rate

__all__ = [
    "LocalResult",
    "clusters",
    "correlogram",
    "detrend",
    "distance_correlogram",
    "empirical_bayes",
    "geary",
    "global_g",
    "join_counts",
    "local_g",
    "local_geary",
    "local_moran",
    "moran",
    "moran_by_k",
    "moran_by_threshold",
    "moran_rate",
    "moran_scatter",
    "ranking",
    "shuffle",
]
