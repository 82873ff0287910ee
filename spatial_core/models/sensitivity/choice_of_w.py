"""How much the findings owe to the choice of W."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, listing, require_choice
from spatial_core.models.fitting import fit
from spatial_core.models.formulas import takes_formula
from spatial_core.notices import warns
from spatial_core.options import By, Estimator, Model, Style
from spatial_core.progress import Progress
from spatial_core.seeds import Seed
from spatial_core.weights import distance_band, knn

_BUILDERS: dict[str, Callable[..., Any]] = {"k": knn, "upper": distance_band}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """Refits over the `values` of k or of the threshold, which lead the index of each table.

    `params` and `impacts` hold estimate, low and high (95%). `measures` holds llf, aic, r2, the mean
    number of neighbours and the number of islands. `failed` gives the reason for each value that has no
    result, and `warned` lists those whose fit carries a notice.
    """

    over: str
    params: pd.DataFrame
    impacts: pd.DataFrame
    measures: pd.DataFrame
    failed: dict[float, str]
    warned: tuple[float, ...]
    _said: dict[float, tuple[Notice, ...]] = field(default_factory=dict)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The first notice of each kind, headed by the values at which that kind arose."""
        kinds: dict[str, dict[float, Notice]] = {}
        for value, notices in self._said.items():
            for notice in notices:
                kinds.setdefault(notice.code, {}).setdefault(value, notice)
        said = []
        if self.failed:
            text = f"No result at {self._symbol} = {_values(self.failed)}. {next(iter(self.failed.values()))}"
            said.append(Notice(text, code="no_result"))
        for found in kinds.values():
            value, notice = max(found.items(), key=lambda pair: pair[1].grave)
            if len(found) == len(self.measures) and len(set(found.values())) == 1:
                said.append(notice)
                continue
            others = [at for at in found if at != value]
            likewise = f" (and likewise at {_values(others)})" if others else ""
            said.append(notice.about(f"At {self._symbol} = {value:g}{likewise}"))
        return tuple(said)

    @property
    def _symbol(self) -> str:
        return "threshold d" if self.over == "upper" else self.over

    def up_to(self, value: float) -> "Sweep":
        """The part of the sweep that goes no further than `value`."""
        params, impacts, measures = (
            table[table.index.get_level_values(0) <= value]
            for table in (self.params, self.impacts, self.measures)
        )
        failed = {at: why for at, why in self.failed.items() if at <= value}
        _require_results(len(measures), failed)
        warned = tuple(at for at in self.warned if at <= value)
        said = {at: notices for at, notices in self._said.items() if at <= value}
        return Sweep(self.over, params, impacts, measures, failed, warned, said)

    @property
    def best(self) -> float | None:
        """The value with the lowest AIC, if the estimator has one."""
        return None if self.measures["aic"].isna().all() else self.measures["aic"].idxmin()


@warns
@takes_formula
def sweep(
    frame: gpd.GeoDataFrame,
    y: str,
    x: Sequence[str],
    over: Literal["k", "upper"],
    values: Sequence[float],
    model: Model = "lag",
    estimator: Estimator | None = None,
    *,
    style: Style = "row",
    seed: Seed = 1,
    by: By = "term",
    progress: Progress = None,
    **options: Any,
) -> Sweep:
    """Refit with the k nearest neighbours (`over="k"`) or a distance band ("upper") at each of `values`.

    `by` goes to `Fit.impacts`, and other keywords to `fit`. A value at which the model cannot be fitted is
    left out, with a notice.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    over : {"k", "upper"}
        What is varied.
    values : list of float
        Its values.
    model : str
        A key of `MODELS`.
    estimator : {"ols", "ml", "iv", "gmm"}, optional
        By default the model's first.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    by : {"term", "variable"}
        As in `Fit.impacts`.
    progress : callable, optional
        Called with the share that is done.
    **options
        As in `fit`.

    Returns
    -------
    Sweep
        The `params`, `impacts` and `measures` at each value.

    Examples
    --------
    >>> print(sc.models.sweep(columbus, "crime ~ income", over="k", values=[2, 4, 8]).best)
    4
    """
    require_choice("over", over, _BUILDERS)
    params = {}
    impacts = {}
    measures = {}
    failed = {}
    warned = []
    said: dict[float, tuple[Notice, ...]] = {}
    for done, value in enumerate(values):
        if progress:
            progress(done / len(values))
        try:
            w = _BUILDERS[over](frame, value, style=style)
            found = fit(frame, y, x, w, model, estimator, **options)
            effects = found.impacts(seed=seed, by=by)
            impacts[value] = effects.inference()[["estimate", "low", "high"]]
        except InputError as error:
            failed[value] = str(error)
            continue
        params[value] = found.table()[["estimate", "low", "high"]]
        shape = {"neighbours": w.links / w.n, "islands": len(w.islands)}
        measures[value] = {"llf": found.llf or np.nan, "aic": found.aic or np.nan, "r2": found.r2} | shape
        said[value] = found.notices + effects.notices
        warned += [value] if len(found.notices) > len(found.design.notices) else []
    _require_results(len(measures), failed)
    return Sweep(
        over,
        pd.concat(params, names=[over, "parameter"]),
        pd.concat(impacts, names=[over]),
        pd.DataFrame.from_dict(measures, orient="index").rename_axis(over),
        failed,
        tuple(warned),
        said,
    )


def _values(values: Iterable[float]) -> str:
    return listing(f"{value:g}" for value in values)


def _require_results(count: int, failed: dict[float, str]) -> None:
    if not count:
        raise InputError(next(iter(failed.values()), "There is nothing to sweep. Give at least one value."))
