"""Every test of `sc.autocorrelation` that takes values and a W, on independent values."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from calibration.maps import WEIGHTS, weights_of
from calibration.study import Outcome, Study, rejections


def studies() -> Iterator[Study]:
    for name in sc.autocorrelation.__all__:
        function = getattr(sc.autocorrelation, name)
        parameters = inspect.signature(function).parameters if inspect.isfunction(function) else {}
        if "inference" in parameters and "w" in parameters:
            for inference in dict.fromkeys([parameters["inference"].default, "permutation"]):
                for kind in WEIGHTS:
                    yield Study(
                        "autocorrelation",
                        f"{name}, {inference}",
                        kind,
                        partial(_draw, function, inference, kind),
                    )


def _draw(
    function: Callable[..., Any], inference: str, kind: str, rng: np.random.Generator
) -> Iterator[Outcome]:
    w = weights_of(kind)
    parameters = inspect.signature(function).parameters
    values = [pd.Series(10 + rng.standard_normal(w.n), w.ids)]
    if "population" in parameters:
        population = pd.Series(rng.lognormal(8, 1, w.n), w.ids)
        values = [pd.Series(rng.poisson(0.002 * population), w.ids), population]
    options: dict[str, Any] = {"above": 10.0} if "above" in parameters else {}
    if inference == "permutation":
        options |= {"permutations": 499, "seed": int(rng.integers(2**31))}
    result = function(*values, w, inference, **options)
    parts = {name: part for name, part in vars(result).items() if isinstance(part, sc.TestResult)}
    return rejections(parts or {"p-value": result}, result)
