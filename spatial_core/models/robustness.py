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
    number of neighbours and the number of islands.
    """

    over: str
    params: pd.DataFrame = field(repr=False)
    impacts: pd.DataFrame = field(repr=False)
    measures: pd.DataFrame
    notices: tuple[Notice, ...] = ()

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
            failed[f"{value:g}"] = error
            continue
        params[value] = found.table()[["estimate", "low", "high"]]
        shape = {"neighbours": w.links / w.n, "islands": len(w.islands)}
        measures[value] = {"llf": found.llf or np.nan, "aic": found.aic or np.nan, "r2": found.r2} | shape
        warned += [f"{value:g}"] * (len(found.notices) > len(found.design.notices))
    if not measures:
        raise next(iter(failed.values()), InputError("There is nothing to sweep. Give at least one value."))
    notices = [f"No result at {over} = {listing(failed)}. {error}" for error in list(failed.values())[:1]]
    notices += [f"The fits at {over} = {listing(warned)} carry a warning: fit one alone to read it."] * bool(
        warned
    )
    return Sweep(
        over,
        pd.concat(params, names=[over, "parameter"]),
        pd.concat(impacts, names=[over]),
        pd.DataFrame.from_dict(measures, orient="index").rename_axis(over),
        tuple(map(Notice, notices)),
    )
