"""The expected information on λ and ρ that lies in the covariance of y, from exact sparse traces."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spatial_core.errors import InputError, Notice
from spatial_core.linalg.factors import logdet_slope
from spatial_core.models.design import Design

# Regions; above this, the traces of a model with several W are estimated from random vectors.
EXACT_UP_TO = 600
_PROBES = 128  # so many vectors give them to about 1%
_VERY_LARGE = 20_000  # regions, from which their errors average out so well that fewer do
_FEWER_PROBES = 48
PROBED = Notice(
    f"Above {EXACT_UP_TO:,} regions the standard errors use approximate traces, good to about 1%.",
    code="approximate_traces",
)

_FLAT = 1e-12  # least eigenvalue of the information, scaled to a unit diagonal


def spatial_information(design: Design, lam: float | None, rho: float | None) -> np.ndarray:
    """For those of λ and ρ that are given, net of σ².

    With G = W(I − λW)⁻¹ for each of them, the entries are tr GᵢGⱼ + tr Gᵢ′Gⱼ − 2 tr Gᵢ tr Gⱼ / n.
    """
    given = [(value, w) for value, w in ((lam, design.w), (rho, design.error_weights)) if value is not None]
    traces = [w.operator.traces(value) for value, w in given]
    single = np.array([t.g for t in traces])
    double = np.diag([t.gg + t.gtg for t in traces])
    if lam is not None and rho is not None:
        double[0, 1] = double[1, 0] = _cross_traces(design, lam, rho)
        if design.w_error is not None:
            double[0, 0] = traces[0].gg + _filtered_gtg(design, lam, rho)
    n = design.w.n
    if design.layout.contrasts and given:
        # The contrasts remove the eigenvector of ones, on which G is 1/(1 − λ).
        roots = np.array([1 / (1 - value) for value, _ in given])
        sums = np.array([w.matrix.T @ w.operator.solve(value, np.ones(n), True) for value, w in given])
        single = single - roots
        double = double - np.outer(roots, roots) - sums @ sums.T / n
        n = n - 1
    return design.layout.copies * (double - 2 * np.outer(single, single) / n)


def _filters(design: Design, lam: float, rho: float) -> tuple[sparse.sparray, ...]:
    eye = sparse.eye_array(design.w.n, format="csr")
    w1 = design.w.matrix
    w2 = design.error_weights.matrix
    return w1, w2, eye - lam * w1, eye - rho * w2


def _cross_traces(design: Design, lam: float, rho: float) -> float:
    """tr GH + tr G′H, for G = W₂B⁻¹ and H = BW₁A⁻¹B⁻¹. With one W, B drops out of H."""
    w1, w2, a, b = _filters(design, lam, rho)
    straight = logdet_slope(b @ a, w2 @ w1)
    if design.w_error is None:
        return straight + logdet_slope(b.T @ a, w1.T @ w1)
    return straight + logdet_slope(b.T @ b @ a, w2.T @ b @ w1)


def _filtered_gtg(design: Design, lam: float, rho: float) -> float:
    """tr H′H."""
    w1, _, a, b = _filters(design, lam, rho)
    both = b @ a
    bw = b @ w1
    return logdet_slope(both.T @ both, bw.T @ bw)


def trace_probes(links: sparse.sparray) -> np.ndarray:
    """Columns Z with tr Z′MZ = tr M: exactly on a small map, and nearly so on a large one.

    There each column holds regions that lie far apart, with signs that cancel what links them still.
    """
    if (n := links.shape[0]) <= EXACT_UP_TO:
        return np.eye(n)
    order = csgraph.reverse_cuthill_mckee(sparse.csr_array(links + links.T), symmetric_mode=True)
    count = _PROBES if n < _VERY_LARGE else _FEWER_PROBES
    probes = np.zeros((n, count))
    probes[order, np.arange(n) % count] = np.random.default_rng(0).choice([-1.0, 1.0], n)
    return probes


def invert(information: np.ndarray) -> np.ndarray:
    """The inverse of an information matrix, refusing one that leaves a parameter undetermined."""
    diagonal = np.diag(information)
    if np.isfinite(information).all() and (diagonal > 0).all():
        scale = np.outer(diagonal, diagonal) ** -0.5
        if np.linalg.eigvalsh(information * scale).min(initial=1) > _FLAT:
            return np.linalg.inv(information * scale) * scale
    raise InputError(
        "The likelihood is flat at its top, so these data cannot determine the spatial parameters. "
        "Choose a simpler model, or weights with fewer neighbours."
    )
