"""Cross-section models beside spreg and R, the cost of impacts, and memory on a large map."""

import copy
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import libpysal
import numpy as np
import pandas as pd
import spreg
from scipy import sparse

import spatial_core as sc
from benchmarks.timing import Ratio, copies, in_turn, median, peak_megabytes

Y, X = "log_turnout", ["log_college", "log_homeownership", "log_income"]
_LUCAS = """
data = sc.load("lucas_houses")
for model in ("lag", "error"):
    sc.models.fit(data.frame, data.about.y, data.about.x, sc.weights.knn(data.frame, 6), model).table()
"""


def for_spreg(w: sc.Weights) -> libpysal.weights.W:
    return libpysal.weights.WSP(sparse.csr_matrix(w.matrix, copy=True)).to_W(silence_warnings=True)


def in_r(frame: pd.DataFrame, w: sc.Weights) -> tuple[float, float] | None:
    """spatialreg's seconds and its λ, where it is installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        frame[[Y, *X]].to_csv(Path(folder, "data.csv"), index=False)
        np.savetxt(Path(folder, "links.txt"), np.column_stack(w.raw.nonzero()) + 1, "%d")
        script = Path(__file__).parent / "peers/lag.R"
        done = subprocess.run(["Rscript", script], cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    numbers = [float(word) for word in done.stdout.split()]
    return (numbers[0], numbers[1]) if numbers else None


def refit(frame: pd.DataFrame, w: sc.Weights) -> float:
    """A lag fit on a W that is in use. Each y is new, and so is the λ at which its traces are needed."""
    tables = iter([frame.assign(y=frame[Y] + 0.02 * sc.simulate.draw(w, seed=s).y) for s in range(12)])
    return median(lambda: sc.models.fit(next(tables), "y", X, w, "lag").bse, 12)


def measure() -> Iterator[Ratio]:
    frame = sc.load("us_counties_1980").frame
    w = sc.weights.queen(frame)
    data = frame[[Y]].to_numpy(), frame[X].to_numpy(), for_spreg(w)

    def fit(model: Any, w: sc.Weights) -> sc.models.Fit:
        result = sc.models.fit(frame, Y, X, w, model)
        assert np.isfinite(result.bse).all()
        return result

    def timer(model: str, w: sc.Weights = w) -> Callable[[], float]:
        return partial(median, partial(fit, model), 7, copies(w))

    times = {}
    peers = {"lag": spreg.ML_Lag, "error": spreg.ML_Error, "durbin": partial(spreg.ML_Lag, slx_lags=1)}
    for model, peer in peers.items():
        methods = [partial(median, partial(peer, *data, method=method), 1) for method in ("LU", "ord")]
        times[model], *theirs = in_turn(timer(model), *methods, rounds=3)
        task = f"{model.capitalize()} ML, counties, new W"
        yield Ratio(task, "spreg's fastest", times[model], min(theirs), 300 if model == "lag" else 50)
        if model == "lag":
            yield Ratio("The same W and a new y", "spreg's fastest", refit(frame, w), min(theirs), 100)
        if model == "lag" and (found := in_r(frame, w)):
            assert abs(found[1] - fit(model, w).params["lambda"]) < 1e-5, "R fitted another model"
            ours, r = in_turn(timer(model), lambda: (in_r(frame, w) or found)[0])
            yield Ratio(task, "spatialreg, sparse", ours, r, 15)
    nearest, queen = in_turn(timer("lag", sc.weights.knn(frame, 8)), timer("lag"))
    yield Ratio("Lag ML, counties, new W of 8 nearest", "the queen fit", nearest, queen, 0.5)
    for model in ("lag", "durbin"):
        impacts = median(sc.models.Fit.impacts, 5, lambda model=model: fit(model, copy.copy(w)))  # type: ignore[misc]
        task = f"{model.capitalize()} impacts, 1,000 draws"
        yield Ratio(task, "a fit from a new W", impacts, times[model], 0.5)
    yield Ratio("Lag and error ML, 25,357 houses", "the limit", peak_megabytes(_LUCAS), 1024, 1, "MB")
