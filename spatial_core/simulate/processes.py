"""Drawing y = λWy + βx + u with u = ρWu + ε."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spatial_core.errors import require_choice, require_whole
from spatial_core.weights.base import Weights


@dataclass(frozen=True, eq=False)
class Draw:
    """One simulated map, with the noise behind it. `frame` holds y and x, ready to fit."""

    y: np.ndarray = field(repr=False)
    noise: np.ndarray = field(repr=False)
    frame: pd.DataFrame = field(repr=False)
    truth: dict[str, float]


def draw(
    w: Weights, model: str = "lag", *, lam: float = 0.0, rho: float = 0.0, beta: float = 0.0, seed: int = 1
) -> Draw:
    """Draw one map. The same seed gives the same ε and x whatever the parameters are."""
    require_choice("model", model, ("lag", "error", "sac"))
    lam, rho = lam * (model != "error"), rho * (model != "lag")
    w.operator.require_valid(lam)
    w.operator.require_valid(rho, "ρ")
    noise, x = np.random.default_rng(require_whole("seed", seed, 0)).standard_normal((2, w.n))
    y = w.operator.solve(lam, beta * x + w.operator.solve(rho, noise))
    return Draw(y, noise, pd.DataFrame({"y": y, "x": x}, w.ids), {"x": beta, "lambda": lam, "rho": rho})
