"""LM tests for unit effects, an AR(1) and a spatial error. See Baltagi, Song, Jung and Koh (2007).

The errors of period t are μ + uₜ, where uₜ = ρWuₜ + εₜ and εₜ = ψεₜ₋₁ + vₜ. Multiplied by B = I − ρW and
divided by σ, they have the covariance

    Ω = φ J ⊗ K + V ⊗ I,   where J = 11′, K = BB′ and Vₛₜ = ψ^|s − t| / (1 − ψ²).

With a = V⁻¹1, s = 1′a and P = (I + φsK)⁻¹, its inverse is (V⁻¹ − aa′/s) ⊗ I + (aa′/s) ⊗ P. Each derivative Ωᵢ
is one Kronecker product too, so the score (u′Ω⁻¹ΩᵢΩ⁻¹u − tr Ω⁻¹Ωᵢ)/2 and the information tr(Ω⁻¹ΩᵢΩ⁻¹Ωⱼ)/2
split into traces over the periods and traces over the regions. No NT×NT matrix is built.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from spatial_core.errors import InputError
from spatial_core.models.design import Design
from spatial_core.models.ml.information import invert, trace_probes
from spatial_core.notices import inherited, warns
from spatial_core.panel.design import shape
from spatial_core.panel.diagnostics import pooled_design
from spatial_core.panel.fitting import estimate
from spatial_core.panel.options import Choices
from spatial_core.panel.result import PanelFit
from spatial_core.results import TestResult, Tests

_PHI, _PSI, _RHO = range(3)  # their places in the score
_FAILED_SEARCH = ("edge", "no_convergence")


@warns
def serial_tests(fit: PanelFit) -> Tests[TestResult]:
    """Tests for random unit effects, errors that last over time and a spatial error, each given the others.

    Errors that last over time look like unit effects to `bsk_tests`, and make its tests of ρ reject too
    often. Here serial_joint tests all three at once. serial_mu, serial_psi and serial_rho each test one,
    after a fit by ML that has the other two.

    Parameters
    ----------
    fit : PanelFit
        The result of `sc.panel.fit`, with three periods or more. Only its variables are used.

    Returns
    -------
    Tests
        The tests, by key. That of the unit effects is one-sided.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, rho=0.4).panel
    >>> tests = sc.panel.serial_tests(sc.panel.fit(panel, "y ~ x", w))
    >>> [key for key, test in tests.items() if test.pvalue < 0.05]
    ['serial_joint', 'serial_mu', 'serial_rho']
    """
    design = pooled_design(fit)
    design.w.require_links()
    if shape(design)[1] < 3:
        raise InputError(
            "Two periods cannot tell an AR(1) from a unit effect. Add a period, or use bsk_tests."
        )

    def conditional(name: str, tested: int, restricted: PanelFit) -> TestResult:
        score, information = _score(design, restricted)
        cov = invert(information)
        # Taking out what the other scores predict of this one keeps the test valid where φ is fitted as zero.
        z = cov[tested] @ score / np.sqrt(cov[tested, tested])
        doubts = tuple(n.about(name) for n in restricted.notices if n.code in _FAILED_SEARCH)
        upper = {"alternative": "greater", "pvalue": float(special.ndtr(-z))} if tested == _PHI else {}
        return TestResult.normal(name, z, 0, 1, notices=inherited(design) + doubts, **upper)

    score, information = _score(design, estimate(design, "ols", "pooled"))
    joint = score @ invert(information) @ score
    lasting = Choices(serial=True)
    return Tests(
        serial_joint=TestResult.chi_squared("Joint: all three", joint, 3, notices=inherited(design)),
        serial_mu=conditional("Unit effects", _PHI, estimate(design, "error", "pooled", "ml", lasting)),
        serial_psi=conditional("AR(1) in time", _PSI, estimate(design, "error", "random", "ml")),
        serial_rho=conditional("Spatial error", _RHO, estimate(design, "ols", "random", "ml", lasting)),
    )


def _score(design: Design, fit: PanelFit) -> tuple[np.ndarray, np.ndarray]:
    """The score and the information of φ, ψ, ρ and the variance of v, at a restricted fit."""
    n, t = shape(design)
    w = design.w
    phi = fit.phi or 0.0
    psi = fit.spatial.get("psi", 0.0)
    rho = fit.spatial.get("rho", 0.0)
    b = sparse.eye_array(n) - rho * w.matrix
    k = b @ b.T
    gaps = np.abs(np.subtract.outer(np.arange(t), np.arange(t)))
    v = psi**gaps / (1 - psi**2)
    v_slope = (gaps * psi ** np.maximum(gaps - 1, 0) + 2 * psi * v) / (1 - psi**2)
    a = np.linalg.solve(v, np.ones(t))
    between = np.outer(a, a) / a.sum()
    shrink = splu(sparse.csc_array(sparse.eye_array(n) + phi * a.sum() * k)).solve

    def g_both_ways(z: np.ndarray) -> np.ndarray:
        """(G + G′)z, where G = WB⁻¹."""
        return w.matrix @ w.operator.solve(rho, z) + w.operator.solve(rho, w.matrix.T @ z, True)

    # Each Kronecker product is a matrix over the periods, and a function that multiplies maps.
    Product = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]
    inverse: list[Product] = [(np.linalg.inv(v) - between, np.asarray), (between, shrink)]
    slopes: list[Product] = [
        (np.ones((t, t)), k.dot),
        (v_slope, np.asarray),
        (v, g_both_ways),
        (v, np.asarray),
    ]

    u = b @ (design.y - fit.trend.to_numpy()).reshape(n, t)
    weighted = np.sum([in_space(u) @ in_time for in_time, in_space in inverse], axis=0)
    sigma2 = (u * weighted).sum() / (n * t)
    score = (
        np.array([(weighted * (in_space(weighted) @ in_time)).sum() for in_time, in_space in slopes]) / sigma2
    )

    # The terms of each Ω⁻¹Ωᵢ: the factor over the periods, and that over the regions and its transpose.
    probes = trace_probes(w.matrix)
    terms = [
        (i, time_a @ time_b, space_a(space_b(probes)), space_b(space_a(probes)))
        for (time_a, space_a), (i, (time_b, space_b)) in product(inverse, enumerate(slopes))
    ]
    information = np.zeros((len(slopes), len(slopes)))
    for i, in_time, forward, backward in terms:
        score[i] -= np.trace(in_time) * (probes * forward).sum()
        for j, other_time, other_forward, _ in terms:
            information[i, j] += (in_time * other_time.T).sum() * (backward * other_forward).sum()
    return score / 2, (information + information.T) / 4
