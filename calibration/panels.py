"""Every model, kind of effects and estimator that `sc.panel.estimators` offers, as the screens fit them."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from calibration.maps import WEIGHTS, process, regressor, true_impacts, weights_of
from calibration.study import Outcome, Study, each_or_mixed, misses, rejections
from spatial_core.models import MODELS
from spatial_core.panel.result import FIXED

SHORT, LONG = 2, 30


def studies() -> Iterator[Study]:
    for number, (model, effects) in enumerate(product(MODELS, sc.panel.EFFECTS)):
        lengths = (3, 8) if effects == "sur" else (SHORT, LONG)
        # Each fit meets every W, and both lengths in turn; all eight pairs would double the time.
        pairs = [(kind, lengths[(number + place) % 2]) for place, kind in enumerate(WEIGHTS)]
        for estimator in sc.panel.estimators(model, effects):
            method = f"{model}, {effects}, {estimator}"
            draws = {
                f"{kind}, T = {t}": partial(_intervals, model, effects, estimator, kind, t)
                for kind, t in pairs
            }
            # WX terms are ordinary regressors to the estimator, so one study serves for all four pairs.
            yield from each_or_mixed("panel fits", method, draws, mixed=MODELS[model].wx, most=400)
    for kind, t in product(WEIGHTS, (3, LONG)):
        setting = f"{kind}, T = {t}"
        for effects in ("pooled", *FIXED):
            yield Study(
                "panel tests", f"dependence, {effects}", setting, partial(_dependence, effects, kind, t)
            )
        for model, effects in (
            ("ols", "pooled"),
            ("ols", "random"),
            ("error", "pooled"),
            ("error", "random"),
        ):
            yield Study(
                "panel tests",
                f"advice, {model}, {effects}",
                setting,
                partial(_advice, model, effects, kind, t),
                400,
            )
        for cov in sc.panel.COVARIANCES:
            draw = partial(_intervals, "sac", "unit", "ml", kind, t, cov=cov, psi=0.6)
            yield Study("panel fits", f"sac, unit, {cov}, serial errors", setting, draw, 400)


def simulate(
    model: str,
    effects: str,
    w: sc.Weights,
    t: int,
    rng: np.random.Generator,
    psi: float = 0.0,
    kkp: bool = False,
) -> pd.DataFrame:
    """Fixed effects are correlated with x, and random ones are not. `psi` is an AR(1) in both x and ε."""
    truth, spread, root = process(MODELS[model], w)
    memory = np.linalg.cholesky(psi ** np.abs(np.subtract.outer(np.arange(t), np.arange(t)))).T
    x = regressor(w, rng, t) @ memory
    errors = root @ rng.standard_normal((w.n, t)) @ memory
    by_unit, by_period = rng.standard_normal((w.n, 1)), rng.standard_normal(t)
    if effects in ("unit", "twoways", "random", "random_twoways", "sur"):
        errors = errors + (root @ by_unit if kkp or effects == "sur" else by_unit)
        x = x + (by_unit if effects in FIXED else 0)
    if effects in ("time", "twoways", "random_twoways"):
        errors = errors + by_period
        x = x + (by_period if effects in FIXED else 0)
    y = spread @ (5 + x + truth["W_x"] * (w.matrix @ x) + errors)
    return pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, pd.MultiIndex.from_product([w.ids, range(t)]))


def _fit(panel: pd.DataFrame, w: sc.Weights, model: str, effects: str, estimator: str, **options: Any) -> Any:
    lee_yu = effects in FIXED and estimator == "ml"
    return sc.panel.fit(
        panel,
        "y",
        ["x"],
        w,
        model,  # type: ignore[arg-type]
        effects,  # type: ignore[arg-type]
        estimator,  # type: ignore[arg-type]
        lee_yu=lee_yu,
        islands="intercept",
        **options,  # type: ignore[arg-type]
    )


def _intervals(
    model: str,
    effects: str,
    estimator: str,
    kind: str,
    t: int,
    rng: np.random.Generator,
    cov: str = "cluster",
    psi: float = 0.0,
) -> Iterator[Outcome]:
    w, spec = weights_of(kind, "produc"), MODELS[model]
    panel = simulate(model, effects, w, t, rng, psi, kkp=estimator == "gmm")
    truth = process(spec, w)[0]
    if effects == "sur":
        fit = _fit(panel, w, model, effects, estimator, small_sample=True)
        yield from misses(fit.table().loc[0], truth, fit)
        yield from rejections(
            {f"equal {k}": test for k, test in fit.equality_tests().items() if k in truth}, fit
        )
        return
    fit = _fit(panel, w, model, effects, estimator, cov=cov)
    yield from misses(fit.table(), truth, fit)
    if spec.lag or spec.wx:
        impacts = fit.impacts(draws=400)
        yield from misses(impacts.inference(), true_impacts(spec, w), fit, impacts)


def _dependence(effects: str, kind: str, t: int, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind, "produc")
    fit = _fit(simulate("ols", effects, w, t, rng), w, "ols", effects, "ml")
    tests = sc.panel.lm_tests(fit, centred=True)
    tests["cd"] = sc.panel.pesaran_cd(fit, corrected=True)
    tests["cd_local"] = sc.panel.pesaran_cd(fit, local=True, corrected=True)
    return rejections(tests)


def _advice(model: str, effects: str, kind: str, t: int, rng: np.random.Generator) -> Iterator[Outcome]:
    """The tests behind `advise` whose null holds, in a panel with no time effects."""
    w = weights_of(kind, "produc")
    advice = sc.panel.advise(_fit(simulate(model, effects, w, t, rng), w, "ols", "pooled", "ols"))
    true = {"time_effects", "hausman" if effects == "random" else "clm_mu"}
    if model == "ols":
        true |= {"clm_rho"} | ({"lm_joint", "lm1", "lm2"} if effects == "pooled" else set())
    return rejections({name: test for name, test in advice.tests.items() if name in true})
