"""A Monte Carlo study beside a loop over spreg."""

from collections.abc import Iterator
from functools import partial

import spreg

import spatial_core as sc
from benchmarks.timing import Ratio, median


def measure() -> Iterator[Ratio]:
    frame = sc.load("lattice", size=20).frame
    w = sc.weights.rook(frame)
    theirs = sc.weights.to_libpysal(w)
    draws = [sc.simulate.draw(w, lam=0.6, beta=1, replication=r).frame for r in range(20)]

    def loop(method: str) -> None:
        for draw in draws:
            spreg.ML_Lag(
                draw[["y"]].to_numpy(), draw[["x"]].to_numpy(), theirs, method=method, spat_impacts=None
            )

    def ours() -> None:
        sc.simulate.monte_carlo(
            sc.weights.rook(frame), lam=0.6, beta=1, replications=1000, estimators=["lag"]
        )

    peer = min(median(partial(loop, method), 3) for method in ("full", "ord", "LU")) * 1000 / len(draws)
    yield Ratio("1,000 replications of lag ML, 20×20", "spreg loop (20, scaled up)", median(ours), peer, 100)
