"""Least squares in one stage or two, with classic, White and spatial HAC covariances.

OLS is b = (X′X)⁻¹X′y. With the instruments H, 2SLS is δ = (Ẑ′Ẑ)⁻¹Ẑ′y, where Ẑ = H(H′H)⁻¹H′Z. Both are
computed from a QR factorisation. The covariance is σ²(Ẑ′Ẑ)⁻¹, or the sandwich

    (Ẑ′Ẑ)⁻¹ (Σᵢⱼ kᵢⱼ eᵢeⱼ ẑᵢẑⱼ′) (Ẑ′Ẑ)⁻¹,

where k is the identity for White's covariance, and a kernel of distance for the spatial HAC one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from spatial_core.errors import InputError, Notice
from spatial_core.models.design import Design, apply_w
from spatial_core.models.result import Fit
from spatial_core.tolerances import TINY

WEAK_F = 10  # the rule of thumb of Staiger and Stock (1997)
# How the names of a panel's time effects start. Only the first kind is lagged to make instruments.
PERIOD_DUMMY = "\0dummy"
PERIOD_INTERCEPT = "\0intercept"
FULL_LEVERAGE = 1 - 1e-8  # a row with more has a column to itself, and so no residual
_SPANNED = 1e-13  # share of its length that is left of a column which repeats the others
_NEW_DIRECTION = 1e-12  # least length that a unit column must add to a basis


@dataclass(frozen=True, eq=False)
class Options:
    """What the estimators other than ML can be told. `kernel` holds the weights of the HAC covariance."""

    cov: str = "classic"
    w_lags: int = 2
    kernel: sparse.csr_array | None = None
    best: str | None = None
    efficient: bool = False
    iterate: bool = False


DEFAULTS = Options()


@dataclass(frozen=True, eq=False)
class Regression:
    """`influence` is Ẑ(Ẑ′Ẑ)⁻¹, so that the coefficients are its products with y."""

    coefficients: np.ndarray
    residuals: np.ndarray
    influence: np.ndarray

    @property
    def sse(self) -> float:
        return float(self.residuals @ self.residuals)

    def covariance(self, sigma2: float, options: Options = DEFAULTS) -> np.ndarray:
        if options.cov == "classic":
            return sigma2 * self.influence.T @ self.influence
        scores = self.influence * self.residuals[:, None]
        cov = scores.T @ (scores if options.kernel is None else options.kernel @ scores)
        if (np.diag(cov) <= 0).any():
            raise InputError(
                "This kernel gives a negative variance. Use a narrower bandwidth or the Parzen kernel."
            )
        return (cov + cov.T) / 2


def regress(y: np.ndarray, z: np.ndarray, instruments: np.ndarray | None = None) -> Regression:
    """OLS of y on z, or 2SLS given orthonormal `instruments`."""
    q, r = np.linalg.qr(z if instruments is None else instruments @ (instruments.T @ z))
    if (np.abs(np.diag(r)) <= _SPANNED * np.linalg.norm(z, axis=0)).any():
        raise InputError(
            "The instruments cannot tell Wy, or another endogenous term, from the regressors. Add a "
            "regressor or an instrument that varies between neighbours, or estimate by maximum likelihood."
        )
    inverse = linalg.solve_triangular(r, np.eye(len(r)))
    coefficients = inverse @ (q.T @ y)
    return Regression(coefficients, y - z @ coefficients, q @ inverse.T)


def orthonormal(x: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """An orthonormal basis that starts with that of `x` and goes on with whatever `extra` adds to it."""
    q = np.linalg.qr(x)[0]
    rest = extra / np.maximum(np.linalg.norm(extra, axis=0), TINY)
    for _ in range(2):  # a second pass removes what rounding left
        rest = rest - q @ (q.T @ rest)
    left, singular, _ = np.linalg.svd(rest, full_matrices=False)
    return np.hstack([q, left[:, singular > _NEW_DIRECTION]])


def worth_lagging(names: Sequence[str]) -> list[str]:
    """All but the intercepts. Lagging one for each period would give so many instruments that λ is biased."""
    return [name for name in names if name != "const" and not name.startswith(PERIOD_INTERCEPT)]


def least_f(design: Design, error: bool, count: int) -> int:
    """The first-stage F that `count` instruments of Wy need for intervals that hold.

    With Wy, WX and Wu together, an F just above 10 is mostly luck: λ's interval then covers only 78%.
    Lagged period dummies are many, and the bias in standard errors grows as √(count / F).
    """
    least = 50 if error and design.lagged else WEAK_F
    has_dummies = any(name.startswith(PERIOD_DUMMY) for name in design.names)
    return max(least, 2 * count) if has_dummies and count > WEAK_F else least


def lagged_regressors(design: Design, w_lags: int) -> np.ndarray:
    """WX, W²X and so on, the instruments for Wy. The constant is never lagged."""
    powers = [design.columns(worth_lagging(design.names))]
    for _ in range(w_lags):
        powers.append(apply_w(design.w, powers[-1]))
    return np.hstack(powers[1:])


def instrument_notices(
    wy: np.ndarray,
    instruments: np.ndarray,
    k: int,
    name: str | None = None,
    least: int = WEAK_F,
    lost: int = 0,
) -> tuple[Notice, ...]:
    """Warn if the instruments after the first k say little about Wy, or the regressor `name`.

    `lost` counts the observations that fixed effects have used up.
    """
    explained = instruments.T @ wy
    left = wy - instruments @ explained
    n, count = instruments.shape
    if n <= count:
        raise InputError(f"There are {count} instruments for {n} rows. Use fewer regressors or lower w_lags.")
    f = (explained[k:] ** 2).mean() / max(left @ left / max(n - lost - count, 1), TINY)
    what = "λ" if name is None else f"the coefficient of {name}"
    remedy = (
        "maximum likelihood needs no instruments" if name is None else "look for one that is closer to it"
    )
    text = (
        f"The instruments are weak: their first-stage F is {f:.1f}, below {least}. The estimate of {what} "
        f"leans towards OLS and its interval is unreliable; {remedy}."
    )
    return (Notice(text, code="weak_instruments", gravity="grave"),) if f < least else ()


def range_notices(design: Design, lam: float) -> tuple[Notice, ...]:
    if design.w.operator.is_valid(lam):
        return ()
    low, high = design.w.lambda_range
    text = (
        f"λ = {lam:.3f} is outside the range that these weights allow ({low:.3f} to {high:.3f}), so the "
        "model is explosive and has no impacts. Maximum likelihood stays inside the range."
    )
    return (Notice(text, code="explosive", gravity="grave"),)


def gaussian_llf(sse: Any, n: int) -> Any:
    """The normal log-likelihood with σ² concentrated out, for one sum of squares or an array of them."""
    llf = -n / 2 * (np.log(2 * np.pi * sse / n) + 1)
    return llf if isinstance(llf, np.ndarray) else float(llf)


def ols(design: Design, model: str = "ols", options: Options = DEFAULTS) -> Fit:
    within = design.layout.within
    found = regress(within(design.y), within(design.x))
    df = design.size - len(design.names)
    return Fit.from_arrays(
        design,
        model,
        "ols",
        found.coefficients,
        found.covariance(found.sse / df, options),
        found.residuals,
        sigma2=found.sse / df,
        llf=gaussian_llf(found.sse, len(design.y)),
        df_resid=df,
        covariance=options.cov,
    )
