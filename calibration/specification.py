"""Tests and estimators of one map that need a truth of their own: other forms, variances and instruments."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd

import spatial_core as sc
from calibration.maps import WEIGHTS, frame_of, process, regressor, true_impacts, weights_of
from calibration.models import simulate
from calibration.study import Outcome, Study, each_or_mixed, misses, rejections
from spatial_core.models import MODELS

_FAMILY = "specification"


def studies() -> Iterator[Study]:
    draws: dict[str, Callable[..., Iterator[Outcome]]] = {
        "higher-order LM": _higher_order,
        "LM with any variances": _any_variances,
        "Box–Cox, linear": partial(_box_cox, 1.0, 0.0),
        "Box–Cox, logarithmic": partial(_box_cox, 0.0, 0.0),
        "Box–Cox, linear with an error": partial(_box_cox, 1.0, 1.0),
        "Box–Cox, logarithmic with an error": partial(_box_cox, 0.0, 1.0),
        "sac with two variances": _groupwise,
        "plain 2SLS": _two_stage,
    }
    for method, draw in draws.items():
        yield from each_or_mixed(
            _FAMILY, method, {kind: partial(draw, kind) for kind in WEIGHTS}, mixed=False
        )
    for data, model in product(("nc_sids", "meuse"), ("exponential", "spherical")):
        yield Study(_FAMILY, f"Davies, {model}", data, partial(_davies, data, model))
    for kind, (data, k) in product(
        ("uniform", "triangular"), (("nc_sids", 6), ("nc_sids", 25), ("boston", 10), ("boston", 60))
    ):
        yield Study(_FAMILY, f"HAC, {kind}", f"{data}, k = {k}", partial(_hac, kind, data, k))


def _ols(frame: pd.DataFrame, w: sc.Weights) -> sc.models.Fit:
    return sc.models.fit(frame, "y", ["x"], w, islands="intercept")


@cache
def _rings(kind: str) -> list[sc.Weights]:
    return [weights_of(kind), sc.weights.ring(weights_of(kind), 2)]


def _higher_order(kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    return rejections(sc.diagnostics.higher_order_lm_tests(_ols(simulate("ols", w, rng), w), _rings(kind)))


def _any_variances(kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    """The variance follows x, so that it has a pattern on the map. That misleads the usual LM tests."""
    w = weights_of(kind)
    x = regressor(w, rng)
    y = 5 + x + np.exp((x - 2) / 2) * rng.standard_normal(w.n)
    return rejections(sc.diagnostics.white_lm_tests(_ols(pd.DataFrame({"y": y, "x": x}, w.ids), w)))


def _box_cox(power: float, strength: float, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    x = np.exp(regressor(w, rng) / 2)
    u = process(MODELS["error"], w, strength)[2] @ rng.standard_normal(w.n)
    y = 8 + x + u if power else x * np.exp(u / 3)
    tests = sc.diagnostics.box_cox(_ols(pd.DataFrame({"y": y, "x": x}, w.ids), w)).tests
    form = "linear" if power else "log"
    true = [f"{form}_given_error"] + ([] if strength else [f"{form}_joint", "error_given_power"])
    return rejections({name: tests[name] for name in true})


def _groupwise(kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w, spec = weights_of(kind), MODELS["sac"]
    truth, spread, root = process(spec, w)
    x = regressor(w, rng)
    half = np.arange(w.n) < w.n // 2
    y = spread @ (5 + x + root @ (np.where(half, 1.5, 0.5) * rng.standard_normal(w.n)))
    frame = pd.DataFrame({"y": y, "x": x, "half": half}, w.ids)
    fit = sc.models.fit(frame, "y", ["x"], w, "sac", variance_by="half", islands="intercept")
    yield from misses(fit.table(), truth, fit)
    impacts = fit.impacts(draws=400)
    yield from misses(impacts.inference(), true_impacts(spec, w), fit, impacts)
    yield from rejections({"residual_moran": sc.diagnostics.residual_moran(fit)}, fit)


def _two_stage(kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    first, second, e = regressor(w, rng), regressor(w, rng), rng.standard_normal(w.n)
    x = first + second + e + rng.standard_normal(w.n)
    frame = pd.DataFrame({"y": 5 + x + e, "x": x, "first": first, "second": second}, w.ids)
    fit = sc.models.fit(frame, "y", ["x"], w, endogenous=["x"], instruments=["first", "second"])
    yield from misses(fit.table(), {"const": 5.0, "x": 1.0}, fit)
    yield from rejections(sc.diagnostics.all_tests(fit), fit)


def _davies(data: str, model: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of("nearest", data)
    frame = frame_of(data).assign(**simulate("ols", w, rng))
    return rejections({"davies": sc.geostat.davies_test(frame, "y", ["x"], model=model)})  # type: ignore[arg-type]


def _hac(kind: str, data: str, k: int, rng: np.random.Generator) -> Iterator[Outcome]:
    """The errors are a moving average of the four nearest, so that their correlation ends nearby."""
    w = weights_of("nearest", data)
    frame = frame_of(data).assign(**simulate("sma", w, rng))
    fit = sc.models.fit(frame, "y", ["x"], cov="hac", kernel={"kind": kind, "k": k})
    return misses(fit.table(), {"const": 5.0, "x": 1.0}, fit)
