"""SKATER beside spopt on two small maps, and a step of its slider on the counties."""

from collections.abc import Iterator

import numpy as np
from libpysal.weights import W
from scipy.spatial.distance import cdist
from spopt.region import Skater

import spatial_core as sc
from benchmarks.timing import Ratio, median


def measure() -> Iterator[Ratio]:
    for name, k in (("georgia", 8), ("boston", 10)):
        yield _beside_spopt(sc.load(name), k)

    data = sc.load("us_counties_1980")
    y, x, w = str(data.about.y), list(data.about.x), sc.weights.queen(data.frame)
    nested = sc.zones.hierarchy(data.frame, [y, *x], w, most=200)
    search = median(lambda: sc.zones.hierarchy(data.frame, [y, *x], w, most=200))
    step = median(lambda: sc.zones.aggregate(data.frame, y, x[0], nested.cut(100)))
    yield Ratio("A step of the zones slider on the counties", "SKATER for every k up to 200", step, search, 3)


def _beside_spopt(data: sc.Dataset, k: int) -> Ratio:
    frame, names = data.frame, [str(data.about.y), *data.about.x[:3]]
    w = sc.weights.queen(frame, style="binary")
    z = (frame[names] - frame[names].mean()) / frame[names].std()
    links = W.from_sparse(w.raw)
    # Squared distances give the same tree as distances, and make spopt's criterion the sum of squares.
    squares = {"dissimilarity": lambda a, b=None: cdist(a, a if b is None else b, "sqeuclidean")}
    peer = Skater(z, links, names, k, spanning_forest_kwds=squares)
    theirs = median(peer.solve, 1)
    assert np.array_equal(np.sort(np.bincount(peer.labels_))[::-1], sc.zones.skater(frame, names, w, k).sizes)
    ours = median(lambda: sc.zones.skater(frame, names, w, k))
    return Ratio(f"SKATER into {k} zones, {data.about.title}", "spopt, one run", ours, theirs, 50)
