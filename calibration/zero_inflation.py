"""Counts with extra zeros, and the test for them where there are none."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import spatial_core as sc
from calibration.maps import WEIGHTS, regressor, weights_of
from calibration.study import Draw, Outcome, Study, each_or_mixed, misses, rejections, share_missed

_ALPHA = 0.3


def studies() -> Iterator[Study]:
    for model, pi in product(("zip", "zinb"), (0.0, 0.25)):
        draws: dict[str, Draw] = {kind: partial(_draw, model, pi, kind) for kind in WEIGHTS}
        yield from each_or_mixed("zero inflation", f"{model}, π = {pi}", draws, mixed=True)


def _draw(model: str, pi: float, kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    x, exposure = regressor(w, rng), rng.lognormal(7.5, 1, w.n)
    rate = np.exp(-6.5 + 0.2 * x) * (rng.random(w.n) >= pi)
    if model == "zinb":
        rate = rate * rng.gamma(1 / _ALPHA, _ALPHA, w.n)
    frame = pd.DataFrame({"y": rng.poisson(rate * exposure), "x": x, "exposure": exposure}, w.ids)
    fit = sc.discrete.counts(frame, "y", ["x"], w, model, exposure="exposure")  # type: ignore[arg-type]
    yield from misses(
        fit.table(), {"const": -6.5, "x": 0.2, "alpha": _ALPHA} | ({"pi": pi} if pi else {}), fit
    )
    rates = fit.rate_intervals()
    yield share_missed("rates", rates["low"], rates["high"], rate, fit)
    untrue = {"overdispersion": model == "zinb", "excess_zeros": pi > 0}
    tests = sc.discrete.count_tests(fit)
    yield from rejections({name: test for name, test in tests.items() if not untrue.get(name)})
