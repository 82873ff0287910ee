"""Weighted least-squares fits of a variogram model.

The fit minimises Σ wₖ(γ̂ₖ − nugget − psill·g(hₖ / range))² over the bins k, with g = 1 − correlation.
Given the range, the model is linear in the nugget and the partial sill. So only the range is searched, on a
fine grid first, and no starting values are needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import optimize

from spatial_core.display import Plottable
from spatial_core.errors import InputError, Notice, counted, require_choice
from spatial_core.geostat.empirical import Empirical
from spatial_core.geostat.variogram_models import MODELS, ModelName, Variogram, stretch
from spatial_core.notices import ignored, inherited, warns
from spatial_core.tolerances import TINY

FIT_WEIGHTS = ("npairs_over_h2", "npairs", "equal")
_FLAT = 1e-20  # a curve that varies less over the bins cannot be told from the nugget
_RANGES = 400  # on the grid, which is even in the logarithm
_RANGE_PRECISION = 1e-10  # of the logarithm of the range
_SIMPLEX = {"xatol": 1e-7, "fatol": 1e-14}  # when the search for the anisotropy stops; sse is scaled to one


@dataclass(frozen=True, eq=False, repr=False)
class VariogramFit(Plottable):
    """The `variogram` with the least weighted sum of squares `sse`."""

    variogram: Variogram
    sse: float
    notices: tuple[Notice, ...] = ()
    _bins: tuple[Empirical, ...] = ()

    @property
    def params(self) -> pd.Series:
        names = ["nugget", "psill", "range", *(["angle", "ratio"] if self.variogram.ratio < 1 else [])]
        return pd.Series({name: getattr(self.variogram, name) for name in names})

    def table(self) -> pd.DataFrame:
        """The fitted parameters."""
        return self.params.to_frame("estimate")

    def _heading(self) -> str:
        return f"{self.variogram.model} variogram by weighted least squares, sse = {self.sse:.4g}"


@dataclass(frozen=True)
class _Problem:
    model: Variogram
    distance: np.ndarray
    gamma: np.ndarray
    weight: np.ndarray

    def profile(self, ranges: np.ndarray, factor: np.ndarray | float = 1.0) -> np.ndarray:
        """Rows of sse, nugget and psill, at their best for each range with neither below zero."""
        g = 1 - MODELS[self.model.model].correlation(
            self.distance * factor / ranges[:, None], self.model.kappa
        )
        w = self.weight / self.weight.sum()
        y = self.gamma
        centred = g - (g @ w)[:, None]
        variance = centred**2 @ w
        psill = np.divide(centred @ (w * y), variance, out=np.zeros(len(g)), where=variance > _FLAT).clip(0)
        nugget = y @ w - psill * (g @ w)
        psill = np.where(nugget < 0, g @ (w * y) / (g**2 @ w + TINY), psill)
        nugget = nugget.clip(0)
        return np.array([(y - nugget[:, None] - psill[:, None] * g) ** 2 @ self.weight, nugget, psill])

    @property
    def logs(self) -> np.ndarray:
        return np.linspace(np.log(self.distance.min() / 5), np.log(self.distance.max() * 20), _RANGES)

    def best_range(self, factor: np.ndarray | float = 1.0) -> float:
        def sse(log: float) -> float:
            return self.profile(np.exp([log]), factor)[0, 0]

        logs = self.logs
        values = np.pad(self.profile(np.exp(logs), factor)[0], 1, constant_values=np.inf)
        dips = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]))
        found = [
            optimize.minimize_scalar(
                sse,
                bounds=logs[np.clip([at - 1, at + 1], 0, _RANGES - 1)],
                options={"xatol": _RANGE_PRECISION},
            )
            for at in dips[np.argsort(values[dips + 1])[:4]]
        ]
        return float(np.exp(min(found, key=lambda result: result.fun).x))

    def best_anisotropy(self, direction: np.ndarray) -> tuple[float, float]:
        def sse(p: np.ndarray) -> float:
            return self.profile(np.exp(p[:1]), stretch(direction, p[1], p[2]))[0, 0] / scale

        logs = self.logs[::8]
        scale = self.weight @ self.gamma**2
        starts = []
        for angle in range(0, 180, 15):
            for ratio in (0.2, 0.35, 0.5, 0.7, 0.9):
                values = self.profile(np.exp(logs), stretch(direction, angle, ratio))[0]
                starts.append((values.min(), logs[values.argmin()], angle + 180, ratio))
        bounds = [(logs[0], self.logs[-1]), (None, None), (0.05, 1)]
        found = optimize.minimize(sse, min(starts)[1:], method="Nelder-Mead", bounds=bounds, options=_SIMPLEX)
        return float(found.x[1] % 180), float(found.x[2])


@warns
def fit_variogram(
    empirical: Empirical | Sequence[Empirical],
    model: ModelName = "spherical",
    *,
    fit_weights: Literal["npairs_over_h2", "npairs", "equal"] = "npairs_over_h2",
    kappa: float = 1.5,
) -> VariogramFit:
    """Fit the nugget, partial sill and range. Three or more directions give the anisotropy too.

    Parameters
    ----------
    empirical : Empirical or list of Empirical
        The result of `variogram`, or one for each direction.
    model : str
        The shape of the variogram.
    fit_weights : {"npairs_over_h2", "npairs", "equal"}
        The weight of each bin.
    kappa : float
        The smoothness of the Matérn model.

    Returns
    -------
    VariogramFit
        The fitted `variogram`, and its `sse`.

    Examples
    --------
    >>> bins = sc.geostat.variogram(meuse, "log_zinc")
    >>> round(sc.geostat.fit_variogram(bins).variogram.range)
    897
    """
    require_choice("fit_weights", fit_weights, FIT_WEIGHTS)
    parts = [empirical] if isinstance(empirical, Empirical) else list(empirical)
    directions = {None if part.direction is None else part.direction % 180 for part in parts}
    if len(parts) != 1 and (None in directions or len(directions) < 3):
        raise InputError(
            "Anisotropy needs variograms in at least three directions, such as 0, 45, 90 and 135."
        )
    table = pd.concat(part.table().assign(direction=part.direction) for part in parts)
    distance, gamma, pairs = table[["distance", "gamma", "n_pairs"]].to_numpy(dtype=float).T
    if len(table) < (needed := 3 if len(parts) == 1 else 5):
        raise InputError(
            f"Too few points: pairs fall in only {counted(len(table), 'bin')}, and a fit needs {needed}. "
            "Raise the cutoff, or use more samples."
        )
    if not gamma.any():
        raise InputError("The values never differ within the cutoff, so there is nothing to fit. Raise it.")
    weight = {"npairs_over_h2": pairs / distance**2, "npairs": pairs, "equal": np.ones(len(pairs))}
    problem = _Problem(Variogram(model, kappa=kappa), distance, gamma, weight[fit_weights])
    angle = 0.0
    ratio = 1.0
    factor = 1.0
    if len(parts) > 1:
        angle, ratio = problem.best_anisotropy(direction := table["direction"].to_numpy(dtype=float))
        factor = stretch(direction, angle, ratio)
    best_range = problem.best_range(factor)
    sse, nugget, psill = problem.profile(np.array([best_range]), factor)[:, 0].tolist()
    fitted = Variogram(model, nugget, psill, best_range, kappa, angle, ratio)
    notices = inherited(*parts) + unused_kappa(model, kappa) + _doubts(fitted, distance * factor)
    return VariogramFit(fitted, sse, notices, tuple(parts))


def unused_kappa(model: str, kappa: float) -> tuple[Notice, ...]:
    return ignored(
        "only the Matérn model has a smoothness", kappa=not MODELS[model].has_smoothness and kappa != 1.5
    )


def _doubts(fitted: Variogram, distance: np.ndarray) -> tuple[Notice, ...]:
    if fitted.psill < 0.01 * fitted.sill or fitted.practical_range < distance.min():
        text = "The fit is a pure nugget: close samples are no more alike than far ones, so kriging gives"
        return (
            Notice(
                f"{text} the mean nearly everywhere. Narrower bins may show a short range.",
                code="pure_nugget",
                gravity="caution",
            ),
        )
    if fitted.practical_range > 1.5 * distance.max():
        text = "The fit has no sill: the curve still rises at the last bin, so the sill and the range are"
        return (
            Notice(
                f"{text} not known apart. Remove a trend, or raise the cutoff.",
                code="no_sill",
                gravity="caution",
            ),
        )
    return ()
