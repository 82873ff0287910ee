"""Growth from 2,500 to 250,000 lattice regions.

Each size runs in a process of its own, to count its memory.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import pandas as pd
import qdldl
from scipy import sparse

import spatial_core as sc
from benchmarks.timing import Ratio, median, own_peak

SIZES = (50, 158, 500)


def costs(size: int) -> dict[str, float]:
    frame, repeats = sc.load("lattice", size=size).frame, 3 if size > 200 else 5
    w = sc.weights.rook(frame)
    table: pd.DataFrame = sc.simulate.draw(w, lam=0.6, beta=1).frame
    a = sparse.csc_array(sparse.eye_array(w.n) - 0.6 * w.operator.symmetric_form)
    solver = qdldl.Solver(a)  # the ordering is found once; a fit repeats only the numeric part
    return {
        "Rook weights": median(lambda: sc.weights.rook(frame), repeats),
        "Moran's I": median(lambda: sc.autocorrelation.moran(table["y"], replace(w)), repeats),
        "Simulation": median(lambda: sc.simulate.draw(replace(w), lam=0.6), repeats),
        "Lag ML": median(lambda: sc.models.fit(table, "y", ["x"], replace(w), "lag").bse, repeats),
        "factorisation": median(lambda: solver.update(a), repeats),
        "memory": own_peak(),
    }


def measure() -> Iterator[Ratio]:
    runs = {
        n * n: json.loads(subprocess.check_output([sys.executable, "-m", __name__, str(n)])) for n in SIZES
    }
    for (few, small), (many, large) in pairwise(runs.items()):
        for task in ("Rook weights", "Moran's I", "Simulation"):
            yield Ratio(
                f"{task}, {many:,} regions",
                f"linear from {few:,}",
                large[task],
                small[task] * many / few,
                0.5,
            )
        yield Ratio(
            f"Lag ML, {many:,} regions", "one factorisation", large["Lag ML"], large["factorisation"], 1 / 8
        )
        yield Ratio(
            f"Memory, {many:,} regions",
            f"linear from {few:,}",
            large["memory"],
            small["memory"] * many / few,
            1,
            "MB",
        )
    yield Ratio(f"Memory, {many:,} regions", "the limit", large["memory"], 4096, 1, "MB")


if __name__ == "__main__":
    print(json.dumps(costs(int(sys.argv[1]))))
