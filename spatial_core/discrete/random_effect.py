"""Poisson counts whose log rates share a conditional autoregressive (CAR) effect. See Besag (1974).

Given all others, a region's effect u is normal with ρ times its neighbours' mean, and the variance σ² over
its number of neighbours. Laplace's approximation integrates the effects out, as in Rue et al. (2009).
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from spatial_core.autocorrelation.permutation import Progress
from spatial_core.discrete import glm
from spatial_core.errors import Notice
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.linalg.newton import ascend, differences
from spatial_core.models.design import Design
from spatial_core.weights.base import Weights, is_symmetric

_FARTHEST = 7.0  # of atanh ρ


def car(design: Design, offset: np.ndarray, progress: Progress) -> tuple[glm.Estimate, np.ndarray]:
    """β, σ and ρ, and the most probable effects."""
    plain, (z, back) = glm.poisson(design.y, design.x, offset, design.names), glm.whiten(design.x)
    w, notices = _mutual(design.w)
    laplace = Laplace(design.y, z, offset, w, progress)
    # Counts that are far from Poisson mislead its estimates, so the logs of the rates give a second start.
    log_rates = np.log(design.y + 0.5) - offset
    betas = np.linalg.solve(back, plain.values), log_rates @ z / len(z)
    starts = [np.append(beta, [log_sigma, 0.7]) for beta in betas for log_sigma in (-2.5, -1.0, 0.5)]
    top = ascend(laplace.height, max(starts, key=laplace.height), steps=40)
    assert plain.llf is not None
    if (llf := top.height + glm.saturated_llf(design.y)) < plain.llf + 1e-3:
        text = "The counts vary no more than Poisson counts do, so σ is 0 and this is the Poisson fit."
        found = plain._replace(values=np.append(plain.values, [0, 0]), notices=(Notice(text),))
        return found, np.zeros(len(z))
    hessian, sigma, rho = (
        differences(laplace.height, top.at, top.height)[1],
        np.exp(top.at[-2]),
        np.tanh(top.at[-1]),
    )
    if on_edge := abs(top.at[-1]) > _FARTHEST - 2:
        hessian = hessian[:-1, :-1]
        notices += (Notice("The estimate of ρ is at the edge of its range, so it has no standard error."),)
    if (design.y == 0).mean() > 0.5:
        notices += (Notice("Most counts are zero, and Laplace's approximation can then be far off in σ."),)
    found = glm.from_peak(top.at, hessian, llf, top.converged or on_edge)
    found = found.mapped(back, [sigma, rho], [sigma, 1 - rho**2])
    laplace.height(top.at)
    return found._replace(notices=notices + found.notices), laplace.mode


def _mutual(w: Weights) -> tuple[Weights, tuple[Notice, ...]]:
    """Symmetric links whose mean weight is one, so that σ does not depend on the units of W."""
    links = w.matrix if w.style == "binary" else w.raw
    notices: tuple[Notice, ...] = ()
    if not is_symmetric(links):
        links = sparse.csr_array(links.maximum(links.T)).sorted_indices()
        notices = (Notice("A CAR effect needs mutual links, so it uses each link both ways."),)
    return replace(w, raw=links / links.data.mean(), style="row"), notices


class Laplace:
    """The log-likelihood at (β, log σ, atanh ρ) less a perfect fit's. `mode` has the latest effects."""

    def __init__(
        self, y: np.ndarray, x: np.ndarray, offset: np.ndarray, w: Weights, progress: Progress
    ) -> None:
        self._y, self._x, self._offset, self._w = y, x, offset, w
        self._tick = glm.ticker(progress, 4 * (x.shape[1] + 3) ** 2)
        self._sums = np.where(w.cardinalities > 0, w.raw.sum(axis=1), 1.0)  # an island has the variance σ²
        self.mode = np.zeros(len(y))
        self._pencil = SymmetricPencil([sparse.eye_array(len(y))])

    def height(self, at: np.ndarray) -> float:
        self._tick()
        if abs(at[-1]) > _FARTHEST or at[-2] < -9:
            return -np.inf
        trend, precision, rho = self._x @ at[:-2] + self._offset, np.exp(-2 * at[-2]), np.tanh(at[-1])
        own, links = precision * self._sums, precision * rho * self._w.raw
        self._find_mode(trend, own, links)
        u = self.mode
        prior = np.log(own).sum() + self._w.operator.logdet(rho) - u @ (own * u - links @ u)
        return glm.poisson_llf(self._y, trend + u) + (prior - self._pencil.logdet(1.0)) / 2

    def _find_mode(self, trend: np.ndarray, own: np.ndarray, links: sparse.csr_array) -> None:
        """Newton's method from the last mode. A factorisation serves while the steps shrink fast."""
        last = 0.1
        for _ in range(200):
            u = self.mode
            mean = np.exp(trend + u)
            slope = self._y - mean - own * u + links @ u
            step = self._pencil.solve(slope, 1.0)
            if (size := np.abs(step).max()) > last / 10 or size < 1e-11:
                self._pencil = SymmetricPencil([sparse.diags_array(own + mean) - links])
                size = np.abs(step := self._pencil.solve(slope, 1.0)).max()
                if size < 1e-10:
                    return
            self.mode, last = u + step / max(1.0, size), min(size, 0.1)
