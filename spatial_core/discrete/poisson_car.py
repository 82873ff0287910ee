"""Poisson counts whose log rates share a conditional autoregressive (CAR) effect. See Besag (1974).

Given all others, a region's effect u is normal with ρ times its neighbours' mean, and the variance σ² over
its number of neighbours. Laplace's approximation integrates the effects out, as in Rue et al. (2009).

With the links C and their row sums D, u has the precision Q = (D − ρC)/σ². At the most probable effects û,
where the expected counts are μ = exposure · exp(Xβ + û),

    log L ≈ log P(y | μ) − û′Qû/2 + ½ log|Q| − ½ log|Q + diag μ|.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.discrete import glm
from spatial_core.errors import Notice
from spatial_core.linalg.diagonals import selected_inverse
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.linalg.newton import Maximum, ascend, differences
from spatial_core.models.design import Design
from spatial_core.progress import Progress
from spatial_core.weights.base import Weights, is_symmetric

_FARTHEST = 7.0  # of atanh ρ
_SCAN = np.array([-4, -2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3.2, 4, 5.5])  # of atanh ρ
_NO_EFFECT = Notice(
    "The counts vary no more than Poisson counts do, so σ is 0 and this is the Poisson fit. A weak "
    "effect may have gone unnoticed, and the intervals of the rates would then be too narrow.",
    code="zero_variance",
    gravity="caution",
)
_EDGE = Notice(
    "The estimate of ρ is at the edge of its range and has no standard error. Read its interval instead.",
    code="edge",
    gravity="grave",
)
_SPARSE = Notice(
    "Most counts are zero, and Laplace's approximation can then be far off in σ.",
    code="sparse_counts",
    gravity="grave",
)
_RUNS_LOW = Notice(
    "With counts, the estimate of ρ tends to be too low: on 100 counties a true 0.9 often comes out below "
    "0.7. Read its interval instead. The interval of the constant may be too narrow.",
    code="rho_biased",
    gravity="caution",
)

_NO_GAIN = 1e-3  # log-likelihood; a smaller gain over the Poisson model means σ = 0
_RECHECK = 1e-11  # a step this small is checked with a fresh factorisation
_SETTLED = 1e-10  # the mode has been found when no log rate moves by more
_LEAST_CURVATURE = 1e-12  # keeps the vertex of a flat parabola finite
_START = 0.7  # of atanh ρ, so ρ is about 0.6
_LOG_SIGMAS = (-2.5, -1.0, 0.5)  # the search starts at the best of these
_LOWEST = -9  # of log σ, below which the effect is as good as zero
_LOWEST_START = -4.0  # of log σ in the scan; further down the likelihood is too flat to climb
_SIGMA_STEP = 0.2  # of log σ in the scan
_MOST_STEPS = 40  # of a climb, each of which takes numerical derivatives
_HIGHER = 0.01  # log-likelihood; a smaller rise is not worth following
_INTERVAL_DROP = 1.92  # log-likelihood at the ends of a 95% interval: half of χ²(1) = 3.84
_WIDE = 0.2  # an interval of ρ that is wider leaves room for its bias
_LARGE_MOVE = 0.1  # of a log rate; an old factorisation serves only for steps far below this


class Car(NamedTuple):
    """β, σ and ρ, the most probable effects, the variance of each log rate, and the profile of ρ."""

    found: glm.Estimate
    effect: np.ndarray
    variances: np.ndarray
    profile: pd.Series | None


class _Slice(NamedTuple):
    """The restricted log-likelihood at one ρ and its best σ, with the covariance of β there."""

    at: np.ndarray
    loglik: float
    cov: np.ndarray


def car(design: Design, offset: np.ndarray, progress: Progress) -> Car:
    """Estimates by maximum likelihood, with intervals from the restricted likelihood.

    The likelihood is far from a parabola in ρ, and the constant is less certain the nearer ρ is to one.
    So ρ gets a profile over its whole range, and the covariance of β is averaged over that profile.
    """
    plain = glm.poisson(design.y, design.x, offset, design.names)
    z, back = glm.whiten(design.x)
    w, notices = _mutual(design.w)
    laplace = Laplace(design.y, z, offset, w, progress)
    # Counts that are far from Poisson mislead its estimates, so the logs of the rates give a second start.
    log_rates = np.log(design.y + 0.5) - offset
    betas = np.linalg.solve(back, plain.values), log_rates @ z / len(z)
    starts = [np.append(beta, [log_sigma, _START]) for beta in betas for log_sigma in _LOG_SIGMAS]
    top = ascend(laplace.loglik, max(starts, key=laplace.loglik), steps=_MOST_STEPS)
    slices = _scan(laplace, top.at)
    if laplace.highest.loglik > top.loglik + _HIGHER:  # the scan passed over a higher peak
        top = ascend(laplace.loglik, laplace.highest.at, steps=_MOST_STEPS)
    assert plain.llf is not None
    if (llf := top.loglik + glm.saturated_llf(design.y)) < plain.llf + _NO_GAIN:
        found = plain._replace(values=np.append(plain.values, [0, 0]), notices=(_NO_EFFECT,))
        return Car(found, np.zeros(len(z)), glm.variances(design.x, plain.cov), None)
    hessian = differences(laplace.loglik, top.at, top.loglik)[1]
    sigma = np.exp(top.at[-2])
    rho = np.tanh(top.at[-1])
    if on_edge := abs(top.at[-1]) > _FARTHEST - 2:
        hessian = hessian[:-1, :-1]
        notices += (_EDGE,)
    if (design.y == 0).mean() > 0.5:
        notices += (_SPARSE,)
    found = glm.from_peak(top.at, hessian, llf, top.converged or on_edge)
    logliks = np.array([part.loglik for part in slices])
    found = _averaged(found, slices, logliks).mapped(back, [sigma, rho], [sigma, 1 - rho**2])
    profile = pd.Series(logliks - logliks.max(), pd.Index(np.tanh(_SCAN), name="rho"), name="profile")
    if np.ptp(profile.index[profile > -_INTERVAL_DROP]) > _WIDE:
        notices += (_RUNS_LOW,)
    variances = laplace.variances(slices[logliks.argmax()].at)
    laplace.loglik(top.at)
    return Car(found._replace(notices=notices + found.notices), laplace.mode, variances, profile)


def _scan(laplace: "Laplace", top: np.ndarray) -> list[_Slice]:
    """A slice at each ρ of the scan. They are taken outwards from the peak, each starting at the last σ."""
    slices = {}
    for side in (_SCAN[top[-1] <= _SCAN], _SCAN[top[-1] > _SCAN][::-1]):
        log_sigma = max(top[-2], _LOWEST_START)
        for t in side:
            slices[t] = _best_sigma(laplace, top[:-2], log_sigma, t)
            log_sigma = slices[t].at[-2]
    return [slices[t] for t in _SCAN]


def _best_sigma(laplace: "Laplace", beta: np.ndarray, log_sigma: float, t: float) -> _Slice:
    """Step along log σ until three points enclose the peak, then take the top of their parabola."""
    step = _SIGMA_STEP

    def probe(value: float) -> _Slice:
        at = np.append(beta, [value, t])
        return _Slice(at, *laplace.restricted(at))

    below, middle, above = (probe(log_sigma + move) for move in (-step, 0, step))
    while above.loglik > middle.loglik:
        below = middle
        middle = above
        above = probe(above.at[-2] + step)
    while below.loglik > middle.loglik + _HIGHER:  # towards σ = 0 the likelihood only levels off
        above = middle
        middle = below
        below = probe(below.at[-2] - step)
    slope = (above.loglik - below.loglik) / 2
    curvature = 2 * middle.loglik - above.loglik - below.loglik
    return middle._replace(
        loglik=middle.loglik + slope**2 / (2 * max(curvature, abs(slope), _LEAST_CURVATURE))
    )


def _averaged(found: glm.Estimate, slices: list[_Slice], logliks: np.ndarray) -> glm.Estimate:
    """The estimate with the covariance of β averaged over ρ, which has a flat prior."""
    weights = np.exp(logliks - logliks.max()) * np.gradient(_SCAN) / np.cosh(_SCAN) ** 2
    mean = np.average([part.cov for part in slices], axis=0, weights=weights)
    # Rescaling the β of the old matrix keeps its correlations with σ and ρ, and keeps it positive definite.
    k = len(mean)
    rescale = np.eye(len(found.cov))
    rescale[:k, :k] = np.linalg.cholesky(mean) @ np.linalg.inv(np.linalg.cholesky(found.cov[:k, :k]))
    return found._replace(cov=rescale @ found.cov @ rescale.T)


def _mutual(w: Weights) -> tuple[Weights, tuple[Notice, ...]]:
    """Symmetric links whose mean weight is one, so that σ does not depend on the units of W."""
    links = w.matrix if w.style == "binary" else w.raw
    notices: tuple[Notice, ...] = ()
    if not is_symmetric(links):
        links = sparse.csr_array(links.maximum(links.T)).sorted_indices()
        notices = (
            Notice("A CAR effect needs mutual links, so it uses each link both ways.", code="mutual_links"),
        )
    return replace(w, raw=links / links.data.mean(), style="row"), notices


class Laplace:
    """The log-likelihood at (β, log σ, atanh ρ) less a perfect fit's.

    `mode` has the latest effects, and `highest` is the best point that has been tried.
    """

    def __init__(
        self, y: np.ndarray, x: np.ndarray, offset: np.ndarray, w: Weights, progress: Progress
    ) -> None:
        self._y = y
        self._x = x
        self._offset = offset
        self._w = w
        self._tick = glm.ticker(progress, 4 * (x.shape[1] + 3) ** 2 + 3 * len(_SCAN))
        self._sums = np.where(w.cardinalities > 0, w.raw.sum(axis=1), 1.0)  # an island has the variance σ²
        self.mode = np.zeros(len(y))
        self.highest = Maximum(np.empty(0), -np.inf, False)
        self._pencil = SymmetricPencil([sparse.eye_array(len(y))])

    def loglik(self, at: np.ndarray) -> float:
        self._tick()
        if abs(at[-1]) > _FARTHEST or at[-2] < _LOWEST:
            return -np.inf
        trend = self._x @ at[:-2] + self._offset
        precision = np.exp(-2 * at[-2])
        rho = np.tanh(at[-1])
        own = precision * self._sums
        links = precision * rho * self._w.raw
        self._find_mode(trend, own, links)
        u = self.mode
        prior = np.log(own).sum() + self._w.operator.logdet(rho) - u @ (own * u - links @ u)
        loglik = glm.poisson_llf(self._y, trend + u) + (prior - self._pencil.logdet(1.0)) / 2
        if loglik > self.highest.loglik:
            self.highest = Maximum(at, loglik, False)
        return loglik

    def restricted(self, at: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood with β integrated out as well, and the covariance of β given σ and ρ."""
        loglik = self.loglik(at)
        mean, _, cov = self._given(at)
        score = (self._y - mean) @ self._x
        return loglik + (score @ cov @ score + np.linalg.slogdet(cov)[1]) / 2, cov

    def variances(self, at: np.ndarray) -> np.ndarray:
        """Of each log rate xβ + u, given the counts: that of u given β, plus what the error in β adds."""
        self.loglik(at)
        _, net, cov = self._given(at)
        return selected_inverse(*self._pencil.factors(1.0)).diagonal() + glm.variances(net, cov)

    def _given(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At the latest mode: the expected counts μ, X less what u takes over from it, and cov β.

        With M = diag μ and H the precision of u given the counts, that X is X − H⁻¹MX.
        """
        mean = np.exp(self._x @ at[:-2] + self._offset + self.mode)
        weighted = mean[:, None] * self._x
        taken = self._pencil.solve(weighted, 1.0)
        # X′M(X − H⁻¹MX) equals (H⁻¹MX)′QX, which keeps its digits when the counts are huge.
        prior = self._sums[:, None] * self._x - np.tanh(at[-1]) * (self._w.raw @ self._x)
        information = taken.T @ prior * np.exp(-2 * at[-2])
        return mean, self._x - taken, np.linalg.inv((information + information.T) / 2)

    def _find_mode(self, trend: np.ndarray, own: np.ndarray, links: sparse.csr_array) -> None:
        """Newton's method from the last mode. A factorisation serves while the steps shrink fast."""
        last = _LARGE_MOVE
        for _ in range(glm.MOST_STEPS):
            u = self.mode
            mean = np.exp(trend + u)
            slope = self._y - mean - own * u + links @ u
            step = self._pencil.solve(slope, 1.0)
            if (size := np.abs(step).max()) > last / 10 or size < _RECHECK:
                self._pencil = SymmetricPencil([sparse.diags_array(own + mean) - links])
                size = np.abs(step := self._pencil.solve(slope, 1.0)).max()
                if size < _SETTLED:
                    return
            self.mode = u + step / max(1.0, size)
            last = min(size, _LARGE_MOVE)
