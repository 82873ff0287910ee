"""Variograms, and the surfaces that follow from them.

Distances are in the file's units, or in km on the ground for longitude and latitude. Areas use their centres.
"""

from spatial_core.geostat.areas import krige_areas
from spatial_core.geostat.cokriging import cokrige, cokriging_cv
from spatial_core.geostat.coregionalisation import (
    Coregionalisation,
    CrossVariogram,
    cross_variogram,
    fit_coregionalisation,
)
from spatial_core.geostat.davies import DaviesTest, davies_test
from spatial_core.geostat.empirical import Empirical, cloud, default_cutoff, envelope, variogram
from spatial_core.geostat.fields import Field, Recovery, recover, simulate_field
from spatial_core.geostat.fitting import VariogramFit, fit_variogram
from spatial_core.geostat.grids import Grid, grid
from spatial_core.geostat.indicators import (
    IndicatorSurface,
    indicator_cv,
    indicator_kriging,
    indicator_variogram,
)
from spatial_core.geostat.inverse_distance import idw, idw_cv, idw_weights
from spatial_core.geostat.kriging import krige, kriging_weights
from spatial_core.geostat.kriging_validation import kriging_cv
from spatial_core.geostat.regression import DistanceFit, gls_distance
from spatial_core.geostat.spacetime import SpaceTime, variogram_st
from spatial_core.geostat.surfaces import SampleWeights, Surface, Validation
from spatial_core.geostat.variogram_models import Variogram

__all__ = [
    "Coregionalisation",
    "CrossVariogram",
    "DaviesTest",
    "DistanceFit",
    "Empirical",
    "Field",
    "Grid",
    "IndicatorSurface",
    "Recovery",
    "SampleWeights",
    "SpaceTime",
    "Surface",
    "Validation",
    "Variogram",
    "VariogramFit",
    "cloud",
    "cokrige",
    "cokriging_cv",
    "cross_variogram",
    "davies_test",
    "default_cutoff",
    "envelope",
    "fit_coregionalisation",
    "fit_variogram",
    "gls_distance",
    "grid",
    "idw",
    "idw_cv",
    "idw_weights",
    "indicator_cv",
    "indicator_kriging",
    "indicator_variogram",
    "krige",
    "krige_areas",
    "kriging_cv",
    "kriging_weights",
    "recover",
    "simulate_field",
    "variogram",
    "variogram_st",
]
