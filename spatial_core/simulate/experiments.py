"""Monte Carlo experiments: sampling distributions, bias, coverage, size and power."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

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
from spatial_core.simulate.batch import Batch, Estimates
from spatial_core.simulate.processes import PROCESSES, Plan
from spatial_core.weights.base import Weights, is_symmetric
from spatial_core.weights.exchange import takes_libpysal

ESTIMATORS = ("ols", "naive", "iv", "lag", "gmm", "error")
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
    return _run(plan, _batch(plan, w_fit), replications, estimators, progress)


def _batch(plan: Plan, w_fit: Weights | None) -> Batch:
    if w_fit is not None and not w_fit.ids.equals(plan.w.ids):
        raise InputError(
            "The true W and the fitted W do not describe the same regions. Build both from one map."
        )
    require_rows(plan.w.n, 6)
    return Batch(plan.x, w_fit or plan.w)


def _chunks(replications: int, n: int) -> Iterator[range]:
    size = max(1, 200_000 // n)
    return (range(start, min(start + size, replications)) for start in range(0, replications, size))


def _run(
    plan: Plan, batch: Batch, replications: int, estimators: Sequence[str], progress: Progress
) -> MonteCarlo:
    replications = require_whole("replications", replications, 1, 100_000)
    for name in estimators or [None]:  # type: ignore[list-item]
        require_choice(
            "estimator", name, (*ESTIMATORS, *(one for one in _BY_FITTING if one not in ESTIMATORS))
        )
    parts = []
    tests = []
    for chunk in _chunks(replications, plan.w.n):
        y = plan.maps(chunk)[0]
        found: dict[tuple[str, str], Any] = {}
        for name in estimators:
            found |= {(name, parameter): pair for parameter, pair in _estimates(batch, name, y).items()}
            if progress:
                progress(chunk.start / replications)
        parts.append(np.array(list(found.values())))
        tests.append(pd.DataFrame(batch.pvalues(y)))
    columns = pd.MultiIndex.from_tuples(list(found), names=["estimator", "parameter"])
    estimates, variances = (
        pd.DataFrame(part, columns=columns) for part in np.concatenate(parts, 2).transpose(1, 2, 0)
    )
    bse = np.sqrt(variances)
    failures = _failures(estimates)
    return MonteCarlo(
        _summary(plan, estimates, bse),
        estimates,
        bse,
        pd.concat(tests, ignore_index=True),
        inherited(plan.w, batch.w) + failures,
    )


def _estimates(batch: Batch, name: str, y: np.ndarray) -> Estimates:
    """By the batched code where there is some, which equals `fit` on each column of y; otherwise by `fit`."""
    if name in ESTIMATORS:
        return getattr(batch, name)(y)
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


def _failures(estimates: pd.DataFrame) -> tuple[Notice, ...]:
    if not np.isnan(estimates.to_numpy()).any():
        return ()
    failed = estimates.xs("x", axis=1, level="parameter").isna().sum()
    if (failed == len(estimates)).any():
        raise InputError(
            f"{failed.idxmax()!r} could not be fitted to any map. Use other weights or more maps."
        )
    return tuple(
        Notice(
            f"{name!r} could not be fitted to {counted(count, 'map')}, which its summary leaves out.",
            code="no_result",
            gravity="caution",
        )
        for name, count in failed[failed > 0].items()
    )


def _summary(plan: Plan, estimates: pd.DataFrame, bse: pd.DataFrame) -> pd.DataFrame:
    truth = np.array([plan.truth.get(parameter, 0.0) for _, parameter in estimates.columns])
    error = estimates.to_numpy() - truth
    se = bse.to_numpy()
    covered = np.where(np.isnan(se), np.nan, np.abs(error) <= special.ndtri(0.975) * se)
    bias = _mean(error)
    columns = {
        "truth": truth,
        "mean": truth + bias,
        "bias": bias,
        "bias_se": np.sqrt(_mean((error - bias) ** 2) / np.isfinite(error).sum(axis=0)),
        "rmse": np.sqrt(_mean(error**2)),
        "coverage": _mean(covered),
    }
    return pd.DataFrame(columns, estimates.columns)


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
    batch = _batch(plan, w_fit)
    runs = []
    for done, value in enumerate(values):
        report = partial(_report, progress, done, len(values))
        changed: dict[str, Any] = {parameter: value}
        runs.append(_run(replace(plan, **changed), batch, replications, estimators, report))
    index = pd.Index(values, name=parameter)
    bias, bias_se = (pd.DataFrame([run.summary[name] for run in runs], index) for name in ("bias", "bias_se"))
    rate = pd.DataFrame([(run.pvalues < level).mean() for run in runs], index)
    pad = special.ndtri(0.975) ** 2 / replications
    middle = (rate + pad / 2) / (1 + pad)
    half_width = np.sqrt(pad * rate * (1 - rate) + pad**2 / 4) / (1 + pad)
    return Curves(
        parameter, bias, rate, bias_se, middle - half_width, middle + half_width, inherited(w, batch.w)
    )


def _report(progress: Progress, done: int, count: int, share: float) -> None:
    if progress:
        progress((done + share) / count)
