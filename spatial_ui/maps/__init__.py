"""The one map component, for areas and points, with or without a CRS."""

from spatial_ui.maps.draw import (
    Extras,
    Raster,
    bivariate,
    categories,
    choropleth,
    is_wide,
    outline,
    pair,
    shared_legend,
    surface,
    zones,
)

__all__ = [
    "Extras",
    "Raster",
    "bivariate",
    "categories",
    "choropleth",
    "is_wide",
    "outline",
    "pair",
    "shared_legend",
    "surface",
    "zones",
]
