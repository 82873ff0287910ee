"""The kernels K(r) of weights, of the spatial HAC covariance and of GWR, for r = distance / bandwidth ≤ 1."""

from collections.abc import Callable

import numpy as np

Kernel = Callable[[np.ndarray], np.ndarray]
KERNELS: dict[str, Kernel] = {
    "triangular": lambda r: 1 - r,
    "parzen": lambda r: np.where(r < 0.5, 1 - 6 * r**2 + 6 * r**3, 2 * (1 - r) ** 3),
    "epanechnikov": lambda r: 1 - r**2,
    "bisquare": lambda r: (1 - r**2) ** 2,
    "gaussian": lambda r: np.exp(-(r**2) / 2),
    "uniform": np.ones_like,
}
FOR_WEIGHTS = {name: kernel for name, kernel in KERNELS.items() if name != "parzen"}
# A HAC kernel falls to zero at the bandwidth, except for the uniform one, which is Conley's truncated kernel.
FOR_HAC = {name: kernel for name, kernel in KERNELS.items() if name != "gaussian"}
# GWR computes these two from squared distances, in place, and cuts the Gaussian off only at 1e-16.
FOR_GWR = ("bisquare", "gaussian")
