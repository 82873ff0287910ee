"""Weights and local tests on the US counties, beside libpysal and esda."""

from collections.abc import Iterator

import esda
import libpysal

import spatial_core as sc
from benchmarks.timing import Ratio, best


def measure() -> Iterator[Ratio]:
    """Both sides start from the same projected polygons, so both find the centroids and the same links."""
    frame = sc.load("us_counties_1980").frame.to_crs(5070)
    upper = 1.001 * sc.weights.distance_thresholds(frame).connected
    builders = [
        (
            "8 nearest",
            lambda: sc.weights.knn(frame, 8),
            lambda: libpysal.weights.KNN.from_dataframe(frame, k=8),
            4,
        ),
        (
            "Distance band",
            lambda: sc.weights.distance_band(frame, upper),
            lambda: libpysal.weights.DistanceBand.from_dataframe(frame, upper),
            10,
        ),
        (
            "Queen contiguity",
            lambda: sc.weights.queen(frame),
            lambda: libpysal.weights.Queen.from_dataframe(frame, use_index=True, silence_warnings=True),
            1,
        ),
    ]
    for task, ours, theirs, target in builders:
        assert sc.weights.compare(ours(), sc.weights.from_libpysal(theirs())).jaccard == 1
        yield Ratio(task, "libpysal", best(ours, 25), best(theirs, 7), target)

    w, values = sc.weights.queen(frame), frame["turnout"]
    peer = sc.weights.to_libpysal(w)
    yield Ratio(
        "Local Moran, 999 permutations",
        "esda with numba, warmed up",
        best(lambda: sc.autocorrelation.local_moran(values, w, "permutation"), 9),
        best(lambda: esda.Moran_Local(values.to_numpy(), peer, seed=1, keep_simulations=False)),
        3,
    )

    small, large = (sc.load("lattice", size=size).frame for size in (100, 500))
    yield Ratio(
        "Rook contiguity, 250,000 cells",
        "25 times 10,000 cells",
        best(lambda: sc.weights.rook(large), 2),
        25 * best(lambda: sc.weights.rook(small)),
        0.5,
    )
