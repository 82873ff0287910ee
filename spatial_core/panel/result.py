"""The result of a panel regression."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from spatial_core.lazy import cached_property
from spatial_core.models.design import Design, apply_inverse, apply_w
from spatial_core.models.result import Fit
from spatial_core.panel.design import shape, times_of

FIXED = ("unit", "time", "twoways")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PanelFit(Fit):
    """A `Fit` whose residuals are indexed by (unit, time). Fields that a model does not have are None.

    With random effects, `phi` and `phi_time` are the variances of the unit and time effects over
    `sigma2`, and `predicted_effects` are the best linear predictions of the former. The moment
    estimators also give `sigma2_1` = σ² + Tσ²_μ, and `theta`, the share of each unit's mean they remove.
    If `cov` is clustered or Driscoll and Kraay's, `classic_cov` is what the model alone would give.
    `pooled` is the design before any fixed effects were removed.
    """

    effects: str = "pooled"
    lee_yu: bool = False
    error_form: str | None = None
    phi: float | None = None
    phi_time: float | None = None
    sigma2_1: float | None = None
    theta: float | None = None
    predicted_effects: pd.Series | None = None
    classic_cov: pd.DataFrame | None = None
    pooled: Design | None = None
    _not_applicable: ClassVar[tuple[str, ...]] = ("implied_lambda", "lm_residual", "influence")

    @classmethod
    def of(cls, fit: Fit, **changes: Any) -> Self:
        return cls(**{field.name: getattr(fit, field.name) for field in fields(fit)} | changes)

    @property
    def periods(self) -> list[Any]:
        return times_of(self.design).tolist()

    @property
    def sigma2_mu(self) -> float | None:
        return None if self.phi is None else self.phi * self.sigma2

    @property
    def n_parameters(self) -> int:
        """Counts the fixed effects, unless the Lee–Yu contrasts removed them, and each variance.

        A Lee–Yu likelihood is that of fewer observations, so it compares only with others of its kind.
        """
        n, t = shape(self.design)
        layout = self.design.layout
        patterns = 0 if layout.by_period is None else layout.by_period.shape[1]
        dummies = 0 if self.lee_yu else n * layout.by_unit + patterns * (t - layout.by_unit)
        variances = 1 if self.variances is None else len(self.variances)
        return len(self.params) + variances + dummies + (self.phi is not None) + (self.phi_time is not None)

    @property
    def _observations(self) -> int:
        return self.design.size if self.lee_yu else self.n

    @property
    def trend(self) -> pd.Series:
        """Xβ, with any WX terms and fixed effects."""
        effects = self._gap - self.design.layout.within(self._gap)
        return super().trend + effects

    @cached_property
    def _gap(self) -> np.ndarray:
        """y − λWy − Xβ."""
        design = self.design
        lag = self.spatial.get("lambda", 0.0) * apply_w(design.w, design.y)
        return design.y - lag - design.x @ self.params.to_numpy()[: len(design.names)]

    @property
    def intercept(self) -> float:
        """The constant; with fixed effects, their mean."""
        return float(self._gap.mean() if self.effects in FIXED else self.params["const"])

    @property
    def unit_effects(self) -> pd.Series | None:
        """Each region's fixed effect less the intercept, or its predicted random effect."""
        if self.effects not in ("unit", "twoways"):
            return self.predicted_effects
        return pd.Series(self._means(self._gap, 1), self.design.w.ids, name="unit effect")

    @property
    def time_effects(self) -> pd.Series | None:
        """Each period's fixed effect less the intercept."""
        if self.effects not in ("time", "twoways"):
            return None
        return pd.Series(self._means(self._gap, 0), times_of(self.design), name="time effect")

    @cached_property
    def unit_effects_bse(self) -> pd.Series | None:
        """Standard errors of the fixed unit effects."""
        if self.effects not in ("unit", "twoways"):
            return None
        n, t = shape(self.design)
        rho = self.spatial.get("rho", 0.0)
        w = self.design.w
        own = np.ones(n)
        shared = np.full(n, 1 / n)
        if rho != 0:
            own = w.operator.variances(rho)
            shared = w.operator.solve(rho, w.operator.solve(rho, shared, True))
        return pd.Series(self._bse((own - 2 * shared + shared.mean()) / t, 1), w.ids)

    @cached_property
    def time_effects_bse(self) -> pd.Series | None:
        """Standard errors of the fixed time effects."""
        if self.effects not in ("time", "twoways"):
            return None
        n, t = shape(self.design)
        rho = self.spatial.get("rho", 0.0)
        sums = self.design.w.operator.solve(rho, np.ones(n), True) if rho else np.ones(n)
        return pd.Series(self._bse(sums @ sums / n**2 * (1 - 1 / t), 0), times_of(self.design))

    def unit_residuals(self) -> pd.Series:
        """The mean residual of each region."""
        return pd.Series(
            self.residuals.to_numpy().reshape(shape(self.design)).mean(axis=1), self.design.w.ids
        )

    def effects_table(self) -> pd.DataFrame:
        """Estimate and se of each fixed effect, by kind (unit or time) and its id."""
        parts = {
            "unit": (self.unit_effects, self.unit_effects_bse),
            "time": (self.time_effects, self.time_effects_bse),
        }
        tables = {k: pd.DataFrame({"estimate": e, "se": se}) for k, (e, se) in parts.items() if e is not None}
        return pd.concat(tables, names=["kind", "id"]) if tables else pd.DataFrame(columns=["estimate", "se"])

    def _means(self, values: np.ndarray, axis: int) -> np.ndarray:
        means = values.reshape(*shape(self.design), *values.shape[1:]).mean(axis=axis)
        return means - means.mean(axis=0)

    def _bse(self, noise: np.ndarray | float, axis: int) -> np.ndarray:
        """The noise in a mean, plus what it inherits from the errors of β and λ."""
        design = self.design
        z = self.design.x
        if "lambda" in self.spatial:
            expected = apply_inverse(design.w, self.params["lambda"], self.trend.to_numpy())
            z = np.column_stack([z, apply_w(design.w, expected)])
        means = self._means(z, axis)
        cov = self.cov.to_numpy()[: z.shape[1], : z.shape[1]]
        return np.sqrt(self.sigma2 * noise + (means @ cov * means).sum(axis=1))

    def _title(self) -> str:
        n, t = shape(self.design)
        head = f"{self.model} panel of {self.design.y_name} by {self.estimator}, effects = {self.effects}"
        errors = "" if self.covariance == "classic" else f", cov = {self.covariance}"
        return f"{head}, N = {n}, T = {t}{errors}"
