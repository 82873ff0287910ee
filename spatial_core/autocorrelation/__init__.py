"""Tests of whether neighbours resemble each other."""

from spatial_core.autocorrelation.overall import moran
from spatial_core.autocorrelation.scatter import moran_scatter

__all__ = ["moran", "moran_scatter"]
