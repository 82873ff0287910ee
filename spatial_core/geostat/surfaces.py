"""What kriging and inverse distance weighting return."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import ndtr

from spatial_core.display import Plottable, Result
from spatial_core.errors import InputError, Notice
from spatial_core.geostat.grids import Grid, lattice
from spatial_core.progress import Progress

_TOO_LARGE = 1e30  # no measured quantity spans so many orders of magnitude


def chunks(count: int, size: int, progress: Progress) -> Iterator[slice]:
    for start in range(0, count, size := max(size, 1)):
        if progress:
            progress(start / count)
        yield slice(start, start + size)


def natural_logs(base: float) -> float:
    """The factor that turns logarithms to this base into natural ones."""
    if not 1 < base < np.inf:
        raise InputError(f"{base} is no base of a logarithm. Give one above 1, such as 10.")
    return float(np.log(base))


def require_finite(prediction: np.ndarray, variance: np.ndarray) -> None:
    if np.isinf(variance).any() or (prediction > _TOO_LARGE).any():
        raise InputError("These values are too large to be logarithms. Take logs first, or keep their scale.")


@dataclass(frozen=True, eq=False, repr=False)
class Surface(Plottable):
    """A `prediction` at each target `xy`, with its `variance` if the method has one.

    `grid` is the raster of the targets, if they are one. `lagrange` is the sum of the Lagrange multipliers
    times the trend at each target. A surface that came back from logs keeps those in `logs`.
    """

    method: str
    xy: np.ndarray
    prediction: np.ndarray
    variance: np.ndarray | None = None
    crs: Any = None
    notices: tuple[Notice, ...] = ()
    grid: Grid | None = None
    lagrange: np.ndarray | None = None
    logs: "Surface | None" = None

    @property
    def se(self) -> np.ndarray | None:
        return None if self.variance is None else np.sqrt(self.variance)

    def from_logs(self, base: float = np.e) -> "Surface":
        """Transform a kriged logarithm back without bias.

        Parameters
        ----------
        base : float
            That of the logarithm.

        Returns
        -------
        Surface
            In the units that the variable had before.

        Notes
        -----
        With natural logs, the prediction is ẑ = exp(ŷ + σ²/2 − m), where m is `lagrange`; exp ŷ alone
        estimates the median, and is too low for the mean (Cressie 1993, §3.2.2). The variance is that of a
        lognormal value with this mean, ẑ² (exp σ² − 1). Both assume that the logs are Gaussian.

        Examples
        --------
        >>> meuse = sc.load("meuse").frame
        >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
        >>> round(sc.geostat.krige(meuse, "log_zinc", model, meuse[:1]).from_logs().prediction[0])
        1022
        """
        if self.variance is None or self.lagrange is None:
            raise InputError(
                "Only kriging at points can be transformed back from logs. For the means of areas, "
                "give krige_areas a log_base."
            )
        scale = natural_logs(base)
        logs = replace(self, prediction=scale * self.prediction, variance=scale**2 * self.variance)
        with np.errstate(over="ignore", invalid="ignore"):
            prediction = np.exp(logs.prediction + scale**2 * (self.variance / 2 - self.lagrange))
            variance = prediction**2 * np.expm1(scale**2 * self.variance)
        require_finite(prediction, variance)
        method = f"{self.method}, back from logs"
        return replace(
            self, method=method, prediction=prediction, variance=variance, lagrange=None, logs=logs
        )

    def exceedance(self, threshold: float) -> np.ndarray:
        """The probability that the true value at each target lies above a threshold.

        Parameters
        ----------
        threshold : float
            In the units of `prediction`.

        Returns
        -------
        ndarray
            Φ((ŷ − threshold) / σ), for Gaussian errors. After `from_logs` it is computed from the logs.

        Examples
        --------
        >>> Surface("kriging", np.zeros((1, 2)), np.array([5.0]), np.array([4.0])).exceedance(5)
        array([0.5])
        """
        if self.se is None:
            raise InputError(f"{self.method} has no standard error, and so no probabilities. Use kriging.")
        if self.logs is not None:
            return self.logs.exceedance(np.log(threshold) if threshold > 0 else -np.inf)
        above = self.prediction - threshold
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.se == 0, above > 0, ndtr(above / self.se))

    def to_raster(self, **further: np.ndarray) -> tuple[dict[str, np.ndarray], Grid]:
        """Images of the prediction, the standard error and any `further` values, and the grid they cover."""
        grid = self.grid or lattice(self.xy, self.crs)
        if grid is None:
            raise InputError(
                "These places form no raster. Predict on sc.geostat.grid(frame), or save a table."
            )
        order = slice(None) if self.grid else grid.covariates.index
        bands = {"prediction": self.prediction} | ({} if self.se is None else {"standard error": self.se})
        return {name: grid.raster(values[order]) for name, values in (bands | further).items()}, grid

    def to_frame(self) -> gpd.GeoDataFrame:
        """One point per target."""
        columns = {"x": self.xy[:, 0], "y": self.xy[:, 1], "prediction": self.prediction}
        errors = {} if self.variance is None else {"variance": self.variance, "se": self.se}
        return gpd.GeoDataFrame(columns | errors, geometry=gpd.points_from_xy(*self.xy.T), crs=self.crs)

    def table(self) -> pd.DataFrame:
        """The place and the prediction of each target, with any variance and standard error."""
        return pd.DataFrame(self.to_frame().drop(columns="geometry"))

    def _heading(self) -> str:
        low = np.nanmin(self.prediction)
        high = np.nanmax(self.prediction)
        return f"Surface({self.method}, {len(self.xy):,} places, from {low:.4g} to {high:.4g})"

    def _shown(self) -> None:
        return None


@dataclass(frozen=True, eq=False, repr=False)
class SampleWeights(Result):
    """How one prediction is made: the weight and distance of each sample that takes part."""

    weights: pd.Series
    distance: pd.Series
    prediction: float
    variance: float | None = None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Plottable):
    """Each sample predicted from the others. `error` is observed less predicted, and `z` is error / se."""

    method: str
    observed: pd.Series
    prediction: pd.Series
    variance: pd.Series | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def error(self) -> pd.Series:
        return (self.observed - self.prediction).rename("error")

    @property
    def z(self) -> pd.Series | None:
        return None if self.variance is None else (self.error / np.sqrt(self.variance)).rename("z")

    @property
    def mean_error(self) -> float:
        return float(self.error.mean())

    @property
    def rmse(self) -> float:
        return float(np.sqrt((self.error**2).mean()))

    @property
    def mae(self) -> float:
        return float(self.error.abs().mean())

    @property
    def correlation(self) -> float:
        return float(self.observed.corr(self.prediction)) if self.prediction.std() > 0 else float("nan")

    @property
    def mean_z(self) -> float | None:
        return None if self.z is None else float(self.z.mean())

    @property
    def mean_z2(self) -> float | None:
        """About 1 if the kriging variances are honest."""
        return None if self.z is None else float((self.z**2).mean())

    def scores(self) -> pd.Series:
        names = ("mean_error", "rmse", "mae", "correlation", "mean_z", "mean_z2")
        return pd.Series({name: getattr(self, name) for name in names}, dtype=float, name=self.method)

    def _heading(self) -> str:
        return (
            f"Validation({self.method}, n={len(self.observed):,}, rmse={self.rmse:.4g}, mae={self.mae:.4g})"
        )

    def _shown(self) -> None:
        return None
