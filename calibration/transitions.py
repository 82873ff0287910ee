"""Convergence, and the tests of a spatial Markov chain."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import spatial_core as sc
from calibration.maps import WEIGHTS, weights_of
from calibration.study import Outcome, Study, rejections, warned


def studies() -> Iterator[Study]:
    for kind in WEIGHTS:
        for share in (0.0, 0.5):
            yield Study("transitions", f"convergence, ρ = {share:g}", kind, partial(_growth, kind, share))
        yield Study("transitions", "spatial Markov chain", kind, partial(_chain, kind), 300)


def _growth(kind: str, share: float, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    draw = sc.panel.draw_growth(w, rho=share * w.lambda_range[1], seed=rng)
    found = sc.panel.convergence(draw.panel, "y", w)
    yield Outcome("β", "interval", float(not found.low <= draw.truth["beta"] <= found.high), warned(found))


def _chain(kind: str, rng: np.random.Generator) -> Iterator[Outcome]:
    w = weights_of(kind)
    chain = sc.panel.spatial_markov(sc.panel.draw_growth(w, seed=rng).panel, "y", w, seed=rng)
    return rejections({"shuffled": chain.shuffled, "lr": chain.lr, "q": chain.q})
