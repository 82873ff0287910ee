"""Regions through time: `fit` is the way in, for fixed and random effects and for SUR."""

from spatial_core.diagnostics import lm_tests
from spatial_core.panel.advice import Advice, EffectsComparison, advise, compare_effects
from spatial_core.panel.design import join, periods_of
from spatial_core.panel.diagnostics import bsk_tests, hausman, pesaran_cd
from spatial_core.panel.exploring import History, history
from spatial_core.panel.fitting import EFFECTS, estimators, fit
from spatial_core.panel.result import PanelFit
from spatial_core.panel.seemingly import SurFit
from spatial_core.panel.simulation import PanelDraw, draw

__all__ = [
    "EFFECTS",
    "Advice",
    "EffectsComparison",
    "History",
    "PanelDraw",
    "PanelFit",
    "SurFit",
    "advise",
    "bsk_tests",
    "compare_effects",
    "draw",
    "estimators",
    "fit",
    "hausman",
    "history",
    "join",
    "lm_tests",
    "periods_of",
    "pesaran_cd",
]
