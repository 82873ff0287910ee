"""Four ways to log|I − λW|, with their error and their time."""

import time
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.polynomial import Chebyshev, Polynomial

from spatial_core.display import Result
from spatial_core.errors import Notice, require_choice, require_whole
from spatial_core.linalg.operator import Operator
from spatial_core.notices import inherited
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal


@dataclass(frozen=True, eq=False, repr=False)
class LogDeterminant(Result):
    """`values` and their `error` are indexed by λ. `seconds` includes all preparation of W."""

    method: str
    worst_error: float
    seconds: float = field(compare=False)
    values: pd.Series
    error: pd.Series
    notices: tuple[Notice, ...] = ()


@takes_libpysal
def log_determinant(
    w: Weights,
    method: Literal["sparse", "eigenvalues", "chebyshev", "monte_carlo"] = "sparse",
    *,
    degree: int = 4,
    terms: int = 30,
    probes: int = 20,
    seed: Seed = 1,
) -> LogDeterminant:
    """log|I − λW| at 39 values of λ, within 95% of the upper end of its range on either side of zero.

    "eigenvalues" (Ord 1975) and "sparse" factorisation are exact. "chebyshev" (Pace and LeSage 2004) replaces
    the logarithm by a polynomial of the given `degree`. "monte_carlo" (Barry and Pace 1999) sums `terms` of
    the power series, and estimates the traces beyond the second from random `probes`.

    Parameters
    ----------
    w : Weights
        The neighbours.
    method : {"sparse", "eigenvalues", "chebyshev", "monte_carlo"}
        How it is computed.
    degree : int
        Of the Chebyshev polynomial.
    terms : int
        Of the power series.
    probes : int
        How many random vectors estimate its traces.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.

    Returns
    -------
    LogDeterminant
        The `values`, their `error` and the time taken.

    Examples
    --------
    >>> print(f"{sc.simulate.log_determinant(w).values.iloc[-1]:.3f}")
    -10.000
    """
    require_choice("method", method, ("eigenvalues", "sparse", "chebyshev", "monte_carlo"))
    end = w.operator.end(1)
    shares = np.linspace(-0.95, 0.95, 39)
    start = time.perf_counter()
    fresh = Operator(w.matrix * end, w.operator.scale, 1.0)
    if method == "eigenvalues":
        values = np.log(np.abs(1 - np.outer(shares, fresh.eigenvalues))).sum(axis=1)
    elif method == "sparse":
        fresh.dense = False
        values = np.array([fresh.logdet(share) for share in shares])
    elif method == "chebyshev":
        values = _chebyshev(fresh, shares, require_whole("degree", degree, 2, 16))
    else:
        counts = require_whole("terms", terms, 2, 1000), require_whole("probes", probes, 1, 1000)
        values = _barry_pace(fresh, shares, *counts, generator(seed))
    seconds = time.perf_counter() - start
    index = pd.Index(shares * end, name="lambda")
    error = pd.Series(values - w.operator.log_jacobian(shares * end), index)
    return LogDeterminant(
        method, float(error.abs().max()), seconds, pd.Series(values, index), error, inherited(w)
    )


def _chebyshev(operator: Operator, shares: np.ndarray, degree: int) -> np.ndarray:
    traces = operator.n * operator.mean_diagonals(degree + 1)
    nodes = np.polynomial.chebyshev.chebpts1(degree + 1)
    series = np.polynomial.chebyshev.chebfit(nodes, np.log1p(-np.outer(nodes, shares)), degree)
    bases = [Chebyshev.basis(j).convert(kind=Polynomial).coef for j in range(degree + 1)]
    return np.array([powers @ traces[: len(powers)] for powers in bases]) @ series


def _barry_pace(
    operator: Operator, shares: np.ndarray, terms: int, probes: int, rng: np.random.Generator
) -> np.ndarray:
    w = operator.matrix
    walked = start = rng.standard_normal((probes, operator.n)).T.copy()
    traces = np.empty(terms)
    lengths = (start**2).sum(axis=0)
    for j in range(terms):
        walked = w @ walked
        traces[j] = operator.n * np.mean((start * walked).sum(axis=0) / lengths)
    traces[:2] = 0.0, w.multiply(w.T).sum()
    powers = np.arange(1, terms + 1)
    return -(shares[:, None] ** powers) @ (traces / powers)
