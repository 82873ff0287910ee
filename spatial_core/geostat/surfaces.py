"""What kriging and inverse distance weighting return."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.errors import Notice
from spatial_core.notices import prints_notices

Progress = Callable[[float], None] | None


def chunks(count: int, size: int, progress: Progress) -> Iterator[slice]:
    for start in range(0, count, size := max(size, 1)):
        if progress:
            progress(start / count)
        yield slice(start, start + size)


@prints_notices
@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """A `prediction` at each target `xy`, with its `variance` if the method has one."""

    method: str
    xy: np.ndarray
    prediction: np.ndarray
    variance: np.ndarray | None = None
    crs: Any = None
    notices: tuple[Notice, ...] = ()

    @property
    def se(self) -> np.ndarray | None:
        return None if self.variance is None else np.sqrt(self.variance)

    def to_frame(self) -> gpd.GeoDataFrame:
        """One point per target."""
        columns = {"x": self.xy[:, 0], "y": self.xy[:, 1], "prediction": self.prediction}
        errors = {} if self.variance is None else {"variance": self.variance, "se": self.se}
        return gpd.GeoDataFrame(columns | errors, geometry=gpd.points_from_xy(*self.xy.T), crs=self.crs)

    def __repr__(self) -> str:
        low, high = np.nanmin(self.prediction), np.nanmax(self.prediction)
        return f"Surface({self.method}, {len(self.xy):,} places, from {low:.4g} to {high:.4g})"


@prints_notices
@dataclass(frozen=True, eq=False)
class SampleWeights:
    """How one prediction is made: the weight and distance of each sample that takes part."""

    weights: pd.Series = field(repr=False)
    distance: pd.Series = field(repr=False)
    prediction: float
    variance: float | None = None
    notices: tuple[Notice, ...] = field(default=(), repr=False)


@prints_notices
@dataclass(frozen=True, eq=False, repr=False)
class Validation:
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

    def __repr__(self) -> str:
        return (
            f"Validation({self.method}, n={len(self.observed):,}, rmse={self.rmse:.4g}, mae={self.mae:.4g})"
        )
