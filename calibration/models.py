"""Every model and estimator of `MODELS`, with all the tests that `sc.diagnostics` runs after it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import spatial_core as sc
from calibration.maps import WEIGHTS, process, regressor, true_impacts, weights_of
from calibration.study import Outcome, Study, each_or_mixed, misses, rejections
from spatial_core.models import MODELS
from spatial_core.weights.base import is_symmetric

# These tests ask whether the model's own spatial terms are zero. All others hold whenever it is right.
_OF_PARAMETERS = {"wald", "lr", "wald_wx"}


def studies() -> Iterator[Study]:
    for model, spec in MODELS.items():
        kinds = [kind for kind in WEIGHTS if spec.process != "car" or is_symmetric(weights_of(kind).matrix)]
        for estimator in spec.estimators:
            method = f"{model}, {estimator}"
            # WX terms are ordinary regressors to an estimator, so they need no study on each W.
            planted = {kind: partial(_planted, model, estimator, kind) for kind in kinds}
            yield from each_or_mixed("models", method, planted, mixed=spec.wx)
            if spec.parameters or spec.wx:
                null = {kind: partial(_null, model, estimator, kind) for kind in kinds}
                yield from each_or_mixed("models", f"{method}, no dependence", null, mixed=True)
    for kind in WEIGHTS:
        for model in ("lag", "error"):
            yield Study("models", f"conditional LM, {model}", kind, partial(_conditional, model, kind))


def simulate(model: str, w: sc.Weights, rng: np.random.Generator, strength: float = 1.0) -> pd.DataFrame:
    truth, spread, root = process(MODELS[model], w, strength)
    x = regressor(w, rng)
    y = spread @ (5 + x + truth["W_x"] * (w.matrix @ x) + root @ rng.standard_normal(w.n))
    return pd.DataFrame({"y": y, "x": x}, w.ids)


def _fit(frame: pd.DataFrame, w: sc.Weights, model: str, estimator: str) -> sc.models.Fit:
    return sc.models.fit(frame, "y", ["x"], w, model, estimator, islands="intercept")  # type: ignore[arg-type]


def _planted(model: str, estimator: str, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w, spec = weights_of(kind), MODELS[model]
    fit = _fit(simulate(model, w, rng), w, model, estimator)
    yield from misses(fit.table(), process(spec, w)[0], fit)
    if spec.lag or spec.wx:
        impacts = fit.impacts(draws=400)
        yield from misses(impacts.inference(), true_impacts(spec, w), fit, impacts)
    tests = sc.diagnostics.all_tests(fit)
    if not spec.parameters:
        tests |= sc.diagnostics.further_tests(fit)
    untrue = _OF_PARAMETERS | ({"common_factor"} if spec.lag else set())
    yield from rejections({name: test for name, test in tests.items() if name not in untrue}, fit)


def _null(model: str, estimator: str, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    fit = _fit(simulate(model, w, rng, strength=0), w, model, estimator)
    tests = {"lr": fit.lr} if fit.lr else {}
    if len(fit.spatial.index.intersection(fit.cov.index)) and model != "components":
        tests["wald"] = sc.diagnostics.wald(fit)
    if fit.design.lagged:
        tests["wald_wx"] = sc.diagnostics.wald(fit, ["W_x"])
    return rejections(tests, fit)


def _conditional(model: str, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    """The tests for one kind of dependence that claim to hold in spite of the other."""
    w, other = weights_of(kind), "error" if model == "lag" else "lag"
    fit = _fit(simulate(model, w, rng), w, "ols", "ols")
    tests = sc.diagnostics.conditional_lm_tests(fit)
    name = f"lm_{other}_given_{model}"
    return rejections({name: tests[name]}, fit)
