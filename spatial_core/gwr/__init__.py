"""Geographically weighted regression: coefficients that vary smoothly over the map."""

from spatial_core.gwr.backfitting import MultiscaleFit, draw_scales, multiscale
from spatial_core.gwr.fitting import LocalFit, Significance, fit, significance, window
from spatial_core.gwr.search import Bandwidth, bandwidth

__all__ = [
    "Bandwidth",
    "LocalFit",
    "MultiscaleFit",
    "Significance",
    "bandwidth",
    "draw_scales",
    "fit",
    "multiscale",
    "significance",
    "window",
]
