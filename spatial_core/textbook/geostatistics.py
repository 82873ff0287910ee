"""The variogram, and kriging."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.linalg import norm, solve


def variogram(xy: np.ndarray, z: np.ndarray, edges: np.ndarray) -> dict[str, np.ndarray]:
    """The empirical semivariogram (Matheron 1963).

    Parameters
    ----------
    xy, z : ndarray
        The planar coordinates of the samples, a row each, and their values.
    edges : ndarray
        Those of the bins of distance.

    Returns
    -------
    dict
        The `n_pairs`, mean `distance` and `gamma` of each bin that holds a pair.

    Examples
    --------
    >>> xy, z = meuse.get_coordinates().to_numpy(), meuse["log_zinc"].to_numpy()
    >>> print(sc.textbook.variogram(xy, z, np.array([0, 100, 500]))["gamma"].round(3))
    [0.13 0.35]
    """
    # Every pair of samples, once
    i, j = np.triu_indices(len(z), k=1)
    h = norm(xy[i] - xy[j], axis=1)

    bins = [(low < h) & (h <= high) for low, high in pairwise(edges)]
    bins = [inside for inside in bins if inside.any()]

    # γ(h) = Σ (zᵢ − zⱼ)² / 2N(h), over the N(h) pairs in the bin
    squares = (z[i] - z[j]) ** 2
    return {
        "n_pairs": np.array([inside.sum() for inside in bins]),
        "distance": np.array([h[inside].mean() for inside in bins]),
        "gamma": np.array([squares[inside].mean() / 2 for inside in bins]),
    }


def ordinary_kriging(xy: np.ndarray, z: np.ndarray, gamma: Callable, target: np.ndarray) -> dict:
    """Ordinary kriging at one place (Cressie 1993).

    Parameters
    ----------
    xy, z : ndarray
        The planar coordinates of the samples, a row each, and their values.
    gamma : callable
        The variogram model, as a function of an array of distances.
    target : ndarray
        The coordinates of the place.

    Returns
    -------
    dict
        The `prediction`, its `variance`, and the `weights` of the samples.

    Examples
    --------
    >>> xy, z = meuse.get_coordinates().to_numpy(), meuse["log_zinc"].to_numpy()
    >>> model = sc.geostat.Variogram("spherical", nugget=0.05, psill=0.59, range=900)
    >>> print(round(sc.textbook.ordinary_kriging(xy, z, model.gamma, xy.mean(axis=0))["prediction"], 2))
    5.21
    """
    n = len(z)

    # The semivariances among the samples, and from each to the target
    Gamma = gamma(norm(xy[:, None] - xy[None, :], axis=2))
    gamma_0 = gamma(norm(xy - target, axis=1))

    # Minimise the error variance, with weights that sum to one and the Lagrange multiplier m:
    #   [Γ  1] [w]   [γ₀]
    #   [1′ 0] [m] = [1 ]
    system = np.ones((n + 1, n + 1))
    system[:n, :n] = Gamma
    system[n, n] = 0
    solution = solve(system, np.append(gamma_0, 1))
    weights = solution[:n]
    m = solution[n]
    return {"prediction": weights @ z, "variance": weights @ gamma_0 + m, "weights": weights}
