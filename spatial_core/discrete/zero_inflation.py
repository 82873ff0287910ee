"""Counts with more zeros than chance gives, by maximum likelihood. See Lambert (1992).

With the probability π a region is out of play, and has no events whatever its exposure. Otherwise its count
has the Poisson or negative binomial probabilities f, with the mean μ = exposure · exp(Xβ):

    P(0) = π + (1 − π) f(0),   P(y) = (1 − π) f(y) for y > 0.

The search runs over β, log α and logit π.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.discrete import glm
from spatial_core.discrete.result import CountFit
from spatial_core.errors import InputError, Notice, counted
from spatial_core.levels import require_confidence
from spatial_core.linalg.newton import ascend
from spatial_core.models.new_rows import Regressors
from spatial_core.progress import Progress

# Starts of the search: π as a share of the zeros, and log α.
_SHARES = np.array([0.1, 0.5, 0.9])
_LOG_ALPHAS = range(-8, 3, 2)
_NO_EXCESS = Notice(
    "There are no more zeros than chance gives, so π is 0 and this is the fit without extra zeros.",
    code="no_excess_zeros",
)
_NO_DISPERSION = Notice(
    "Apart from the zeros, the counts vary no more than Poisson counts do, so α is 0.", code="zero_variance"
)


def inflated_poisson(y: np.ndarray, x: np.ndarray, offset: np.ndarray, names: Sequence[str]) -> glm.Estimate:
    """β, then π."""
    plain = glm.poisson(y, x, offset, names)
    if y.max() < 2:
        raise InputError(
            "No count is above 1, so extra zeros cannot be told from a lower rate. Use the Poisson model."
        )
    if (positive := int((y > 0).sum())) <= x.shape[1]:
        raise InputError(
            f"Only {counted(positive, 'count')} above zero: too few to tell extra zeros from a low rate. "
            "Use fewer regressors, or a model without extra zeros."
        )
    without = plain._replace(values=np.append(plain.values, 0), notices=(*plain.notices, _NO_EXCESS))
    return without if y.all() else _best([without, _climb(y, x, offset, plain.values, [[]])])


def inflated_negative_binomial(
    y: np.ndarray, x: np.ndarray, offset: np.ndarray, names: Sequence[str]
) -> glm.Estimate:
    """β, then α and π. Both explain zeros, and either may end at zero."""
    k = x.shape[1]
    only_pi = inflated_poisson(y, x, offset, names)
    cov = only_pi.cov
    if len(cov) > k:  # α comes before π, and has no standard error
        cov = np.insert(np.insert(cov, k, 0.0, axis=0), k, 0.0, axis=1)
        cov[k, k] = np.nan
    only_pi = glm.Estimate(
        np.insert(only_pi.values, k, 0), cov, only_pi.llf, (*only_pi.notices, _NO_DISPERSION)
    )
    plain = glm.negative_binomial(y, x, offset, names)
    candidates = [
        only_pi,
        plain._replace(values=np.append(plain.values, 0), notices=(*plain.notices, _NO_EXCESS)),
    ]
    if not y.all():
        alphas = [[float(log_alpha)] for log_alpha in _LOG_ALPHAS]
        candidates += [_climb(y, x, offset, start.values[:k], alphas) for start in (only_pi, plain)]
    return _best(candidates)


def _best(candidates: list[glm.Estimate]) -> glm.Estimate:
    """The first that no other clearly beats, so that a parameter without a gain stays at zero."""
    top = max(one.llf or 0.0 for one in candidates)
    return next(one for one in candidates if (one.llf or 0.0) > top - glm.NO_GAIN)


def _climb(
    y: np.ndarray, x: np.ndarray, offset: np.ndarray, beta: np.ndarray, alphas: list[list[float]]
) -> glm.Estimate:
    """From `beta` and the best of a few starts. Each of `alphas` holds a log α, or none for the Poisson."""
    z, back = glm.whiten(x)
    k = len(back)
    dispersed = bool(alphas[0])

    def log_f(at: np.ndarray) -> np.ndarray:
        eta = z @ at[:k] + offset
        if dispersed:
            return glm.negative_binomial_logpmf(y, eta, at[k])
        with np.errstate(over="ignore"):
            return y * eta - np.exp(eta) - special.gammaln(y + 1)

    def loglik(at: np.ndarray) -> float:
        if at[k:].min() < glm.LOWEST_LOG:
            return -np.inf
        own = log_f(at)
        return float((np.where(y == 0, np.logaddexp(at[-1], own), own) - np.logaddexp(0, at[-1])).sum())

    def derivatives(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean over the mixture's two states. The Hessian also gets the variance of their scores."""
        eta = z @ at[:k] + offset
        if dispersed:
            gradients, hessians = glm.negative_binomial_derivatives(y, eta, at[k])
        else:
            gradients = (y - np.exp(eta))[None]
            hessians = -np.exp(eta)[None, None]
        pi = special.expit(at[-1])
        in_play = np.where(y == 0, special.expit(log_f(at) - at[-1]), 1.0)
        gap = np.vstack([gradients, -np.ones(len(y))])
        mixed = in_play * (1 - in_play) * gap[:, None] * gap
        mixed[:-1, :-1] += in_play * hessians
        mixed[-1, -1] -= pi * (1 - pi)
        return glm.summed(z, np.vstack([in_play * gradients, 1 - in_play - pi]), mixed)

    whitened = np.linalg.solve(back, beta)
    shares = np.mean(y == 0) * _SHARES
    starts = [np.array([*whitened, *alpha, special.logit(pi)]) for alpha in alphas for pi in shares]
    top = ascend(loglik, max(starts, key=loglik), derivatives, glm.MOST_STEPS)
    alpha = np.exp(top.at[k:-1])
    pi = special.expit(top.at[-1])
    found = glm.from_peak(top.at, derivatives(top.at)[1], top.loglik, top.converged)
    return found.mapped(back, [*alpha, pi], [*alpha, pi * (1 - pi)])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ZeroInflatedFit(CountFit):
    """`params` end with `pi`, the share of the regions that are out of play. `fitted` is (1 − π)μ."""

    @property
    def pi(self) -> float:
        return float(self.params.iloc[-1])

    @property
    def dispersion(self) -> float:
        """The variance of a count is mean + dispersion·mean²."""
        return (self.alpha + self.pi) / (1 - self.pi)

    @property
    def out_of_play(self) -> pd.Series:
        """The probability that a region is out of play, given its count. Any event rules that out."""
        chance = np.zeros(self.n)
        if self.pi:
            log_zero = self._log_f(np.zeros(self.n), self._in_play().slopes)
            chance = special.expit(special.logit(self.pi) - log_zero) * (self.design.y == 0)
        return pd.Series(chance, self.design.index, name="out of play")

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood that a perfect fit would add, at this α."""
        y = self.design.y[self.design.y > 0]
        return float(2 * (self._log_f(y, y).sum() - (self.llf or 0.0)))

    def _log_f(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        if self.alpha:
            return glm.negative_binomial_logpmf(y, np.log(mean), np.log(self.alpha))
        return special.xlogy(y, mean) - mean - special.gammaln(y + 1)

    def _in_play(self) -> CountFit:
        """The model of the regions that are in play, whose mean is μ."""
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__ if not name.startswith("_")}
        return CountFit(**fields | {"slopes": self.slopes / (1 - self.pi)})

    def _expected(self, rows: Regressors) -> pd.Series:
        return self.fitted if rows.frame is None else (1 - self.pi) * super()._expected(rows)

    def rates(self) -> pd.DataFrame:
        """Events per unit of exposure: `raw`, `expected` from X alone, and `smoothed`.

        The smoothed rate of a region without events is lowered by the chance that it is out of play.
        """
        rates = self._in_play().rates()
        return rates.assign(
            expected=rates["expected"] * (1 - self.pi), smoothed=rates["smoothed"] * (1 - self.out_of_play)
        )

    def rate_intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Each region's smoothed rate, with an interval for its true rate.

        It is the interval of a region in play, which starts at zero if the region may well be out of play.
        """
        intervals = self._in_play().rate_intervals(level)
        low = intervals["low"].where(self.out_of_play < (1 - level) / 2, 0.0)
        return intervals.assign(estimate=self.rates()["smoothed"], low=low)

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """α and π get no p-value: see `count_tests`. The interval of π is symmetric in its logit."""
        require_confidence(level)
        table = super().table(level)
        if self.pi:
            reach = special.ndtri((1 + level) / 2) * self.bse["pi"] / (self.pi * (1 - self.pi))
            table.loc["pi", ["low", "high"]] = special.expit(
                special.logit(self.pi) + np.array([-reach, reach])
            )
        return table

    def _draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """An α of zero has no standard error, and stays where it is."""
        cov = self.cov.fillna(0).to_numpy()
        scale = np.sqrt(np.diag(cov))
        divisor = np.where(scale > 0, scale, 1.0)
        noise = rng.multivariate_normal(0 * scale, cov / np.outer(divisor, divisor), count, method="eigh")
        return self.params[self.cov.index].to_numpy() + noise * scale

    def _factors(self, values: np.ndarray, shapes: np.ndarray, progress: Progress) -> np.ndarray:
        factors = super()._factors(values, shapes, progress)
        if not self.pi:
            return factors
        return factors * ((1 - values[:, -1].clip(0, 1)) / (1 - self.pi))[:, None, None]
