"""Monte Carlo experiments: sampling distributions, bias, coverage, size and power."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.cancelling import checkpoint
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_choice, require_whole
from spatial_core.levels import require_significance
from spatial_core.models.design import build, require_rows
from spatial_core.models.fitting import estimate
from spatial_core.models.specs import MODELS
from spatial_core.notices import inherited, warns
from spatial_core.options import ProcessName
from spatial_core.progress import Progress
from spatial_core.simulate.batch import Batch, Estimates, Maps
from spatial_core.simulate.processes import PROCESSES, Plan
from spatial_core.weights.base import Weights, is_symmetric
from spatial_core.weights.exchange import takes_libpysal

ESTIMATORS = ("ols", "naive", "iv", "lag", "gmm", "error")
_NUMBERS_AT_ONCE = 200_000  # in the y of one batch
# Any model by its default estimator, as "sac", or by a named one, as "sac:gmm".
_BY_FITTING: dict[str, tuple[str, str | None]] = {name: (name, None) for name in MODELS}
_BY_FITTING |= {f"{name}:{how}": (name, how) for name, spec in MODELS.items() for how in spec.estimators}


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo(Result):
    """`estimates` and `bse` have a row per replication and a column per (estimator, parameter).

    `summary` has those pairs as rows, with truth, mean, bias, its Monte Carlo error bias_se, rmse, and the
    coverage of 95% intervals. `pvalues` holds the tests on the OLS residuals of each replication.
    """

    summary: pd.DataFrame
    estimates: pd.DataFrame
    bse: pd.DataFrame
    pvalues: pd.DataFrame
    notices: tuple[Notice, ...] = ()


@warns
@takes_libpysal
def monte_carlo(
    w: Weights,
    model: ProcessName = "lag",
    *,
    replications: int = 1000,
    estimators: Sequence[str] = ESTIMATORS,
    w_fit: Weights | None = None,
    progress: Progress = None,
    **settings: Any,
) -> MonteCarlo:
    """Draw many maps as `draw` does with the same `settings`, and regress each y on a constant and x.

    The estimators are "ols"; "naive", OLS with Wy; "iv" and "lag", the lag model by 2SLS and ML; and "gmm"
    and "error", the error model by GM and ML. These six are computed for all maps at once. Any other key of
    `sc.models.MODELS` is fitted map by map, as is one with its estimator, such as "sac:gmm". All use `w_fit`
    if it is given, while the maps come from `w`.

    Parameters
    ----------
    w : Weights
        The neighbours.
    model : str
        The process that makes the maps.
    replications : int
        How many maps are drawn.
    estimators : list of str
        Their names, as above.
    w_fit : Weights, optional
        The weights that the estimators use, if they are not the true ones.
    progress : callable, optional
        Called with the share that is done.
    **settings
        Those of `draw`, such as `lam`, `beta` and `seed`.

    Returns
    -------
    MonteCarlo
        The `estimates` of every map, and their `summary`.

    Examples
    --------
    >>> run = sc.simulate.monte_carlo(w, replications=20, estimators=["ols", "durbin"], lam=0.5, beta=1)
    >>> run.summary.loc["durbin"].index.tolist()
    ['x', 'W_x', 'lambda']
    """
    plan = Plan(w, model, **settings)
    batch = _batch(plan, w_fit, variances=True)
    run = _run([plan], batch, replications, estimators, progress)
    failures = _failures(run.columns, run.estimates[0])
    se = np.sqrt(run.variances[0])
    return MonteCarlo(
        pd.DataFrame(_summary(plan, run.columns, run.estimates[0], se), run.columns),
        pd.DataFrame(run.estimates[0], columns=run.columns),
        pd.DataFrame(se, columns=run.columns),
        pd.DataFrame(run.pvalues[0], columns=run.tests),
        inherited(plan.w, batch.w) + failures,
    )


def _batch(plan: Plan, w_fit: Weights | None, variances: bool) -> Batch:
    if w_fit is not None and not w_fit.ids.equals(plan.w.ids):
        raise InputError(
            "The true W and the fitted W do not describe the same regions. Build both from one map."
        )
    require_rows(plan.w.n, 6)
    return Batch(plan.x, w_fit or plan.w, variances)


def _chunks(count: int, size_of_each: int) -> Iterator[range]:
    at_once = max(1, _NUMBERS_AT_ONCE // size_of_each)
    return (range(start, min(start + at_once, count)) for start in range(0, count, at_once))


class _Run(NamedTuple):
    """The arrays go by plan, by replication, and by the entries of `columns` or `tests`."""

    columns: pd.MultiIndex
    tests: list[str]
    estimates: np.ndarray
    variances: np.ndarray
    pvalues: np.ndarray


def _run(
    plans: Sequence[Plan], batch: Batch, replications: int, estimators: Sequence[str], progress: Progress
) -> _Run:
    """The plans differ in λ or ρ alone, so they share their noise. Small maps of several go in one batch."""
    replications = require_whole("replications", replications, 1, 100_000)
    for name in estimators or [None]:  # type: ignore[list-item]
        require_choice(
            "estimator", name, (*ESTIMATORS, *(one for one in _BY_FITTING if one not in ESTIMATORS))
        )
    by_chunk = []
    for chunk in _chunks(replications, batch.n):
        noise = plans[0].noises(chunk)
        by_group = []
        for group in _chunks(len(plans), noise.size):
            maps = batch.prepare(np.hstack([plans[i].maps(chunk, noise) for i in group]))
            found: dict[tuple[str, str], Any] = {}
            for name in estimators:
                found |= {(name, which): pair for which, pair in _estimates(batch, name, maps).items()}
                if progress:
                    progress((chunk.start + len(chunk) * group.start / len(plans)) / replications)
            pvalues = batch.pvalues(maps)
            estimates, variances = zip(*found.values(), strict=True)
            numbers = np.column_stack([*estimates, *variances, *pvalues.values()])
            by_group.append(numbers.reshape(len(group), len(chunk), -1))
        by_chunk.append(np.concatenate(by_group))
    columns = pd.MultiIndex.from_tuples(list(found), names=["estimator", "parameter"])
    parts = np.split(np.concatenate(by_chunk, axis=1), [len(found), 2 * len(found)], axis=2)
    return _Run(columns, list(pvalues), *parts)


def _estimates(batch: Batch, name: str, maps: Maps) -> Estimates:
    """By the batched code where there is some, which equals `fit` on each column of y; otherwise by `fit`."""
    if name in ESTIMATORS:
        return getattr(batch, name)(maps)
    y = maps.y
    model, estimator = _BY_FITTING[name]
    spec = MODELS[model]
    parameters = ["x", *(["W_x"] if spec.wx else []), *spec.parameters]
    values = np.full((y.shape[1], len(parameters)), np.nan)
    variances = values.copy()
    design = build(pd.DataFrame({"y": y[:, 0], "x": batch.x}, batch.w.ids), "y", ["x"], batch.w)
    design = design.with_wx() if spec.wx else design
    for replication, column in enumerate(y.T):
        checkpoint()
        try:
            found = estimate(replace(design, y=column.copy()), model, estimator)
        except InputError:
            if model == "car" and not is_symmetric(batch.w.matrix):  # no replication can be fitted
                raise
            continue
        values[replication] = found.params[parameters]
        variances[replication] = found.bse.reindex(parameters) ** 2
    return {name: (values[:, j], variances[:, j]) for j, name in enumerate(parameters)}


def _failures(columns: pd.Index, estimates: np.ndarray, where: str = "") -> tuple[Notice, ...]:
    if not np.isnan(estimates).any():
        return ()
    failed = pd.Series(np.isnan(estimates).sum(axis=0), columns).xs("x", level="parameter")
    if (failed == len(estimates)).any():
        raise InputError(
            f"{failed.idxmax()!r} could not be fitted to any map{where}. Use other weights or more maps."
        )
    return tuple(
        Notice(
            f"{name!r} could not be fitted to {counted(count, 'map')}{where}, which its summary leaves out.",
            code="no_result",
            gravity="caution",
        )
        for name, count in failed[failed > 0].items()
    )


def _summary(plan: Plan, columns: pd.Index, estimates: np.ndarray, se: np.ndarray) -> dict[str, np.ndarray]:
    known = plan.truth
    truth = np.array([known.get(parameter, 0.0) for _, parameter in columns])
    error = estimates - truth
    covered = np.where(np.isnan(se), np.nan, np.abs(error) <= special.ndtri(0.975) * se)
    bias = _mean(error)
    return {
        "truth": truth,
        "mean": truth + bias,
        "bias": bias,
        "bias_se": np.sqrt(_mean((error - bias) ** 2) / np.isfinite(error).sum(axis=0)),
        "rmse": np.sqrt(_mean(error**2)),
        "coverage": _mean(covered),
    }


def _mean(values: np.ndarray) -> np.ndarray:
    """Of each column, without its missing values."""
    counts = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Curves(Result):
    """One row per true value of `parameter`. `low` and `high` are 95% Wilson bounds on `rejections`."""

    parameter: str
    bias: pd.DataFrame
    rejections: pd.DataFrame
    bias_se: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame
    notices: tuple[Notice, ...] = ()


@warns
@takes_libpysal
def curves(
    w: Weights,
    model: ProcessName = "lag",
    *,
    values: Sequence[float] | None = None,
    replications: int = 200,
    level: float = 0.05,
    estimators: Sequence[str] = ESTIMATORS,
    w_fit: Weights | None = None,
    progress: Progress = None,
    **settings: Any,
) -> Curves:
    """`monte_carlo` at several `values` of λ, or of ρ for a process without λ, on the same noise.

    Parameters
    ----------
    w : Weights
        The neighbours.
    model : str
        The process that makes the maps.
    values : list of float, optional
        The true values of λ or ρ.
    replications : int
        How many maps are drawn.
    level : float
        That of the tests.
    estimators : list of str
        As in `monte_carlo`.
    w_fit : Weights, optional
        The weights that the estimators use, if they are not the true ones.
    progress : callable, optional
        Called with the share that is done.
    **settings
        Those of `draw`, such as `lam`, `beta` and `seed`.

    Returns
    -------
    Curves
        The `bias` of each estimator and the `rejections` of each test.

    Examples
    --------
    >>> found = sc.simulate.curves(w, values=[0, 0.7], replications=50, beta=1)
    >>> found.rejections["lm_lag"].tolist()
    [0.0, 1.0]
    """
    plan = Plan(w, model, **settings)
    parameter = PROCESSES[model].parameters[0]
    if parameter not in ("lam", "rho") or not 0 < level < 1:
        raise InputError(
            "Curves need a process with λ or ρ, such as lag or error, and a level between 0 and 1."
        )
    require_significance(level)
    if values is None:
        values = (np.array([-6, -4, -2, -1, 0, 1, 2, 3, 4, 6, 8]) / 10 * w.operator.end(1)).tolist()
    index = pd.Index(values, name=parameter)
    if index.empty:
        return Curves(parameter, *(pd.DataFrame(index=index) for _ in range(5)))
    plans = [plan.at(parameter, value) for value in values]
    batch = _batch(plan, w_fit, variances=False)
    run = _run(plans, batch, replications, estimators, progress)
    notices = inherited(w, batch.w)
    summaries = []
    for each, estimates, variances in zip(plans, run.estimates, run.variances, strict=True):
        notices += _failures(run.columns, estimates, f" at {parameter} = {getattr(each, parameter):g}")
        summaries.append(_summary(each, run.columns, estimates, np.sqrt(variances)))
    bias = pd.DataFrame([summary["bias"] for summary in summaries], index, run.columns)
    bias_se = pd.DataFrame([summary["bias_se"] for summary in summaries], index, run.columns)
    rate = (run.pvalues < level).mean(axis=1)
    pad = special.ndtri(0.975) ** 2 / replications
    middle = (rate + pad / 2) / (1 + pad)
    half_width = np.sqrt(pad * rate * (1 - rate) + pad**2 / 4) / (1 + pad)
    rejections, low, high = (
        pd.DataFrame(shares, index, run.tests) for shares in (rate, middle - half_width, middle + half_width)
    )
    return Curves(parameter, bias, rejections, bias_se, low, high, notices)
