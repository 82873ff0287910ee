"""Dynamic panels, posteriors, decay, multiscale GWR, two variables, the reflection problem and treatments."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from calibration.maps import WEIGHTS, frame_of, process, regressor, true_impacts, weights_of
from calibration.study import Outcome, Study, each_or_mixed, misses, rejections, warned
from spatial_core.models.bayes import BAYESIAN_MODELS, BayesianModel

_BURN_IN = 30


def studies() -> Iterator[Study]:
    for effects, kinds in (("unit", WEIGHTS), ("twoways", ("row", "nearest"))):
        for periods in (6, 20):
            draws = {kind: partial(_dynamic, effects, periods, kind) for kind in kinds}
            yield from each_or_mixed("dynamic panels", f"{effects}, T = {periods}", draws, mixed=True)
    for model in BAYESIAN_MODELS:
        draws = {kind: partial(_posterior, model, kind) for kind in WEIGHTS}
        yield from each_or_mixed("posteriors", model, draws, mixed=True)
    yield from each_or_mixed(
        "associations", "two variables", {k: partial(_pairs, k) for k in WEIGHTS}, mixed=True
    )
    yield Study("multiscale GWR", "searched bandwidths", "no effect", _multiscale, most=200)
    for theta in (0.0, 2.0):
        yield Study("distance decay", "slx", f"θ = {theta:g}", partial(_decay, theta))
    for kind in ("row", "nearest", "islands"):
        yield Study("reflection", "likelihood ratio", kind, partial(_reflection, kind))
    for kind in WEIGHTS:
        for share in (0.0, 0.5):
            yield Study("treatments", f"rings, ρ = {share:g}", kind, partial(_policy, kind, share))


def dynamic_panel(
    w: sc.Weights, truth: dict[str, float], periods: int, rng: np.random.Generator
) -> pd.DataFrame:
    x = regressor(w, rng, _BURN_IN + periods)
    effects = rng.standard_normal(w.n)
    path = [np.zeros(w.n)]
    for column in x.T:
        past = truth["tau"] * path[-1] + truth["eta"] * (w.matrix @ path[-1])
        now = truth["x"] * column + effects + rng.standard_normal(w.n)
        path.append(w.operator.solve(truth["lambda"], past + now))
    index = pd.MultiIndex.from_product([w.ids, range(periods)])
    return pd.DataFrame({"y": np.column_stack(path[-periods:]).ravel(), "x": x[:, -periods:].ravel()}, index)


def _dynamic(effects: Any, periods: int, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    unit = w.lambda_range[1]
    truth = {"tau": 0.5, "eta": -0.15 * unit, "lambda": 0.35 * unit, "x": 1.0}
    fit = sc.panel.dynamic(dynamic_panel(w, truth, periods, rng), "y", ["x"], w, effects=effects)
    yield from misses(fit.table(), truth, fit)
    totals = {}
    for horizon, own, lagged in (("short_run", 1, 0.35 * unit), ("long_run", 0.5, 0.2 * unit)):
        totals[horizon, "x", "total"] = w.operator.solve(lagged / own, np.ones(w.n)).mean() / own
    yield from misses(fit.impacts(400, rng), totals, fit)


def _pairs(kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    """Correlated within regions, and placed at random."""
    w, tests = weights_of(kind), sc.autocorrelation
    first, own = rng.standard_normal((2, w.n))
    frame = pd.DataFrame({"a": first, "b": 0.6 * first + own}, w.ids)
    shuffles: dict[str, Any] = {"permutations": 199, "seed": rng}
    found = {
        name: getattr(tests, name)(frame["a"], frame["b"], w, **shuffles)
        for name in ("moran_bivariate", "local_moran_bivariate", "local_lee")
    }
    found["lee"] = tests.lee(frame["a"], frame["b"], w)
    found["local_geary_multivariate"] = tests.local_geary_multivariate(frame, ["a", "b"], w, **shuffles)
    return rejections(found)


def _multiscale(rng: np.random.Generator) -> Iterator[Outcome]:
    drawn = sc.gwr.draw_scales(frame_of("nc_sids"), seed=rng)
    fit = sc.gwr.multiscale(
        drawn.assign(idle=rng.standard_normal(len(drawn))), "y", ["fine", "broad", "idle"]
    )
    yield Outcome("any region", "test", float(fit.significant()["idle"].any()), warned(fit))


def _posterior(model: BayesianModel, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w, spec = weights_of(kind), sc.models.MODELS[model]
    truth, spread, root = process(spec, w)
    x = regressor(w, rng)
    y = spread @ (3 + x + truth["W_x"] * (w.matrix @ x) + root @ rng.standard_normal(w.n))
    posterior = sc.models.bayes_fit(
        pd.DataFrame({"y": y, "x": x}, w.ids), "y", ["x"], w, model, islands="intercept"
    )
    yield from misses(posterior.table(), truth, posterior)
    yield from misses(posterior.impacts(400, rng).inference(), true_impacts(spec, w), posterior)


@cache
def decay_matrix(gamma: float) -> np.ndarray:
    frame = frame_of("nc_sids")
    weights = sc.weights.inverse_distance(frame, power=gamma, style="raw").raw.toarray()
    weights *= sc.weights.knn(frame, 50).raw.toarray()
    return weights / weights.sum(axis=1, keepdims=True)


def _decay(theta: float, rng: np.random.Generator) -> Iterator[Outcome]:
    frame = frame_of("nc_sids")
    x = regressor(weights_of("row"), rng)
    y = x + theta * decay_matrix(3.0) @ x + rng.standard_normal(len(x))
    fit = sc.models.decay_slx(frame.assign(y=y, x=x), "y", ["x"])
    if theta:
        return misses(fit.table(), {"x": 1.0, "W_x": theta, "gamma": 3.0}, fit)
    return rejections({"spillover": fit.spillover})


def _reflection(kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    found = sc.simulate.reflection(
        frame_of("nc_sids"), weights_of(kind), lam=0.4, theta=0.5, rho=0.3, seed=rng
    )
    for name, world in (("groups", found.groups), ("overlapping", found.overlapping)):
        yield Outcome(f"{name}: λ", "interval", float(not world.lam[0] <= 0.4 <= world.lam[1]), False)
        at = world.region[np.isclose(world.region.index, 0.4)]
        yield Outcome(
            f"{name}: λ and θ", "interval", float(not ((at["low"] <= 0.5) & (at["high"] >= 0.5)).any()), False
        )


def _policy(kind: str, share: float, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind, "boston")
    treated = rng.choice(w.ids, 25, replace=False)
    draw = sc.panel.draw_policy(w, treated, spillover=1.0, rho=share * w.lambda_range[1], seed=rng)
    found = sc.panel.spillover_did(draw.panel, "y", "treated", w)
    return misses(found.rings, draw.truth, found)
