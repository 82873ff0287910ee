"""Cross-section models beside spreg, the cost of impacts, and memory on a large map."""

import copy
from collections.abc import Iterator
from functools import partial

import libpysal
import spreg
from scipy import sparse

import spatial_core as sc
from benchmarks.timing import Ratio, best, peak_megabytes

Y, X = "log_turnout", ["log_college", "log_homeownership", "log_income"]
_LUCAS = """
data = sc.load("lucas_houses")
for model in ("lag", "error"):
    sc.models.fit(data.frame, data.about.y, data.about.x, sc.weights.knn(data.frame, 6), model).table()
"""


def for_spreg(w: sc.Weights) -> libpysal.weights.W:
    return libpysal.weights.WSP(sparse.csr_matrix(w.matrix, copy=True)).to_W(silence_warnings=True)


def measure() -> Iterator[Ratio]:
    frame = sc.load("us_counties_1980").frame
    w = sc.weights.queen(frame)
    data = frame[[Y]].to_numpy(), frame[X].to_numpy(), for_spreg(w)

    def fit(model: str) -> sc.models.Fit:
        return sc.models.fit(frame, Y, X, copy.copy(w), model)  # a copy has no factorisations

    peers = {"lag": spreg.ML_Lag, "error": spreg.ML_Error, "durbin": partial(spreg.ML_Lag, slx_lags=1)}
    for model, peer in peers.items():
        theirs = min(best(partial(peer, *data, method=method), 1) for method in ("LU", "ord"))
        yield Ratio(
            f"{model} ML, counties, new W", "spreg's fastest", best(partial(fit, model), 9), theirs, 50
        )
    for model in ("lag", "durbin"):
        impacts = min(best(fit(model).impacts, 1) for _ in range(5))
        yield Ratio(
            f"{model} impacts, 1,000 draws", "a fit from a new W", impacts, best(partial(fit, model)), 0.5
        )
    yield Ratio("lag and error ML, 25,357 houses", "the limit", peak_megabytes(_LUCAS), 1024, 1, "MB")
