"""The spatial lag model, the spatial error model and both together, by maximum likelihood.

The model is y = λWy + Xβ + u, with u = ρWu + ε and ε ~ N(0, σ²I). With A = I − λW and B = I − ρW,

    log L = −(n/2) log 2πσ² + log|A| + log|B| − e′e / 2σ²,   where e = B(Ay − Xβ).

Given λ and ρ, β is the least-squares coefficient of BAy on BX, and σ² = e′e/n. That leaves the concentrated

    log L(λ, ρ) = −(n/2)(log(2π e′e/n) + 1) + log|A| + log|B|.

See Anselin (1988), ch. 6, and `textbook.lag_ml` and `textbook.error_ml` for the plain versions. Two things
make this one fast, and neither changes the result. X is replaced by its orthonormal factor Q from X = QR,
whose coefficients are γ = Rβ. And e′e comes from cross-products that are computed once, so that a step of the
search costs the same whatever n is.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from spatial_core.errors import InputError, Notice
from spatial_core.linalg import tall
from spatial_core.linalg.curve import Curve
from spatial_core.linalg.operator import Operator
from spatial_core.linalg.search import (
    Peak,
    climb,
    first_peak,
    local_maxima,
    maximise,
    rough_jacobian,
    sharpen,
)
from spatial_core.models.design import Design, apply_inverse, apply_w
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import invert, spatial_information
from spatial_core.models.result import Fit, edge_notices, rival_notice
from spatial_core.models.specs import MODELS
from spatial_core.progress import Progress, ticker
from spatial_core.results import TestResult
from spatial_core.tolerances import PERFECT_FIT
from spatial_core.weights.base import Weights

_ZERO = Peak(0.0, False)
_TYPICAL_STEPS = 15  # of the search for λ and ρ together, for its progress bar
_MOST_STARTS = 3  # each costs a climb, and the highest few are enough
_PEAK_DIGITS = 5  # climbs that end at the same ρ to so many digits have found one peak


class Likelihood:
    """The concentrated log-likelihood.

    `z` is Z = (Q, e_O, e_L), where e_O and e_L are the OLS residuals of y and of Wy on X, as Anselin names
    them, and `ols` holds their coefficients on Q. Every e is BZc for some vector c, so that

        e′e = c′(Z′Z − ρ(Z′WZ + Z′W′Z) + ρ²Z′W′WZ)c.

    Those three matrices are `zz`, `zwz` and `wzwz`. In a panel, all columns have lost their fixed effects.
    """

    def __init__(self, design: Design, error: bool) -> None:
        self.design = design
        self.n = design.size
        within = design.layout.within
        q, self.r = tall.qr(within(design.x))
        y_and_wy = within(np.column_stack([design.y, apply_w(design.w, design.y)]))
        self.ols = q.T @ y_and_wy
        self.z = np.column_stack([q, y_and_wy - q @ self.ols])
        self.zz = self.z.T @ self.z
        self.ols_sse = self.zz[-2, -2]
        if error:
            self.wz = within(apply_w(design.error_weights, self.z))
            one_way = self.z.T @ self.wz
            self.zwz = one_way + one_way.T
            self.wzwz = self.wz.T @ self.wz
        else:  # ρ stays at zero, so these are never used
            self.wz = self.z
            self.zwz = self.wzwz = np.zeros_like(self.zz)

    def net(self, rho: Any) -> tuple[np.ndarray, np.ndarray]:
        """Regress Be_O and Be_L on BQ: the 2×2 cross-products of their residuals, and the coefficients.

        An array of ρ with two trailing axes of length one gives a stack of each.
        """
        moments = self.zz - rho * self.zwz + rho * rho * self.wzwz
        coefficients = np.linalg.solve(moments[..., :-2, :-2], moments[..., :-2, -2:])
        return moments[..., -2:, -2:] - moments[..., -2:, :-2] @ coefficients, coefficients

    def residual_form(self, lam: float, rho: float) -> tuple[np.ndarray, float]:
        """The c for which e = BZc, and e′e."""
        moments, coefficients = self.net(rho)
        to_ay = np.array([1, -lam])
        sse = max(to_ay @ moments @ to_ay, PERFECT_FIT * self.ols_sse)
        return np.append(-coefficients @ to_ay, to_ay), sse

    def lee_yu_term(self, value: Any, order: int = 0) -> Any:
        """The Lee–Yu term for time effects, −log(1 − λ) for each period. With `order=1`, its derivative."""
        if not self.design.layout.contrasts:
            return 0.0
        return self.design.layout.copies * (1 / (1 - value) if order else -np.log1p(-value))

    def loglik(self, lam: float, rho: float, once: bool = False) -> float:
        """log L(λ, ρ), with a Jacobian for each period. `once` says that no other value will be asked for."""

        def log_jacobian(w: Weights, at: float) -> float:
            return w.operator.log_jacobian_once(at) if once else w.operator.log_jacobian(at)

        design = self.design
        log_a = log_jacobian(design.w, lam) if lam else 0.0
        log_b = log_jacobian(design.error_weights, rho) if rho else 0.0
        gaussian = gaussian_llf(self.residual_form(lam, rho)[1], self.n)
        jacobian = design.layout.copies * (log_a + log_b)
        return float(gaussian + jacobian + self.lee_yu_term(lam) + self.lee_yu_term(rho))

    def best_lambda(self, rho: float, scan: bool = True, once: bool = False) -> Peak:
        return best_lambda(self.design, self.net(rho)[0], self.lee_yu_term, scan, once)

    def best_rho(self) -> Peak:
        """The ρ of the error model."""

        def fit(rho: float) -> float:
            return -self.n / 2 * np.log(self.residual_form(0.0, rho)[1]) + self.lee_yu_term(rho)

        def fit_on_grid(rhos: np.ndarray) -> np.ndarray:
            sse = np.maximum(self.net(rhos[:, None, None])[0][:, 0, 0], PERFECT_FIT * self.ols_sse)
            return -self.n / 2 * np.log(sse) + self.lee_yu_term(rhos)

        def search(jacobian: Curve) -> Peak:
            return maximise(fit, slope, jacobian, copies, fit_on_grid)

        slope = partial(self._rho_slope, 0.0)
        copies = self.design.layout.copies
        return _guided(search, slope, self.design.error_weights.operator, copies)

    def _rho_slope(self, lam: float, rho: float) -> float:
        """The derivative of −(n/2) log e′e in ρ. At the best β, that of c does not enter."""
        c, sse = self.residual_form(lam, rho)
        return self.n / 2 * (c @ (self.zwz - 2 * rho * self.wzwz) @ c) / sse + self.lee_yu_term(rho, 1)

    def peaks(self, progress: Progress = None) -> list[tuple[Peak, Peak]]:
        """Every local maximum in λ and ρ together, the highest first."""
        jacobian = self.design.error_weights.operator.log_jacobian
        copies = self.design.layout.copies
        tick = ticker(progress, _TYPICAL_STEPS)

        def score(rho: float) -> float:
            """Of ρ, at the best λ for it. The starts come from a scan of both, so no step repeats that."""
            tick()
            return self._rho_slope(self.best_lambda(rho, scan=False).at, rho) + copies * jacobian(rho, 1)

        tops = [climb(score, start, jacobian) for start in self._starts()]
        distinct = {round(top.at / jacobian.knot(1), _PEAK_DIGITS): top for top in tops}.values()
        pairs = [(self.best_lambda(top.at), top) for top in distinct]
        return sorted(pairs, key=lambda pair: -self.loglik(pair[0].at, pair[1].at))

    def _starts(self) -> np.ndarray:
        """The ρ at each local maximum of a rough profile of the likelihood."""
        copies = self.design.layout.copies
        lams, lag_ratio = rough_jacobian(self.design.w.operator.log_jacobian, steps=96)
        rhos, error_ratio = rough_jacobian(self.design.error_weights.operator.log_jacobian)
        sse = lag_sse(self.net(rhos[:, None, None])[0].transpose(1, 2, 0)[..., None], lams)
        surface = -self.n / 2 * np.log(sse) + copies * lams**2 * lag_ratio(lams) + self.lee_yu_term(lams)
        profile = surface.max(axis=1) + copies * rhos**2 * error_ratio(rhos) + self.lee_yu_term(rhos)
        return rhos[local_maxima(profile)[:_MOST_STARTS]]


def lag_sse(moments: Any, lam: Any) -> Any:
    """(e_O − λe_L)′(e_O − λe_L), from the 2×2 cross-products of e_O and e_L."""
    (oo, ol), (_, ll) = moments
    return np.maximum(oo - 2 * lam * ol + lam * lam * ll, PERFECT_FIT * oo)


def best_lambda(
    design: Design,
    moments: np.ndarray,
    lee_yu_term: Callable[..., float] = lambda *_: 0.0,
    scan: bool = True,
    once: bool = False,
) -> Peak:
    """The λ that maximises −(n/2) log e′e + log|I − λW|, given the 2×2 cross-products of e_O and e_L."""
    n = design.size
    (_, ol), (_, ll) = products = moments.tolist()

    def fit(lam: Any) -> Any:
        return -n / 2 * np.log(lag_sse(products, lam)) + lee_yu_term(lam)

    def slope(lam: float) -> float:
        return n * (ol - lam * ll) / lag_sse(products, lam) + lee_yu_term(lam, 1)

    operator = design.w.operator
    copies = design.layout.copies
    # With real eigenvalues the likelihood rises with |I − λW|^(1/n), which is concave, over the length of
    # the residuals, which is convex. Such a ratio has one peak. For λ > 0 that holds with any W: no entry of
    # G = W(I − λW)⁻¹ is negative, so tr GG ≥ (tr G)²/n, which is the condition for concavity.
    positive = ol > 0 and not design.layout.contrasts
    one_peak = partial(first_peak, fit, slope, weight=copies)
    if operator.scale is not None or positive or not scan:
        return _guided(one_peak, slope, operator, copies) if once else one_peak(operator.log_jacobian)
    return maximise(fit, slope, operator.log_jacobian, copies, fit)


def _guided(
    search: Callable[[Curve], Peak], slope: Callable[[float], float], operator: Operator, copies: float
) -> Peak:
    """On a very large map, search on a rough log|I − λW| and factorise only at the peak."""
    if guide := operator.guide:
        rough = search(guide.rough)
        if guide.covers(rough.at) and not rough.rival:
            return sharpen(rough, slope, operator.log_jacobian_once, copies)
    return search(operator.log_jacobian)


def ml(design: Design, model: str, progress: Progress = None) -> Fit:
    """Any model whose lag and error are autoregressions. WX is already in the design."""
    spec = MODELS[model]
    likelihood = Likelihood(design, spec.error)

    # Find λ and ρ.
    notices: tuple[Notice, ...] = ()
    if spec.lag and spec.error:
        require_identified(design)
        (lam, rho), *others = likelihood.peaks(progress)
        top = likelihood.loglik(lam.at, rho.at)
        notices = second_peak([(a.at, b.at, top - likelihood.loglik(a.at, b.at)) for a, b in others])
    else:
        lam = likelihood.best_lambda(0.0, once=True) if spec.lag else _ZERO
        rho = likelihood.best_rho() if spec.error else _ZERO

    # Given these: e = BZc, σ² = e′e/n, and the coefficients γ of Q.
    c, _ = likelihood.residual_form(lam.at, rho.at)
    bz = likelihood.z - rho.at * likelihood.wz
    residuals = bz @ c
    sigma2 = residuals @ residuals / design.size
    gamma = likelihood.ols @ c[-2:] - c[:-2]

    # The information on λ has a part from the mean of BWy, which is BW(I − λW)⁻¹Xβ.
    expected_wy = None
    if spec.lag:
        trend = design.y - lam.at * apply_w(design.w, design.y) - likelihood.z @ c
        expected_wy = apply_w(design.w, apply_inverse(design.w, lam.at, trend))
        expected_wy = design.layout.within(expected_wy - rho.at * apply_w(design.error_weights, expected_wy))
    information = spatial_information(design, lam.at if spec.lag else None, rho.at if spec.error else None)
    cov = joint_covariance(bz[:, :-2], expected_wy, sigma2, information)

    peaks = {"lambda": lam, "rho": rho}
    values = np.append(gamma, [peaks[name].at for name in spec.parameters])
    return ml_result(
        design,
        model,
        *from_orthonormal(likelihood.r, values, cov),
        residuals,
        sigma2,
        likelihood.loglik(lam.at, rho.at, once=len(spec.parameters) == 1),
        likelihood.ols_sse,
        edge_notices(**peaks) + notices,
    )


def net_of_x(design: Design) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Z = (Q, e_O) for a model without a lag of y; then R, and the OLS coefficients of Q."""
    q, r = np.linalg.qr(design.x)
    ols = q.T @ design.y
    return np.column_stack([q, design.y - q @ ols]), r, ols


def require_identified(design: Design) -> None:
    if not design.regressors and design.w_error is None:
        raise InputError(
            "With no regressor and one W, λ and ρ can swap places and cannot be told apart. "
            "Add a regressor, or fit the lag or the error model."
        )


def second_peak(others: list[tuple[float, float, float]]) -> tuple[Notice, ...]:
    """A notice of the best rival among peaks given as λ, ρ and the gap in log-likelihood."""
    if not others:
        return ()
    lam, rho, gap = others[0]
    return (rival_notice(f"λ = {lam:.3f} and ρ = {rho:.3f}", gap),)


def joint_covariance(
    x: np.ndarray, expected_wy: np.ndarray | None, sigma2: float, information: np.ndarray
) -> np.ndarray:
    """The inverse information matrix of β and the spatial parameters, which start with any λ.

    `x` is the filtered X, `expected_wy` has a column m for each λ, and `information` is T, the part that
    comes from traces. The whole matrix is

        [X′X  X′m]       [0  0]
        [m′X  m′m] / σ² + [0  T].

    It is inverted by blocks, so only the part of m that X cannot explain is added to T.
    """
    k = x.shape[1]
    count = len(information)
    xx_inverse = np.linalg.inv(x.T @ x)
    information = information.copy()
    direction = np.vstack([np.zeros((k, count)), np.eye(count)])
    if expected_wy is not None:
        m = expected_wy.reshape(len(x), -1)
        lags = slice(m.shape[1])
        direction[:k, lags] = -xx_inverse @ (x.T @ m)
        unexplained = m + x @ direction[:k, lags]
        information[lags, lags] += unexplained.T @ unexplained / sigma2
    cov = direction @ invert(information) @ direction.T
    cov[:k, :k] += sigma2 * xx_inverse
    return cov


def from_orthonormal(r: np.ndarray, values: np.ndarray, cov: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn coefficients of Q back into coefficients of X = QR; the spatial parameters follow them."""
    back = np.eye(len(values))
    back[: len(r), : len(r)] = np.linalg.inv(r)  # SciPy's solver would wake its threads, at a greater cost
    return back @ values, back @ cov @ back.T


def ml_result(
    design: Design,
    model: str,
    values: np.ndarray,
    cov: np.ndarray,
    residuals: np.ndarray,
    sigma2: float,
    llf: float,
    ols_sse: float,
    notices: tuple[Notice, ...],
) -> Fit:
    ratio = 2 * (llf - gaussian_llf(ols_sse, design.size))
    df = len(values) - len(design.names)
    lr = TestResult.chi_squared("Likelihood ratio", ratio, df) if df else None
    return Fit.from_arrays(
        design, model, "ml", values, cov, residuals, notices, sigma2=sigma2, llf=llf, lr=lr
    )
