"""The one result type of all regressions."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from spatial_core.display import Plottable, scalars_text
from spatial_core.errors import InputError, Notice
from spatial_core.lazy import cached_property
from spatial_core.levels import require_confidence
from spatial_core.linalg.search import Peak
from spatial_core.models.design import Design
from spatial_core.models.estimates import Estimates
from spatial_core.models.impacts.averages import Impacts, average_impacts, wald_inference
from spatial_core.models.impacts.multipliers import Multiplier, multiplier
from spatial_core.models.new_rows import Regressors, regressors_for
from spatial_core.models.parameters import PARAMETERS, symbol
from spatial_core.models.specs import MODELS
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult
from spatial_core.seeds import Seed
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

_TABLE = pd.Index(["estimate", "se", "z", "pvalue", "low", "high"])
_INTERVAL = pd.Index(["estimate", "low", "high"])
CLOSE_RIVAL = 3.0  # log-likelihood; a 95% likelihood region in two parameters reaches this far down
_NEAR_ZERO = 1e-6  # share of the range; dividing a trace by a smaller λ would lose its digits

# Members of a `Fit` that only some estimators of `models.fit` fill.
OF_SOME_ESTIMATORS = (
    "implied_lambda",
    "lm_residual",
    "influence",
    "w_lags",
    "overidentification",
    "variances",
    "equal_variances",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Estimates, Plottable):
    """A fitted model. `params` is indexed const, the regressors, their lags, then lambda (or alpha) and rho.

    `residuals` are the estimated innovations ε. `aic` counts σ² as a parameter. `lr` tests the
    spatial parameters against OLS. `df_resid` is set where p-values come from Student's t.
    `cov` is of the kind named by `covariance`, and leaves out a parameter that has no standard error.
    With one variance per group, `variances` lists them, `sigma2` is their mean over the rows, and
    `equal_variances` tests them against one. With instruments, `overidentification` tests the spare ones,
    and after 2SLS the coefficients are the products of y with the columns of `influence`.
    `refinements` names those of the options best, efficient and iterate that were used.
    """

    model: str
    estimator: str
    params: pd.Series
    cov: pd.DataFrame
    sigma2: float
    residuals: pd.Series
    design: Design
    llf: float | None = None
    lr: TestResult | None = None
    df_resid: int | None = None
    covariance: str = "classic"
    w_lags: int | None = None
    variances: pd.Series | None = None
    equal_variances: TestResult | None = None
    overidentification: TestResult | None = None
    influence: np.ndarray | None = None
    refinements: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    _not_applicable: ClassVar[tuple[str, ...]] = ()
    """Members that mean nothing for a subclass. They are kept for older code, and left out of `dir`."""

    @classmethod
    def from_arrays(
        cls,
        design: Design,
        model: str,
        estimator: str,
        values: np.ndarray,
        cov: np.ndarray,
        residuals: np.ndarray,
        notices: tuple[Notice, ...] = (),
        *,
        further: tuple[str, ...] = (),
        spatial: tuple[str, ...] | None = None,
        **fields: Any,
    ) -> Self:
        """Name an estimator's output. `further` parameters come last, and `cov` may stop short of the end.

        `spatial` replaces the model's own names for its spatial parameters.
        """
        names = pd.Index([*design.names, *(spatial or MODELS[model].parameters), *further])
        return cls(
            model=model,
            estimator=estimator,
            params=pd.Series(values, names),
            cov=pd.DataFrame(cov, names[: len(cov)], names[: len(cov)]),
            residuals=pd.Series(residuals, design.index, name="residual"),
            design=design,
            notices=design.notices + notices,
            **fields,
        )

    @property
    def spatial(self) -> pd.Series:
        """The parameters that are no coefficient of X."""
        return self.params.iloc[len(self.design.names) :]

    @property
    def weights(self) -> dict[str, Weights]:
        """The W that each spatial parameter multiplies."""
        design = self.design
        return {name: design.error_weights if name == "rho" else design.w for name in self.spatial.index}

    @property
    def scaled_residuals(self) -> np.ndarray:
        """The residuals, brought to one variance if the model gives each group its own."""
        residuals = self.residuals.to_numpy()
        groups = self.design.groups
        if groups is None or self.variances is None:
            return residuals
        return residuals * np.sqrt(self.sigma2 / self.variances.to_numpy())[groups.codes]

    @property
    def n(self) -> int:
        return len(self.residuals)

    @property
    def nobs(self) -> int:
        """The number of rows, under statsmodels' name."""
        return self.n

    @property
    def n_parameters(self) -> int:
        """All that the likelihood estimates: `params` and the variances."""
        groups = self.design.groups
        return len(self.params) + (1 if groups is None else len(groups.categories))

    @property
    def _observations(self) -> int:
        """How many the likelihood is of."""
        return self.n

    @property
    def aic(self) -> float | None:
        """2k − 2 log L, with k = `n_parameters`."""
        return None if self.llf is None else 2 * self.n_parameters - 2 * self.llf

    @property
    def bic(self) -> float | None:
        """k log n − 2 log L."""
        return (
            None if self.llf is None else float(self.n_parameters * np.log(self._observations) - 2 * self.llf)
        )

    @property
    def null_on_boundary(self) -> bool:
        """Whether zero is an end of the range of a spatial parameter, as for a share of the variance."""
        return any(name in PARAMETERS and PARAMETERS[name].null_on_boundary for name in self.spatial.index)

    @property
    def implied_lambda(self) -> float | None:
        """For MESS, the λ of a lag model with the same total impacts: 1 − exp(α) if rows sum to one."""
        if "alpha" not in self.spatial:
            return None
        unit = self.design.w.operator.end(1)
        return float(-unit * np.expm1(self.params["alpha"] / unit))

    @property
    def fitted(self) -> pd.Series:
        """y less the residuals: the trend plus the signal."""
        return (self.design.y - self.residuals).rename("fitted")

    @property
    def trend(self) -> pd.Series:
        """Xβ, with any WX terms."""
        values = self.design.x @ self.params.to_numpy()[: len(self.design.names)]
        return pd.Series(values, self.residuals.index, name="trend")

    @property
    def signal(self) -> pd.Series:
        """What the neighbours' outcomes and errors add to the trend."""
        return (self.fitted - self.trend).rename("signal") * (len(self.spatial) > 0)

    def decomposition(self) -> pd.DataFrame:
        """y row by row, as trend + signal = fitted, and the residual."""
        return pd.concat([self.trend, self.signal, self.fitted, self.residuals], axis=1)

    @property
    def multiplier(self) -> Multiplier:
        """How a change in the trend spreads through y."""
        return multiplier(self.design.w, self.spatial)

    @property
    def r2(self) -> float:
        """One minus the share of the variance of y that is left in the residuals."""
        return float(1 - np.mean(self.residuals.to_numpy() ** 2) / self.design.y.var())

    @cached_property
    def lm_residual(self) -> TestResult | None:
        """After a lag model by ML, the LM test for error dependence that is left."""
        if self.estimator != "ml" or list(self.spatial.index) != ["lambda"] or self.n != self.design.w.n:
            return None
        if self.design.groups is not None:
            return None
        w = self.design.w.matrix
        e = self.residuals.to_numpy()
        # λWA⁻¹ = A⁻¹ − I turns tr (W + W′)WA⁻¹ into a trace as sparse as W.
        lam = self.params["lambda"]
        both = w + w.T
        operator = self.design.w.operator
        tiny = abs(lam) < _NEAR_ZERO * operator.end(1)
        cross = operator.trace_with(lam, both @ w) if tiny else operator.trace_with(lam, both) / lam
        variance = both.multiply(w).sum() - cross**2 * self.cov.loc["lambda", "lambda"]
        return TestResult.chi_squared("LM residual error", (e @ (w @ e) / self.sigma2) ** 2 / variance, 1)

    @takes_libpysal
    def predict(self, frame: pd.DataFrame | None = None, w: Weights | None = None) -> pd.Series:
        """The outcome that the regressors alone lead one to expect: (I − λW)⁻¹Xβ in a lag model.

        Parameters
        ----------
        frame : DataFrame, optional
            Other values of the regressors, for the same regions or for others. By default, those of the fit.
        w : Weights, optional
            The neighbours of the rows of `frame`. A model with a lag needs them if the regions are new.

        Returns
        -------
        Series
            E(y | X) by row; a probability or an expected count for a discrete outcome.

        Notes
        -----
        `fitted` also uses the neighbours' observed outcomes, and `sc.models.predict` does so for new regions.

        Examples
        --------
        >>> fit = sc.models.fit(columbus, "crime ~ income + house_value", w=w, model="lag")
        >>> richer = columbus.assign(income=columbus["income"] + 1)
        >>> print(round((fit.predict(richer) - fit.predict()).mean(), 3))
        -1.819
        """
        design = self.design
        if frame is None and w is not None:
            raise InputError("Other weights need their rows. Pass frame as well.")
        if frame is None:
            return self._expected(Regressors(design.x, design.w, design.index)).rename("predicted")
        linked = bool(design.lagged or design.levels) or self._needs_weights
        return self._expected(regressors_for(design, frame, w, linked)).rename("predicted")

    @property
    def _needs_weights(self) -> bool:
        return self.multiplier.name is not None

    def _expected(self, rows: Regressors) -> pd.Series:
        beta = self.params.to_numpy()[: len(self.design.names)]
        if rows.w is not self.design.w:
            return pd.Series(self._multiplier_on(rows.w).apply(rows.x @ beta), rows.index)
        # The trend holds any fixed effects, and a panel keeps the periods of each region together.
        trend = self.trend.to_numpy() + (rows.x - self.design.x) @ beta
        return pd.Series(self.multiplier.apply(trend.reshape(rows.w.n, -1)).ravel(), rows.index)

    def _multiplier_on(self, w: Weights) -> Multiplier:
        if len(self.spatial.filter(like="lambda_")):
            raise InputError("A model with several W predicts only on its own map. Pass its regions.")
        return multiplier(w, self.spatial)

    def require_continuous(self) -> None:
        """Methods that assume a linear model call this, and the fit of a 0/1 outcome or a count refuses."""

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, se, z, two-sided pvalue and the interval (low, high) of each parameter."""
        require_confidence(level)
        estimate = self.params.to_numpy()
        se = np.full(len(self.params), np.nan)
        se[: len(self.cov)] = np.sqrt(np.diag(self.cov.to_numpy()))
        z = estimate / se
        pvalue, half_width = wald_inference(estimate, se, level, self.df_resid)
        low = estimate - half_width
        high = estimate + half_width
        names = self.params.index.tolist()
        for row in range(len(self.design.names), len(names)):
            if names[row] in PARAMETERS and (limits := PARAMETERS[names[row]].limits):
                low[row], high[row] = np.clip([low[row], high[row]], *limits)
        return pd.DataFrame(
            np.column_stack([estimate, se, z, pvalue, low, high]), self.params.index, _TABLE.copy()
        )

    def standardised(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, low and high without the constant. Slopes are in standard deviations of y per standard
        deviation of their regressor, so that they share a scale with each other and with λ and ρ."""
        design = self.design
        spreads = dict(zip(design.names, design.x.std(axis=0) / design.y.std(), strict=True))
        table = self.table(level)
        names = table.index.tolist()
        rows = [row for row, name in enumerate(names) if name not in ("const", *design.levels)]
        scale = np.array([spreads.get(names[row], 1.0) for row in rows])
        columns = [table.columns.get_loc(name) for name in _INTERVAL]
        return pd.DataFrame(
            table.to_numpy()[rows][:, columns] * scale[:, None], table.index[rows], _INTERVAL.copy()
        )

    @warns
    def impacts(self, draws: int = 1000, seed: Seed = 1, *, by: str = "term") -> Impacts:
        """Average direct, indirect and total effects of each regressor.

        Their uncertainty comes from `draws` of all parameters together; 0 skips it. With `by="variable"`,
        a variable that enters twice, as in x and square(x) or in x and x:z, has one impact per unit, through
        all its terms. With `by="term"` each term has its own, as in R.
        """
        found = average_impacts(
            self.design, self.params, self.cov, self.multiplier, draws, seed, by, self.df_resid
        )
        return replace(found, notices=inherited(self) + found.notices)

    def _title(self) -> str:
        errors = "" if self.covariance == "classic" else f", cov = {self.covariance}"
        return f"{self.model} model of {self.design.y_name} by {self.estimator}, n = {self.n}{errors}"

    def _heading(self) -> str:
        likelihood = {"log-likelihood": self.llf, "AIC": self.aic, "BIC": self.bic}
        measures = {name: f"{value:.2f}" for name, value in likelihood.items() if value is not None}
        others = {"R²": self.r2, "σ²": self.sigma2} if "sigma2" not in self._not_applicable else {}
        return f"{self._title()}\n{scalars_text(measures | others)}".rstrip()

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in self._not_applicable]


def edge_notices(**peaks: Peak) -> tuple[Notice, ...]:
    """A notice for each named estimate that the search left on the boundary, or that has a rival peak."""
    notices = []
    for name, peak in peaks.items():
        letter = symbol(name) if name in PARAMETERS else name
        if peak.on_boundary:
            text = (
                f"The estimate of {letter} is at the edge of its range: the search found no peak inside it. "
                "Do not trust the standard errors; try another model or other weights."
            )
            notices.append(Notice(text, code="edge", gravity="grave"))
        if peak.rival:
            notices.append(rival_notice(f"{letter} = {peak.rival[0]:.3f}", peak.rival[1]))
    return tuple(notices)


def rival_notice(place: str, gap: float) -> Notice:
    """Of a second peak at `place`, which is lower by `gap` in log-likelihood."""
    close = gap < CLOSE_RIVAL
    verdict = (
        "The data hardly tell them apart, and the intervals cover only the higher."
        if close
        else "Software that climbs locally may report it."
    )
    text = (
        f"The likelihood has two peaks. The higher is reported; the other, at {place}, "
        f"is {gap:.2f} lower in log-likelihood. {verdict}"
    )
    return Notice(text, code="rival_peak", gravity="grave" if close else "caution")
