"""The one map component, for areas and points, with or without a CRS."""

from spatial_ui.maps.draw import Extras, Raster, categories, choropleth, outline, pair, surface

__all__ = ["Extras", "Raster", "categories", "choropleth", "outline", "pair", "surface"]
