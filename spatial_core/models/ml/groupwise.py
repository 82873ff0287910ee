"""One error variance per group, by maximum likelihood. See Anselin (2006), §5.2."""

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

MAX_GROUPS = 20


class _Profile:
    """The likelihood in the one spatial parameter θ, without its Jacobian: −½ Σ n_g log σ_g²."""

    def __init__(self, design: Design, codes: np.ndarray, error: bool) -> None:
        (self.q, self.r), self.sizes = np.linalg.qr(design.x), np.bincount(codes)
        self.start = self.q.T @ design.y
        self.plain = np.column_stack([self.q, design.y - self.q @ self.start])
        self.lagged = apply_w(design.w, self.plain if error else np.column_stack([0 * self.q, design.y]))
        parts = [(self.plain[codes == code], self.lagged[codes == code]) for code in range(len(self.sizes))]
        moments = np.array([(a.T @ a, a.T @ b + b.T @ a, b.T @ b) for a, b in parts])
        self.own, self.cross, self.far = moments.swapaxes(0, 1)
        self.floor = 1e-14 * self.own[:, -1, -1].sum() / len(codes)

    def solve(self, theta: float) -> tuple[np.ndarray, np.ndarray]:
        """The combination of columns that gives the residuals, and their variances: iterated weighted LS."""
        moments, variances = self.own - theta * self.cross + theta**2 * self.far, np.ones(len(self.sizes))
        for _ in range(500):
            pooled = np.tensordot(1 / variances, moments, 1)
            mix = np.append(-np.linalg.solve(pooled[:-1, :-1], pooled[:-1, -1]), 1.0)
            before, variances = variances, np.maximum(moments @ mix @ mix / self.sizes, self.floor)
            if np.abs(variances / before - 1).max() < 1e-11:
                break
        return mix, variances

    def height(self, theta: float) -> float:
        return sum(map(gaussian_llf, self.solve(theta)[1] * self.sizes, self.sizes))

    def outline(self, thetas: np.ndarray) -> np.ndarray:
        """`height` at many θ at once, after a few rounds of weighted least squares."""
        at = thetas[:, None, None, None]
        moments = self.own - at * self.cross + at**2 * self.far
        variances = np.ones(moments.shape[:2])
        for _ in range(6):
            pooled = np.einsum("tg,tgij->tij", 1 / variances, moments)
            mix = np.ones(pooled.shape[:2])
            mix[:, :-1] = -np.linalg.solve(pooled[:, :-1, :-1], pooled[:, :-1, -1:])[..., 0]
            variances = np.maximum(np.einsum("ti,tgij,tj->tg", mix, moments, mix) / self.sizes, self.floor)
        return -(np.log(2 * np.pi * variances) + 1) @ self.sizes / 2

    def slope(self, theta: float) -> float:
        mix, variances = self.solve(theta)
        return float(((self.cross - 2 * theta * self.far) @ mix @ mix / variances).sum() / 2)


def groupwise(design: Design, model: str) -> Fit:
    """A model with a lag, a spatial error or neither. In a pooled panel the groups are the periods."""
    spec, w, copies, groups = MODELS[model], design.w, design.layout.copies, design.groups
    assert groups is not None
    profile, peak, jacobian = _Profile(design, groups.codes, spec.error), Peak(0.0, False), 0.0
    if spec.parameters:
        peak = maximise(profile.height, profile.slope, w.operator.log_jacobian, copies, profile.outline)
        jacobian = copies * w.operator.log_jacobian(peak.at)
    (mix, variances), filtered = profile.solve(peak.at), profile.plain - peak.at * profile.lagged
    if (exact := variances <= 1e3 * profile.floor).any():
        raise InputError(
            f"The model fits the group “{groups.categories[exact.argmax()]}” exactly, so its variance would "
            "be zero. Merge it with another group, or use one variance."
        )
    sd, gamma = np.sqrt(variances)[groups.codes], profile.start - mix[:-1]
    pull = apply_w(w, apply_inverse(w, peak.at, profile.q @ gamma)) / sd if spec.lag else None
    information = _information(design, peak.at, groups.codes, sd) if spec.parameters else np.empty((0, 0))
    cov = joint_covariance(filtered[:, :-1] / sd[:, None], pull, 1.0, information)
    llf, common = profile.height(peak.at) + jacobian, ml(replace(design, groups=None), model).llf
    assert common is not None
    gain = 2 * (llf - profile.height(0.0))
    return Fit.from_arrays(
        design,
        model,
        "ml",
        *from_orthonormal(profile.r, np.array([*gamma, *[peak.at] * len(spec.parameters)]), cov),
        filtered @ mix,
        edge_notices(**dict.fromkeys(spec.parameters, peak)),
        sigma2=float(np.mean(sd**2)),
        llf=llf,
        lr=TestResult.chi_squared("Likelihood ratio", gain, 1) if spec.parameters else None,
        variances=pd.Series(variances, groups.categories, name="variance"),
        equal_variances=TestResult.chi_squared("LR, one variance", 2 * (llf - common), len(variances) - 1),
    )


def _information(design: Design, theta: float, codes: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """What the Jacobian tells about θ, net of the variances. Dividing each row by its σ makes W similar."""
    if design.rows is not None:  # a period's one variance cancels from its W
        return spatial_information(design, theta, None)
    w, operator = design.w, design.w.operator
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
        raise InputError(
            f"The {model} model has one variance. Separate ones need a lag or a spatial error, not both."
        )
    sizes, needed = np.bincount(codes), len(design.names) + len(MODELS[model].parameters) + 1
    if sizes.min() < needed:
        raise InputError(
            f"The group “{labels[int(sizes.argmin())]}” has {counted(int(sizes.min()), 'row')}, and its own "
            f"variance needs {needed} in this model. Merge small groups, or use fewer regressors."
        )
    return replace(design, groups=pd.Categorical.from_codes(codes, labels))
