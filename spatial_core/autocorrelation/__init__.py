"""Tests of whether neighbours resemble each other."""

from spatial_core.autocorrelation.associations import (
    lee,
    local_geary_multivariate,
    local_lee,
    local_moran_bivariate,
    moran_bivariate,
)
from spatial_core.autocorrelation.correlograms import (
    Profile,
    correlogram,
    distance_correlogram,
    moran_by_k,
    moran_by_threshold,
)
from spatial_core.autocorrelation.global_tests import JoinCounts, geary, global_g, join_counts, moran
from spatial_core.autocorrelation.local_spread import Losh, local_join_counts, losh
from spatial_core.autocorrelation.local_tests import LocalResult, local_g, local_geary, local_moran
from spatial_core.autocorrelation.multiple_testing import Clusters, clusters
from spatial_core.autocorrelation.permutation import shuffle
from spatial_core.autocorrelation.ranking import ranking
from spatial_core.autocorrelation.scatter import MoranScatter, moran_scatter
from spatial_core.autocorrelation.trends_and_rates import Rates, Trend, detrend, empirical_bayes, moran_rate

__all__ = [
    "Clusters",
    "JoinCounts",
    "LocalResult",
    "Losh",
    "MoranScatter",
    "Profile",
    "Rates",
    "Trend",
    "clusters",
    "correlogram",
    "detrend",
    "distance_correlogram",
    "empirical_bayes",
    "geary",
    "global_g",
    "join_counts",
    "lee",
    "local_g",
    "local_geary",
    "local_geary_multivariate",
    "local_join_counts",
    "local_lee",
    "local_moran",
    "local_moran_bivariate",
    "losh",
    "moran",
    "moran_bivariate",
    "moran_by_k",
    "moran_by_threshold",
    "moran_rate",
    "moran_scatter",
    "ranking",
    "shuffle",
]
