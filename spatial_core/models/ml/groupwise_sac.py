"""A lag and a spatial error with one variance per group, by maximum likelihood. See Anselin (1988), ch. 6.

With A = I − λW₁, B = I − ρW₂ and the innovations e = B(Ay − Xβ),

    log L(λ, ρ) = −Σ (n_g/2)(log 2πσ_g² + 1) + log|A| + log|B|,   where σ_g² = e_g′e_g/n_g.

Given λ and ρ, β and the variances come from iterated weighted least squares. Z and its cross-products are as
in `sar.py`, with one set for each group.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from spatial_core.cancelling import checkpoint
from spatial_core.errors import Notice
from spatial_core.linalg.newton import Maximum, ascend
from spatial_core.linalg.search import RIVAL_GAP, Peak, rough_jacobian
from spatial_core.models.design import Design, apply_inverse, apply_w
from spatial_core.models.ml.groupwise import LEAST_VARIANCE, MOST_ROUNDS, SETTLED, require_residuals
from spatial_core.models.ml.information import EXACT_UP_TO, PROBED, spatial_information, trace_probes
from spatial_core.models.ml.sar import Likelihood, from_orthonormal, joint_covariance, ml, second_peak
from spatial_core.models.result import Fit, edge_notices
from spatial_core.results import TestResult

_MOST_STARTS = 3  # hills of the scan from which the search climbs
_ROUGH_ROUNDS = 4  # of weighted least squares; enough to see where the hills are
_SAME_PEAK = 1e-3  # peaks that agree to this, in units of the range, are one
_INSIDE = 1e-6  # share by which λ and ρ must stay short of a singular value
_EDGE = 1e-3  # an estimate within this share of the end of its range is at the edge
_STUCK = Notice(
    "The search did not converge, so these estimates may be off. Try fewer groups, or a simpler model.",
    code="no_convergence",
    gravity="grave",
)


class _Profile:
    """The likelihood in λ and ρ. The search takes each in units of the upper end of its range."""

    def __init__(self, design: Design, codes: np.ndarray) -> None:
        self.copies = design.layout.copies
        self.operators = (design.w.operator, design.error_weights.operator)
        self.units = np.array([operator.end(1) for operator in self.operators])
        self.pooled = Likelihood(design, error=True)
        self.sizes = np.bincount(codes)
        z = self.pooled.z
        wz = self.pooled.wz
        parts = [(z[codes == code], wz[codes == code]) for code in range(len(self.sizes))]
        moments = np.array([(a.T @ a, a.T @ b + b.T @ a, b.T @ b) for a, b in parts])
        self.zz, self.zwz, self.wzwz = moments.swapaxes(0, 1)
        self.floor = LEAST_VARIANCE * self.pooled.ols_sse / len(codes)

    def solve(self, lams: np.ndarray, rho: float, rounds: int = MOST_ROUNDS) -> tuple[np.ndarray, np.ndarray]:
        """For each λ, the c for which e = BZc, and the variances."""
        checkpoint()
        moments = self.zz - rho * self.zwz + rho**2 * self.wzwz
        to_ay = np.column_stack([np.ones(len(lams)), -lams])
        variances = np.ones((len(lams), len(self.sizes)))
        for _ in range(rounds):
            weighted = np.tensordot(1 / variances, moments, 1)
            shifts = np.linalg.solve(weighted[:, :-2, :-2], weighted[:, :-2, -2:] @ to_ay[..., None])
            c = np.hstack([-shifts[..., 0], to_ay])
            before = variances
            variances = np.maximum((c @ moments * c).sum(axis=-1).T / self.sizes, self.floor)
            if np.abs(variances / before - 1).max() < SETTLED:
                break
        return c, variances

    def gaussian(self, lams: np.ndarray, rho: float, rounds: int = MOST_ROUNDS) -> np.ndarray:
        """The likelihood without its Jacobians."""
        return -(np.log(2 * np.pi * self.solve(lams, rho, rounds)[1]) + 1) @ self.sizes / 2

    def loglik(self, at: np.ndarray) -> float:
        values = at * self.units
        pairs = list(zip(self.operators, values, strict=True))
        if not all(operator.is_valid(value * (1 + _INSIDE)) for operator, value in pairs):
            return -np.inf
        jacobian = sum(operator.log_jacobian(value) for operator, value in pairs)
        return float(self.gaussian(values[:1], values[1])[0] + self.copies * jacobian)

    def peaks(self, start: np.ndarray) -> list[Maximum]:
        """The distinct maxima uphill of `start` and of the hills of a rough scan, the highest first."""
        lams, lag_ratio = rough_jacobian(self.operators[0].log_jacobian, steps=3)
        rhos, error_ratio = rough_jacobian(self.operators[1].log_jacobian, steps=3)
        surface = np.array([self.gaussian(lams, rho, rounds=_ROUGH_ROUNDS) for rho in rhos])
        surface += self.copies * np.add.outer(rhos**2 * error_ratio(rhos), lams**2 * lag_ratio(lams))
        hills = np.argwhere(surface == ndimage.maximum_filter(surface, 3, mode="nearest"))
        hills = hills[np.argsort(-surface[tuple(hills.T)])[:_MOST_STARTS]]
        starts = [start, *(np.array([lams[j], rhos[i]]) for i, j in hills)]
        distinct: list[Maximum] = []
        for top in sorted((ascend(self.loglik, one / self.units) for one in starts), key=lambda m: -m.loglik):
            if all(np.abs(top.at - other.at).max() > _SAME_PEAK for other in distinct):
                distinct.append(top)
        return distinct


def groupwise_sac(design: Design, model: str) -> Fit:
    """The SAC or the general nesting model. In a pooled panel the groups are the periods."""
    groups = design.groups
    assert groups is not None
    common = ml(replace(design, groups=None), model)
    assert common.llf is not None
    profile = _Profile(design, groups.codes)
    top, *others = profile.peaks(common.spatial.to_numpy())
    lam, rho = top.at * profile.units
    (c,), (variances,) = profile.solve(np.array([lam]), rho)
    require_residuals(groups, variances, profile.floor)
    sd = np.sqrt(variances)[groups.codes]

    pooled = profile.pooled
    bz = pooled.z - rho * pooled.wz
    gamma = pooled.ols @ c[-2:] - c[:-2]
    expected_wy = apply_w(design.w, apply_inverse(design.w, lam, pooled.z[:, :-2] @ gamma))
    expected_wy = expected_wy - rho * apply_w(design.error_weights, expected_wy)
    information = _information(design, lam, rho, groups.codes, sd)
    cov = joint_covariance(bz[:, :-2] / sd[:, None], expected_wy / sd, 1.0, information)

    notices = _search_notices(profile, top, others)
    if design.rows is None and design.w.n > EXACT_UP_TO:
        notices += (PROBED,)
    return Fit.from_arrays(
        design,
        model,
        "ml",
        *from_orthonormal(pooled.r, np.array([*gamma, lam, rho]), cov),
        bz @ c,
        notices,
        sigma2=float(np.mean(sd**2)),
        llf=top.loglik,
        lr=TestResult.chi_squared("Likelihood ratio", 2 * (top.loglik - profile.loglik(np.zeros(2))), 2),
        variances=pd.Series(variances, groups.categories, name="variance"),
        equal_variances=TestResult.chi_squared(
            "LR, one variance", 2 * (top.loglik - common.llf), len(variances) - 1
        ),
    )


def _search_notices(profile: _Profile, top: Maximum, others: list[Maximum]) -> tuple[Notice, ...]:
    values = top.at * profile.units
    peaks = {
        name: Peak(value, not operator.is_valid(value * (1 + _EDGE)))
        for name, operator, value in zip(("lambda", "rho"), profile.operators, values, strict=True)
    }
    rivals = []
    for other in others:
        if other.converged and (gap := top.loglik - other.loglik) < RIVAL_GAP:
            lam, rho = other.at * profile.units
            rivals.append((lam, rho, gap))
    return (edge_notices(**peaks) or (() if top.converged else (_STUCK,))) + second_peak(rivals)


def _information(design: Design, lam: float, rho: float, codes: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """What the Jacobians tell about λ and ρ, net of the variances.

    With S = diag(σᵢ), G₁ = S⁻¹BW₁A⁻¹B⁻¹S and G₂ = S⁻¹W₂B⁻¹S, the entries are

        tr GᵢGⱼ + tr Gᵢ′Gⱼ − 2 Σ_g tr_g Gᵢ tr_g Gⱼ / n_g,   where tr_g sums the diagonal over group g.
    """
    if design.rows is not None:  # a period's one variance cancels from its G
        return spatial_information(design, lam, rho)
    w1 = design.w
    w2 = design.error_weights
    probes = trace_probes(w1.matrix + w2.matrix)
    scale = sd[:, None]
    spread = w2.operator.solve(rho, scale * probes)
    lagged = w1.matrix @ w1.operator.solve(lam, spread)
    forward = np.array([lagged - rho * (w2.matrix @ lagged), w2.matrix @ spread]) / scale
    shrunk = probes / scale
    led = w2.matrix.T @ shrunk
    inner = [w1.operator.solve(lam, w1.matrix.T @ (shrunk - rho * led), True), led]
    backward = np.array([w2.operator.solve(rho, part, True) for part in inner]) * scale
    both = forward + backward
    shares = np.array([np.bincount(codes, (probes * part).sum(axis=1)) for part in forward])
    return np.tensordot(both, both, ((1, 2), (1, 2))) / 2 - 2 * (shares / np.bincount(codes)) @ shares.T
