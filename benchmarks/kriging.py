"""Ordinary kriging with variances, beside the fastest of PyKrige's back ends."""

from collections.abc import Iterator
from functools import partial

import geopandas as gpd
import numpy as np
from pykrige.ok import OrdinaryKriging

import spatial_core as sc
from benchmarks.timing import Ratio, copies, in_turn, median, peak_megabytes

_LUCAS = """
import numpy as np
frame = sc.load("lucas_houses").frame
xy = np.random.default_rng(1).uniform(frame.total_bounds[:2], frame.total_bounds[2:], (250_000, 2))
sc.geostat.krige(frame, "log_price", sc.geostat.Variogram("exponential", 0.1, 0.4, 2000), xy)
"""


def _beside_pykrige(task: str, frame: gpd.GeoDataFrame, y: str, nmax: int | None) -> Ratio:
    model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    xy = frame.get_coordinates().to_numpy()
    axes = np.linspace(xy.min(axis=0), xy.max(axis=0), 200).T
    targets = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
    parameters = {"psill": model.psill, "range": model.range, "nugget": model.nugget}
    peer = OrdinaryKriging(*xy.T, frame[y], "spherical", parameters)  # its set-up is not timed
    theirs = partial(peer.execute, "points", *targets.T, n_closest_points=nmax)
    ours = partial(sc.geostat.krige, y=y, variogram=model, targets=targets, nmax=nmax)
    surface = ours(frame)
    np.testing.assert_allclose(
        np.array([surface.prediction, surface.variance]), theirs(backend="C"), atol=1e-7
    )
    backends = ("C", "loop") if nmax else ("C", "vectorized", "loop")
    fastest = min(backends, key=lambda backend: median(partial(theirs, backend=backend), 3))
    timers = partial(median, ours, 3, copies(frame)), partial(median, partial(theirs, backend=fastest), 1)
    our_time, their_time = in_turn(*timers, rounds=9)
    return Ratio(task, f"PyKrige, {fastest}", our_time, their_time, 4)


def measure() -> Iterator[Ratio]:
    peak = peak_megabytes(_LUCAS)
    yield Ratio("Peak memory, 25,357 samples onto 250,000 cells", "the limit", peak, 1024, 1, "MB")
    yield _beside_pykrige("Global kriging, Meuse, 40,000 cells", sc.load("meuse").frame, "log_zinc", None)
    rng = np.random.default_rng(1)
    points = gpd.points_from_xy(*rng.uniform(0, 10_000, (2, 5_000)))
    frame = gpd.GeoDataFrame({"value": rng.normal(size=5_000)}, geometry=points)
    yield _beside_pykrige("Local kriging, 5,000 samples, 16 neighbours, 40,000 cells", frame, "value", 16)
