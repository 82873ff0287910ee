"""Random effects and AR(1) errors by maximum likelihood. See Millo (2014) and Anselin (2006), section 7.

β, σ² and λ are concentrated out; Newton's method finds the parameters of the error covariance.

With var u = σ²Ω, as `error_covariance.py` defines it, and u = y − λWy − Xβ,

    log L = −(NT/2)(log(2π u′Ω⁻¹u/NT) + 1) − ½ log|Ω| + T log|I − λW|.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from spatial_core.errors import InputError, Notice
from spatial_core.linalg.newton import Maximum, ascend
from spatial_core.linalg.search import RIVAL_GAP, Peak, local_maxima
from spatial_core.models.design import Design, apply_inverse, apply_w
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import EXACT_UP_TO, PROBED, invert
from spatial_core.models.ml.sar import (
    Likelihood,
    best_lambda,
    from_orthonormal,
    require_identified,
)
from spatial_core.models.result import edge_notices, rival_notice
from spatial_core.models.specs import MODELS
from spatial_core.panel.design import near_edge, shape, times_of
from spatial_core.panel.effects import with_effects
from spatial_core.panel.error_covariance import Components, outer_pencil
from spatial_core.panel.moments import NO_EFFECTS
from spatial_core.panel.result import PanelFit
from spatial_core.progress import Progress
from spatial_core.tolerances import PERFECT_FIT, TINY

_STUCK = Notice(
    "The search did not converge, so these estimates may be off. Try a simpler model.",
    code="no_convergence",
    gravity="grave",
)
_UNEVEN = Notice(
    "The periods are unevenly spaced, but the AR(1) treats each step as equally long.",
    code="uneven_periods",
    gravity="caution",
)
_FEW_PERIODS = Notice(
    "So few periods say little about the variance of the time effects, and ρ can stand in for them. Its 95% "
    "interval may cover only 85%. Fixed time effects avoid this.",
    code="small_sample",
    gravity="caution",
)
# Where ρ is scanned, on the scale of the search: from −0.9 to 0.993 of the upper end of its range.
_SCAN = np.array([-0.65, -0.45, -0.25, 0.0, 0.35, 0.7, 1.1, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0])
_EVEN = 1e-9  # gaps between periods that differ by less are equal
_NO_VARIANCE = 1e-9  # a ratio of variances this small is reported as zero
_SAME_PEAK = 1e-4  # peaks whose log-likelihoods agree to this are one
# These are on the scale of the search, on which each parameter may take any real value.
_FARTHEST = 14  # beyond it, a parameter is at the end of its range
_STARTS = (0.3, 1.5, -0.5)  # of ρ: mild, strong and negative
_ARRIVED = 0.05  # a climb that comes this close to a known peak will end there
_ANOTHER_HILL = 0.6  # a start that lies so far from every known peak gets its own climb


class _KnownPeak(Exception):
    """A climb has all but reached a summit that an earlier one found."""


class _Profile:
    """The likelihood as a function of the `free` parameters of the covariance, on scales without bounds."""

    def __init__(self, design: Design, lag: bool, base: Components, free: list[str]) -> None:
        self.design = design
        self.lag = lag
        self.base = base
        self.free = free
        self.pooled = Likelihood(design, error=False)
        self.cube = self.pooled.z.reshape(*shape(design), -1)

    def components(self, at: np.ndarray) -> Components:
        n, t = shape(self.design)
        # A variance is a function of a square, which makes zero an ordinary point of the search.
        scales: dict[str, Callable[[float], float]] = {
            "rho": lambda u: -self.design.w.operator.end(1) * np.expm1(-u),
            "psi": np.tanh,
            "phi": lambda u: np.sinh(u) ** 2 / t,
            "tau": lambda u: np.sinh(u) ** 2 / n,
        }
        values: dict = {name: float(scales[name](u)) for name, u in zip(self.free, at, strict=True)}
        return replace(self.base, **values)

    def solve(self, parts: Components) -> tuple[Peak, np.ndarray, float, float]:
        """λ, the combination of columns that gives the errors, their sum of squares, and the likelihood."""
        moments = parts.products(parts.transform(self.cube))
        coefficients = np.linalg.solve(moments[:-2, :-2], moments[:-2, -2:])
        net = moments[-2:, -2:] - moments[-2:, :-2] @ coefficients
        lam = best_lambda(self.design, net) if self.lag else Peak(0.0, False)
        pair = np.array([1, -lam.at])
        sse = max(pair @ net @ pair, PERFECT_FIT * moments[-2, -2])
        jacobian = parts.t * self.design.w.operator.log_jacobian(lam.at) if self.lag else 0.0
        llf = gaussian_llf(sse, self.design.size) + parts.log_jacobian() + jacobian
        return lam, np.append(-coefficients @ pair, pair), sse, llf

    def loglik(self, at: np.ndarray) -> float:
        parts = self.components(at)
        if np.abs(at).max() > _FARTHEST or (parts.rho and not self.design.w.operator.is_valid(parts.rho)):
            return -np.inf
        return self.solve(parts)[3]

    def maxima(self, progress: Progress) -> list[Maximum]:
        """The local maxima, highest first. With a lag and an error, each may take either role.

        After the first climbs, a scan of ρ over its range and two simpler models give further starts.
        """
        rhos = _STARTS if self.lag and "rho" in self.free else _STARTS[:1]
        errors = self.cube[:, :, -2]
        between = np.sqrt(errors.mean(axis=1).var() * self.base.t / max(errors.var(axis=1).mean(), TINY))
        found: list[Maximum] = []
        calls = count()

        def loglik(at: np.ndarray) -> float:
            if progress:  # the number of steps is unknown, so the share only approaches one
                progress(1 - 0.98 ** (next(calls) / len(rhos)))
            if any(other.converged and np.abs(at - other.at).max() < _ARRIVED for other in found):
                raise _KnownPeak
            return self.loglik(at)

        def climb_from(rho: float) -> None:
            start = {"rho": rho, "psi": 0.5, "phi": float(np.clip(np.arcsinh(between), 0.5, 8)), "tau": 1.0}
            with suppress(_KnownPeak):
                maximum = ascend(loglik, np.array([start[name] for name in self.free]))
                if all(abs(maximum.loglik - other.loglik) > _SAME_PEAK for other in found):
                    found.append(maximum)

        for rho in rhos:
            climb_from(rho)
        if "rho" in self.free:  # which is then the first
            rest = max(found, key=lambda maximum: maximum.loglik).at[1:]
            scanned = _SCAN[local_maxima(np.array([self.loglik(np.append(u, rest)) for u in _SCAN]))]
            for u in (*scanned, *self._simpler_peaks()):
                if all(abs(u - maximum.at[0]) > _ANOTHER_HILL for maximum in found):
                    climb_from(u)
        return sorted(found, key=lambda maximum: -maximum.loglik)

    def _simpler_peaks(self) -> list[float]:
        """The peaks in ρ without unit effects and with fixed ones, if those disagree or either has two.

        Random effects lie between those models, so this finds a peak that needs another variance of them.
        """
        if self.lag:
            return []
        designs = [self.design]
        with suppress(InputError):  # fixed effects can absorb a regressor
            designs.append(with_effects(self.design, "unit", contrasts=True))
        peaks = [Likelihood(design, error=True).best_rho() for design in designs]
        rivals = [peak.rival[0] for peak in peaks if peak.rival]
        shares = np.array([*(peak.at for peak in peaks), *rivals]) / self.design.w.operator.end(1)
        return list(-np.log1p(-shares)) if rivals or np.ptp(shares) > _ANOTHER_HILL else []


def random_ml(
    design: Design,
    model: str,
    effects: str,
    error_form: str,
    serial: bool,
    progress: Progress = None,
) -> PanelFit:
    spec = MODELS[model]
    w = design.w
    n, t = shape(design)
    if spec.lag and spec.error:
        require_identified(design)
    random = effects != "pooled"
    timed = effects == "random_twoways"
    free = (
        (["rho"] if spec.error else [])
        + (["psi"] if serial else [])
        + (["phi"] if random else [])
        + (["tau"] if timed else [])
    )
    pencil = outer_pencil(w) if spec.error and random and error_form == "baltagi" else None
    profile = _Profile(design, spec.lag, Components(w, t, pencil), free)
    best, *others = profile.maxima(progress)
    parts = profile.components(best.at)
    parts = replace(
        parts, phi=parts.phi * (parts.phi > _NO_VARIANCE), tau=parts.tau * (parts.tau > _NO_VARIANCE)
    )
    lam, combination, sse, llf = profile.solve(parts)
    errors = profile.cube @ combination[:, None]
    sigma2 = sse / design.size
    reported = (
        ([lam.at] if spec.lag else []) + ([parts.rho] if spec.error else []) + ([parts.psi] if serial else [])
    )
    values = np.array([*(profile.pooled.ols @ combination[-2:] - combination[:-2]), *reported])
    cov = _covariance(profile, parts, lam.at, errors, sigma2)[: len(values), : len(values)]
    predicted, residuals = _decompose(parts, errors)
    notices = edge_notices(**{"lambda": lam, "rho": Peak(parts.rho, spec.error and near_edge(w, parts.rho))})
    for other in [other for other in others if other.converged][:1]:
        rival = profile.components(other.at)
        place = (f"λ = {profile.solve(rival)[0].at:.3f} and " if spec.lag else "") + f"ρ = {rival.rho:.3f}"
        if (gap := best.loglik - other.loglik) < RIVAL_GAP or spec.lag:
            notices += (rival_notice(place, gap),)
    notices += ((_STUCK,) if not best.converged else ()) + (
        (NO_EFFECTS,) if effects == "random" and parts.phi == 0 else ()
    )
    notices += ((PROBED,) if n > EXACT_UP_TO and bool(reported) else ()) + (
        (_UNEVEN,) if serial and _uneven(design) else ()
    )
    if timed and spec.error and t < 5:
        notices += (_FEW_PERIODS,)
    return PanelFit.from_arrays(
        design,
        model,
        "ml",
        *from_orthonormal(profile.pooled.r, values, cov),
        residuals,
        notices,
        further=(("psi",) if serial else ()),
        sigma2=sigma2,
        llf=llf,
        effects=effects,
        error_form=error_form if spec.error and random else None,
        phi=parts.phi if random else None,
        phi_time=parts.tau if timed else None,
        predicted_effects=pd.Series(predicted, w.ids, name="unit effect") if random else None,
    )


def _covariance(
    profile: _Profile, parts: Components, lam: float, errors: np.ndarray, sigma2: float
) -> np.ndarray:
    """The inverse expected information of the coefficients of Q, any λ, the free parameters and σ²."""
    design = profile.design
    columns = profile.cube[:, :, :-2]
    k = columns.shape[2]
    if profile.lag:
        mean = design.y - lam * apply_w(design.w, design.y) - errors.ravel()
        expected_wy = apply_w(design.w, apply_inverse(design.w, lam, mean))
        columns = np.concatenate([columns, expected_wy.reshape(errors.shape)], axis=2)
    means = parts.products(parts.transform(columns)) / sigma2
    names = (["lambda"] if profile.lag else []) + profile.free + ["sigma2"]
    if not {"lambda", "rho", "psi"} & set(names):
        return invert(means)
    information = np.zeros((k + len(names), k + len(names)))
    information[k:, k:] = parts.information(names, lam)
    information[: len(means), : len(means)] += means
    return invert(information)


def _decompose(parts: Components, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best linear predictions of the unit effects and of the innovations."""
    turned = parts.transform(errors)[:, :, 0]
    solved = np.column_stack([parts.solve_first(turned[:, 0]), parts.solve_rest(turned[:, 1:])])
    effects = parts.phi * parts.turn[0].sum() * solved[:, 0]
    if parts.pencil:
        effects = effects - parts.rho * (parts.w.matrix.T @ effects)
    elif parts.rho:
        effects = parts.w.operator.solve(parts.rho, effects)
    return effects, (solved @ parts.mirror).ravel()


def _uneven(design: Design) -> bool:
    times = times_of(design)
    return times.dtype.kind in "iuf" and bool(np.ptp(np.diff(times)) > _EVEN)
