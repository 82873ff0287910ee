"""Specification tests for panels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse, special

from spatial_core.diagnostics.restrictions import chi_squared_form
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.models.design import Design, Layout, spatial_lag
from spatial_core.panel.design import demean, shape
from spatial_core.panel.fitting import estimate
from spatial_core.panel.result import FIXED, PanelFit
from spatial_core.results import TestResult
from spatial_core.weights.summary import weight_sums

_INDEFINITE = Notice(
    "The difference of the two covariance matrices is not positive definite, so the χ² reference of the "
    "Hausman test is doubtful. Compare the estimates themselves; fixed effects are the safe choice."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class HausmanTest(TestResult):
    positive_definite: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class CdTest(TestResult):
    mean_correlation: float


def hausman(fixed: PanelFit, random: PanelFit) -> HausmanTest:
    """Whether fixed and random effects estimate the same slopes and λ, as they do if the effects are
    unrelated to X."""
    if (fixed.effects, random.effects) not in (("unit", "random"), ("twoways", "random_twoways")):
        raise InputError("Give a fit with fixed unit effects, then the same model with random effects.")
    if fixed.model != random.model or not np.array_equal(fixed.design.y, random.design.y):
        raise InputError("The two fits differ in their model or their data. Change only the effects.")
    names = [name for name in fixed.cov.index if name != "rho" and name in random.cov.index]
    if not names:
        raise InputError("The Hausman test compares slopes, and this model has none. Add a regressor.")
    scale = fixed.bse[names].to_numpy()
    gap = (fixed.params[names] - random.params[names]).to_numpy() / scale
    cov = (fixed.cov.loc[names, names] - random.cov.loc[names, names]).to_numpy() / np.outer(scale, scale)
    definite = bool(np.linalg.eigvalsh(cov).min() > 0)
    fields: dict[str, Any] = vars(chi_squared_form("Hausman", gap, cov)) | {
        "notices": (_INDEFINITE,) * (not definite)
    }
    return HausmanTest(**fields, positive_definite=definite)


def pooled_design(fit: PanelFit) -> Design:
    """The rows and columns of a fit, without its effects."""
    if not isinstance(fit, PanelFit):
        raise InputError("This test examines a panel. Fit one with sc.panel.fit first.")
    design = fit.design
    if fit.effects not in FIXED:
        return replace(design, groups=None)
    x, names = np.column_stack([np.ones(len(design.y)), design.x]), ("const", *design.names)
    return replace(design, x=x, names=names, layout=Layout(shape(design)[1]))


def bsk_tests(fit: PanelFit) -> dict[str, TestResult]:
    """The tests of Baltagi, Song and Koh (2003) on the variables of a fit.

    lm1 tests for random unit effects and lm2 for a spatial error, each assuming that the other is absent;
    clm_mu and clm_rho allow for the other; lm_joint tests both at once.
    """
    design = pooled_design(fit)
    design.w.require_links()
    (n, t), e = shape(design), estimate(design, "ols", "pooled").residuals.to_numpy()
    effects = np.sqrt(n * t / (2 * (t - 1))) * ((e.reshape(n, t).sum(axis=1) ** 2).sum() / (e @ e) - 1)
    error = n * np.sqrt(t / weight_sums(design.w)[1]) * (e @ spatial_lag(design.w, e)) / (e @ e)
    joint = max(effects, 0) ** 2 + max(error, 0) ** 2
    pvalue = special.chdtrc(1, joint) / 2 + special.chdtrc(2, joint) / 4 if joint > 0 else 1.0
    return {
        "lm_joint": TestResult(
            name="Joint: unit effects or spatial error",
            statistic=float(joint),
            pvalue=float(pvalue),
            inference="mixed chi-squared",
            alternative="greater",
        ),
        "lm1": _upper("Marginal: unit effects", effects),
        "lm2": TestResult.normal("Marginal: spatial error", error, 0, 1),
        "clm_mu": _upper("Conditional: unit effects", _effects_given_error(design)),
        "clm_rho": TestResult.normal("Conditional: spatial error", _error_given_effects(design), 0, 1),
    }


def _upper(name: str, z: float) -> TestResult:
    return TestResult.normal(name, z, 0, 1, alternative="greater", pvalue=float(special.ndtr(-z)))


def _error_given_effects(design: Design) -> float:
    (n, t), fit = shape(design), estimate(design, "ols", "random")
    u, ratio = design.y - fit.trend.to_numpy(), 1 / (1 + t * (fit.phi or 0.0))
    within = demean(u, n, "unit")
    score = (within + ratio**2 * (u - within)) @ spatial_lag(design.w, u) / fit.sigma2
    return float(score / np.sqrt((t - 1 + ratio**2) * weight_sums(design.w)[1]))


def _effects_given_error(design: Design) -> float:
    (n, t), fit, w = shape(design), estimate(design, "error", "pooled"), design.w
    b = sparse.eye_array(n) - fit.params["rho"] * w.matrix
    k, traces = b @ b.T, w.operator.traces(fit.params["rho"])
    sums = b.T @ fit.residuals.to_numpy().reshape(n, t).sum(axis=1)
    score = (sums @ sums / fit.sigma2 - t * k.trace()) / 2
    # The information on σ² and ρ, and what each shares with the variance of the effects.
    others = t * np.array([[n / 2, traces.g], [traces.g, traces.gg + traces.gtg]])
    shared = t * np.array([k.trace() / 2, w.matrix.multiply(b).sum()])
    return float(score / np.sqrt(t**2 * k.power(2).sum() / 2 - shared @ np.linalg.solve(others, shared)))


def pesaran_cd(fit: PanelFit, local: bool = False, residuals: str = "fit") -> CdTest:
    """Pesaran's test that the residuals of different regions are uncorrelated over time.

    `local` takes only neighbouring pairs. `residuals="by_unit"` replaces those of the fit by those of a
    separate regression for each region.
    """
    require_choice("residuals", residuals, ("fit", "by_unit"))
    design = pooled_design(fit)
    n, t = shape(design)
    if t < (least := 3 if residuals == "fit" else len(design.names) + 2):
        raise InputError(f"This CD test needs at least {least} periods, and has {t}. Add periods.")
    e = demean(fit.residuals.to_numpy(), n, "unit").reshape(n, t)
    if residuals == "by_unit":
        x, y = demean(design.x, n, "unit"), demean(design.y, n, "unit").reshape(n, t, 1)
        x = (x / np.maximum(design.x.std(axis=0), 1e-300)).reshape(n, t, -1)
        e = (y - x @ (np.linalg.pinv(x, 1e-12) @ y))[..., 0]
    lengths = np.linalg.norm(e, axis=1)
    varies = lengths > 1e-12 * lengths.max()
    z = e[varies] / lengths[varies, None]
    pairs, total = len(z) * (len(z) - 1) / 2, ((z.sum(axis=0) ** 2).sum() - len(z)) / 2
    if local:
        links = sparse.triu((design.w.raw + design.w.raw.T)[varies][:, varies].sign(), format="csr")
        pairs, total = links.nnz, (z * (links @ z)).sum()
    if not pairs:
        raise InputError("No pair of regions is left to correlate. Use weights with more neighbours.")
    test = TestResult.normal(
        f"Pesaran CD, {'neighbours' if local else 'all pairs'}", np.sqrt(t / pairs) * total, 0, 1
    )
    return CdTest(**vars(test), mean_correlation=float(total / pairs))
