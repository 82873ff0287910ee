"""Lags and errors with several W, by maximum likelihood. See Brandsma and Ketellapper (1979), Huang (1984).

The model is Ay = Xβ + u with A = I − Σ λᵢWᵢ. Its error is an autoregression, Bu = ε, or a moving average,
u = Bε. Both have B = I − Σ cⱼWⱼ, where c is ρ in the first and −ρ in the second.

With e = B(Ay − Xβ) in the first case and e = B⁻¹(Ay − Xβ) in the second,

    log L = −(n/2)(log(2π e′e/n) + 1) + log|A| ± log|B|.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

import numpy as np
import pandas as pd

from spatial_core.errors import InputError, Notice, counted, listing
from spatial_core.lazy import cached_property
from spatial_core.linalg.newton import Maximum, ascend
from spatial_core.linalg.search import RIVAL_GAP, local_maxima
from spatial_core.models.design import Design, require_distinct, require_rows, same_rows
from spatial_core.models.impacts.multipliers import Multiplier
from spatial_core.models.islands import level_notices
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import EXACT_UP_TO, PROBED, invert, trace_probes
from spatial_core.models.ml.joint_filter import Factor, Filter, JointInverse
from spatial_core.models.ml.sar import from_orthonormal, joint_covariance, require_identified
from spatial_core.models.ml.sma_notices import with_doubts
from spatial_core.models.parameters import symbol
from spatial_core.models.result import OF_SOME_ESTIMATORS, Fit, rival_notice
from spatial_core.models.specs import MODELS
from spatial_core.progress import Progress, ticker
from spatial_core.results import TestResult
from spatial_core.tolerances import PERFECT_FIT
from spatial_core.weights.base import Weights
from spatial_core.weights.structure import compare, row_of

MAX_ORDER = 4  # weights matrices in one lag or error; the cost of the search grows with its square
_SCAN = (-0.9, -0.4, 0.4, 0.75, 0.9, 0.97)  # shares of the stable range
_STUCK = Notice(
    "The search found no peak inside the range of the spatial parameters, so do not trust these estimates. "
    "Try fewer W, or another model.",
    code="no_convergence",
    gravity="grave",
)

_COLLINEAR = 1e-10  # least eigenvalue of the correlations between the W
_SAME_PEAK = 1e-2  # climbs that end this close, as a share of the stable range, have found one peak


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HigherOrderFit(Fit):
    """A fit with lambda_1, lambda_2, … for the weights `lags`, and rho_1, rho_2, … for `errors`.

    A part with one W keeps its plain name. `stability` has, for "lambda" and "rho", the largest eigenvalue
    of Σ λᵢWᵢ or Σ ρⱼWⱼ in size: below one, each round of spillover is in the end smaller than the last.
    A moving average has one round, and no entry.
    `overlap` counts the links that any two W of the same part have in common.
    """

    lags: tuple[Weights, ...]
    errors: tuple[Weights, ...]
    stability: dict[str, float]
    overlap: dict[tuple[str, str], int]
    _not_applicable = OF_SOME_ESTIMATORS

    @property
    def weights(self) -> dict[str, Weights]:
        return dict(zip(self.spatial.index, (*self.lags, *self.errors), strict=True))

    @cached_property
    def multiplier(self) -> Multiplier:
        w = self.design.w
        lambdas = self.spatial.iloc[: len(self.lags)]
        if len(self.lags) < 2:
            return super().multiplier
        return JointInverse(w, "lambda", filter=Filter(self.lags, w.n), lambdas=lambdas)

    def shock(self, region: object) -> pd.Series:
        """The change in y everywhere when ε rises by one in a region."""
        w = self.design.w
        rhos = self.spatial.to_numpy()[len(self.lags) :]
        u = (np.arange(w.n) == row_of(w, region)).astype(float)
        error = Filter(self.errors, w.n)
        u = error.matrix(-rhos) @ u if MODELS[self.model].process == "sma" else _valid(error, rhos).solve(u)
        return pd.Series(self.multiplier.apply(u), w.ids, name="change")


def _rank(top: Maximum) -> tuple[bool, float]:
    """The likelihood of a moving average has no bound at the edge, so a true peak beats any value there."""
    return top.converged, top.loglik


def _valid(part: Filter, c: np.ndarray) -> Factor:
    factor = part.factor(c)
    assert factor is not None
    return factor


class _Profile:
    """The likelihood with β and σ² concentrated out. A point holds λ and then c, each in its filter's unit.

    `z` holds Q, then y and each Wy net of X.
    """

    def __init__(self, design: Design, lag: Filter, error: Filter, moving: bool) -> None:
        self.lag = lag
        self.error = error
        self.moving = moving
        self.n = design.size
        self.q, self.r = np.linalg.qr(design.x)
        self.p = len(lag.units)
        outcomes = np.column_stack([design.y, *(matrix @ design.y for matrix in lag.matrices)])
        self.start = self.q.T @ outcomes
        self.units = np.append(lag.units, error.units)
        self.z = np.column_stack([self.q, outcomes - self.q @ self.start])
        self._lagged = np.array([matrix @ self.z for matrix in error.matrices])
        # Differences move one part at a time, so the other's factorisation is wanted again.
        self._lag_part = lru_cache(32)(self._lag_at)
        self._error_part = lru_cache(32)(self._error_at)

    def _lag_at(self, lam: tuple[float, ...]) -> float:
        factor = self.lag.factor(np.array(lam))
        return -np.inf if factor is None else factor.logdet.real

    def _error_at(self, c: tuple[float, ...]) -> tuple[float, np.ndarray]:
        """The Jacobian, and the triangular factor of the whitened columns."""
        if (factor := self.error.factor(np.array(c))) is None:
            return -np.inf, self.r
        columns = factor.solve(self.z) if self.moving else self.z - np.tensordot(c, self._lagged, 1)
        root = np.asarray(np.linalg.qr(columns, mode="r"))
        return -factor.logdet.real if self.moving else factor.logdet.real, root

    def loglik(self, point: np.ndarray) -> float:
        lam, c = np.split(point * self.units, [self.p])
        jacobian, root = self._error_part(tuple(c))
        if (jacobian := jacobian + self._lag_part(tuple(lam))) == -np.inf:
            return -np.inf
        net = root[len(self.r) :, len(self.r) :]
        sse = max(((net @ np.append(1, -lam)) ** 2).sum(), PERFECT_FIT * net[0, 0] ** 2)
        return jacobian + gaussian_llf(sse, self.n)

    def maxima(self, progress: Progress) -> list[Maximum]:
        """The distinct peaks, the best first.

        With both parts, either can take the dependence first, so climb from the best of each alone.
        Then climb from any other local maximum that a scan of the error's parameters shows.
        """
        size = len(self.units)
        tick = ticker(progress, 24 * size**2)

        def climb(start: np.ndarray, free: slice) -> Maximum:
            def loglik(values: np.ndarray) -> float:
                tick()
                point = start.copy()
                point[free] = values
                return self.loglik(point)

            top = ascend(loglik, start[free], steps=30)
            point = start.copy()
            point[free] = top.at
            return top._replace(at=point)

        starts = [np.zeros(size)]
        if 0 < self.p < size:
            alone = [climb(starts[0], part) for part in (slice(self.p), slice(self.p, None))]
            starts = [top.at if top.converged else starts[0] for top in alone]
        tops = [climb(start, slice(None)) for start in starts]
        tops += [climb(start, slice(None)) for start in self._other_starts(max(tops, key=_rank))]
        best, *others = sorted(tops, key=_rank, reverse=True)
        return [
            best,
            *(top for top in others if top.converged and np.abs(top.at - best.at).max() > _SAME_PEAK),
        ]

    def _other_starts(self, top: Maximum) -> list[np.ndarray]:
        """Points that may lead to another peak than `top`, along each ρ and along all at once."""
        axes = np.eye(len(self.units))[self.p :]
        origin = np.append(top.at[: self.p], np.zeros(len(axes)))
        starts = []
        for direction in [*axes, axes.mean(axis=0)] if len(axes) > 1 else axes:
            points = origin + np.outer(_SCAN, direction)
            logliks = np.array([self.loglik(point) for point in points])
            found = [
                i for i in local_maxima(logliks) if logliks[i] > top.loglik - RIVAL_GAP or not top.converged
            ]
            for index in found:
                if len(found) > 1 or self.loglik((points[index] + top.at) / 2) < logliks[index]:
                    starts.append(points[index])
        return starts

    def estimates(self, lam: np.ndarray, c: np.ndarray, probes: np.ndarray) -> tuple[np.ndarray, ...]:
        """The coefficients of Q, the residuals, and the covariance of those coefficients, λ and ρ."""
        a = _valid(self.lag, lam)
        b = _valid(self.error, c)
        matrix = self.error.matrix(c)
        k = len(self.r)

        def times(values: np.ndarray, transpose: bool = False) -> np.ndarray:
            return (matrix.T if transpose else matrix) @ values

        whiten, colour = (b.solve, times) if self.moving else (times, b.solve)
        columns = whiten(self.z)
        pair = np.append(1, -lam)
        x = columns[:, :k]
        y = columns[:, k:] @ pair
        shift = np.linalg.lstsq(x, y)[0]
        gamma = self.start @ pair + shift
        e = y - x @ shift
        # Each parameter takes Gε from the residuals: `sums` are (G + G′) times the probes.
        forward = a.solve(colour(probes))
        back = whiten(probes, True)
        sums = [whiten(w @ forward) + colour(a.solve(w.T @ back, True), True) for w in self.lag.matrices]
        solved = b.solve(probes, self.moving)
        for w in (m.T if self.moving else m for m in self.error.matrices):
            sums.append(w @ solved + b.solve(w.T @ probes, not self.moving))
        flat = np.reshape(sums, (len(sums), -1))
        mean = a.solve(self.q @ gamma)
        traces = flat @ probes.ravel()
        information = (flat @ flat.T - np.outer(traces, traces) / self.n) / 2
        expected_wy = whiten(np.column_stack([w @ mean for w in self.lag.matrices])) if self.p else None
        invert(x.T @ x)  # refuses a moving average so near its edge that whitening leaves one direction
        return gamma, e, joint_covariance(x, expected_wy, e @ e / self.n, information)


def higher_order(
    design: Design,
    model: str,
    estimator: str,
    lags: Sequence[Weights],
    errors: Sequence[Weights],
    progress: Progress,
) -> HigherOrderFit:
    spec = MODELS[model]
    n = design.size
    lags = _prepare(design, lags if spec.lag else ())
    errors = _prepare(design, errors if spec.error else ())
    parts = {"lambda": _named("lambda", lags), "rho": _named("rho", errors)}
    names = (*parts["lambda"], *parts["rho"])
    _require_estimable(design, model, estimator, names, lags == errors)
    profile = _Profile(design, Filter(lags, n), Filter(errors, n), spec.process == "sma")
    top, *rivals = profile.maxima(progress)
    lam, c = np.split(top.at * profile.units, [len(lags)])
    gamma, e, cov = profile.estimates(lam, c, trace_probes(sum(w.matrix for w in (*lags, *errors))))
    stability = {"lambda": profile.lag.radius(lam)} if lags else {}
    stability |= {"rho": profile.error.radius(c)} if errors and not profile.moving else {}
    overlap = {
        (i, j): compare(part[i], part[j]).shared for part in parts.values() for i, j in combinations(part, 2)
    }
    notices = (
        ((_STUCK,) if not top.converged else ())
        + _remarks(stability, overlap)
        + ((PROBED,) if n > EXACT_UP_TO else ())
    )
    notices += level_notices(design, lags)
    if rivals and (gap := top.loglik - rivals[0].loglik) < RIVAL_GAP:
        values = rivals[0].at * profile.units
        values[len(lags) :] *= -1 if profile.moving else 1
        place = listing(f"{symbol(name)} = {value:.3f}" for name, value in zip(names, values, strict=True))
        notices += (rival_notice(place, gap),)
    ratio = 2 * (top.loglik - profile.loglik(0 * top.at))
    fit = HigherOrderFit.from_arrays(
        design,
        model,
        "ml",
        *from_orthonormal(profile.r, np.concatenate([gamma, lam, -c if profile.moving else c]), cov),
        e,
        notices,
        spatial=names,
        sigma2=float(e @ e / n),
        llf=float(top.loglik),
        lr=TestResult.chi_squared("Likelihood ratio", ratio, len(names)),
        lags=lags,
        errors=errors,
        stability=stability,
        overlap=overlap,
    )
    return with_doubts(fit, not top.converged) if profile.moving else fit


def _named(stem: str, weights: Sequence[Weights]) -> dict[str, Weights]:
    return {stem if len(weights) == 1 else f"{stem}_{i}": w for i, w in enumerate(weights, 1)}


def _prepare(design: Design, weights: Sequence[Weights]) -> tuple[Weights, ...]:
    """The weights of one part, on the rows of the design."""
    if len(weights) > MAX_ORDER:
        raise InputError(f"A lag or an error takes at most {MAX_ORDER} W. Merge some, or leave some out.")
    weights = tuple(same_rows(w, design.w) for w in weights)
    for w in weights:
        w.require_links()
    gram = np.array([[a.matrix.multiply(b.matrix).sum() for a in weights] for b in weights])
    if weights and np.linalg.eigvalsh(gram / np.sqrt(np.outer(np.diag(gram), np.diag(gram))))[0] < _COLLINEAR:
        raise InputError(
            "One of these W repeats the others, or is a sum of them, so their parameters cannot be told "
            "apart. Leave it out, or use weights that share no link, such as sc.weights.ring."
        )
    return weights


def _require_estimable(design: Design, model: str, estimator: str, names: Sequence[str], same: bool) -> None:
    if not MODELS[model].higher_order or estimator != "ml" or design.groups is not None:
        raise InputError(
            "Several W need a lag, error, sac, sma or sarma model by ML with one variance. "
            "Choose one of those, or pass a single W."
        )
    require_distinct((*design.names, *names))
    require_rows(design.size, len(design.names) + len(names) + 2)
    if model == "sac" and same:
        require_identified(replace(design, w_error=None))


def _remarks(stability: dict[str, float], overlap: dict[tuple[str, str], int]) -> tuple[Notice, ...]:
    texts = [
        f"The {'lag' if part == 'lambda' else 'error'} process has an eigenvalue of size {radius:.2f}, so "
        "its rounds of spillover do not die out. The model can be solved, but not read as a series of steps."
        for part, radius in stability.items()
        if radius >= 1
    ]
    remarks = [Notice(text, code="unstable", gravity="caution") for text in texts]
    if shared := max(overlap.values(), default=0):
        text = (
            f"Two of the W have {counted(shared, 'link')} in common. Both parameters act on those, so "
            "neither can be read alone. Weights that share no link avoid that."
        )
        remarks.append(Notice(text, code="overlap"))
    return tuple(remarks)
