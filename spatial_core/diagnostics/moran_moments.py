"""The null moments of Moran's I of a spatial model's residuals.

The fit has tuned its spatial parameters to remove just the dependence that Moran's I measures, so the
statistic varies far less than after OLS. With M = (W + W′)/2 its numerator is e′Me. Each parameter j has the
score e′Gⱼe + pⱼ′e − σ² tr Gⱼ, where ∂e/∂j = −(Gⱼe + pⱼ). Regressing the numerator on the scores leaves

    e′Ae − Σ bⱼpⱼ′e,  with A = M − Σ bⱼ(Gⱼ + Gⱼ′)/2,

which estimation does not affect (Neyman's C(α) test). Its moments are those of a quadratic form in
regression residuals. For a lag this is, but for terms of order 1/n, the LM test of Anselin (1988), ch. 8.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from spatial_core.errors import InputError
from spatial_core.models.gmm.instruments import Instruments
from spatial_core.models.least_squares import regress
from spatial_core.models.ml.error_components import ErrorCovariance
from spatial_core.models.ml.joint_filter import Filter
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.weights.base import Weights

Map = Callable[[np.ndarray], np.ndarray]
_PROBED_CELLS = 20_000  # regions times probes, which puts the variance within about 2%
_FEWEST_PROBES = 8
_NO_VARIANCE = 1e-11  # share of the variance before estimation; less is rounding


@dataclass(frozen=True)
class _Linear:
    """A matrix that is known by its products with columns, and by those of its transpose."""

    times: Map = np.asarray
    transposed: Map = np.asarray

    @classmethod
    def of(cls, matrix: sparse.sparray) -> "_Linear":
        return cls(lambda z: matrix @ z, lambda z: matrix.T @ z)

    def __matmul__(self, other: "_Linear") -> "_Linear":
        return _Linear(lambda z: self.times(other.times(z)), lambda z: other.transposed(self.transposed(z)))

    def symmetric(self, z: np.ndarray) -> np.ndarray:
        return (self.times(z) + self.transposed(z)) / 2


@dataclass(frozen=True)
class _Model:
    """A fit as independent innovations `e`, with whitened regressors `x`.

    `forms` and `linear_terms` hold Gⱼ and pⱼ, the latter in units of σ and only for the first parameters.
    `metric` gives the inner product of data, for CAR, whose whitening is never carried out.
    """

    e: np.ndarray
    x: np.ndarray
    forms: list[_Linear]
    linear_terms: list[np.ndarray] = field(default_factory=list)
    metric: Map = np.asarray


def moran_moments(fit: Fit) -> tuple[float, float, float]:
    """Moran's I of the innovations, with its mean and variance if the fitted model is right."""
    w = fit.design.w
    model = _MODELS.get(MODELS[fit.model].process, _filtered)(fit)
    e = model.e / np.sqrt(model.e @ model.metric(model.e) / w.n)
    x = np.linalg.qr(model.x)[0]
    q = x @ np.linalg.inv(np.linalg.cholesky(x.T @ model.metric(x))).T
    probes = _probes(w.n)
    # M, then each parameter's G, then the identity for σ², each times the probes, Q and e.
    columns = np.column_stack([probes, q, e])
    products = np.array([form.symmetric(columns) for form in (_Linear.of(w.matrix), *model.forms, _Linear())])
    probed, on_q, on_e = np.split(products, [probes.shape[1], -1], axis=2)
    covariance = 2 * np.tensordot(probed, probed, ((1, 2), (1, 2)))
    linear_terms = np.zeros((len(products), w.n))
    for place, linear_term in enumerate(model.linear_terms, 1):
        linear_terms[place] = linear_term - q @ (q.T @ linear_term)
    covariance += linear_terms @ linear_terms.T
    combination = np.append(1, -np.linalg.lstsq(covariance[1:, 1:], covariance[1:, 0])[0])

    aq = np.tensordot(combination, on_q, 1)
    inner = q.T @ model.metric(aq)
    mean = -np.trace(inner)
    whole = combination @ covariance @ combination
    variance = whole - 4 * (aq * model.metric(aq)).sum() + 2 * (inner**2).sum()
    variance = (variance - 2 * mean**2 / (w.n - len(inner))) * w.n / (w.n - len(inner) + 2)
    mean *= w.n / (w.n - len(inner))
    if fit.estimator in ("iv", "gmm"):
        # Only ML sets the scores to zero, and only there do the coefficients not reach the statistic.
        if "rho" in fit.spatial:
            trace = -fit.design.error_weights.operator.log_jacobian(fit.params["rho"], 1)
            mean -= combination[1] * (e @ on_e[1, :, 0] - trace)
        variance += _instrumented(fit, np.tensordot(combination, on_e[..., 0], 1))
    if min(whole, variance) <= _NO_VARIANCE * covariance[0, 0]:
        raise InputError(
            "This fit leaves Moran's I of its residuals no room to vary, so there is nothing to test. "
            "Compare it with a wider model instead."
        )
    scale = w.matrix.sum()
    return model.metric(e) @ on_e[0, :, 0] / scale, mean / scale, variance / scale**2


def _probes(n: int) -> np.ndarray:
    """Columns Z with tr Z′BZ = tr B: exactly on a small map, and on average on a large one."""
    count = max(_PROBED_CELLS // n, _FEWEST_PROBES)
    if count >= n:
        return np.eye(n)
    return np.random.default_rng(0).choice([-1.0, 1.0], (n, count)) / np.sqrt(count)


def _filter(weights: list[Weights], values: np.ndarray, n: int) -> tuple[_Linear, _Linear]:
    """I − Σ cᵢWᵢ and its inverse."""
    if not weights:
        return _Linear(), _Linear()
    matrix = sparse.eye_array(n) - sum(c * w.matrix for c, w in zip(values, weights, strict=True))
    if len(weights) == 1:
        solve: Callable[..., np.ndarray] = partial(weights[0].operator.solve, values[0])
    else:
        factor = Filter(weights, n).factor(values)
        assert factor is not None
        solve = factor.solve
    return _Linear.of(matrix), _Linear(solve, partial(solve, transpose=True))


def _filtered(fit: Fit) -> _Model:
    """Any mix of lags, autoregressive or moving-average errors, and one variance per group."""
    design = fit.design
    weights = fit.weights
    # After 2SLS, Wy is one more endogenous regressor.
    lags = [name for name in weights if name.startswith("lambda") and fit.estimator == "ml"]
    errors = [name for name in weights if name.startswith("rho")]
    moving = MODELS[fit.model].process == "sma"
    rhos = fit.spatial[errors].to_numpy()
    spread = _filter([weights[name] for name in lags], fit.spatial[lags].to_numpy(), fit.n)[1]
    matrix, inverse = _filter([weights[name] for name in errors], -rhos if moving else rhos, fit.n)
    whiten, colour = (inverse, matrix) if moving else (matrix, inverse)
    sd = np.full(fit.n, np.sqrt(fit.sigma2))
    groups = []
    if design.groups is not None and fit.variances is not None:
        codes = design.groups.codes
        sd = np.sqrt(fit.variances.to_numpy())[codes]
        groups = [_Linear.of(sparse.diags_array(1.0 * (codes == code))) for code in np.unique(codes)[1:]]
    shrink, stretch = (_Linear.of(sparse.diags_array(values)) for values in (1 / sd, sd))
    passed_on = [shrink @ whiten @ _Linear.of(weights[name].matrix) @ spread for name in lags]
    forms = [step @ colour @ stretch for step in passed_on]
    for name in errors:
        lag = _Linear.of(weights[name].matrix)
        forms.append(shrink @ (inverse @ lag if moving else lag @ inverse) @ stretch)
    linear_terms = [step.times(fit.trend.to_numpy()) for step in passed_on]
    return _Model(
        fit.residuals.to_numpy() / sd, (shrink @ whiten).times(design.x), forms + groups, linear_terms
    )


def _conditional(fit: Fit) -> _Model:
    """The innovations are (I − ρW)^½ u. That root commutes with W, so only its square is ever needed."""
    w = fit.design.w
    matrix, inverse = _filter([w], fit.spatial.to_numpy(), w.n)
    u = fit.design.y - fit.trend.to_numpy()
    return _Model(u, fit.design.x, [_Linear.of(w.matrix) @ inverse], metric=matrix.times)


def _exponential(fit: Fit) -> _Model:
    w = fit.design.w.matrix
    trend = fit.trend.to_numpy()
    trend = trend - fit.design.y.mean() * (fit.design.islands == "intercept")
    return _Model(fit.residuals.to_numpy(), fit.design.x, [_Linear.of(w)], [w @ trend / np.sqrt(fit.sigma2)])


def _components(fit: Fit) -> _Model:
    omega = fit.params["omega"]
    e = fit.residuals.to_numpy()
    if omega == 0:  # held at its bound, so not tuned
        return _Model(e, fit.design.x, [])
    covariance = ErrorCovariance(fit.design.w)
    # G is ½V⁻¹ ∂V/∂ω = (I − V⁻¹)/2ω, and the identity is among the forms already.
    inverse = partial(covariance.solve, a=1 - omega, b=omega)
    return _Model(e, covariance.whiten(fit.design.x, omega), [_Linear(inverse, inverse)])


def _instrumented(fit: Fit, ae: np.ndarray) -> float:
    """What errors in the coefficients of endogenous terms add to the variance (Anselin and Kelejian 1997)."""
    instruments = Instruments(fit.design, "lambda" in fit.spatial, fit.w_lags or 1)
    rho = fit.spatial.get("rho", 0.0)
    basis = instruments.basis(rho)
    if basis is None:
        return 0.0
    z = instruments.filtered(instruments.z, rho)
    unexplained = z - basis @ (basis.T @ z)
    influence = regress(fit.design.y, z, basis).influence
    return float(4 * ((influence @ (unexplained.T @ ae)) ** 2).sum())


_MODELS = {"car": _conditional, "mess": _exponential, "components": _components}
