"""Coefficients that differ between groups of regions, with Chow tests. See Anselin (1988), ch. 9; (1990)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal, NoReturn

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.data.columns import as_numbers, column, require_variation
from spatial_core.errors import InputError, Notice, counted, require_choice
from spatial_core.models.design import Design, build, require_independent, require_residual
from spatial_core.models.fitting import estimate
from spatial_core.models.formulas import takes_formula
from spatial_core.models.islands import ISLANDS, with_islands
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.groupwise import groups_of
from spatial_core.models.result import Fit
from spatial_core.notices import warns
from spatial_core.options import Islands
from spatial_core.results import TestResult, Tests
from spatial_core.seeds import Seed
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned
from spatial_core.weights.summary import weight_sums


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegimeFit(Fit):
    """A fit whose coefficients are named name[regime]. `regimes` labels each region.

    `chow` is the Wald test that all coefficients are equal across regimes. `variances` has σ² by regime.
    """

    regimes: pd.Series
    variance: str
    variances: pd.Series
    chow: TestResult
    chow_by_variable: dict[str, TestResult]
    _not_applicable = ("implied_lambda", "influence", "w_lags", "overidentification", "impacts")

    @property
    def n_parameters(self) -> int:
        return len(self.params) + (len(self.variances) if self.variance == "separate" else 1)

    def by_regime(self, level: float = 0.95) -> pd.DataFrame:
        """The rows of `table` for the coefficients, indexed by (regime, variable)."""
        index = pd.MultiIndex.from_product([self.variances.index, list(self.chow_by_variable)])
        return self.table(level).iloc[: len(index)].set_axis(index.set_names(["regime", "variable"]))

    def standardised(self, level: float = 0.95) -> pd.DataFrame:
        """As for any fit, with the standard deviations of the whole map, so that regimes can be compared."""
        count = len(self.variances)
        k = len(self.chow_by_variable)
        pooled = self.design.x[:, : count * k].reshape(-1, count, k).sum(axis=1)
        spreads = np.tile(pooled.std(axis=0) / self.design.y.std(), count)
        table = self.table(level)[["estimate", "low", "high"]]
        slopes = table.iloc[: count * k].mul(spreads, axis=0)[np.arange(count * k) % k > 0]
        return pd.concat([slopes, table.loc[self.spatial.index]])

    def impacts(self, draws: int = 1000, seed: Seed = 1, *, by: str = "term") -> NoReturn:
        raise InputError(
            "With regimes, the impact of a change depends on where it happens. Fit without them."
        )


@warns
@takes_formula
@takes_libpysal
def regimes(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    regimes: str,
    w: Weights | None = None,
    model: Literal["ols", "lag", "error"] = "ols",
    variance: Literal["common", "separate"] = "common",
    *,
    above: float | None = None,
    islands: Islands = "zero",
    small_sample: bool = False,
) -> RegimeFit:
    """Let every coefficient, the constant too, differ by the column `regimes`.

    A lag or error model, by maximum likelihood, has one λ or ρ and keeps the links across regimes.
    `variance` is "common" or "separate". With `above`, a numeric column makes the two regimes "low"
    and "high"; it may then be a regressor too. `islands` is as in `fit`; the regimes share that intercept,
    and only the lag model needs and gets it. `small_sample` takes the p-values of the Chow tests from F, and
    not from χ².

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    regimes : str
        The column that sorts the regions.
    w : Weights, optional
        The neighbours.
    model : {"ols", "lag", "error"}
        Without dependence, with a lag or with a spatial error.
    variance : {"common", "separate"}
        One σ², or one for each regime.
    above : float, optional
        The cut between two regimes.
    islands : {"zero", "intercept"}
        As in `sc.models.fit`.
    small_sample : bool
        Whether the Chow tests use F.

    Returns
    -------
    RegimeFit
        The coefficients of each regime, and the `chow` test.

    Examples
    --------
    >>> print(round(sc.models.regimes(columbus, "crime ~ income", regimes="east").chow.pvalue, 3))
    0.809
    """
    require_choice("model", model, ("ols", "lag", "error"))
    require_choice("variance", variance, ("common", "separate"))
    if w is None and model != "ols":
        raise InputError(f"The {model} model needs weights. Pass w=, for example sc.weights.queen(frame).")
    if regimes == y or (above is None and regimes in ([x] if isinstance(x, str) else x)):
        raise InputError(
            f"“{regimes}” defines the regimes, so it cannot also be in the model. Remove it there."
        )
    frame = frame if w is not None or frame.index.is_unique else frame.reset_index(drop=True)
    unknown = column(frame, regimes).isna()
    pooled = build(frame[~unknown], y, x, w, 1)
    values = aligned(frame[~unknown], w or pooled.w).loc[pooled.w.ids, regimes]
    codes, levels = (
        groups_of(values) if above is None else ((as_numbers(values) > above).astype(int), ["low", "high"])
    )
    design = _split(pooled, codes, levels)
    slots = np.arange(len(design.names)).reshape(len(levels), -1)
    require_choice("islands", islands, ISLANDS)
    if model == "lag":
        design = with_islands(design, islands)
    if unknown.any():
        text = f"Dropped {counted(int(unknown.sum()), 'region')} for which “{regimes}” is missing."
        design = replace(
            design, notices=(Notice(text, code="missing_rows", gravity="caution"), *design.notices)
        )
    if variance == "common":
        fit = estimate(design, model)
        fit = replace(fit, variances=pd.Series(fit.sigma2, levels))
    elif model == "ols":
        fit = _separate_ols(design, codes, levels)
    else:
        fit = estimate(replace(design, groups=pd.Categorical.from_codes(codes, levels)), model)
    if model == "ols" and design.w.links:
        fit = replace(fit, notices=fit.notices + _dependence_notices(fit))
    # With separate variances, the smallest regime limits what is known of them.
    rows = fit.n if variance == "common" else len(levels) * np.bincount(codes).min()

    def chow(slots: np.ndarray, name: str) -> TestResult:
        return _for_few_rows(_chow(fit, slots, name), fit, rows, small_sample)

    joint = chow(slots, "Chow test")
    fit = replace(fit, notices=tuple(dict.fromkeys(fit.notices + joint.notices)))
    return RegimeFit(
        **{part.name: getattr(fit, part.name) for part in fields(fit)},
        regimes=pd.Series(pd.Categorical.from_codes(codes, levels), design.w.ids, name=regimes),
        variance=variance,
        chow=joint,
        chow_by_variable=Tests({name: chow(slots[:, [j]], name) for j, name in enumerate(pooled.names)}),
    )


def _dependence_notices(fit: Fit) -> tuple[Notice, ...]:
    """Regimes are mostly compact, so OLS takes autocorrelated errors for a difference between them."""
    w = fit.design.w
    e = fit.residuals.to_numpy()
    z = w.n * (e @ (w.matrix @ e)) / (e @ e) / np.sqrt(weight_sums(w)[1])  # the root of the LM error test
    if z < 1.96:
        return ()
    text = (
        "The residuals are spatially autocorrelated, which makes the Chow tests of OLS unreliable. "
        "Use the lag or the error model."
    )
    return (Notice(text, code="autocorrelated_residuals", gravity="grave"),)


def _split(pooled: Design, codes: np.ndarray, levels: list[str]) -> Design:
    for code, level in enumerate(levels):
        inside = codes == code
        k = len(pooled.names)
        try:
            if inside.sum() <= k:
                raise InputError(
                    f"{counted(int(inside.sum()), 'row')} cannot support {counted(k, 'coefficient')}. "
                    "Merge it with another regime, or use fewer regressors."
                )
            require_independent(pooled.x[inside, 1:], pooled.names[1:])
            require_variation(pooled.y[inside], pooled.y_name)
            require_residual(np.column_stack([pooled.y, pooled.x[:, 1:]])[inside], pooled.y_name)
        except InputError as error:
            raise InputError(f"In regime “{level}”: {error}") from None
    x = np.hstack([pooled.x * (codes == code)[:, None] for code in range(len(levels))])
    return replace(pooled, x=x, names=tuple(f"{name}[{level}]" for level in levels for name in pooled.names))


def _chow(fit: Fit, slots: np.ndarray, name: str) -> TestResult:
    picks = np.eye(len(fit.params))[slots]
    contrast = (picks[1:] - picks[0]).reshape(-1, len(fit.params))
    cov = contrast @ fit.cov.to_numpy() @ contrast.T
    scale = np.sqrt(np.diag(cov))
    gap = contrast @ fit.params.to_numpy() / scale
    return TestResult.chi_squared(name, gap @ np.linalg.solve(cov / scale / scale[:, None], gap), len(gap))


def _for_few_rows(test: TestResult, fit: Fit, rows: int, corrected: bool) -> TestResult:
    """Wald/q is F(q, rows − k) under OLS. ML divides σ² by all rows, which inflates it by rows/(rows − k)."""
    q = test.df or 1
    df = max(rows - len(fit.params), 1)
    scale = q * (rows / df if fit.estimator == "ml" else 1)
    if corrected:
        return replace(test, pvalue=float(special.fdtrc(q, df, test.statistic / scale)), inference="F")
    if (size := special.fdtrc(q, df, special.chdtri(q, 0.05) / scale)) <= 0.08:
        return test
    text = (
        f"With so few rows, a 5% Chow test rejects about {size:.0%} of true hypotheses. "
        "Pass small_sample=True."
    )
    notice = Notice(text, "small_sample", (True,), code="small_sample", gravity="grave")
    return replace(test, notices=(*test.notices, notice))


def _separate_ols(design: Design, codes: np.ndarray, levels: list[str]) -> Fit:
    fit = estimate(design, "ols")
    sizes = np.bincount(codes)
    k = len(design.names) // len(sizes)
    sse = np.bincount(codes, fit.residuals**2)
    variances = sse / (sizes - k)
    scale = np.repeat(np.sqrt(variances / fit.sigma2), k)
    llf = sum(map(gaussian_llf, sse, sizes))
    return replace(fit, cov=fit.cov * np.outer(scale, scale), llf=llf, variances=pd.Series(variances, levels))
