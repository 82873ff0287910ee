"""Maps drawn from a known truth, and what estimators and tests make of them."""

from spatial_core.simulate.determinants import LogDeterminant, log_determinant
from spatial_core.simulate.experiments import Curves, MonteCarlo, curves, monte_carlo
from spatial_core.simulate.games import LineUp, Mystery, line_up, mystery
from spatial_core.simulate.objective_surfaces import (
    Profile,
    Surface,
    gm_surface,
    lag_profile,
    lag_residuals,
    sac_surface,
)
from spatial_core.simulate.peer_effects import Reflection, World, reflection
from spatial_core.simulate.processes import NOISES, PROCESSES, Draw, draw, mutual
from spatial_core.simulate.reach import Correlations, Shock, correlations, shock
from spatial_core.simulate.recovery import Recovery, adopt, recover

__all__ = [
    "NOISES",
    "PROCESSES",
    "Correlations",
    "Curves",
    "Draw",
    "LineUp",
    "LogDeterminant",
    "MonteCarlo",
    "Mystery",
    "Profile",
    "Recovery",
    "Reflection",
    "Shock",
    "Surface",
    "World",
    "adopt",
    "correlations",
    "curves",
    "draw",
    "gm_surface",
    "lag_profile",
    "lag_residuals",
    "line_up",
    "log_determinant",
    "monte_carlo",
    "mutual",
    "mystery",
    "recover",
    "reflection",
    "sac_surface",
    "shock",
]
