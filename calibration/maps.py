"""The maps and weights of the studies, and dense versions of the spatial processes."""

from dataclasses import replace
from functools import cache

import geopandas as gpd
import numpy as np
from scipy import linalg, sparse

import spatial_core as sc
from spatial_core.models.specs import Spec

WEIGHTS = ("row", "binary", "nearest", "islands")


@cache
def frame_of(data: str) -> gpd.GeoDataFrame:
    frame = sc.load(data).frame
    return frame[[frame.geometry.name]]


@cache
def weights_of(kind: str, data: str = "nc_sids") -> sc.Weights:
    """Contiguity, row-standardised or binary; the four nearest; or contiguity with every twelfth cut off."""
    frame = frame_of(data)
    if kind == "nearest":
        return sc.weights.knn(frame, 4)
    w = sc.weights.queen(frame, style="binary" if kind == "binary" else "row")
    if kind != "islands":
        return w
    linked = sparse.diags_array((np.arange(w.n) % 12 > 0).astype(float))
    raw = sparse.csr_array(linked @ w.raw @ linked)
    raw.eliminate_zeros()
    return replace(w, raw=raw.sorted_indices())


def regressor(w: sc.Weights, rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Values with a pattern of their own and a mean away from zero, as real regressors have."""
    return 2 + w.operator.solve(0.5 * w.lambda_range[1], rng.standard_normal((w.n, *shape)))


@cache
def process(
    spec: Spec, w: sc.Weights, strength: float = 1.0
) -> tuple[dict[str, float], np.ndarray, np.ndarray]:
    """The true parameters of y = S(Xβ + θWx + Rε), then S and R. With no `strength`, nothing is spatial."""
    eye, matrix = np.eye(w.n), w.matrix.toarray()
    unit = strength * w.lambda_range[1]
    lam, rho = 0.4 * unit, 0.5 * unit
    truth = {"x": 1.0, "W_x": 0.5 * unit * spec.wx}
    spread = root = eye
    if spec.lag and spec.process == "mess":
        truth["alpha"] = -lam
        spread = linalg.expm(lam * matrix)
    elif spec.lag:
        truth["lambda"] = lam
        spread = np.linalg.inv(eye - lam * matrix)
    if spec.process == "components":
        truth["omega"] = omega = 0.5 * strength
        shared = matrix @ matrix.T
        root = np.linalg.cholesky((1 - omega) * eye + omega * shared / np.diag(shared).mean())
    elif spec.error:
        truth["rho"] = rho
        roots = {
            "sar": lambda: np.linalg.inv(eye - rho * matrix),
            "sma": lambda: eye + rho * matrix,
            "car": lambda: np.linalg.cholesky(np.linalg.inv(eye - rho * matrix)),
        }
        root = roots[spec.process]()
    return truth, spread, root


@cache
def true_impacts(spec: Spec, w: sc.Weights) -> dict[tuple[str, str], float]:
    """Of x, from the whole matrix S(βI + θW)."""
    truth, spread, _ = process(spec, w)
    effects = spread @ (np.eye(w.n) + truth["W_x"] * w.matrix.toarray())
    direct, total = np.trace(effects) / w.n, effects.sum() / w.n
    return {("x", "direct"): direct, ("x", "indirect"): total - direct, ("x", "total"): total}
