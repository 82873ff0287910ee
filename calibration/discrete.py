"""Every probit of `PROBITS` with each of its estimators, and the models of counts."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

import spatial_core as sc
from calibration.maps import WEIGHTS, process, regressor, weights_of
from calibration.study import Outcome, Study, each_or_mixed, misses, rejections, share_missed
from spatial_core.discrete import PROBITS

_COUNTS = [("poisson", None), ("negative_binomial", None), ("poisson", "filter"), ("poisson", "car")]
_SIGMA, _RHO, _ALPHA = 0.5, 0.9, 0.2


def studies() -> Iterator[Study]:
    for model, spec in PROBITS.items():
        for estimator in spec.estimators:
            draws = {kind: partial(_probit, model, estimator, kind) for kind in WEIGHTS}
            slow = bool(spec.parameters)
            yield from each_or_mixed("probit", f"{model}, {estimator}", draws, slow, 150 if slow else 600)
    for model, spatial in _COUNTS:
        draws = {kind: partial(_counts, model, spatial, kind) for kind in WEIGHTS}
        yield from each_or_mixed("counts", f"{model}, {spatial or 'no effect'}", draws, bool(spatial), 300)


def _probit(model: str, estimator: str, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    """The conditional probit defines no joint distribution to draw from, so its neighbours have no effect."""
    w = weights_of(kind)
    truth, spread, root = process(PROBITS[model], w)
    x = regressor(w, rng) - 2
    frame = pd.DataFrame({"y": (spread @ (x + root @ rng.standard_normal(w.n)) > 0) * 1, "x": x}, w.ids)
    islands = "intercept" if model in ("lag", "conditional") else "zero"
    fit = sc.discrete.probit(frame, "y", ["x"], w, model, estimator, islands=islands)  # type: ignore[arg-type]
    yield from misses(fit.table(), truth | {"W_y": 0.0}, fit)
    if model == "plain":
        yield from rejections(sc.discrete.probit_tests(fit))


@cache
def _car_root(w: sc.Weights) -> np.ndarray:
    links = (w.raw + w.raw.T).sign().toarray()
    return _SIGMA * np.linalg.cholesky(
        np.linalg.inv(np.diag(np.maximum(links.sum(axis=1), 1)) - _RHO * links)
    )


def _counts(model: str, spatial: str | None, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    x, exposure = regressor(w, rng), rng.lognormal(8, 1, w.n)
    rate = np.exp(-6.5 + 0.2 * x + (_car_root(w) @ rng.standard_normal(w.n) if spatial else 0))
    if model == "negative_binomial":
        rate = rate * rng.gamma(1 / _ALPHA, _ALPHA, w.n)
    frame = pd.DataFrame({"y": rng.poisson(rate * exposure), "x": x, "exposure": exposure}, w.ids)
    fit = sc.discrete.counts(frame, "y", ["x"], w, model, exposure="exposure", spatial=spatial)  # type: ignore[arg-type]
    yield from misses(
        fit.table(), {"const": -6.5, "x": 0.2, "alpha": _ALPHA, "sigma": _SIGMA, "rho": _RHO}, fit
    )
    rates = fit.rate_intervals()
    yield share_missed("rates", rates["low"], rates["high"], rate, fit)
    tests = sc.discrete.count_tests(fit)
    if model == "negative_binomial" or spatial:
        tests.pop("overdispersion", None)
    yield from rejections(tests)
