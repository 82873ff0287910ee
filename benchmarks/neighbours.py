"""Weights and local tests on the US counties, beside libpysal and esda."""

from collections.abc import Callable, Iterator
from functools import partial

import esda
import geopandas as gpd
import libpysal

import spatial_core as sc
from benchmarks.timing import Ratio, copies, in_turn, median


def measure() -> Iterator[Ratio]:
    """Both sides start from fresh copies of the same projected shapes, and find the same links."""
    frame = sc.load("us_counties_1980").frame.to_crs(5070)
    upper = 1.001 * sc.weights.distance_thresholds(frame).connected
    points = frame.set_geometry(frame.centroid)
    nearest = partial(sc.weights.knn, k=8), partial(libpysal.weights.KNN.from_dataframe, k=8)
    builders: list[tuple[str, gpd.GeoDataFrame, Callable, Callable, int]] = [
        ("8 nearest, from polygons", frame, *nearest, 5),
        ("8 nearest, from points", points, *nearest, 5),
        (
            "Distance band",
            frame,
            partial(sc.weights.distance_band, upper=upper),
            partial(libpysal.weights.DistanceBand.from_dataframe, threshold=upper),
            10,
        ),
        (
            "Queen contiguity",
            frame,
            sc.weights.queen,
            partial(libpysal.weights.Queen.from_dataframe, use_index=True, silence_warnings=True),
            1,
        ),
    ]
    for task, shapes, ours, theirs, target in builders:
        assert sc.weights.compare(ours(shapes), sc.weights.from_libpysal(theirs(shapes))).jaccard == 1
        fresh = copies(shapes)
        our_time, their_time = in_turn(partial(median, ours, 5, fresh), partial(median, theirs, 3, fresh))
        yield Ratio(task, "libpysal", our_time, their_time, target)

    w = sc.weights.queen(frame)
    values = frame["turnout"]
    peer = partial(esda.Moran_Local, values.to_numpy(), seed=1, keep_simulations=False)
    local = partial(sc.autocorrelation.local_moran, values, inference="permutation")
    our_time, their_time = in_turn(
        partial(median, local, 5, copies(w)), partial(median, peer, 3, partial(sc.weights.to_libpysal, w))
    )
    yield Ratio("Local Moran, 999 permutations", "esda with numba, warmed up", our_time, their_time, 8)

    small, large = (sc.load("lattice", size=size).frame for size in (100, 500))
    yield Ratio(
        "Rook contiguity, 250,000 cells",
        "25 times 10,000 cells",
        median(sc.weights.rook, 3, copies(large)),
        25 * median(sc.weights.rook, 5, copies(small)),
        0.5,
    )
