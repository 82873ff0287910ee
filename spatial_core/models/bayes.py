"""Bayesian lag, error and Durbin models, by integration over the one spatial parameter. See LeSage (2014).

The priors are p(β, σ) ∝ 1/σ, and a uniform on the range of a, which is λ or ρ. With A = I − aW, regress Ay on
Xₐ, which is X in a lag model and AX in an error model. With the sum of squares S(a) and ν = n − k,

    ln p(y | a) = ln Γ(ν/2) − ln 2 − (ν/2) ln πS(a) − ½ ln|Xₐ′Xₐ| + ln|A|

and given a, the coefficients have a multivariate t distribution. So nothing needs a Markov chain.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from scipy import linalg, special

from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_choice, require_whole
from spatial_core.levels import require_confidence
from spatial_core.linalg.search import rough_jacobian
from spatial_core.models.design import Design, apply_w, build
from spatial_core.models.impacts.averages import Impacts, average_impacts
from spatial_core.models.impacts.multipliers import multiplier
from spatial_core.models.islands import level_notices, with_islands
from spatial_core.models.specs import MODELS
from spatial_core.notices import inherited, warns
from spatial_core.options import Islands
from spatial_core.progress import Progress
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

BayesianModel = Literal["lag", "error", "durbin", "durbin_error", "slx"]
BAYESIAN_MODELS = get_args(BayesianModel)
_MIDPOINTS = 2000  # of the rule that integrates over a
_NEGLIGIBLE = 30.0  # in log density below the top; a rough log-determinant may be off by a few
_EIGENVALUES_UP_TO = 400  # regions; beyond, ln|A| is interpolated, and only where the posterior lives
_QUANTILE_NODES = 200  # equally likely values of a, over which a coefficient's t distributions are mixed
_BISECTIONS = 24  # which leave a quantile to about seven digits


class _Given(NamedTuple):
    """The regression at each value of a. `inverse` is (Xₐ′Xₐ)⁻¹, and `log_density` lacks ln|A|."""

    coefficients: np.ndarray
    inverse: np.ndarray
    sse: np.ndarray
    log_density: np.ndarray


class _Regressions:
    """All of them from one set of cross-products. X is replaced by its orthonormal factor Q."""

    def __init__(self, design: Design, model: str) -> None:
        self.error = MODELS[model].error
        self.df = len(design.y) - len(design.names)
        q, r = np.linalg.qr(design.x)
        self.back = linalg.solve_triangular(r, np.eye(len(r)))
        self.log_det_r = np.log(np.abs(np.diag(r))).sum()
        self.start = q.T @ design.y
        # With Z = [Q, y], AZ = Z − aWZ. Taking Q's fit out of y first keeps the level of y out of the sums.
        z = np.column_stack([q, design.y - q @ self.start])
        wz = apply_w(design.w, z) if self.error else np.column_stack([0 * q, apply_w(design.w, design.y)])
        self.lag_start = q.T @ wz[:, -1] * (not self.error)
        wz[:, -1] -= q @ self.lag_start
        self.products = z.T @ z, z.T @ wz + wz.T @ z, wz.T @ wz

    def at(self, a: np.ndarray) -> _Given:
        zz, cross, wzwz = self.products
        moments = zz - np.multiply.outer(a, cross) + np.multiply.outer(a * a, wzwz)
        # In a lag model Q′Q = I at every a.
        gram = moments[:, :-1, :-1] if self.error else moments[:1, :-1, :-1]
        inverse = np.linalg.inv(gram)
        gamma = (inverse @ moments[:, :-1, -1:])[..., 0]
        sse = moments[:, -1, -1] - (gamma * moments[:, :-1, -1]).sum(axis=1)
        half_log_det = np.linalg.slogdet(gram)[1] / 2 + self.log_det_r
        log_density = (
            special.gammaln(self.df / 2) - np.log(2) - self.df / 2 * np.log(np.pi * sse) - half_log_det
        )
        coefficients = (gamma + self.start - np.outer(a, self.lag_start)) @ self.back.T
        inverse = np.broadcast_to(self.back @ inverse @ self.back.T, (len(a), *self.back.shape))
        return _Given(coefficients, inverse, sse, log_density)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(Result):
    """`mean` and `sd` are indexed by the coefficients and then lambda or rho; `sigma2` is the mean of σ².

    An error model has no entry for its intercepts, whose posterior has no mean: as ρ nears one, A1 vanishes.
    `interval` is the range of the spatial parameter and `quantiles` its 2.5% and 97.5% points. `curve` has
    its posterior `density`, and its `likelihood` scaled to the same area.
    """

    model: str
    mean: pd.Series
    sd: pd.Series
    sigma2: float
    log_marginal: float
    interval: tuple[float, float]
    quantiles: tuple[float, float]
    curve: pd.DataFrame
    design: Design
    _regressions: _Regressions
    notices: tuple[Notice, ...] = ()

    def _quantile(self, shares: np.ndarray) -> np.ndarray:
        return _quantile(self.curve["density"], shares)

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """The posterior mean (estimate), sd, equal-tailed interval (low, high) and share `positive`."""
        require_confidence(level)
        tails = np.array([1 - level, 1 + level]) / 2
        # Each coefficient is a mixture of t distributions, here over equally likely values of a.
        given = self._regressions.at(self._quantile((np.arange(_QUANTILE_NODES) + 0.5) / _QUANTILE_NODES))
        df = self._regressions.df
        scale = np.sqrt(given.sse[:, None] / df * np.einsum("aii->ai", given.inverse))

        def below(values: np.ndarray) -> np.ndarray:
            return special.stdtr(df, (values[:, None] - given.coefficients) / scale).mean(axis=1)

        ends = given.coefficients + np.multiply.outer(special.stdtrit(df, tails), scale)
        low = ends.min(axis=1)
        high = ends.max(axis=1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            short = below(middle) < tails[:, None]
            low = np.where(short, middle, low)
            high = np.where(short, high, middle)
        positive = 1 - below(0 * low[:1])[0]
        table = pd.DataFrame({"low": low[0], "high": low[1], "positive": positive}, self.design.names)
        for name in MODELS[self.model].parameters:
            density = self.curve["density"]
            table.loc[name] = [*self._quantile(tails), density[density.index > 0].sum() / density.sum()]
        return pd.DataFrame({"estimate": self.mean, "sd": self.sd}).join(table)

    def draws(self, count: int = 1000, seed: Seed = 1) -> pd.DataFrame:
        """Independent draws of all coefficients and the spatial parameter."""
        rng = generator(seed)
        a = self._quantile(rng.random(require_whole("count", count, 1, 100_000)))
        given = self._regressions.at(a)
        sigma = np.sqrt(given.sse / rng.chisquare(self._regressions.df, len(a)))
        noise = np.linalg.cholesky(given.inverse) @ rng.standard_normal((*given.coefficients.shape, 1))
        table = pd.DataFrame(given.coefficients + sigma[:, None] * noise[..., 0], columns=self.design.names)
        return table.assign(**dict.fromkeys(MODELS[self.model].parameters, a))

    @warns
    def impacts(self, draws: int = 1000, seed: Seed = 1, *, by: str = "term") -> Impacts:
        """The impacts at the posterior means, with intervals from posterior draws. `by` is as for a fit."""
        sample = self.draws(require_whole("draws", draws, 20), seed)
        centre = self.mean.reindex(sample.columns).fillna(0.0)
        spreading = multiplier(self.design.w, centre[list(MODELS[self.model].parameters)])
        found = average_impacts(
            self.design, centre, sample.cov(), spreading, draws, seed, by, sample=sample.to_numpy()
        )
        return replace(found, exact_se=None, notices=inherited(self) + found.notices)


def _quantile(density: pd.Series, shares: np.ndarray) -> np.ndarray:
    """Of a density at even midpoints."""
    at = density.index.to_numpy()
    if len(at) == 1:
        return 0 * shares
    half = (at[1] - at[0]) / 2
    return np.interp(
        shares, np.append(0, np.cumsum(density) / density.sum()), np.append(at[0] - half, at + half)
    )


def _log_jacobian(w: Weights, a: np.ndarray) -> np.ndarray:
    if w.n <= _EIGENVALUES_UP_TO or w.operator.dense:
        return np.log(np.abs(1 - np.outer(a, w.operator.eigenvalues))).sum(axis=1)
    return w.operator.log_jacobian(a)


def _midpoints(regressions: _Regressions, w: Weights) -> np.ndarray:
    """Over the part of the range in which the posterior is not negligible."""
    low, high = w.lambda_range
    if w.n <= _EIGENVALUES_UP_TO:
        grid = np.linspace(low, high, 102)[1:-1]
        jacobian = _log_jacobian(w, grid)
    else:
        grid, rough = rough_jacobian(w.operator.log_jacobian, steps=32)
        jacobian = grid**2 * rough(grid)
    log_density = regressions.at(grid).log_density + jacobian
    alive = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE)
    padded = [low, *grid, high]
    edges = np.linspace(padded[alive[0]], padded[alive[-1] + 2], _MIDPOINTS + 1)
    return (edges[1:] + edges[:-1]) / 2


@warns
@takes_libpysal
def bayes_fit(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights,
    model: BayesianModel = "lag",
    *,
    islands: Islands = "zero",
) -> Posterior:
    """The posterior of a model with one spatial parameter, under flat priors.

    Parameters
    ----------
    frame : DataFrame
    y : str
    x : sequence of str
    w : Weights
    model : {"lag", "error", "durbin", "durbin_error", "slx"}
    islands : {"zero", "intercept"}
        As in `fit`.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> frame = sc.load("columbus").frame
    >>> posterior = sc.models.bayes_fit(frame, "crime", ["income", "house_value"], sc.weights.queen(frame))
    >>> [round(end, 2) for end in posterior.quantiles]
    [0.14, 0.65]
    """
    require_choice("model", model, BAYESIAN_MODELS)
    spec = MODELS[model]
    design = with_islands(build(frame, y, x, w, extra=3), islands)
    design.w.require_links()
    design = design.with_wx() if spec.wx else design
    regressions = _Regressions(design, model)
    df = regressions.df
    if df <= 2:
        raise InputError("Too few rows are left for a posterior variance. Use fewer regressors.")
    interval = design.w.lambda_range if spec.parameters else (0.0, 0.0)
    a = _midpoints(regressions, design.w) if spec.parameters else np.zeros(1)
    given = regressions.at(a)
    jacobian = _log_jacobian(design.w, a) if spec.parameters else np.zeros(1)
    log_density = given.log_density + jacobian
    weights = special.softmax(log_density)
    step = a[1] - a[0] if spec.parameters else 1.0
    prior_mass = step / (interval[1] - interval[0]) if spec.parameters else 1.0

    # Var(β) = E[Var(β | a)] + Var(E[β | a])
    values = np.column_stack([given.coefficients, a])
    mean = weights @ values
    variance = weights @ (values - mean) ** 2
    variance[:-1] += weights @ (given.sse[:, None] / (df - 2) * np.einsum("aii->ai", given.inverse))
    names = pd.Index([*design.names, *(spec.parameters or ["none"])])
    shown = ~names.isin(["const", *design.levels] if spec.error else [])
    shown[-1] = bool(spec.parameters)
    likelihood = special.softmax(jacobian - len(design.y) / 2 * np.log(given.sse))
    curve = pd.DataFrame(
        {"density": weights / step, "likelihood": likelihood / step}, pd.Index(a, name=names[-1])
    )
    low, high = _quantile(curve["density"], np.array([0.025, 0.975])).tolist()
    return Posterior(
        model=model,
        mean=pd.Series(mean, names)[shown],
        sd=pd.Series(np.sqrt(variance), names)[shown],
        sigma2=float(weights @ given.sse / (df - 2)),
        log_marginal=float(special.logsumexp(log_density) + np.log(prior_mass)),
        interval=interval,
        quantiles=(low, high),
        curve=curve,
        design=design,
        _regressions=regressions,
        notices=design.notices + level_notices(design, [design.w] if spec.lag else []),
    )


@dataclass(frozen=True, eq=False, repr=False)
class ModelProbabilities(Result):
    """By candidate. `probability` is the posterior one, if all were equally likely and one of them is
    true.
    """

    log_marginal: pd.Series
    probability: pd.Series
    notices: tuple[Notice, ...] = ()


@warns
def bayes_compare(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    candidates: Mapping[Hashable, tuple[BayesianModel, Weights]],
    *,
    islands: Islands = "zero",
    progress: Progress = None,
) -> ModelProbabilities:
    """Posterior probabilities of models, of choices of W, or of both.

    Parameters
    ----------
    frame : DataFrame
    y : str
    x : sequence of str
    candidates : mapping of a label to (model, w)
        A flat prior leaves an arbitrary constant for each coefficient, so all must have the same columns in
        the
        same units: lag and error, or slx, durbin and durbin_error.
    islands : {"zero", "intercept"}
        As in `fit`.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    ModelProbabilities

    Examples
    --------
    >>> frame = sc.load("columbus").frame
    >>> candidates = {k: ("lag", sc.weights.knn(frame, k)) for k in (4, 6)}
    >>> found = sc.models.bayes_compare(frame, "crime", ["income", "house_value"], candidates)
    >>> found.probability.round(2).tolist()
    [0.72, 0.28]
    """
    if not candidates:
        raise InputError("There is nothing to compare. Give at least one candidate.")
    found: dict[Hashable, Posterior] = {}
    for label, (model, w) in candidates.items():
        if progress:
            progress(len(found) / len(candidates))
        found[label] = bayes_fit(frame, y, x, w, model, islands=islands)
    designs = [posterior.design for posterior in found.values()]
    first = designs[0]
    if any(design.names != first.names or not design.index.equals(first.index) for design in designs):
        raise InputError(
            "With flat priors, only models of the same regions with the same columns have probabilities. "
            "Compare models with WX apart from those without, and choices of W that have no islands."
        )
    several = len({id(w) for _, w in candidates.values()}) > 1
    if (first.lagged or first.levels) and several and any(design.w.style != "row" for design in designs):
        raise InputError("WX has other units under each of these W. Standardise their rows.")
    log_marginal = pd.Series({label: posterior.log_marginal for label, posterior in found.items()})
    probability = pd.Series(special.softmax(log_marginal.to_numpy()), log_marginal.index)
    return ModelProbabilities(log_marginal, probability, inherited(*found.values()))
