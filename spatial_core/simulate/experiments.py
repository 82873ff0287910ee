"""Monte Carlo experiments: sampling distributions, bias, coverage, size and power."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.errors import InputError, Notice, require_choice, require_whole
from spatial_core.levels import require_significance
from spatial_core.models.design import require_rows
from spatial_core.notices import inherited, prints_notices, warns
from spatial_core.simulate.batch import Batch
from spatial_core.simulate.processes import PROCESSES, Plan
from spatial_core.weights.base import Weights

ESTIMATORS = ("ols", "naive", "iv", "lag", "gmm", "error")
Progress = Callable[[float], None] | None


@prints_notices
@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """`estimates` and `bse` have a row per replication and a column per (estimator, parameter).

    `summary` has those pairs as rows, with truth, mean, bias, its Monte Carlo error bias_se, rmse, and the
    coverage of 95% intervals. `pvalues` holds the tests on the OLS residuals of each replication.
    """

    summary: pd.DataFrame
    estimates: pd.DataFrame = field(repr=False)
    bse: pd.DataFrame = field(repr=False)
    pvalues: pd.DataFrame = field(repr=False)
    notices: tuple[Notice, ...] = field(default=(), repr=False)


@warns
def monte_carlo(
    w: Weights,
    model: str = "lag",
    *,
    replications: int = 1000,
    estimators: Sequence[str] = ESTIMATORS,
    w_fit: Weights | None = None,
    progress: Progress = None,
    **settings: Any,
) -> MonteCarlo:
    """Draw many maps as `draw` does with the same `settings`, and regress each y on a constant and x.

    The estimators are "ols"; "naive", OLS with Wy; "iv" and "lag", the lag model by 2SLS and ML; and "gmm"
    and "error", the error model by GM and ML. They use `w_fit` if it is given, while the maps come from `w`.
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
        require_choice("estimator", name, ESTIMATORS)
    parts, tests = [], []
    for chunk in _chunks(replications, plan.w.n):
        y = plan.maps(chunk)[0]
        found: dict[tuple[str, str], Any] = {}
        for name in estimators:
            found |= {(name, parameter): pair for parameter, pair in getattr(batch, name)(y).items()}
            if progress:
                progress(chunk.start / replications)
        parts.append(np.array(list(found.values())))
        tests.append(pd.DataFrame(batch.pvalues(y)))
    columns = pd.MultiIndex.from_tuples(list(found), names=["estimator", "parameter"])
    estimates, variances = (
        pd.DataFrame(part, columns=columns) for part in np.concatenate(parts, 2).transpose(1, 2, 0)
    )
    bse = np.sqrt(variances)
    return MonteCarlo(
        _summary(plan, estimates, bse),
        estimates,
        bse,
        pd.concat(tests, ignore_index=True),
        inherited(plan.w, batch.w),
    )


def _summary(plan: Plan, estimates: pd.DataFrame, bse: pd.DataFrame) -> pd.DataFrame:
    truth = np.array([plan.truth.get(parameter, 0.0) for _, parameter in estimates.columns])
    miss, se = estimates.to_numpy() - truth, bse.to_numpy()
    covered = np.where(np.isnan(se), np.nan, np.abs(miss) <= special.ndtri(0.975) * se)
    columns = {"truth": truth, "mean": truth + miss.mean(0), "bias": miss.mean(0)}
    columns |= {"bias_se": miss.std(0) / np.sqrt(len(miss)), "rmse": np.sqrt((miss**2).mean(0))}
    return pd.DataFrame(columns | {"coverage": covered.mean(0)}, estimates.columns)


@prints_notices
@dataclass(frozen=True, eq=False)
class Curves:
    """One row per true value of `parameter`. `low` and `high` are 95% Wilson bounds on `rejections`."""

    parameter: str
    bias: pd.DataFrame
    rejections: pd.DataFrame
    bias_se: pd.DataFrame = field(repr=False)
    low: pd.DataFrame = field(repr=False)
    high: pd.DataFrame = field(repr=False)
    notices: tuple[Notice, ...] = field(default=(), repr=False)


@warns
def curves(
    w: Weights,
    model: str = "lag",
    *,
    values: Sequence[float] | None = None,
    replications: int = 200,
    level: float = 0.05,
    estimators: Sequence[str] = ESTIMATORS,
    w_fit: Weights | None = None,
    progress: Progress = None,
    **settings: Any,
) -> Curves:
    """`monte_carlo` at several `values` of λ, or of ρ for a process without λ, on the same noise."""
    plan = Plan(w, model, **settings)
    parameter = PROCESSES[model].parameters[0]
    if parameter not in ("lam", "rho") or not 0 < level < 1:
        raise InputError(
            "Curves need a process with λ or ρ, such as lag or error, and a level between 0 and 1."
        )
    require_significance(level)
    if values is None:
        values = (np.array([-6, -4, -2, -1, 0, 1, 2, 3, 4, 6, 8]) / 10 * w.operator.end(1)).tolist()
    batch, runs = _batch(plan, w_fit), []
    for done, value in enumerate(values):
        report = partial(_report, progress, done, len(values))
        changed: dict[str, Any] = {parameter: value}
        runs.append(_run(replace(plan, **changed), batch, replications, estimators, report))
    index = pd.Index(values, name=parameter)
    bias, bias_se = (pd.DataFrame([run.summary[name] for run in runs], index) for name in ("bias", "bias_se"))
    rate = pd.DataFrame([(run.pvalues < level).mean() for run in runs], index)
    pad = special.ndtri(0.975) ** 2 / replications
    middle, reach = (rate + pad / 2) / (1 + pad), np.sqrt(pad * rate * (1 - rate) + pad**2 / 4) / (1 + pad)
    return Curves(parameter, bias, rate, bias_se, middle - reach, middle + reach, inherited(w, batch.w))


def _report(progress: Progress, done: int, count: int, share: float) -> None:
    if progress:
        progress((done + share) / count)
