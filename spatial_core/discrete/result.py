"""The `Fit` of an outcome that is 0 or 1, or a count."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special
from scipy.interpolate import Akima1DInterpolator

from spatial_core.data.columns import as_numbers, column
from spatial_core.discrete.effects import Scaled, probit_factors
from spatial_core.discrete.glm import Estimate, density, poisson_llf
from spatial_core.discrete.latent import Latent, search_range
from spatial_core.discrete.probit_gibbs import convergence
from spatial_core.errors import InputError, require_choice, require_whole
from spatial_core.levels import require_confidence
from spatial_core.models.design import Design, require_distinct
from spatial_core.models.impacts.averages import BY, Curved, Impacts, separate_notices
from spatial_core.models.impacts.multipliers import Multiplier, multiplier
from spatial_core.models.impacts.variables import impact_columns, variables_of
from spatial_core.models.new_rows import Regressors
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warn, warns
from spatial_core.progress import Progress
from spatial_core.results import two_sided
from spatial_core.seeds import Seed, generator

_RIDGE = 1e-10  # keeps a nearly singular matrix of correlations positive definite
MOST_DRAWS = 100_000  # more would take minutes, and change no printed digit
_LEAST_DRAWS = 20  # of the impacts; fewer give no interval worth the name
_SPARE = 20  # so many times the draws are made, since those outside the range of λ are thrown away
_INSIDE = 0.9999  # share of that range within which a draw must lie
_PROFILE_POINTS = 2_000  # at which the profile of ρ is read, to find the ends of its interval


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DiscreteFit(Fit, ABC):
    """`fitted` is the probability or the expected count, `residuals` is y less that, and `trend` is Xβ.

    `slopes` says how fast each region's fitted value rises with its index.
    """

    slopes: np.ndarray
    _not_applicable = (
        "implied_lambda",
        "lm_residual",
        "influence",
        "w_lags",
        "overidentification",
        "variances",
        "equal_variances",
        "signal",
        "sigma2",
        "scaled_residuals",
    )

    @classmethod
    def from_estimate(
        cls, design: Design, found: Estimate, further: tuple[str, ...], fitted: np.ndarray, **fields: Any
    ) -> Self:
        require_distinct(names := (*design.names, *further))
        known = list(names[: len(found.cov)])
        return cls(
            params=pd.Series(found.values, names),
            cov=pd.DataFrame(found.cov, known, known),
            residuals=pd.Series(design.y - fitted, design.index, name="residual"),
            design=design,
            llf=found.llf,
            notices=design.notices + found.notices,
            sigma2=1.0,
            **fields,
        )

    @property
    def spatial(self) -> pd.Series:
        """λ or ρ, if the model has one."""
        further = super().spatial
        return further[further.index.isin(["lambda", "rho"])]

    @property
    def n_parameters(self) -> int:
        return len(self.params)

    @property
    def signal(self) -> pd.Series:
        raise InputError("A probability or an expected count is no sum of trend and signal. Use fit.fitted.")

    def require_continuous(self) -> None:
        raise InputError(
            "This method is for a continuous outcome. Use probit_tests or count_tests of sc.discrete."
        )

    def decomposition(self) -> pd.DataFrame:
        return pd.concat([self.trend, self.fitted, self.residuals], axis=1)

    @property
    def multiplier(self) -> Multiplier:
        return Scaled(self.design.w, inner=multiplier(self.design.w, self.spatial), slopes=self.slopes)

    @property
    def marginal_effects(self) -> pd.Series:
        """The mean change in a region's fitted value per unit of its own regressor: the direct impact."""
        return self.impacts(draws=0).direct

    def standardised(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, low and high without the constant. Slopes are per standard deviation of x."""
        table = self.table(level).loc[
            [*self.design.names[1:], *self.spatial.index], ["estimate", "low", "high"]
        ]
        return table.mul(np.append(self.design.x[:, 1:].std(axis=0), np.ones(len(self.spatial))), axis=0)

    @warns
    def impacts(
        self, draws: int = 1000, seed: Seed = 1, progress: Progress = None, *, by: str = "term"
    ) -> Impacts:
        """Average effects of each regressor on the fitted value. `draws=0` skips their uncertainty.

        With `by="variable"`, a variable that enters twice, or in an interaction, has one impact per unit,
        through all its terms.
        """
        require_choice("by", by, BY)
        values = self.params[self.cov.index].to_numpy()[None]
        if require_whole("draws", draws, 0, MOST_DRAWS):
            rng = generator(seed)
            values = np.vstack([values, self._draws(require_whole("draws", draws, _LEAST_DRAWS), rng)])
        variables = variables_of(self.design)
        notices = inherited(self)
        if by == "term":
            notices += separate_notices(variables)
            variables = {}
        through = impact_columns(self.design, variables)
        paths = [(name, term) for name, columns in through.items() for term in columns]
        # The slope of a column in its variable is one, except for those of `variables`.
        shapes = np.column_stack([np.ones(self.n), *(variable.slopes() for variable in variables.values())])
        curved_paths = [(name, term) for name, one in variables.items() for term in one.columns]
        shape_of = [curved_paths.index(path) + 1 if path[0] in variables else 0 for path in paths]
        index = pd.Index(list(through))
        summed = np.eye(len(index))[index.get_indexer([name for name, _ in paths])]
        beta = values[:, self.cov.index.get_indexer([term for _, term in paths])]
        factors = self._factors(values, shapes, progress)[:, :, shape_of]
        direct = beta * factors[:, 0] @ summed
        total = beta * factors[:, 1] @ summed
        kinds = np.stack([direct, total - direct, total], axis=-1)
        slopes = pd.Series(beta[0] * shapes.mean(axis=0)[shape_of] @ summed, index)
        curved = {
            name: Curved(variable, self.params[variable.columns].to_numpy(), np.zeros(len(variable.parts)))
            for name, variable in variables.items()
        }
        direct, indirect, total = (pd.Series(row, index) for row in kinds[0].T)
        drawn = kinds[1:] if draws else None
        return Impacts(
            direct, indirect, total, slopes, 0 * slopes, self.multiplier, drawn, notices, _curved=curved
        )

    def _draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        scale = self.bse.to_numpy()
        correlations = self.cov.to_numpy() / np.outer(scale, scale)
        root = np.linalg.cholesky(correlations + _RIDGE * np.eye(len(scale)))
        return (
            self.params[self.cov.index].to_numpy() + rng.standard_normal((count, len(scale))) @ root.T * scale
        )

    @abstractmethod
    def _factors(self, values: np.ndarray, shapes: np.ndarray, progress: Progress) -> np.ndarray:
        """What turns β into the direct and the total impact, by row of parameters and column of `shapes`."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProbitFit(DiscreteFit):
    """`index` is the mean of each y* in its standard deviations, so the probability is Φ of it.

    After Gibbs sampling, `chains` holds the draws by chain and number, and `params` are their means.
    """

    index: np.ndarray
    chains: pd.DataFrame | None = None

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """After Gibbs sampling the interval holds the middle of the draws, and there is no p-value."""
        table = super().table(level)
        if self.chains is not None:
            table[["low", "high"]] = self.chains.quantile([(1 - level) / 2, (1 + level) / 2]).T.to_numpy()
            table[["z", "pvalue"]] = np.nan
        for name in self.spatial.index:
            table.loc[name, ["low", "high"]] = table.loc[name, ["low", "high"]].clip(
                *search_range(self.design.w)
            )
        return table

    @property
    def _needs_weights(self) -> bool:
        return len(self.spatial) > 0

    def _expected(self, rows: Regressors) -> pd.Series:
        """Φ of the mean of y* over its standard deviation."""
        if rows.frame is None:
            return self.fitted
        index = rows.x @ self.params.to_numpy()[: len(self.design.names)]
        if len(self.spatial):
            deviations = np.sqrt(rows.w.operator.variances(self.spatial.iloc[0]))
            index = multiplier(rows.w, self.spatial).apply(index) / deviations
        return pd.Series(special.ndtr(index), rows.index)

    def convergence(self) -> pd.DataFrame:
        """For each parameter, `rhat` (below 1.05 if the chains agree) and the `effective` number of draws."""
        if self.chains is None:
            raise InputError("Only the Gibbs sampler has chains to check. Fit with estimator='gibbs'.")
        return convergence(self.chains.to_numpy().reshape(*self.chains.index.levshape, -1), self.params.index)

    def _draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self.chains is not None:
            return rng.choice(self.chains.to_numpy(), count, replace=count > len(self.chains))
        if not len(self.spatial):
            return super()._draws(count, rng)
        values = super()._draws(_SPARE * count, rng)
        low, high = search_range(self.design.w)
        inside = values[(values[:, -1] > _INSIDE * low) & (values[:, -1] < _INSIDE * high)]
        if len(inside) < count:
            raise InputError(
                "The spatial parameter is too uncertain for intervals of the impacts. Use the Gibbs sampler."
            )
        return inside[:count]

    def _factors(self, values: np.ndarray, shapes: np.ndarray, progress: Progress) -> np.ndarray:
        design = self.design
        if len(self.spatial):
            latent = Latent(design.w, design.x, 2 * design.y - 1, "lambda" in self.spatial)
            return probit_factors(latent, values, shapes, progress)
        return np.array([[density(design.x @ beta) @ shapes / self.n] * 2 for beta in values])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CountFit(DiscreteFit):
    """`params` end with `alpha` (negative binomial), or `sigma` and `rho` (CAR).

    `effect` is what the filter or the CAR effect adds to each log rate. `patterns` are the filter's
    eigenvectors, by rank, in the order in which they entered. `log_variances` are those of Xβ + effect.
    With a CAR effect, `profile` is the restricted log-likelihood by ρ, less its greatest value.
    """

    exposure: pd.Series
    effect: pd.Series
    patterns: pd.DataFrame
    log_variances: np.ndarray | None = None
    profile: pd.Series | None = None

    @property
    def alpha(self) -> float:
        """The variance of a count is mean + α mean²."""
        return float(self.params.iloc[len(self.design.names) :].get("alpha", 0.0))

    @property
    def dispersion(self) -> float:
        """The variance of a count is mean + dispersion·mean². Without extra zeros that is α."""
        return self.alpha

    @property
    def n_parameters(self) -> int:
        return len(self.params) + self.patterns.shape[1]

    @property
    def pearson(self) -> pd.Series:
        """The residuals in standard deviations of their count."""
        return (self.residuals / np.sqrt(self.slopes * (1 + self.dispersion * self.slopes))).rename("pearson")

    @property
    def pearson_chi2(self) -> float:
        return float((self.pearson**2).sum())

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood that a perfect fit would add, at this α."""
        y = self.design.y
        mean = self.slopes
        if not self.alpha:
            return -2 * poisson_llf(y, np.log(mean))
        size = 1 / self.alpha
        own = y * np.log(np.maximum(y, 1) / mean)
        return float(2 * (own - (y + size) * np.log((y + size) / (mean + size))).sum())

    def _expected(self, rows: Regressors) -> pd.Series:
        """The exposure times exp(Xβ), and in the regions of the fit also their spatial effect."""
        if rows.frame is None:
            return self.fitted
        log_rate = rows.x @ self.params.to_numpy()[: len(self.design.names)]
        if rows.w is self.design.w:
            log_rate = log_rate + self.effect.to_numpy()
        exposure = 1.0 if (self.exposure == 1).all() else as_numbers(column(rows.frame, self.exposure.name))
        return pd.Series(exposure * np.exp(log_rate), rows.index)

    def rates(self) -> pd.DataFrame:
        """Events per unit of exposure: `raw`, `expected` from X alone, and `smoothed`.

        A smoothed rate adds the filter or the CAR effect. The negative binomial also moves it towards
        the raw rate, as far as the region's exposure warrants.
        """
        y = self.design.y
        mean = self.slopes
        smoothed = mean * (1 + self.alpha * y) / (1 + self.alpha * mean) / self.exposure
        return pd.DataFrame({"raw": y / self.exposure, "expected": np.exp(self.trend), "smoothed": smoothed})

    def rate_intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Each region's smoothed rate, with an interval for its true rate.

        Parameters
        ----------
        level : float
            The share of the regions whose interval should hold their true rate.

        Returns
        -------
        DataFrame
            The `estimate`, `low` and `high` of each region, in events per unit of exposure.

        Notes
        -----
        The log rate is taken as normal. Its variance allows for the error in β and for the region's own
        CAR or gamma effect, but takes σ, ρ and α as known.

        Examples
        --------
        >>> sids = sc.load("nc_sids").frame
        >>> w = sc.weights.queen(sids)
        >>> fit = sc.discrete.counts(sids, "deaths_74", [], w, exposure="births_74", spatial="car")
        >>> list(fit.rate_intervals())
        ['estimate', 'low', 'high']
        """
        require_confidence(level)
        estimate = self.rates()["smoothed"]
        centre = np.log(estimate)
        # The share of a negative binomial rate that comes from Xβ, and not from the region's own count.
        share = 1 / (1 + self.alpha * self.slopes)
        variance = share**2 * self.log_variances
        if self.alpha:  # given its count, a region's own factor is gamma with this shape
            shape = 1 / self.alpha + self.design.y
            centre = centre + special.digamma(shape) - np.log(shape)
            variance = variance + special.polygamma(1, shape)
        reach = special.ndtri((1 + level) / 2) * np.sqrt(variance)
        return pd.DataFrame(
            {"estimate": estimate, "low": np.exp(centre - reach), "high": np.exp(centre + reach)}
        )

    def rate_ratios(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, low and high of the factor by which one more unit of a regressor multiplies the rate.

        The terms of a variable that enters twice cannot change apart, and raise a warning.
        """
        for notice in separate_notices(variables_of(self.design)):
            warn(notice)
        names = self.design.regressors
        with np.errstate(over="ignore"):
            return np.exp(self.table(level).loc[names, ["estimate", "low", "high"]])

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """α and σ get no p-value, since zero is the end of their range: see `count_tests`.

        The interval and the p-value of ρ come from its `profile`.
        """
        table = super().table(level)
        for name in self.params.index[len(self.design.names) :]:
            limits = (-1, 1) if name == "rho" else (0, np.inf)
            table.loc[name, ["low", "high"]] = table.loc[name, ["low", "high"]].clip(*limits)
            if name != "rho":
                table.loc[name, ["z", "pvalue"]] = np.nan
        if self.profile is not None:
            table.loc["rho", ["z", "pvalue", "low", "high"]] = self._by_profile(self.profile, level)
        return table

    def _by_profile(self, profile: pd.Series, level: float) -> tuple[float, float, float, float]:
        """The signed root of the likelihood ratio against ρ = 0, its p-value, and the ρ not rejected."""
        knots = np.arctanh(profile.index.to_numpy())
        curve = Akima1DInterpolator(knots, profile.to_numpy(), method="makima")
        grid = np.linspace(knots[0], knots[-1], _PROFILE_POINTS)
        logliks = curve(grid)
        ratios = 2 * (logliks.max() - logliks)
        kept = ratios <= special.ndtri((1 + level) / 2) ** 2
        low = -1.0 if kept[0] else np.tanh(grid[kept][0])
        high = 1.0 if kept[-1] else np.tanh(grid[kept][-1])
        z = np.sign(grid[logliks.argmax()]) * np.sqrt(np.interp(0, grid, ratios))
        return z, two_sided(z), min(low, self.params["rho"]), max(high, self.params["rho"])

    def _factors(self, values: np.ndarray, shapes: np.ndarray, progress: Progress) -> np.ndarray:
        k = len(self.design.names)
        changes = values[:, :k] - values[0, :k]
        return np.array(
            [[self.slopes * np.exp(self.design.x @ change) @ shapes / self.n] * 2 for change in changes]
        )
