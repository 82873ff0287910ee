"""Panels whose errors last over time, share common shocks, or correlate between the equations of a SUR."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import spatial_core as sc
from calibration.maps import WEIGHTS, regressor, weights_of
from calibration.panels import simulate
from calibration.study import Draw, Outcome, Study, each_or_mixed, misses, rejections
from spatial_core.panel.result import FIXED

_FAMILY = "panel dependence"
# Each test with serial correlation, and the model, the effects and the ψ under which its null holds.
_NULLS = {
    "serial_joint": ("ols", "pooled", 0.0),
    "serial_mu": ("error", "pooled", 0.5),
    "serial_psi": ("error", "random", 0.0),
    "serial_rho": ("ols", "random", 0.5),
}


def studies() -> Iterator[Study]:
    draws = {f"{key}, T = {t}": partial(_serial, key, t) for key, t in product(_NULLS, (3, 15))}
    draws |= {f"SUR, T = {t}": partial(_sur, t) for t in (3, 8, 17)}
    for effects, t in product(("pooled", *FIXED), (2, 30)):
        draws[f"Moran, {effects}, T = {t}"] = partial(_moran, effects, t)
    for method, draw in draws.items():
        by_kind: dict[str, Draw] = {kind: partial(draw, kind) for kind in WEIGHTS}
        yield from each_or_mixed(_FAMILY, method, by_kind, mixed=True)
    for estimator, t in product(("pooled", "mean_group"), (6, 30)):
        yield Study(_FAMILY, f"CCE, {estimator}", f"T = {t}", partial(_cce, estimator, t))


def _serial(key: str, t: int, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind, "produc")
    model, effects, psi = _NULLS[key]
    fit = sc.panel.fit(simulate(model, effects, w, t, rng, psi), "y", ["x"], w, effects="pooled")
    return rejections({key: sc.panel.serial_tests(fit)[key]})


def _sur(t: int, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    """The errors correlate between periods for the tests of λ and ρ, and do not for that of Σ."""
    w = weights_of(kind, "produc")
    for effects, true in (("sur", ("sur_error", "sur_lag")), ("pooled", ("sur_diagonal",))):
        panel = simulate("ols", effects, w, t, rng)
        fit = sc.panel.fit(panel, "y", ["x"], w, effects="sur", small_sample=True, islands="intercept")
        assert isinstance(fit, sc.panel.SurFit)
        tests = sc.panel.sur_lm_tests(fit)
        yield from rejections({name: tests[name] for name in true})


def _moran(effects: str, t: int, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind, "produc")
    for cov, psi in (("classic", 0.0), ("cluster", 0.6)):
        fit = sc.panel.fit(simulate("ols", effects, w, t, rng, psi), "y", ["x"], w, effects=effects)  # type: ignore[arg-type]
        yield from rejections({cov: sc.panel.residual_moran(fit, cov)})  # type: ignore[arg-type]


def _cce(estimator: str, t: int, rng: np.random.Generator) -> Iterator[Outcome]:
    """Two lasting factors drive x and y, and the slopes differ between regions around a mean of one."""
    w = weights_of("row", "produc")
    factors = rng.standard_normal((2, t)).cumsum(axis=1) / 2
    shared = rng.normal(1, 0.5, (w.n, 2))
    x = regressor(w, rng, t) + (shared + rng.normal([0, -1], 0.5, (w.n, 2))) @ factors
    y = rng.normal(1, 0.2, (w.n, 1)) * x + shared @ factors + rng.standard_normal((w.n, t))
    panel = pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, pd.MultiIndex.from_product([w.ids, range(t)]))
    fit = sc.panel.cce(panel, "y", ["x"], w, estimator)  # type: ignore[arg-type]
    return misses(fit.table(), {"x": 1.0}, fit)
