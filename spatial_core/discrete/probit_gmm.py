"""A spatial probit by generalised moments. See Pinkse and Slade (1998).

Their moments say that the generalised residuals are unrelated to the instruments. Those see ρ only through
the unequal variances that it causes, which is hardly at all. So one more moment asks that neighbours'
residuals agree as often as the model says they should.

With the index aᵢ = E y*ᵢ / sd y*ᵢ, the residuals e = y − Φ(a) and the instruments H, the moments are

    H′ũ,   where ũᵢ = eᵢ φ(aᵢ) / (Φ(aᵢ)(1 − Φ(aᵢ))),   and   e′We − Σ wᵢⱼ cov(yᵢ, yⱼ).
"""

from functools import lru_cache

import numpy as np
from scipy import linalg, sparse, special
from scipy.optimize import least_squares

from spatial_core.discrete.glm import Estimate, from_peak, mills, ticker
from spatial_core.discrete.latent import FARTHEST, Latent
from spatial_core.models.least_squares import orthonormal
from spatial_core.progress import Progress

_NODES, _NODE_WEIGHTS = special.roots_sh_legendre(8)
_BATCH = 50  # simulated maps that are held at once
_PRECISION = 1e-7  # relative change of the objective, far below its simulation noise
_MOST_EVALUATIONS = 60  # in one step; a search that needs more is reported as unsettled
_RIDGE = 1e-10  # keeps the simulated covariance of the moments invertible


def gmm(latent: Latent, start: np.ndarray, draws: int, seed: int, progress: Progress) -> Estimate:
    """β and t, in two steps. `draws` simulated maps give the moments' covariance."""
    moments = _Moments(latent, progress, 3 * draws / _BATCH + 12 * len(start))
    at = latent.start(start)
    limit = np.append(np.full(len(start), np.inf), FARTHEST)
    for _ in range(2):
        root = linalg.cholesky(moments.covariance(at, draws, seed), lower=True)
        found = least_squares(
            lambda at, root=root: linalg.solve_triangular(root, moments.observed(at), lower=True),
            at,
            bounds=(-limit, limit),
            ftol=_PRECISION,
            max_nfev=_MOST_EVALUATIONS,
        )
        at = found.x
    estimate = from_peak(at, -found.jac.T @ found.jac, None, found.success)
    influence = estimate.cov @ linalg.solve_triangular(root.T, found.jac).T
    return estimate._replace(cov=influence @ moments.covariance(at, draws, seed) @ influence.T)


def outcome_covariance(first: np.ndarray, second: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Φ₂(a, b; r) − Φ(a)Φ(b), by Sheppard's integral over the angle whose sine is r."""
    angle = np.arcsin(np.clip(correlation, -1, 1))
    total = np.zeros(len(first))
    for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
        sine = np.sin(node * angle)
        total += weight * np.exp((first * second * sine - (first**2 + second**2) / 2) / (1 - sine**2))
    return total * angle / (2 * np.pi)


class _Moments:
    def __init__(self, latent: Latent, progress: Progress, usual: float) -> None:
        self._latent = latent
        self._tick = ticker(progress, usual)
        w = latent.w.matrix
        wx = w @ latent.x[:, 1:]
        self._instruments = orthonormal(latent.x, np.hstack([wx, w @ wx])) if latent.lag else latent.x
        self._instruments = self._instruments / np.linalg.norm(self._instruments, axis=0)
        self._pairs = sparse.coo_array(sparse.triu(w + w.T))
        self._size = np.linalg.norm(self._pairs.data)
        self._spread = lru_cache(2)(self._find_spread)

    def _find_spread(self, lam: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The columns of the mean of y*, its standard deviations, and its correlation across each link."""
        cov = self._latent.covariances(lam)
        i, j = self._pairs.coords
        deviations = np.sqrt(cov.diagonal())
        return self._latent.regressors(lam), deviations, cov[i, j] / (deviations[i] * deviations[j])

    def _index(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x, deviations, correlation = self._spread(self._latent.lam(at[-1]))
        return x @ at[:-1] / deviations, deviations, correlation

    def _sums(self, index: np.ndarray, ones: np.ndarray) -> np.ndarray:
        """The moments, before centring, of each column of outcomes."""
        self._tick()
        generalised = np.where(ones, mills(index)[:, None], -mills(-index)[:, None])
        e = ones - special.ndtr(index)[:, None]
        agreement = (e * (self._latent.w.matrix @ e)).sum(axis=0) / self._size
        return np.vstack([self._instruments.T @ generalised, agreement])

    def observed(self, at: np.ndarray) -> np.ndarray:
        index, _, correlation = self._index(at)
        i, j = self._pairs.coords
        sums = self._sums(index, self._latent.signs[:, None] > 0)[:, 0]
        sums[-1] -= self._pairs.data @ outcome_covariance(index[i], index[j], correlation) / self._size
        return sums

    def covariance(self, at: np.ndarray, draws: int, seed: int) -> np.ndarray:
        rng = np.random.default_rng(seed)
        w = self._latent.w
        index, deviations, _ = self._index(at)
        lam = self._latent.lam(at[-1])
        sums = []
        for _ in range(-(-draws // _BATCH)):
            noise = w.operator.solve(lam, rng.standard_normal((w.n, _BATCH)))
            sums.append(self._sums(index, noise > -(index * deviations)[:, None]))
        return np.cov(np.hstack(sums)) + _RIDGE * np.eye(len(sums[0]))
