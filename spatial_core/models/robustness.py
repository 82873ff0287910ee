"""How much the findings owe to the choice of W."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.errors import InputError, Notice, listing, require_choice
from spatial_core.models.fitting import fit
from spatial_core.weights import distance_band, knn

_BUILDERS: dict[str, Callable[..., Any]] = {"k": knn, "upper": distance_band}


@dataclass(frozen=True, eq=False)
class Sweep:
    """Refits over the `values` of k or of the threshold, which lead the index of each table.

    `params` and `impacts` hold estimate, low and high (95%). `measures` holds llf, aic, r2, the mean
    number of neighbours and the number of islands. `failed` gives the reason for each value that has no
    result, and `warned` lists those whose fit carries a notice.
    """

    over: str
    params: pd.DataFrame = field(repr=False)
    impacts: pd.DataFrame = field(repr=False)
    measures: pd.DataFrame
    failed: dict[float, str] = field(repr=False)
    warned: tuple[float, ...] = field(repr=False)

    @property
    def notices(self) -> tuple[Notice, ...]:
        failed, warned = (listing(f"{value:g}" for value in part) for part in (self.failed, self.warned))
        said = [f"No result at {self.over} = {failed}. {why}" for why in list(self.failed.values())[:1]]
        said += [f"The fits at {self.over} = {warned} carry a warning: fit one alone to read it."] * bool(
            warned
        )
        return tuple(map(Notice, said))

    def up_to(self, value: float) -> "Sweep":
        """The part of the sweep that goes no further than `value`."""
        params, impacts, measures = (
            table[table.index.get_level_values(0) <= value]
            for table in (self.params, self.impacts, self.measures)
        )
        failed = {at: why for at, why in self.failed.items() if at <= value}
        _require_results(len(measures), failed)
        return Sweep(
            self.over, params, impacts, measures, failed, tuple(at for at in self.warned if at <= value)
        )

    @property
    def best(self) -> float | None:
        """The value with the lowest AIC, if the estimator has one."""
        return None if self.measures["aic"].isna().all() else self.measures["aic"].idxmin()


def sweep(
    frame: gpd.GeoDataFrame,
    y: str,
    x: Sequence[str],
    over: str,
    values: Sequence[float],
    model: str = "lag",
    estimator: str | None = None,
    *,
    style: str = "row",
    seed: int = 1,
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Sweep:
    """Refit with the k nearest neighbours (`over="k"`) or a distance band ("upper") at each of `values`.

    Other keywords go to `fit`. A value at which the model cannot be fitted is left out, with a notice.
    """
    require_choice("over", over, _BUILDERS)
    params, impacts, measures, failed, warned = {}, {}, {}, {}, []
    for done, value in enumerate(values):
        if progress:
            progress(done / len(values))
        try:
            w = _BUILDERS[over](frame, value, style=style)
            found = fit(frame, y, x, w, model, estimator, **options)
            impacts[value] = found.impacts(seed=seed).inference()[["estimate", "low", "high"]]
        except InputError as error:
            failed[value] = str(error)
            continue
        params[value] = found.table()[["estimate", "low", "high"]]
        shape = {"neighbours": w.links / w.n, "islands": len(w.islands)}
        measures[value] = {"llf": found.llf or np.nan, "aic": found.aic or np.nan, "r2": found.r2} | shape
        warned += [value] * (len(found.notices) > len(found.design.notices))
    _require_results(len(measures), failed)
    return Sweep(
        over,
        pd.concat(params, names=[over, "parameter"]),
        pd.concat(impacts, names=[over]),
        pd.DataFrame.from_dict(measures, orient="index").rename_axis(over),
        failed,
        tuple(warned),
    )


def _require_results(count: int, failed: dict[float, str]) -> None:
    if not count:
        raise InputError(next(iter(failed.values()), "There is nothing to sweep. Give at least one value."))
