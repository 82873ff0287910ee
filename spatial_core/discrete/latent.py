"""The hidden propensity y* behind a 0/1 map: y* = λWy* + Xβ + ε, or y* = Xβ + u with u = ρWu + ε."""

from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.display import Result
from spatial_core.errors import MAX_LINKS, InputError, Notice, require_choice, require_dense
from spatial_core.lazy import cached_property
from spatial_core.linalg.diagonals import selected_inverse
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.notices import inherited
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights, require_number
from spatial_core.weights.exchange import takes_libpysal

FARTHEST = 4.5  # of t, the scale on which λ is searched
DENSE_UP_TO = 400  # regions; there the upkeep of a sparse matrix costs more than its zeros would
_MILD = 0.3  # share of the upper end of the range of λ


def search_range(w: Weights) -> tuple[float, float]:
    """The range of λ. Dense weights can allow it far below −1, where there is nothing to find."""
    low, high = w.lambda_range
    return max(low, -3 * high), high


@dataclass(frozen=True, eq=False)
class Latent:
    """With A = I − λW, y* is normal with the precision A′A. `signs` are 1 where y is 1, and else −1."""

    w: Weights
    x: np.ndarray
    signs: np.ndarray
    lag: bool

    @cached_property
    def ends(self) -> tuple[float, float]:
        return search_range(self.w)

    def lam(self, t: float) -> float:
        """The λ of any real t, by a tanh that spans its range."""
        low, high = self.ends
        return float(low + (high - low) * (1 + np.tanh(t)) / 2)

    def t(self, lam: float) -> float:
        low, high = self.ends
        return float(np.log((lam - low) / (high - lam)) / 2)

    def start(self, beta: np.ndarray) -> np.ndarray:
        """Where a search over β and t begins: at mild positive dependence."""
        return np.append(beta, self.t(_MILD * self.ends[1]))

    @cached_property
    def terms(self) -> list[sparse.csr_array]:
        """A′A is the sum of these, times 1, −λ and λ²."""
        w = self.w.matrix
        if (self.w.cardinalities.astype(float) ** 2).sum() > MAX_LINKS:
            require_dense(self.w.n, "A spatial probit with so many links", "Use fewer neighbours.")
        return [sparse.csr_array(term) for term in (sparse.eye_array(self.w.n), w + w.T, w.T @ w)]

    def regressors(self, lam: float) -> np.ndarray:
        """The columns whose product with β is the mean of y*."""
        return self.w.operator.solve(lam, self.x) if self.lag else self.x

    def filtered(self, lam: float) -> np.ndarray:
        """The columns whose product with β is the mean of Ay*."""
        return self.x if self.lag else self.x - lam * (self.w.matrix @ self.x)

    def precision(self, lam: float) -> sparse.csr_array:
        return self.terms[0] - lam * self.terms[1] + lam**2 * self.terms[2]

    @cached_property
    def _pencil(self) -> SymmetricPencil:
        return SymmetricPencil(self.terms)

    def covariances(self, lam: float) -> np.ndarray | sparse.csr_array:
        """Those of y*; on a large map, only the variances and those between near regions."""
        if self.w.operator.dense:
            return np.linalg.inv(self.precision(lam).toarray())
        return selected_inverse(*self._pencil.factors(1.0, -lam, lam**2))

    def deviations(self, lam: float) -> np.ndarray:
        """The standard deviation of each y*."""
        return np.sqrt(self.w.operator.variances(lam))


def colour_classes(links: sparse.csr_array) -> list[np.ndarray]:
    """Groups of rows with no link inside any, by greedy colouring. `links` has a symmetric pattern."""
    colours = np.full(links.shape[0], -1)
    for row, linked in enumerate(np.split(links.indices, links.indptr[1:-1])):
        taken = set(colours[linked].tolist())
        colours[row] = next(colour for colour in count() if colour not in taken)
    return [np.flatnonzero(colours == colour) for colour in range(colours.max() + 1)]


@dataclass(frozen=True, eq=False, repr=False)
class LatentMap(Result):
    """`frame` holds the regressor `x`, the propensity `latent` and the outcome `y`, ready for `probit`."""

    frame: pd.DataFrame
    truth: pd.Series
    notices: tuple[Notice, ...] = ()


@takes_libpysal
def latent_map(
    w: Weights,
    model: Literal["lag", "error"] = "lag",
    *,
    lam: float = 0.0,
    rho: float = 0.0,
    beta: float = 1.0,
    seed: Seed = 1,
) -> LatentMap:
    """Draw y* from the "lag" model with `lam`, or the "error" model with `rho`; y is 1 where y* > 0.

    x and ε are standard normal, and `seed` keeps them the same as the parameters move.

    Parameters
    ----------
    w : Weights
        The neighbours.
    model : {"lag", "error"}
        Where the dependence lies.
    lam : float
        λ, which multiplies Wy.
    rho : float
        ρ, which multiplies Wu.
    beta : float
        The coefficient of x.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.

    Returns
    -------
    LatentMap
        The `frame` of the map, and the `truth`.

    Examples
    --------
    >>> print(sc.discrete.latent_map(w, lam=0.5).frame["y"].sum())
    18
    """
    require_choice("model", model, ("lag", "error"))
    if not isinstance(w, Weights):
        raise InputError("A latent map is drawn on weights. Pass them first, as sc.weights.queen(frame).")
    name, symbol, value = ("lambda", "λ", lam) if model == "lag" else ("rho", "ρ", rho)
    require_choice(*(("rho", rho) if model == "lag" else ("lam", lam)), [0])
    w.operator.require_valid(require_number(symbol, value), symbol)
    x, noise = generator(seed).standard_normal((2, w.n))
    trend = require_number("beta", beta) * x
    latent = w.operator.solve(lam, trend + w.operator.solve(rho, noise))
    frame = pd.DataFrame({"x": x, "latent": latent, "y": (latent > 0).astype(int)}, w.ids)
    return LatentMap(frame, pd.Series({"const": 0.0, "x": beta, name: value}), inherited(w))
