"""Outcomes that are 0 or 1 (`probit`) and outcomes that are counts (`counts`)."""

from spatial_core.discrete.count_models import count_tests, counts
from spatial_core.discrete.latent import LatentMap, latent_map
from spatial_core.discrete.probit_models import PROBITS, probit, probit_tests
from spatial_core.discrete.result import CountFit, ProbitFit
from spatial_core.discrete.zero_inflation import ZeroInflatedFit

__all__ = [
    "PROBITS",
    "CountFit",
    "LatentMap",
    "ProbitFit",
    "ZeroInflatedFit",
    "count_tests",
    "counts",
    "latent_map",
    "probit",
    "probit_tests",
]
