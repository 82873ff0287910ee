"""Spatial econometrics: weights, tests, simulation, models, kriging, filtering and panels.

Throughout, λ (`lam`) multiplies Wy and ρ (`rho`) multiplies Wu.
"""

import importlib
import importlib.util
from types import ModuleType
from typing import TYPE_CHECKING

from spatial_core import data, weights
from spatial_core.data import Dataset, load
from spatial_core.errors import AmbiguousInput, InputError, Notice, SpilloverWarning
from spatial_core.reading import read
from spatial_core.results import TestResult, Tests
from spatial_core.weights import Weights

if TYPE_CHECKING:
    from spatial_core import autocorrelation as autocorrelation
    from spatial_core import diagnostics as diagnostics
    from spatial_core import discrete as discrete
    from spatial_core import filtering as filtering
    from spatial_core import geostat as geostat
    from spatial_core import gwr as gwr
    from spatial_core import models as models
    from spatial_core import panel as panel
    from spatial_core import simulate as simulate
    from spatial_core import textbook as textbook
    from spatial_core import zones as zones

__version__ = "1.0.0"
__all__ = [
    "AmbiguousInput",
    "Dataset",
    "InputError",
    "Notice",
    "SpilloverWarning",
    "TestResult",
    "Tests",
    "Weights",
    "data",
    "load",
    "read",
    "weights",
]
_CHAPTERS = (
    "autocorrelation",
    "diagnostics",
    "discrete",
    "filtering",
    "geostat",
    "gwr",
    "models",
    "panel",
    "simulate",
    "textbook",
    "zones",
)


def __dir__() -> list[str]:
    return sorted({*__all__, *_CHAPTERS, "__version__"})


def __getattr__(name: str) -> ModuleType:
    """Import a chapter of methods on first use, which keeps the start quick."""
    if name.isidentifier() and importlib.util.find_spec(f"{__name__}.{name}"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
