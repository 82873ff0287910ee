"""The Gibbs sampler of a spatial probit, with flat priors. See LeSage and Pace (2009), ch. 10.

With A = I − λW, the innovations are ε = Ay* − Xβ in the lag model and A(y* − Xβ) in the error model. The
posterior is |A| exp(−ε′ε/2), wherever each y* has the sign that its y shows. A sweep draws y*, β and λ in
turn, each given the others.

The chains run side by side, as the columns of each array.
"""

import numpy as np
import pandas as pd
from scipy import fft, sparse, special

from spatial_core.discrete.latent import Latent, colour_classes
from spatial_core.progress import Progress

CHAINS = 4  # enough for R̂ to see one that is stuck
_CELLS = 1_000  # of the grid from which λ is drawn
_PARTS = 50  # in which the Jacobians of that grid are computed, so that the work can be cancelled
_INSIDE = 0.999  # share of the range of λ that the grid covers; the Jacobian is infinite at its ends
_STARTS = (-0.5, 0.8)  # the lowest and the highest first λ, as shares of the upper end
_NEGLIGIBLE = -50  # log density below the peak; the floor spares exp its slow underflow


def sample(latent: Latent, start: np.ndarray, draws: int, seed: int, progress: Progress) -> np.ndarray:
    """β and λ by chain and draw, after a further third as many sweeps that are thrown away."""
    rng = np.random.default_rng(seed)
    warm_up = draws // 3
    report = progress or (lambda _: None)
    chains = _Chains(latent, start, rng, report)
    kept = np.empty((CHAINS, draws, len(start) + 1))
    for sweep in range(-warm_up, draws):
        report((sweep + warm_up) / (draws + warm_up))
        chains.draw_latent()
        chains.draw_beta()
        chains.draw_lambda()
        if sweep >= 0:
            kept[:, sweep] = np.vstack([chains.beta, chains.lam]).T
    return kept


class _Chains:
    def __init__(self, latent: Latent, start: np.ndarray, rng: np.random.Generator, report: Progress) -> None:
        self._latent = latent
        self._rng = rng
        self._w = latent.w.matrix
        self._w_transposed = sparse.csr_array(self._w.T)
        self._wx = self._w @ latent.x * (not latent.lag)
        cross = latent.x.T @ self._wx
        self._products = np.array([latent.x.T @ latent.x, -cross - cross.T, self._wx.T @ self._wx])
        _, both, square = latent.terms
        self._own = square.diagonal()[:, None]
        square = sparse.csr_array(square - sparse.diags_array(square.diagonal()))
        # Regions of one class are independent given the rest, so they are drawn together.
        classes = colour_classes(sparse.csr_array(both + square))
        self._classes = [(rows, sparse.vstack([both[rows], square[rows]], format="csr")) for rows in classes]
        # Cells of λ that narrow towards the ends, as its posterior does.
        low, high = latent.ends
        self._edges = _INSIDE * (low + (high - low) * np.sin(np.linspace(0, np.pi / 2, _CELLS + 1)) ** 2)
        self._grid = (self._edges[1:] + self._edges[:-1]) / 2
        jacobian = []
        for part in np.split(self._grid, _PARTS):
            jacobian.append(latent.w.operator.log_jacobian(part))
            if report:
                report(0.0)
        self._log_prior = np.concatenate(jacobian) + np.log(np.diff(self._edges))
        # Starts that lie far apart let the convergence check see a chain that is stuck.
        self.lam = high * np.linspace(*_STARTS, CHAINS)
        self.beta = np.tile(start[:, None], CHAINS)
        self.z = np.tile(latent.signs[:, None], CHAINS)

    def _trend(self) -> np.ndarray:
        return self._latent.x @ self.beta - self.lam * (self._wx @ self.beta)

    def draw_latent(self) -> None:
        """Each y* given the others: normal, and cut at zero."""
        lam = self.lam
        trend = self._trend()
        precision_times_mean = trend - lam * (self._w_transposed @ trend)
        scale = self._latent.signs[:, None] / np.sqrt(1 + lam**2 * self._own)
        log_u = -self._rng.standard_exponential(self.z.shape)
        for rows, links in self._classes:
            sums = links @ self.z
            own = scale[rows]
            bound = own * (precision_times_mean[rows] + lam * (sums[: len(rows)] - lam * sums[len(rows) :]))
            self.z[rows] = own * (bound - special.ndtri_exp(log_u[rows] + special.log_ndtr(bound)))

    def draw_beta(self) -> None:
        """β as in a regression. Then y* and β stretch together, which speeds the mixing (Liu and Wu 1999)."""
        filtered = self.z - self.lam * (self._w @ self.z)
        precision = np.einsum("cp,pij->cij", self.lam[:, None] ** np.arange(3), self._products)
        precision_times_mean = (self._latent.x.T @ filtered - self.lam * (self._wx.T @ filtered)).T[..., None]
        noise = np.linalg.cholesky(precision) @ self._rng.standard_normal(precision_times_mean.shape)
        self.beta = np.linalg.solve(precision, precision_times_mean + noise)[..., 0].T
        squares = ((filtered - self._trend()) ** 2).sum(axis=0)
        stretch = np.sqrt(self._rng.chisquare(len(self.z) + len(self.beta), CHAINS) / squares)
        self.z = self.z * stretch
        self.beta = self.beta * stretch

    def draw_lambda(self) -> None:
        """From |I − λW| exp(−ε′ε/2), by inverting its distribution over the cells."""
        rest = self.z - self._latent.x @ self.beta
        lagged = self._w @ (self.z if self._latent.lag else rest)
        linear = (rest * lagged).sum(axis=0)[:, None]
        square = (lagged**2).sum(axis=0)[:, None]
        log_density = self._log_prior + self._grid * (linear - self._grid * square / 2)
        log_density -= log_density.max(axis=1, keepdims=True)
        mass = np.exp(np.maximum(log_density, _NEGLIGIBLE)).cumsum(axis=1)
        which, where = self._rng.random((2, CHAINS))
        cell = (mass < which[:, None] * mass[:, -1:]).sum(axis=1)
        self.lam = self._edges[cell] + where * (self._edges[cell + 1] - self._edges[cell])


def convergence(draws: np.ndarray, names: pd.Index) -> pd.DataFrame:
    """Split R̂ and the effective number of draws, from axes chain, draw and parameter (Gelman et al. 2013)."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]])
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    pooled = within * (length - 1) / length + halves.mean(axis=1).var(axis=0, ddof=1)
    spectrum = np.abs(fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length, axis=1)) ** 2
    covariances = fft.irfft(spectrum, axis=1)[:, : length // 2 * 2].mean(axis=0) / length
    correlations = 1 - (covariances[0] - covariances) / pooled
    # Sums of two neighbouring correlations are positive until only noise is left.
    pairs = np.maximum(np.minimum.accumulate(correlations[::2] + correlations[1::2]), 0)
    effective = len(halves) * length / np.maximum(2 * pairs.sum(axis=0) - 1, 1)
    return pd.DataFrame({"rhat": np.sqrt(pooled / within), "effective": effective}, names)
