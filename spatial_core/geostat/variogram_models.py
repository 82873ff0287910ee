"""Variogram models. A new one is a correlation function and an entry in CORRELATIONS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.errors import InputError, require_choice


def _spherical(r: np.ndarray, kappa: float) -> np.ndarray:
    r = np.minimum(r, 1.0)
    out = r * r
    out -= 3
    out *= r
    out *= 0.5
    out += 1
    return out


def _circular(r: np.ndarray, kappa: float) -> np.ndarray:
    r = np.minimum(r, 1.0)
    return 2 / np.pi * (np.arccos(r) - r * np.sqrt(1 - r * r))


def _matern(r: np.ndarray, kappa: float) -> np.ndarray:
    if kappa in (0.5, 1.5, 2.5):  # closed forms, many times faster than the Bessel function
        return np.exp(-r) * (1 + (kappa > 1) * r + (kappa > 2) * r * r / 3)
    r = np.clip(r, 1e-25, 700)
    return np.minimum(2 ** (1 - kappa) / special.gamma(kappa) * r**kappa * special.kv(kappa, r), 1.0)


CORRELATIONS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "spherical": _spherical,
    "exponential": lambda r, kappa: np.exp(-r),
    "gaussian": lambda r, kappa: np.exp(-np.minimum(r * r, 700)),
    "circular": _circular,
    "matern": _matern,
}


def stretch(direction: Any, angle: Any, ratio: Any) -> Any:
    """How much longer a step in `direction` counts than one along the major axis at `angle`."""
    turn = np.radians(direction - angle)
    return np.hypot(np.cos(turn), np.sin(turn) / ratio)


@dataclass(frozen=True)
class Variogram:
    """γ(0) = 0 and γ(h) = nugget + psill·(1 − correlation(h / range)).

    `range` is the scale parameter, as in gstat, and `kappa` the smoothness of the Matérn model. It holds
    along `angle`, in degrees clockwise from north; across that, the range is `ratio` times as long.
    """

    model: str = "spherical"
    nugget: float = 0.0
    psill: float = 1.0
    range: float = 1.0
    kappa: float = 1.5
    angle: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        require_choice("model", self.model, CORRELATIONS)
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
        if self.model in ("spherical", "circular"):
            return self.range
        r = np.linspace(15, 0, 3001)
        return float(self.range * np.interp(0.05, CORRELATIONS[self.model](r, self.kappa), r))

    def signal(self, distance: np.ndarray) -> np.ndarray:
        """The covariance without the nugget, along the major axis."""
        return self.psill * CORRELATIONS[self.model](distance * (1 / self.range), self.kappa)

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
        distance = np.linspace(upto * 1e-9, upto, 120)
        covariance = self.covariance(distance, direction)
        return pd.DataFrame({"distance": distance, "gamma": self.sill - covariance, "covariance": covariance})


def require_variogram(variogram: Variogram) -> None:
    if not isinstance(variogram, Variogram):
        raise InputError("variogram must be a sc.geostat.Variogram, such as fit_variogram(...).variogram.")
    if variogram.sill == 0:
        raise InputError("The nugget and the sill are both zero, so nothing varies. Raise one of them.")
