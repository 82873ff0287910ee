"""A conditional autoregressive (CAR) error, by maximum likelihood. See Besag (1974).

y = Xβ + u with var u = σ²(I − ρW)⁻¹, for a symmetric W. With β by generalised least squares and σ² = S/n,

    log L(ρ) = −(n/2)(log(2πS/n) + 1) + ½ log|I − ρW|,   where S = u′(I − ρW)u.

Z and c are as in `sar.py`: u = Zc, so S = c′(Z′Z − ρZ′WZ)c.
"""

import numpy as np

from spatial_core.errors import InputError
from spatial_core.linalg.search import maximise
from spatial_core.models.design import Design
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import invert, spatial_information
from spatial_core.models.ml.sar import (
    from_orthonormal,
    ml_result,
    net_of_x,
)
from spatial_core.models.result import Fit, edge_notices
from spatial_core.tolerances import PERFECT_FIT
from spatial_core.weights.base import is_symmetric


def car(design: Design, model: str = "car") -> Fit:
    """The residuals are u − ρWu, each region's gap to its conditional mean."""
    w = design.w
    n = design.size
    if not is_symmetric(w.matrix):
        mutual = "" if is_symmetric(w.raw) else " that are mutual (contiguity, a band or symmetric k nearest)"
        raise InputError(
            f"The CAR model needs a symmetric W, and this one is not. Use binary weights{mutual}, "
            "or fit the spatial error model, which takes any W."
        )
    z, r, ols = net_of_x(design)
    zz = z.T @ z
    zwz = z.T @ (w.matrix @ z)
    ols_sse = zz[-1, -1]

    def gls(rho: float) -> tuple[np.ndarray, float]:
        """c and S."""
        moments = zz - rho * zwz
        c = np.append(-np.linalg.solve(moments[:-1, :-1], moments[:-1, -1]), 1.0)
        return c, max(c @ moments @ c, PERFECT_FIT * ols_sse)

    def slope(rho: float) -> float:
        c, sse = gls(rho)
        return n / 2 * (c @ zwz @ c) / sse

    def fit_on_grid(rhos: np.ndarray) -> np.ndarray:
        moments = zz - rhos[:, None, None] * zwz
        explained = moments[:, -1:, :-1] @ np.linalg.solve(moments[:, :-1, :-1], moments[:, :-1, -1:])
        sse = np.maximum(moments[:, -1, -1] - explained.ravel(), PERFECT_FIT * ols_sse)
        return gaussian_llf(1.0, n) - n / 2 * np.log(sse)

    peak = maximise(
        lambda rho: gaussian_llf(gls(rho)[1], n), slope, w.operator.log_jacobian, 0.5, fit_on_grid
    )
    rho = peak.at
    c, sse = gls(rho)
    u = z @ c

    # β and ρ are uncorrelated. The information on ρ is a quarter of that in a simultaneous autoregression.
    cov = np.zeros(zz.shape)
    cov[:-1, :-1] = sse / n * np.linalg.inv((zz - rho * zwz)[:-1, :-1])
    cov[-1:, -1:] = invert(spatial_information(design, None, rho) / 4)
    values, cov = from_orthonormal(r, np.append(ols - c[:-1], rho), cov)
    llf = gaussian_llf(sse, n) + w.operator.log_jacobian(rho) / 2
    residuals = u - rho * (w.matrix @ u)
    return ml_result(design, model, values, cov, residuals, sse / n, llf, ols_sse, edge_notices(rho=peak))
