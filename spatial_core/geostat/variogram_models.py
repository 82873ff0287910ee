"""Variogram models. A new one is its correlation function and one entry in `MODELS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.display import Plottable
from spatial_core.errors import InputError, require_choice

_UNDERFLOW = 700  # exp(−r) is near the smallest float there, and arithmetic beyond it is very slow
_LEAST_LAG = 1e-25  # stands for zero, where the Bessel function K_κ is infinite
_PRACTICALLY_NONE = 0.05  # the correlation at the practical range, by convention
_JUST_ABOVE_ZERO = 1e-9  # share of a curve's length; it starts at the nugget, not at γ(0) = 0


@dataclass(frozen=True)
class Model:
    """All that is true of one variogram model.

    Attributes
    ----------
    title : str
    correlation : callable
        c(r, κ) for an array of r = h / range ≥ 0, falling from c(0) = 1.
    latex : str
        1 − c(r), for the screens.
    on_sphere : bool
        Whether it is sure to be a valid covariance of great-circle distances.
    has_smoothness : bool
        Whether it uses κ.
    """

    title: str
    correlation: Callable[[np.ndarray, float], np.ndarray]
    latex: str
    on_sphere: bool = False
    has_smoothness: bool = False

    @property
    def ends_at_range(self) -> bool:
        """Whether the correlation is zero from r = 1 on."""
        return not self.correlation(np.array([1.0, 2.0]), 1.5).any()


def _spherical(r: np.ndarray, kappa: float) -> np.ndarray:
    """c = 1 − 3r/2 + r³/2 up to r = 1."""
    r = np.minimum(r, 1.0)
    return (r * r - 3) * r * 0.5 + 1  # in this order NumPy reuses one array for all steps


def _exponential(r: np.ndarray, kappa: float) -> np.ndarray:
    """c = exp(−r)."""
    return np.exp(-r)


def _gaussian(r: np.ndarray, kappa: float) -> np.ndarray:
    """c = exp(−r²)."""
    return np.exp(-np.minimum(r * r, _UNDERFLOW))


def _circular(r: np.ndarray, kappa: float) -> np.ndarray:
    """c = (2/π)(arccos r − r√(1 − r²)) up to r = 1."""
    r = np.minimum(r, 1.0)
    return 2 / np.pi * (np.arccos(r) - r * np.sqrt(1 - r * r))


def _cubic(r: np.ndarray, kappa: float) -> np.ndarray:
    """c = 1 − 7r² + 35r³/4 − 7r⁵/2 + 3r⁷/4 up to r = 1."""
    r = np.minimum(r, 1.0)
    return 1 - 7 * r**2 + 35 / 4 * r**3 - 7 / 2 * r**5 + 3 / 4 * r**7


def _matern(r: np.ndarray, kappa: float) -> np.ndarray:
    """c = 2^(1 − κ) r^κ K_κ(r) / Γ(κ). The closed forms are many times faster than the Bessel function."""
    if kappa == 0.5:
        return np.exp(-r)
    if kappa == 1.5:
        return np.exp(-r) * (1 + r)
    if kappa == 2.5:
        return np.exp(-r) * (1 + r + r * r / 3)
    r = np.clip(r, _LEAST_LAG, _UNDERFLOW)
    return np.minimum(2 ** (1 - kappa) / special.gamma(kappa) * r**kappa * special.kv(kappa, r), 1.0)


ModelName = Literal["spherical", "exponential", "gaussian", "circular", "cubic", "matern"]
MODELS = {
    "spherical": Model("Spherical", _spherical, r"\left(\tfrac32 r - \tfrac12 r^3\right)", on_sphere=True),
    "exponential": Model("Exponential", _exponential, r"\left(1 - e^{-r}\right)", on_sphere=True),
    "gaussian": Model("Gaussian", _gaussian, r"\left(1 - e^{-r^2}\right)"),
    "circular": Model("Circular", _circular, r"\tfrac{2}{\pi}\left(r\sqrt{1 - r^2} + \arcsin r\right)"),
    "cubic": Model("Cubic", _cubic, r"\left(7r^2 - \tfrac{35}{4} r^3 + \tfrac72 r^5 - \tfrac34 r^7\right)"),
    "matern": Model(
        "Matérn",
        _matern,
        r"\left(1 - \tfrac{2^{1-\kappa}}{\Gamma(\kappa)}\, r^\kappa K_\kappa(r)\right)",
        has_smoothness=True,
    ),
}


def stretch(direction: Any, angle: Any, ratio: Any) -> Any:
    """How much longer a step in `direction` counts than one along the major axis at `angle`."""
    turn = np.radians(direction - angle)
    return np.hypot(np.cos(turn), np.sin(turn) / ratio)


@dataclass(frozen=True)
class Variogram(Plottable):
    """γ(0) = 0 and γ(h) = nugget + psill·(1 − correlation(h / range)).

    `range` is the scale parameter, as in gstat, and `kappa` the smoothness of the Matérn model. It holds
    along `angle`, in degrees clockwise from north; across that, the range is `ratio` times as long.
    """

    model: ModelName = "spherical"
    nugget: float = 0.0
    psill: float = 1.0
    range: float = 1.0
    kappa: float = 1.5
    angle: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        require_choice("model", self.model, MODELS)
        rules = {
            "nugget": (0 <= self.nugget < np.inf, "zero or more"),
            "psill": (0 <= self.psill < np.inf, "zero or more"),
            "range": (0 < self.range < np.inf, "above zero"),
            "kappa": (0.1 <= self.kappa <= 10, "from 0.1 to 10"),
            "angle": (np.isfinite(self.angle), "in degrees"),
            "ratio": (0 < self.ratio <= 1, "above 0 and at most 1"),
        }
        for name, (holds, wanted) in rules.items():
            if not holds:
                raise InputError(f"{name} = {getattr(self, name):g} cannot be used. Give a number {wanted}.")

    @property
    def sill(self) -> float:
        return self.nugget + self.psill

    @property
    def practical_range(self) -> float:
        """The distance at which the correlation has ended, or has fallen to 0.05 if it never ends."""
        if MODELS[self.model].ends_at_range:
            return self.range
        reach = 15.0
        while MODELS[self.model].correlation(np.array([reach]), self.kappa) > _PRACTICALLY_NONE:
            reach *= 2  # a model with a long tail
        r = np.linspace(reach, 0, 3001)
        return float(
            self.range * np.interp(_PRACTICALLY_NONE, MODELS[self.model].correlation(r, self.kappa), r)
        )

    def signal(self, distance: np.ndarray) -> np.ndarray:
        """The covariance without the nugget, along the major axis."""
        return MODELS[self.model].correlation(distance * (1 / self.range), self.kappa) * self.psill

    def covariance(self, distance: Any, direction: float | None = None) -> np.ndarray:
        """The covariogram C(h) = sill − γ(h), along the major axis unless a `direction` is given."""
        factor = 1 if direction is None else stretch(direction, self.angle, self.ratio)
        distance = np.abs(np.asarray(distance, dtype=float)) * factor
        return np.where(distance == 0, self.sill, self.signal(distance))

    def gamma(self, distance: Any, direction: float | None = None) -> np.ndarray:
        """The semivariance at each distance."""
        return self.sill - self.covariance(distance, direction)

    def curve(self, upto: float, direction: float | None = None) -> pd.DataFrame:
        """Distance, gamma and covariance from just above zero to `upto`, for drawing."""
        distance = np.linspace(upto * _JUST_ABOVE_ZERO, upto, 120)
        covariance = self.covariance(distance, direction)
        return pd.DataFrame({"distance": distance, "gamma": self.sill - covariance, "covariance": covariance})


def require_variogram(variogram: Variogram) -> None:
    if not isinstance(variogram, Variogram):
        raise InputError("variogram must be a sc.geostat.Variogram, such as fit_variogram(...).variogram.")
    if variogram.sill == 0:
        raise InputError("The nugget and the sill are both zero, so nothing varies. Raise one of them.")
