"""Probit, Poisson and negative binomial likelihoods of independent regions, climbed by Newton's method.

With the index η = Xβ, plus log exposure for a count, each region adds to the log-likelihood:

    probit              log Φ((2y − 1)η)
    Poisson             yη − μ − log y!,   where μ = exp η
    negative binomial   log Γ(y + 1/α) − log Γ(1/α) − log y! + y log αμ − (y + 1/α) log(1 + αμ)
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.optimize import linprog

from spatial_core.errors import InputError, Notice, listing
from spatial_core.linalg.newton import ascend
from spatial_core.progress import Progress

UNSETTLED = Notice(
    "The search found no clear peak, so do not trust these estimates or their standard errors. "
    "Try fewer regressors, other weights or another estimator.",
    code="no_convergence",
    gravity="grave",
)

NO_GAIN = 1e-4  # log-likelihood; a smaller gain over the Poisson model means α = 0
MOST_STEPS = 200  # of Newton's method, which usually needs fewer than ten
LOWEST_LOG = -15  # a parameter whose logarithm is lower is as good as zero
_LOG_ALPHAS = range(-14, 5, 2)  # the search for log α starts at the best of these
_LEAST_CURVATURE = 1e-9  # keeps the variance along a flat direction finite
_FLAT = 1e-4  # curvature for each row, below which the likelihood may have no peak
_SEPARATION = 1e-5  # margin that a direction must reach, above the tolerance of the linear programme


class Estimate(NamedTuple):
    """What an estimator found. `cov` may stop short of the last values, which then have no standard error."""

    values: np.ndarray
    cov: np.ndarray
    llf: float | None = None
    notices: tuple[Notice, ...] = ()

    def mapped(
        self, back: np.ndarray, further: Sequence[float] = (), slopes: Sequence[float] = ()
    ) -> "Estimate":
        """From the scales of the search to the user's. `slopes` are the derivatives of `further`."""
        jacobian = linalg.block_diag(back, *slopes)[: len(self.cov), : len(self.cov)]
        values = np.append(back @ self.values[: len(back)], further)
        return self._replace(values=values, cov=jacobian @ self.cov @ jacobian.T)


def whiten(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Uncorrelated columns of unit size that span `x`, and the matrix that turns their coefficients into β.

    Searching on these makes every estimator blind to the units of the regressors.
    """
    q, r = np.linalg.qr(x)
    scale = np.sign(np.diag(r)) * np.sqrt(len(x))
    return q * scale, linalg.solve_triangular(r, np.diag(scale))


def from_peak(at: np.ndarray, hessian: np.ndarray, llf: float | None, converged: bool) -> Estimate:
    """The covariance from the observed Hessian, with a warning where that is no peak's."""
    curvatures, axes = np.linalg.eigh(-np.nan_to_num(hessian, posinf=0, neginf=0))
    cov = axes / np.maximum(np.abs(curvatures), _LEAST_CURVATURE) @ axes.T
    return Estimate(at, cov, llf, () if converged and curvatures[0] > 0 else (UNSETTLED,))


def variances(x: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """Of xβ in each row, where `cov` starts with the covariance of β."""
    k = x.shape[1]
    return (x @ cov[:k, :k] * x).sum(axis=1)


def ticker(progress: Progress, usual: float) -> Callable[[], None]:
    """Progress for a search of unknown length: call it at each step, of which it takes about `usual`."""
    steps = count(1)
    return lambda: progress(float(-np.expm1(-2 * next(steps) / usual))) if progress else None


def density(index: np.ndarray) -> np.ndarray:
    return np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi)


def mills(index: np.ndarray) -> np.ndarray:
    """φ/Φ, accurate in both tails."""
    return np.sqrt(2 / np.pi) / special.erfcx(-index / np.sqrt(2))


def probit(y: np.ndarray, x: np.ndarray, names: Sequence[str]) -> Estimate:
    z, back = whiten(x)
    signed = z * (2 * y - 1)[:, None]

    def derivatives(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ratio = mills(index := signed @ at)
        return ratio @ signed, -(signed.T * (ratio * (ratio + index))) @ signed

    top = ascend(lambda at: special.log_ndtr(signed @ at).sum(), np.zeros(len(back)), derivatives, MOST_STEPS)
    hessian = derivatives(top.at)[1]
    if _is_flat(hessian, len(y)) and (culprits := _separating(x, 2 * y - 1, names)):
        raise InputError(
            f"Perfect separation: a line drawn through {culprits} has only 1s on one side and only 0s on the "
            "other, so the best coefficient is infinite. Remove a regressor named here, or use more regions."
        )
    return from_peak(top.at, hessian, top.loglik, top.converged).mapped(back)


def poisson_llf(y: np.ndarray, log_mean: np.ndarray) -> float:
    """Less that of a perfect fit, which keeps the digits of large counts: −½ of the deviance."""
    gap = log_mean - np.log(np.maximum(y, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.where(y > 0, y * (gap - np.expm1(gap)), -np.exp(gap)).sum())


def saturated_llf(y: np.ndarray) -> float:
    return float((special.xlogy(y, y) - y - special.gammaln(y + 1)).sum())


def poisson(y: np.ndarray, x: np.ndarray, offset: np.ndarray, names: Sequence[str]) -> Estimate:
    z, back = whiten(x)

    def derivatives(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = np.exp(z @ at + offset)
        return (y - mean) @ z, -(z.T * mean) @ z

    start = np.linalg.solve((z.T * (y + 0.5)) @ z, ((y + 0.5) * (np.log(y + 0.5) - offset)) @ z)
    top = ascend(lambda at: poisson_llf(y, z @ at + offset), start, derivatives, MOST_STEPS)
    hessian = derivatives(top.at)[1]
    if _is_flat(hessian, len(y)) and (culprits := _separating(x, -1.0 * (y == 0), names)):
        raise InputError(
            f"Perfect separation: the regions singled out by {culprits} have no events at all, so the best "
            "coefficient is infinite. Remove a regressor named here, or merge its groups."
        )
    return from_peak(top.at, hessian, top.loglik + saturated_llf(y), top.converged).mapped(back)


def negative_binomial_logpmf(y: np.ndarray, log_mean: np.ndarray, log_alpha: float) -> np.ndarray:
    size = np.exp(-log_alpha)
    log_odds = log_mean + log_alpha
    ways = -special.betaln(size, y + 1) - np.log(size + y)
    return ways - size * np.logaddexp(0, log_odds) - y * np.logaddexp(0, -log_odds)


def negative_binomial_derivatives(
    y: np.ndarray, log_mean: np.ndarray, log_alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient (2×n) and the Hessian (2×2×n) of each row's log probability, in η and log α."""
    size = np.exp(-log_alpha)
    mean = np.exp(log_mean)
    share = mean / (size + mean)
    excess = (y - mean) / (size + mean)
    first = special.digamma(y + size) - special.digamma(size) - np.log1p(mean / size) - excess
    second = special.polygamma(1, y + size) - special.polygamma(1, size) + share / size
    second += excess / (size + mean)
    cross = -size * excess * share
    hessians = [[-size * share * (1 + excess), cross], [cross, size * first + size**2 * second]]
    return np.array([size * excess, -size * first]), np.array(hessians)


def summed(z: np.ndarray, gradients: np.ndarray, hessians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each row's derivatives in η and further parameters, to their sums in the coefficients of `z`."""
    cross = hessians[1:, 0] @ z
    hessian = np.block([[(z.T * hessians[0, 0]) @ z, cross.T], [cross, hessians[1:, 1:].sum(axis=-1)]])
    return np.append(gradients[0] @ z, gradients[1:].sum(axis=-1)), hessian


def negative_binomial(y: np.ndarray, x: np.ndarray, offset: np.ndarray, names: Sequence[str]) -> Estimate:
    """The variance is mean + α mean². The search runs over log α."""
    plain = poisson(y, x, offset, names)
    z, back = whiten(x)

    def loglik(at: np.ndarray) -> float:
        return float(negative_binomial_logpmf(y, z @ at[:-1] + offset, at[-1]).sum())

    def derivatives(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return summed(z, *negative_binomial_derivatives(y, z @ at[:-1] + offset, at[-1]))

    # The likelihood can dip before it rises in α, so the slope at zero does not settle where the peak is.
    starts = [np.append(np.linalg.solve(back, plain.values), log_alpha) for log_alpha in _LOG_ALPHAS]
    top = ascend(
        lambda at: loglik(at) if at[-1] > LOWEST_LOG else -np.inf,
        max(starts, key=loglik),
        derivatives,
        MOST_STEPS,
    )
    assert plain.llf is not None
    if top.loglik < plain.llf + NO_GAIN:
        notice = Notice(
            "The counts vary no more than Poisson counts do, so α is 0 and this is the Poisson fit.",
            code="zero_variance",
        )
        return plain._replace(values=np.append(plain.values, 0), notices=(*plain.notices, notice))
    alpha = [np.exp(top.at[-1])]
    return from_peak(top.at, derivatives(top.at)[1], top.loglik, top.converged).mapped(back, alpha, alpha)


def _is_flat(hessian: np.ndarray, n: int) -> bool:
    return bool(np.linalg.eigvalsh(-hessian)[0] < _FLAT * n)


def _separating(x: np.ndarray, signs: np.ndarray, names: Sequence[str]) -> str:
    """The regressors of a direction along which the likelihood rises for ever, if there is one.

    Such a direction moves no row against its sign, and none whose sign is zero. See Konis (2007).
    """
    scaled = np.column_stack([x[:, 0], (x[:, 1:] - x[:, 1:].mean(axis=0)) / x[:, 1:].std(axis=0)])

    def separates(columns: list[int]) -> bool:
        part = scaled[:, [0, *columns]]
        free = (part * signs[:, None])[signs != 0]
        held = part[signs == 0]
        found = linprog(-free.sum(axis=0), -free, np.zeros(len(free)), held, np.zeros(len(held)), (-1, 1))
        return bool(found.success and found.fun < -_SEPARATION)

    needed = list(range(1, x.shape[1]))
    if not separates(needed):
        return ""
    for column in needed[::-1]:
        if separates(rest := [other for other in needed if other != column]):
            needed = rest
    return listing(f"“{names[column]}”" for column in needed)
