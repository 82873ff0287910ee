"""Models with a spatial lag, a spatial error or both, by maximum likelihood. See Anselin (1988), ch. 6.

β and σ² are concentrated out, so each step of the search costs the same whatever n is. X is replaced
by its orthonormal factor Q throughout, which makes the scale of the columns irrelevant.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from spatial_core.errors import InputError, Notice
from spatial_core.linalg.search import Peak, bumps, climb, first_peak, maximise, sketch
from spatial_core.models.design import Design, apply_inverse, apply_w
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import invert, spatial_information
from spatial_core.models.result import Fit, edge_notices, rival_notice
from spatial_core.models.specs import MODELS
from spatial_core.progress import Progress, ticker
from spatial_core.results import TestResult

_ZERO = Peak(0.0, False)


class Likelihood:
    """The concentrated log-likelihood of y = λWy + Xβ + u with u = ρWu + ε.

    `plain` holds Q, then y and Wy net of X; `lagged` is the error's W times that.
    """

    def __init__(self, design: Design, error: bool) -> None:
        self.design, self.n, within = design, design.size, design.layout.within
        q, self.r = np.linalg.qr(within(design.x))
        both = within(np.column_stack([design.y, apply_w(design.w, design.y)]))
        self.start = q.T @ both
        self.plain = np.column_stack([q, both - q @ self.start])
        self.own = self.plain.T @ self.plain
        self.lagged, self.cross, self.far = self.plain, 0 * self.own, 0 * self.own
        if error:
            self.lagged = within(apply_w(design.error_weights, self.plain))
            half = self.plain.T @ self.lagged
            self.cross, self.far = half + half.T, self.lagged.T @ self.lagged

    def net(self, rho: Any) -> tuple[np.ndarray, np.ndarray]:
        """The 2×2 moments of filtered y and Wy net of filtered X, and their coefficients on it.

        An array of ρ with two trailing axes of length one gives a stack of each.
        """
        moments = self.own - rho * self.cross + rho * rho * self.far
        coefficients = np.linalg.solve(moments[..., :-2, :-2], moments[..., :-2, -2:])
        return moments[..., -2:, -2:] - moments[..., -2:, :-2] @ coefficients, coefficients

    def mix(self, lam: float, rho: float) -> tuple[np.ndarray, float]:
        """The combination of columns that gives the residuals, and their sum of squares."""
        moments, coefficients = self.net(rho)
        pair = np.array([1, -lam])
        return np.append(-coefficients @ pair, pair), max(pair @ moments @ pair, 1e-16 * self.own[-2, -2])

    def lost(self, value: Any, order: int = 0) -> Any:
        """What the Jacobian loses with the mean of each map, or the slope of that."""
        if not self.design.layout.contrasts:
            return 0.0
        return self.design.layout.copies * (1 / (1 - value) if order else -np.log1p(-value))

    def best_lambda(self, rho: float, scan: bool = True) -> Peak:
        return best_lambda(self.design, self.net(rho)[0], self.lost, scan)

    def best_rho(self) -> Peak:
        return maximise(
            lambda rho: -self.n / 2 * np.log(self.mix(0.0, rho)[1]) + self.lost(rho),
            lambda rho: self._slope(0.0, rho),
            self.design.error_weights.operator.log_jacobian,
            self.design.layout.copies,
            self._error_outline,
        )

    def _error_outline(self, rhos: np.ndarray) -> np.ndarray:
        sse = np.maximum(self.net(rhos[:, None, None])[0][:, 0, 0], 1e-16 * self.own[-2, -2])
        return -self.n / 2 * np.log(sse) + self.lost(rhos)

    def _slope(self, lam: float, rho: float) -> float:
        mix, sse = self.mix(lam, rho)
        return self.n / 2 * (mix @ (self.cross - 2 * rho * self.far) @ mix) / sse + self.lost(rho, 1)

    def height(self, lam: float, rho: float) -> float:
        pairs = (lam, self.design.w), (rho, self.design.error_weights)
        jacobian = sum(w.operator.log_jacobian(value) for value, w in pairs if value != 0)
        fit = gaussian_llf(self.mix(lam, rho)[1], self.n)
        return float(fit + self.design.layout.copies * jacobian + self.lost(lam) + self.lost(rho))

    def peaks(self, progress: Progress = None) -> list[tuple[Peak, Peak]]:
        """Every local maximum in λ and ρ together, the highest first."""
        jacobian, copies = self.design.error_weights.operator.log_jacobian, self.design.layout.copies

        tick = ticker(progress, 15)

        def score(rho: float) -> float:
            tick()
            # The starts come from a scan of both parameters, so each step need not repeat it.
            return self._slope(self.best_lambda(rho, scan=False).at, rho) + copies * jacobian(rho, 1)

        tops = [climb(score, start, jacobian) for start in self._starts()]
        distinct = {round(top.at / jacobian.knot(1), 5): top for top in tops}.values()
        pairs = [(self.best_lambda(top.at), top) for top in distinct]
        return sorted(pairs, key=lambda pair: -self.height(pair[0].at, pair[1].at))

    def _starts(self) -> np.ndarray:
        """The ρ at each bump of a rough profile of the likelihood."""
        copies = self.design.layout.copies
        lams, lag_jacobian = sketch(self.design.w.operator.log_jacobian, steps=96)
        rhos, error_jacobian = sketch(self.design.error_weights.operator.log_jacobian)
        (yy, yl), (_, ll) = self.net(rhos[:, None, None])[0].transpose(1, 2, 0)[..., None]
        sse = np.maximum(yy - 2 * lams * yl + lams**2 * ll, 1e-16 * yy)
        surface = -self.n / 2 * np.log(sse) + copies * lams**2 * lag_jacobian(lams) + self.lost(lams)
        profile = surface.max(axis=1) + copies * rhos**2 * error_jacobian(rhos) + self.lost(rhos)
        return rhos[bumps(profile)[:3]]


def best_lambda(
    design: Design, moments: np.ndarray, lost: Callable[..., float] = lambda *_: 0.0, scan: bool = True
) -> Peak:
    """The λ that maximises the likelihood, given the 2×2 moments of y and Wy net of everything else."""
    n, ((yy, yl), (_, ll)) = design.size, moments

    def sse(lam: Any) -> Any:
        return np.maximum(yy - 2 * lam * yl + lam * lam * ll, 1e-16 * yy)

    def fit(lam: Any) -> Any:
        return -n / 2 * np.log(sse(lam)) + lost(lam)

    def slope(lam: float) -> float:
        return n * (yl - lam * ll) / sse(lam) + lost(lam, 1)

    operator = design.w.operator
    # With real eigenvalues the likelihood rises with |I − λW|^(1/n), which is concave, over the length of
    # the residuals, which is convex. Such a ratio has one peak.
    if operator.scale is not None or not scan:
        return first_peak(fit, slope, operator.log_jacobian, design.layout.copies)
    return maximise(fit, slope, operator.log_jacobian, design.layout.copies, fit)


def ml(design: Design, model: str, progress: Progress = None) -> Fit:
    """Any model whose lag and error are autoregressions. WX is already in the design."""
    spec = MODELS[model]
    notices: tuple[Notice, ...] = ()
    likelihood = Likelihood(design, spec.error)
    if spec.lag and spec.error:
        require_identified(design)
        (lam, rho), *others = likelihood.peaks(progress)
        top = likelihood.height(lam.at, rho.at)
        notices = second_peak([(a.at, b.at, top - likelihood.height(a.at, b.at)) for a, b in others])
    else:
        lam = likelihood.best_lambda(0.0) if spec.lag else _ZERO
        rho = likelihood.best_rho() if spec.error else _ZERO
    mix, _ = likelihood.mix(lam.at, rho.at)
    filtered = likelihood.plain - rho.at * likelihood.lagged
    residuals, n = filtered @ mix, design.size
    sigma2, pull = residuals @ residuals / n, None
    if spec.lag:
        mean = design.y - lam.at * apply_w(design.w, design.y) - likelihood.plain @ mix
        pull = apply_w(design.w, apply_inverse(design.w, lam.at, mean))
        pull = design.layout.within(pull - rho.at * apply_w(design.error_weights, pull))
    information = spatial_information(design, lam.at if spec.lag else None, rho.at if spec.error else None)
    cov = joint_covariance(filtered[:, :-2], pull, sigma2, information)
    gamma = likelihood.start @ mix[-2:] - mix[:-2]
    values = np.array([*gamma, *[lam.at] * spec.lag, *[rho.at] * spec.error])
    return ml_result(
        design,
        model,
        *from_orthonormal(likelihood.r, values, cov),
        residuals,
        sigma2,
        likelihood.height(lam.at, rho.at),
        likelihood.own[-2, -2],
        edge_notices(**{"lambda": lam, "rho": rho}) + notices,
    )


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
    x: np.ndarray, pull: np.ndarray | None, sigma2: float, information: np.ndarray
) -> np.ndarray:
    """Of the coefficients of whitened `x` and the spatial parameters, led by a λ for each column of `pull`.

    The information is inverted by blocks: only the part of G·Xβ that X cannot explain informs λ.
    """
    k, count = x.shape[1], len(information)
    bread, information = np.linalg.inv(x.T @ x), information.copy()
    direction = np.vstack([np.zeros((k, count)), np.eye(count)])
    if pull is not None:
        pull = pull.reshape(len(x), -1)
        lags = slice(pull.shape[1])
        direction[:k, lags] = -bread @ (x.T @ pull)
        rest = pull + x @ direction[:k, lags]
        information[lags, lags] += rest.T @ rest / sigma2
    cov = direction @ invert(information) @ direction.T
    cov[:k, :k] += sigma2 * bread
    return cov


def from_orthonormal(r: np.ndarray, values: np.ndarray, cov: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn coefficients of Q back into coefficients of X = QR; the spatial parameters follow them."""
    back = np.eye(len(values))
    back[: len(r), : len(r)] = linalg.solve_triangular(r, np.eye(len(r)))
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
    gain, df = 2 * (llf - gaussian_llf(ols_sse, design.size)), len(values) - len(design.names)
    lr = TestResult.chi_squared("Likelihood ratio", gain, df) if df else None
    return Fit.from_arrays(
        design, model, "ml", values, cov, residuals, notices, sigma2=sigma2, llf=llf, lr=lr
    )
