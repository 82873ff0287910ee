"""Probit models of a 0/1 outcome, and tests for the dependence that a plain probit leaves out."""

from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse, special

from spatial_core.discrete import glm, probit_gibbs
from spatial_core.discrete.latent import Latent, colour_classes
from spatial_core.discrete.probit_gmm import gmm
from spatial_core.discrete.probit_ris import simulated_ml
from spatial_core.discrete.result import MOST_DRAWS, ProbitFit
from spatial_core.errors import InputError, Notice, counted, require_choice, require_whole
from spatial_core.models.design import Design, build, require_independent, require_rows
from spatial_core.models.formulas import takes_formula
from spatial_core.models.islands import level_notices, with_islands
from spatial_core.models.specs import Spec
from spatial_core.notices import ignored, inherited, warns
from spatial_core.options import Islands
from spatial_core.progress import Progress
from spatial_core.results import TestResult, Tests
from spatial_core.seeds import Seed, whole_seed
from spatial_core.weights.base import Weights, require_number
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.islands import drop_islands
from spatial_core.weights.sample import aligned

PROBITS = MappingProxyType(
    {
        "plain": Spec("Plain probit", ("ml",)),
        "lag": Spec("Spatial lag probit", ("ris", "gibbs", "gmm"), lag=True),
        "error": Spec("Spatial error probit", ("ris", "gibbs", "gmm"), error=True),
        "conditional": Spec("Conditional on Wy", ("pseudo", "coding")),
    }
)
_MOST_CELLS = 10_000_000  # regions times draws that importance sampling holds at once
_USUAL_CELLS = 200_000  # and that it takes by default, since its time grows with that product
_USUAL_RIS_DRAWS = (32, 256)  # the limits of that default
_LEAST_RIS_DRAWS = 16  # as many as its pilot search takes
_USUAL_DRAWS = 1000  # of a chain, or of the maps that GMM simulates
_LEAST_DRAWS = 100  # independent ones; they give a mean to a tenth of its standard deviation
_MAPS_PER_REGRESSOR = 20  # further maps, since each regressor adds moments whose covariance is inverted
_MOST_RHAT = 1.05  # chains that disagree by more have not converged
_INSIDE = 0.995  # an estimate beyond this share of an end of its range is at the edge
_LEAST_FACTOR = 0.1  # by which the overlap of neighbours may credibly shrink a variance


@warns
@takes_formula
@takes_libpysal
def probit(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str] = (),
    w: Weights | None = None,
    model: Literal["plain", "lag", "error", "conditional"] = "plain",
    estimator: Literal["ml", "ris", "gibbs", "gmm", "pseudo", "coding"] | None = None,
    *,
    threshold: float | None = None,
    draws: int | None = None,
    seed: Seed = 1,
    islands: Islands = "zero",
    progress: Progress = None,
) -> ProbitFit:
    """Explain a 0/1 column, or with `threshold` whether a number exceeds it. Terms are as in `models.fit`.

    `model` is a key of `PROBITS`, and `estimator` defaults to its first. The lag and error models take
    "ris" (simulated likelihood), "gibbs" or "gmm"; `draws` is the number of importance draws, of kept
    draws per chain, or of simulated maps. The conditional model has the observed Wy as a regressor, in
    all regions ("pseudo") or in a set of which no two are neighbours ("coding").
    `islands` is as in `models.fit`. Islands that all have one outcome would have an infinite intercept, so
    they are left out instead.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    w : Weights, optional
        The neighbours.
    model : {"plain", "lag", "error", "conditional"}
        A key of `PROBITS`.
    estimator : {"ml", "ris", "gibbs", "gmm", "pseudo", "coding"}, optional
        By default the model's first.
    threshold : float, optional
        The value above which the outcome counts as 1.
    draws : int, optional
        How much is simulated.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    islands : {"zero", "intercept"}
        As in `sc.models.fit`.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    ProbitFit
        The coefficients of y*, with `marginal_effects` and `impacts`.

    Examples
    --------
    >>> fit = sc.discrete.probit(columbus, "crime ~ income", w, threshold=35)
    >>> print(round(fit.marginal_effects["income"], 3))
    -0.058
    """
    require_choice("model", model, PROBITS)
    chosen: str = estimator or PROBITS[model].estimators[0]
    require_choice("estimator", chosen, PROBITS[model].estimators)
    if w is None and model != "plain":
        raise InputError(f"The {model} probit needs weights. Pass w=, for example sc.weights.queen(frame).")
    extra = int(model != "plain")
    design = _zero_or_one(build(frame, y, x, w, extra), threshold)
    alone = design.w.cardinalities == 0
    if islands == "intercept" and design.w.links and alone.any() and np.ptp(design.y[alone]) == 0:
        linked = drop_islands(design.w)
        rest = _zero_or_one(
            build(aligned(frame, w or linked).loc[linked.ids], y, x, linked, extra), threshold
        )
        text = (
            f"Left out {counted(design.w.n - linked.n, 'island')} with the same outcome, which a separate "
            f"intercept would fit exactly: {design.w.named(design.w.ids.difference(linked.ids))}."
        )
        said = [notice for notice in design.notices if notice.code != "islands"]
        design = replace(rest, notices=(*said, Notice(text, code="islands_intercept", gravity="caution")))
    design = with_islands(design, islands)
    notices = level_notices(design, [design.w] if model in ("lag", "conditional") else [])
    if model in ("plain", "conditional"):
        notices += ignored("this probit simulates nothing", draws=draws, seed=seed != 1)
    design = replace(design, notices=design.notices + notices)
    plain = glm.probit(design.y, design.x, design.names)
    if model == "plain":
        return _result(design, plain, design.x @ plain.values, model="probit", estimator=chosen)
    design.w.require_links()
    if model == "conditional":
        return _conditional(design, chosen)
    draws = _draws(chosen, draws, design)
    return _spatial(design, plain, model, chosen, draws, whole_seed(seed), progress)


def _zero_or_one(design: Design, threshold: float | None) -> Design:
    y = design.y
    if threshold is None:
        if not np.isin(y, (0, 1)).all():
            raise InputError(
                f"“{design.y_name}” has values other than 0 and 1, such as {y[~np.isin(y, (0, 1))][0]:g}. "
                "Choose a 0/1 column, or give a threshold above which a value counts as 1."
            )
        return design
    if not y.min() <= require_number("threshold", threshold) < y.max():
        raise InputError(
            f"A threshold of {threshold:g} puts every region on one side. "
            f"Choose one from {y.min():g} to below {y.max():g}."
        )
    return replace(design, y=(y > threshold).astype(float))


def _draws(estimator: str, draws: int | None, design: Design) -> int:
    if estimator == "ris":
        n = design.w.n
        usual = int(np.clip(_USUAL_CELLS // n, *_USUAL_RIS_DRAWS))
        most = max(_MOST_CELLS // n, _USUAL_RIS_DRAWS[0])
        return require_whole("draws", usual if draws is None else draws, _LEAST_RIS_DRAWS, most)
    least = _LEAST_DRAWS + (0 if estimator == "gibbs" else _MAPS_PER_REGRESSOR * len(design.names))
    return require_whole("draws", max(_USUAL_DRAWS, least) if draws is None else draws, least, MOST_DRAWS)


def _result(
    design: Design,
    found: glm.Estimate,
    index: np.ndarray,
    further: tuple[str, ...] = (),
    deviations: Any = 1.0,
    **fields: Any,
) -> ProbitFit:
    slopes = glm.density(index) / deviations
    return ProbitFit.from_estimate(
        design, found, further, special.ndtr(index), index=index, slopes=slopes, **fields
    )


def _spatial(
    design: Design,
    plain: glm.Estimate,
    model: str,
    estimator: str,
    draws: int,
    seed: int,
    progress: Progress,
) -> ProbitFit:
    z, back = glm.whiten(design.x)
    further = PROBITS[model].parameters
    latent = Latent(design.w, z, 2 * design.y - 1, model == "lag")
    start = np.linalg.solve(back, plain.values)
    fields: dict[str, Any] = {"model": f"{model}_probit", "estimator": estimator}
    if estimator == "gibbs":
        sample = probit_gibbs.sample(latent, start, draws, seed, progress)
        sample[..., :-1] = sample[..., :-1] @ back.T
        found, fields["chains"] = _posterior(sample, pd.Index([*design.names, *further]))
    else:
        found = (simulated_ml if estimator == "ris" else gmm)(latent, start, draws, seed, progress)
        t = found.values[-1]
        found = found.mapped(back, [latent.lam(t)], [np.ptp(latent.ends) / 2 / np.cosh(t) ** 2])
    if found.llf is not None and plain.llf is not None:
        fields["lr"] = TestResult.chi_squared("Likelihood ratio", max(2 * (found.llf - plain.llf), 0), 1)
    if not _INSIDE * latent.ends[0] < (lam := found.values[-1]) < _INSIDE * latent.ends[1]:
        text = (
            f"The estimate of {'λ' if latent.lag else 'ρ'} is at the edge of its range. "
            "Do not trust the standard errors; try another model or other weights."
        )
        found = found._replace(notices=(Notice(text, code="edge", gravity="grave"), *found.notices))
    deviations = latent.deviations(lam)
    index = replace(latent, x=design.x).regressors(lam) @ found.values[:-1] / deviations
    return _result(design, found, index, further, deviations, **fields)


def _posterior(sample: np.ndarray, names: pd.Index) -> tuple[glm.Estimate, pd.DataFrame]:
    rows = pd.MultiIndex.from_product(
        [range(1, size + 1) for size in sample.shape[:2]], names=["chain", "draw"]
    )
    chains = pd.DataFrame(sample.reshape(len(rows), -1), rows, names)
    check = probit_gibbs.convergence(sample, names)
    rhat = check["rhat"].max()
    effective = check["effective"].min()
    text = (
        f"The chains have not converged: R̂ reaches {rhat:.2f} (it should be below {_MOST_RHAT}), and they "
        f"are worth {effective:.0f} independent draws ({_LEAST_DRAWS} are needed). Take more draws."
    )
    converged = rhat < _MOST_RHAT and effective >= _LEAST_DRAWS
    notices = () if converged else (Notice(text, code="no_convergence", gravity="grave"),)
    return glm.Estimate(chains.mean().to_numpy(), chains.cov().to_numpy(), None, notices), chains


def _conditional(design: Design, estimator: str) -> ProbitFit:
    """The probit with the neighbours' observed outcomes as one more regressor. See Besag (1974)."""
    w = design.w
    name = design.y_name
    x = np.column_stack([design.x, w.matrix @ design.y])
    names = (*design.names, f"W_{name}")
    design = replace(design, x=x, names=names, lagged=(name,))
    links = sparse.csr_array((w.matrix + w.matrix.T).sign())
    rows = max(colour_classes(links), key=len) if estimator == "coding" else np.arange(w.n)
    if estimator == "coding" and (len(rows) < len(names) + 2 or np.ptp(design.y[rows]) == 0):
        raise InputError(
            f"Coding keeps only regions that are not neighbours, and those {len(rows)} are too few or all "
            "alike. Use fewer neighbours, or the pseudo-likelihood of all regions."
        )
    require_rows(len(rows), len(names) + 1)
    require_independent(x[rows, 1:], names[1:])
    found = glm.probit(design.y[rows], x[rows], names)._replace(llf=None)
    index = x @ found.values
    if estimator == "coding":
        text = f"The estimates rest on {len(rows):,} of the {w.n:,} regions, of which no two are neighbours."
        found = found._replace(notices=(*found.notices, Notice(text, code="coding_subset")))
    else:
        found = _allow_for_overlap(found, x * _generalised(design.y, index)[:, None], links)
    return _result(design, found, index, model="conditional_probit", estimator=estimator)


def _allow_for_overlap(found: glm.Estimate, scores: np.ndarray, links: sparse.csr_array) -> glm.Estimate:
    """Each outcome is also in its neighbours' regressor, so their scores correlate. See Guyon (1995)."""
    root = np.linalg.cholesky(found.cov)
    factors, axes = np.linalg.eigh((scores @ root).T @ (scores + links @ scores) @ root)
    # The sum over neighbours is noisy, and nears zero when they are most of the map.
    if factors[0] < _LEAST_FACTOR:
        text = "The overlap between neighbours is hard to measure here, so the standard errors are rough."
        factors = np.maximum(factors, 1)
        found = found._replace(notices=(*found.notices, Notice(text, code="rough_errors", gravity="grave")))
    return found._replace(cov=root @ (axes * factors) @ axes.T @ root.T)


def _generalised(y: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The expected ε, given the outcome."""
    return (2 * y - 1) * glm.mills((2 * y - 1) * index)


@warns
def probit_tests(fit: ProbitFit) -> Tests[TestResult]:
    """Three tests of a plain probit against spatial error dependence, which also react to a missing lag.

    They differ in their residuals: generalised (`pinkse`), standardised (`pinkse_slade`) or raw
    (`kelejian_prucha`). See Anselin (2006), §8.3.

    Parameters
    ----------
    fit : ProbitFit
        A fitted model.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> fit = sc.discrete.probit(columbus, "crime ~ income", w, threshold=35)
    >>> print(round(sc.discrete.probit_tests(fit)["pinkse"].statistic, 3))
    2.072
    """
    if not isinstance(fit, ProbitFit) or fit.model != "probit":
        raise InputError("These tests start from a plain probit. Fit one with sc.discrete.probit(…, w=w).")
    fit.design.w.require_links()
    w = fit.design.w.matrix
    y = fit.design.y
    index = fit.index
    pairs = (w + w.T).power(2) / 2  # its sum is tr(WW + W′W)
    generalised = _generalised(y, index)
    information = (glm.mills(index) * glm.mills(-index)).mean()
    signs = 2 * y - 1
    variances = special.ndtr(index) * special.ndtr(-index)
    standardised = signs * np.exp((special.log_ndtr(-signs * index) - special.log_ndtr(signs * index)) / 2)
    raw, pinkse, slade = (e @ (w @ e) for e in (fit.residuals.to_numpy(), generalised, standardised))
    moran = raw / np.sqrt(variances @ (pairs @ variances))
    tests = {
        "pinkse": TestResult.chi_squared("Pinkse", (pinkse / information) ** 2 / pairs.sum(), 1),
        "pinkse_slade": TestResult.chi_squared("Pinkse–Slade", slade**2 / pairs.sum(), 1),
        "kelejian_prucha": TestResult.normal("Kelejian–Prucha", moran, 0, 1),
    }
    return Tests({key: replace(test, notices=inherited(fit)) for key, test in tests.items()})
