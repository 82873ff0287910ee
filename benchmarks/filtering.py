"""Eigenvector selection beside a plain loop, and GWR beside mgwr."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely
from mgwr.gwr import GWR

import spatial_core as sc
from benchmarks.timing import Ratio, copies, in_turn, median


def plain_selection(y: np.ndarray, x: np.ndarray, w: np.ndarray) -> list[int]:
    """One least-squares fit for each candidate at each step, until |z| is below 1.645."""
    n, s = len(y), (w + w.T) / 2 * len(y) / w.sum()
    m = np.eye(n) - x @ np.linalg.pinv(x)
    values, vectors = (part[..., ::-1] for part in np.linalg.eigh(m @ s @ m))
    free, chosen = np.flatnonzero(values > 1e-4).tolist(), list[int]()

    def moran(columns: list[int]) -> float:
        design = np.column_stack([x, vectors[:, columns]])
        e = y - design @ np.linalg.solve(design.T @ design, design.T @ y)
        return e @ s @ e / (e @ e)

    while True:
        left, df = np.delete(values, chosen), n - x.shape[1] - len(chosen)
        mean = left.sum() / df
        if abs(moran(chosen) - mean) < 1.645 * np.sqrt(2 * (left @ left - df * mean**2) / (df * (df + 2))):
            return chosen
        chosen.append(free.pop(int(np.argmin([abs(moran([*chosen, j]) - mean) for j in free]))))


def measure() -> Iterator[Ratio]:
    data = sc.load("boston")
    model = data.frame, str(data.about.y), data.about.x, sc.weights.queen(data.frame)
    result, start = sc.filtering.spatial_filtering(*model), time.perf_counter()
    chosen = plain_selection(result.design.y, result.design.x, model[3].matrix.toarray())
    plain = time.perf_counter() - start
    assert chosen == result.selected.tolist()
    ours = median(lambda fresh: sc.filtering.spatial_filtering(*fresh), 5, copies(model))
    yield Ratio(
        "Eigenvector selection on Boston, with the decomposition", "a refit per candidate", ours, plain, 20
    )

    data = sc.load("us_counties_1980")
    frame, y, x = data.frame.to_crs(5070), str(data.about.y), list(data.about.x)
    arrays = shapely.get_coordinates(frame.centroid), frame[[y]].to_numpy(), frame[x].to_numpy()
    for kernel, adaptive, width in (("bisquare", True, 100), ("gaussian", False, 150e3)):

        def fit(kernel: str = kernel, adaptive: bool = adaptive, width: float = width) -> np.ndarray:
            return sc.gwr.fit(frame, y, x, width, kernel=kernel, adaptive=adaptive).bse.to_numpy()  # type: ignore[arg-type]

        def peer(kernel: str = kernel, adaptive: bool = adaptive, width: float = width) -> np.ndarray:
            return GWR(*arrays, width, kernel=kernel, fixed=not adaptive, n_jobs=1).fit().bse

        assert np.allclose(fit(), peer(), rtol=1e-5)
        task = f"GWR on the counties, {'adaptive' if adaptive else 'fixed'} {kernel}"
        ours, theirs = in_turn(partial(median, fit), partial(median, peer, 1))
        yield Ratio(task, "mgwr, one process", ours, theirs, 30)

    counties = frame, y, x, sc.weights.queen(frame)
    start = time.perf_counter()
    result = sc.filtering.spatial_filtering(*counties)
    whole, step = time.perf_counter() - start, median(lambda: sc.filtering.filter_step(result))
    yield Ratio("A step of the filter slider on the counties", "a new search", step, whole, 100)
