"""Regions through time: `fit` is the way in, for fixed and random effects and for SUR."""

from spatial_core.panel.advice import Advice, advise
from spatial_core.panel.common_factors import CceFit, cce
from spatial_core.panel.comparison import EffectsComparison, compare_effects
from spatial_core.panel.covariance import COVARIANCES
from spatial_core.panel.cross_dependence import CdTest, pesaran_cd
from spatial_core.panel.design import join, periods_of
from spatial_core.panel.diagnostics import HausmanTest, bsk_tests, hausman, lm_tests
from spatial_core.panel.dynamic_lag import DynamicFit, dynamic
from spatial_core.panel.fitting import EFFECTS, estimators, fit
from spatial_core.panel.growth import Convergence, convergence, draw_growth
from spatial_core.panel.histories import History, history
from spatial_core.panel.moran import PanelMoran, residual_moran
from spatial_core.panel.result import PanelFit
from spatial_core.panel.serial_lm import serial_tests
from spatial_core.panel.simulation import PanelDraw, draw, draw_dynamic
from spatial_core.panel.sur import SurFit
from spatial_core.panel.sur_lm import sur_lm_tests
from spatial_core.panel.transitions import Markov, SpatialMarkov, markov, spatial_markov
from spatial_core.panel.treatment import PolicyEffects, draw_policy, spillover_did

__all__ = [
    "COVARIANCES",
    "EFFECTS",
    "Advice",
    "CceFit",
    "CdTest",
    "Convergence",
    "DynamicFit",
    "EffectsComparison",
    "HausmanTest",
    "History",
    "Markov",
    "PanelDraw",
    "PanelFit",
    "PanelMoran",
    "PolicyEffects",
    "SpatialMarkov",
    "SurFit",
    "advise",
    "bsk_tests",
    "cce",
    "compare_effects",
    "convergence",
    "draw",
    "draw_dynamic",
    "draw_growth",
    "draw_policy",
    "dynamic",
    "estimators",
    "fit",
    "hausman",
    "history",
    "join",
    "lm_tests",
    "markov",
    "periods_of",
    "pesaran_cd",
    "residual_moran",
    "serial_tests",
    "spatial_markov",
    "spillover_did",
    "sur_lm_tests",
]
