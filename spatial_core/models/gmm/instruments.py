"""Instruments for Wy and for further endogenous regressors, and two-stage least squares with them.

The lag model is y = Zδ + ε, with Z = (X, Wy) and δ = (β, λ). Since E Wy = W(I − λW)⁻¹Xβ = WXβ + λW²Xβ + …,
the columns H = (X, WX, W²X) are instruments for Z. `textbook.lag_2sls` is the plain version. Here H is
replaced by an orthonormal basis of the same span, which gives the same Ẑ and drops instruments that repeat
others.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg

from spatial_core.errors import InputError, Notice, counted
from spatial_core.models.design import Design, apply_inverse, apply_w, require_independent
from spatial_core.models.least_squares import (
    DEFAULTS,
    FULL_LEVERAGE,
    Options,
    Regression,
    instrument_notices,
    least_f,
    orthonormal,
    range_notices,
    regress,
    worth_lagging,
)
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.models.terms import Term, term_name
from spatial_core.results import TestResult

BEST = ("lee", "series")
_SINGULAR = 1e-10  # least ratio of the eigenvalues of a covariance that is inverted
_NO_RESIDUAL = 1e-6  # share of the usual residual that is only rounding
_SAME_AS_OLS = Notice(
    "No regressor is endogenous, so 2SLS gives the estimates of OLS. Name one, and an instrument for it.",
    code="no_endogenous",
)
_INSIDE = 0.99  # share of the range of λ to which a first estimate is cut back
_SERIES_GROWTH = 0.35  # the series for the best instrument has n to this power of terms


def with_endogenous(
    design: Design, names: Sequence[str], terms: Sequence[Term], rows: pd.DataFrame
) -> Design:
    """Mark the terms `names` as endogenous, with `terms` as instruments. Their WX terms follow them."""
    names = [term_name(name) for name in names]
    if not names:
        raise InputError("Instruments stand in for a regressor. Name it in endogenous, or leave them out.")
    known = {term.name: term for term in design.terms[1:]}
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"“{unknown[0]}” is not a regressor, so it cannot be endogenous. Add it to x.")
    suspect = {known[name].source for name in names}
    tainted = [term.name for term in (*terms, *known.values()) if suspect.intersection(term.sources)]
    if own := [name for name in tainted if name not in names]:
        raise InputError(f"“{own[0]}” is made from an endogenous regressor. Treat it as endogenous too.")
    if twice := [term.name for term in terms if term.name in known]:
        raise InputError(f"“{twice[0]}” is both a regressor and an instrument. Choose one outside the model.")
    terms = [term.learn(rows, term.numbers(rows).to_numpy()) for term in terms]
    inside = [column for name in dict.fromkeys(names) for column in known[name].names]
    outside = [column for term in terms for column in term.names]
    if len(outside) < len(inside):
        raise InputError(
            f"The model has {counted(len(inside), 'endogenous regressor')} and "
            f"{counted(len(outside), 'instrument')}. Give at least one instrument for each: a variable "
            "that moves the regressor, but has no effect of its own on y."
        )
    values = np.hstack([term.columns(rows) for term in terms])
    exogenous = [name for name in design.regressors if name not in inside]
    require_independent(np.hstack([design.columns(exogenous), values]), exogenous + outside)
    if lagged := [f"W_{name}" for name in inside if name in design.lagged]:
        values = np.hstack([values, apply_w(design.w, values)])
    return replace(design, endogenous=(*inside, *lagged), instruments=values)


class Instruments:
    """The instruments of `z`, which is X followed by Wy if the model has a `lag`.

    They are the exogenous columns and the design's own instruments, and with a lag also W to W^`w_lags`
    times these. The constant is never lagged. See Kelejian and Prucha (1998).
    """

    def __init__(self, design: Design, lag: bool, w_lags: int) -> None:
        self.design = design
        self.lag = lag
        self.z = np.column_stack([design.x, apply_w(design.w, design.y)]) if lag else design.x
        names = [name for name in design.names if name not in design.endogenous]
        self.exogenous = design.columns(names)
        self.given = np.empty((len(design.y), 0)) if design.instruments is None else design.instruments
        powers = [np.hstack([design.columns(worth_lagging(names)), self.given])]
        for _ in range(w_lags * lag):
            powers.append(apply_w(design.w, powers[-1]))
        self.lags = np.hstack([self.given[:, :0], *powers[1:]])
        self._last: tuple[float, np.ndarray] | None = None

    def filtered(self, values: np.ndarray, rho: float) -> np.ndarray:
        return values - rho * apply_w(self.design.error_weights, values) if rho else values

    def basis(self, rho: float = 0.0) -> np.ndarray | None:
        """Orthonormal instruments for the model that ρ filters, or None if nothing is endogenous."""
        if not (self.lag or self.design.endogenous):
            return None
        if self._last is None or self._last[0] != rho:
            outside = np.hstack([self.filtered(self.given, rho), self.lags])
            self._last = rho, orthonormal(self.filtered(self.exogenous, rho), outside)
        return self._last[1]

    def notices(self, rho: float = 0.0) -> tuple[Notice, ...]:
        """Of weak instruments. Correlated errors inflate a first-stage F, so ρ filters them out first."""
        if (basis := self.basis(rho)) is None:
            return ()
        suspects: dict[str | None, np.ndarray] = {None: self.z[:, -1]} if self.lag else {}
        for name in (names := self.design.endogenous):
            words = f"“{name}”" if len(names) > 1 else "the endogenous regressor"
            suspects[words] = self.design.columns([name])[:, 0]
        k = self.exogenous.shape[1]
        least = least_f(self.design, self.lag and bool(rho), basis.shape[1] - k)
        return tuple(
            said
            for name, z in suspects.items()
            for said in instrument_notices(self.filtered(z, rho), basis, k, name, least)
        )

    def best(self, coefficients: np.ndarray, rho: float, kind: str | None) -> np.ndarray | None:
        """The expectation of the filtered `z` at earlier estimates, which is its best instrument.

        That of Wy is W(I − λW)⁻¹Xβ (Lee 2003), or the first n^0.35 terms of its series (Kelejian,
        Prucha and Yuzefovich 2004).
        """
        if kind is None or (basis := self.basis()) is None:
            return None
        w = self.design.w
        x = basis @ (basis.T @ self.design.x)
        lam = coefficients[-1]
        trend = x @ coefficients[:-1]
        reach = _INSIDE * w.operator.end(1)
        lam = np.clip(lam, -reach, reach)  # any λ gives valid instruments, and one inside gives finite ones
        expected = apply_inverse(w, lam, trend) if kind == "lee" else trend
        if kind == "series" and self.design.islands == "intercept":
            # Starting from the mean of y keeps the level of y out of the part that the series cuts off.
            expected = trend + lam * self.design.y.mean() * w.matrix.sum(axis=1)
        for _ in range(round(w.n**_SERIES_GROWTH) if kind == "series" else 0):
            expected = trend + lam * apply_w(w, expected)
        return orthonormal(self.filtered(x, rho), self.filtered(apply_w(w, expected), rho)[:, None])

    def overidentification(self, options: Options, rho: float = 0.0) -> TestResult | None:
        """Whether the instruments agree: Sargan's test, or with a robust covariance Hansen's J."""
        basis = self.basis(rho)
        if basis is None or (spare := basis.shape[1] - self.z.shape[1]) < 1:
            return None
        y = self.filtered(self.design.y, rho)
        z = self.filtered(self.z, rho)
        e = regress(y, z, basis).residuals
        if options.cov == "classic":
            return TestResult.chi_squared("Sargan", len(e) * ((basis.T @ e) ** 2).sum() / (e @ e), spare)
        if (weighted := _weighted(basis, e, options)) is None:
            return None
        gaps = regress(weighted.T @ y, weighted.T @ z).sse
        return TestResult.chi_squared("Hansen's J", gaps, spare)


def _weighted(basis: np.ndarray, residuals: np.ndarray, options: Options) -> np.ndarray | None:
    """The instruments, mixed so that their products with the errors are uncorrelated with unit variance."""
    # A row with a dummy to itself, such as a lone island, has no residual. It gets the usual variance.
    alone = (basis**2).sum(axis=1) > FULL_LEVERAGE
    usual = np.sqrt(np.mean(residuals**2))
    residuals = np.where(alone & (np.abs(residuals) < _NO_RESIDUAL * usual), usual, residuals)
    scores = basis * residuals[:, None]
    cov = scores.T @ (scores if options.kernel is None else options.kernel @ scores)
    values, vectors = linalg.eigh((cov + cov.T) / 2)
    return basis @ (vectors / np.sqrt(values)) if values[0] > _SINGULAR * values[-1] else None


def _efficient(
    y: np.ndarray, z: np.ndarray, basis: np.ndarray, first: Regression, options: Options
) -> tuple[Regression, np.ndarray]:
    """2SLS with the moments weighted by the inverse of their covariance. See White (1982)."""
    if (weighted := _weighted(basis, first.residuals, options)) is None:
        raise InputError(
            "The covariance of the moments cannot be inverted, so they cannot be weighted by it. "
            "Use a narrower bandwidth or the Parzen kernel."
        )
    found = regress(weighted.T @ y, weighted.T @ z)
    residuals = y - z @ found.coefficients
    return Regression(found.coefficients, residuals, weighted @ found.influence), found.covariance(1.0)


def two_stage(design: Design, model: str = "lag", options: Options = DEFAULTS) -> Fit:
    """2SLS, with or without a lag of y. Best instruments and efficient weights each take a second round."""
    lag = MODELS[model].lag
    instruments = Instruments(design, lag, options.w_lags)
    y = design.y
    z = instruments.z
    basis = instruments.basis()
    cov = None
    found = regress(y, z, basis)
    notices = (_SAME_AS_OLS,) if basis is None else instruments.notices()
    if options.best:
        found = regress(y, z, instruments.best(found.coefficients, 0.0, options.best))
    elif options.efficient and basis is not None:
        found, cov = _efficient(y, z, basis, found, options)
    sigma2 = found.sse / (design.size - z.shape[1])
    return Fit.from_arrays(
        design,
        model,
        "iv",
        found.coefficients,
        found.covariance(sigma2, options) if cov is None else cov,
        found.residuals,
        notices + (range_notices(design, found.coefficients[-1]) if lag else ()),
        sigma2=sigma2,
        covariance=options.cov,
        w_lags=options.w_lags if lag else None,
        overidentification=instruments.overidentification(options),
        influence=found.influence,
    )
