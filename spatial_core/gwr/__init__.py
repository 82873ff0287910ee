"""Geographically weighted regression: coefficients that vary smoothly over the map."""

from spatial_core.gwr.fitting import LocalFit, fit, significance, window
from spatial_core.gwr.search import Bandwidth, bandwidth

__all__ = ["Bandwidth", "LocalFit", "bandwidth", "fit", "significance", "window"]
