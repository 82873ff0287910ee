"""One error variance per group, by maximum likelihood. See Anselin (2006), §5.2.

With the variance σ_g² for the n_g rows of group g, and θ standing for λ or ρ,

    log L(θ) = −Σ (n_g/2)(log 2πσ_g² + 1) + log|I − θW|,   where σ_g² = e_g′e_g/n_g.

Given θ, β and the variances come from iterated weighted least squares. Z and its cross-products are as in
`sar.py`, with one set for each group.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.errors import InputError, counted
from spatial_core.linalg.operator import Operator
from spatial_core.linalg.search import Peak, maximise
from spatial_core.models.design import Design, apply_inverse, apply_w
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import spatial_information
from spatial_core.models.ml.sar import from_orthonormal, joint_covariance, ml
from spatial_core.models.result import Fit, edge_notices
from spatial_core.models.specs import MODELS
from spatial_core.results import TestResult

MAX_GROUPS = 20  # a column with more values is probably no grouping
LEAST_VARIANCE = 1e-14  # share of the pooled variance; keeps the logarithm of a perfect fit finite
SETTLED = 1e-11  # relative change of the variances at which the rounds stop
MOST_ROUNDS = 500  # of weighted least squares, should they never settle


class _Profile:
    """The likelihood in the one spatial parameter θ, without its Jacobian: −½ Σ n_g log σ_g²."""

    def __init__(self, design: Design, codes: np.ndarray, error: bool) -> None:
        self.q, self.r = np.linalg.qr(design.x)
        self.sizes = np.bincount(codes)
        self.ols = self.q.T @ design.y
        self.z = np.column_stack([self.q, design.y - self.q @ self.ols])
        self.wz = apply_w(design.w, self.z if error else np.column_stack([0 * self.q, design.y]))
        parts = [(self.z[codes == code], self.wz[codes == code]) for code in range(len(self.sizes))]
        moments = np.array([(a.T @ a, a.T @ b + b.T @ a, b.T @ b) for a, b in parts])
        self.zz, self.zwz, self.wzwz = moments.swapaxes(0, 1)
        self.floor = LEAST_VARIANCE * self.zz[:, -1, -1].sum() / len(codes)

    def solve(self, theta: float) -> tuple[np.ndarray, np.ndarray]:
        """The combination of columns that gives the residuals, and their variances: iterated weighted LS."""
        moments = self.zz - theta * self.zwz + theta**2 * self.wzwz
        variances = np.ones(len(self.sizes))
        for _ in range(MOST_ROUNDS):
            pooled = np.tensordot(1 / variances, moments, 1)
            combination = np.append(-np.linalg.solve(pooled[:-1, :-1], pooled[:-1, -1]), 1.0)
            before = variances
            variances = np.maximum(moments @ combination @ combination / self.sizes, self.floor)
            if np.abs(variances / before - 1).max() < SETTLED:
                break
        return combination, variances

    def loglik(self, theta: float) -> float:
        return sum(map(gaussian_llf, self.solve(theta)[1] * self.sizes, self.sizes))

    def fit_on_grid(self, thetas: np.ndarray) -> np.ndarray:
        """`loglik` at many θ at once, after a few rounds of weighted least squares."""
        at = thetas[:, None, None, None]
        moments = self.zz - at * self.zwz + at**2 * self.wzwz
        variances = np.ones(moments.shape[:2])
        for _ in range(6):
            pooled = np.einsum("tg,tgij->tij", 1 / variances, moments)
            combination = np.ones(pooled.shape[:2])
            combination[:, :-1] = -np.linalg.solve(pooled[:, :-1, :-1], pooled[:, :-1, -1:])[..., 0]
            variances = np.maximum(
                np.einsum("ti,tgij,tj->tg", combination, moments, combination) / self.sizes, self.floor
            )
        return -(np.log(2 * np.pi * variances) + 1) @ self.sizes / 2

    def slope(self, theta: float) -> float:
        combination, variances = self.solve(theta)
        return float(((self.zwz - 2 * theta * self.wzwz) @ combination @ combination / variances).sum() / 2)


def groupwise(design: Design, model: str) -> Fit:
    """A model with a lag, a spatial error or neither. In a pooled panel the groups are the periods."""
    spec = MODELS[model]
    w = design.w
    copies = design.layout.copies
    groups = design.groups
    assert groups is not None
    profile = _Profile(design, groups.codes, spec.error)
    peak = Peak(0.0, False)
    jacobian = 0.0
    if spec.parameters:
        peak = maximise(profile.loglik, profile.slope, w.operator.log_jacobian, copies, profile.fit_on_grid)
        jacobian = copies * w.operator.log_jacobian(peak.at)
    combination, variances = profile.solve(peak.at)
    filtered = profile.z - peak.at * profile.wz
    require_residuals(groups, variances, profile.floor)
    sd = np.sqrt(variances)[groups.codes]
    gamma = profile.ols - combination[:-1]
    expected_wy = apply_w(w, apply_inverse(w, peak.at, profile.q @ gamma)) / sd if spec.lag else None
    information = _information(design, peak.at, groups.codes, sd) if spec.parameters else np.empty((0, 0))
    cov = joint_covariance(filtered[:, :-1] / sd[:, None], expected_wy, 1.0, information)
    llf = profile.loglik(peak.at) + jacobian
    common = ml(replace(design, groups=None), model).llf
    assert common is not None
    ratio = 2 * (llf - profile.loglik(0.0))
    spatial = [peak.at] if spec.parameters else []
    return Fit.from_arrays(
        design,
        model,
        "ml",
        *from_orthonormal(profile.r, np.array([*gamma, *spatial]), cov),
        filtered @ combination,
        edge_notices(**dict.fromkeys(spec.parameters, peak)),
        sigma2=float(np.mean(sd**2)),
        llf=llf,
        lr=TestResult.chi_squared("Likelihood ratio", ratio, 1) if spec.parameters else None,
        variances=pd.Series(variances, groups.categories, name="variance"),
        equal_variances=TestResult.chi_squared("LR, one variance", 2 * (llf - common), len(variances) - 1),
    )


def require_residuals(groups: pd.Categorical, variances: np.ndarray, floor: float) -> None:
    if (exact := variances <= 1e3 * floor).any():
        raise InputError(
            f"The model fits the group “{groups.categories[exact.argmax()]}” exactly, so its variance would "
            "be zero. Merge it with another group, or use one variance."
        )


def _information(design: Design, theta: float, codes: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """What the Jacobian tells about θ, net of the variances. Dividing each row by its σ makes W similar."""
    if design.rows is not None:  # a period's one variance cancels from its W
        return spatial_information(design, theta, None)
    w = design.w
    operator = design.w.operator
    whitened = sparse.csr_array(w.matrix * sd / sd[:, None])
    scale = None if operator.scale is None else operator.scale * sd
    traces = Operator(whitened, scale, 1 / operator.end(1)).traces(theta)
    shares = [
        operator.trace_with(theta, sparse.csr_array(w.matrix * (codes == code)[:, None]))
        for code in np.unique(codes)
    ]
    return np.array([[traces.gg + traces.gtg - 2 * (np.square(shares) / np.bincount(codes)).sum()]])


def groups_of(values: pd.Series) -> tuple[np.ndarray, list[str]]:
    """The code of each row's group, and the groups' labels."""
    codes, levels = pd.factorize(values, sort=True)
    if not 2 <= len(levels) <= MAX_GROUPS:
        raise InputError(
            f"“{values.name}” has {counted(len(levels), 'value')}, and groups need from 2 to {MAX_GROUPS}. "
            "Choose a column that sorts the regions into a few groups."
        )
    return codes, [str(one).removesuffix(".0") if isinstance(one, float) else str(one) for one in levels]


def with_groups(design: Design, model: str, codes: np.ndarray, labels: Sequence[Any]) -> Design:
    """The design with one variance for each of `labels`, refusing what would leave one undetermined."""
    if not MODELS[model].groupwise:
        raise InputError(f"The {model} model has one variance. For separate ones, choose lag, error or sac.")
    sizes = np.bincount(codes)
    needed = len(design.names) + len(MODELS[model].parameters) + 1
    if sizes.min() < needed:
        raise InputError(
            f"The group “{labels[int(sizes.argmin())]}” has {counted(int(sizes.min()), 'row')}, and its own "
            f"variance needs {needed} in this model. Merge small groups, or use fewer regressors."
        )
    return replace(design, groups=pd.Categorical.from_codes(codes, labels))
