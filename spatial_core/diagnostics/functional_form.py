"""Levels or logarithms, with or without a spatial error: the Box–Cox tests of Baltagi and Li (2001, 2004).

With z⁽ʳ⁾ = (zʳ − 1)/r, which is log z at r = 0, the model is y⁽ʳ⁾ = X⁽ʳ⁾β + u with u = ρWu + ε. With
B = I − ρW and the standardised innovations f = Bu/σ,

    log L = −(n/2) log 2πσ² − f′f/2 + log|B| + (r − 1) Σ log yᵢ.

The expected information on r has no closed form. As in a double-length regression, its estimate is F′F + K,
where F holds the derivatives of f, and K the products of those of each region's share of the Jacobian.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize, special

from spatial_core.diagnostics.lagrange import require_ols
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted
from spatial_core.models.design import Design, apply_w
from spatial_core.models.fitting import estimate
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import invert
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult, Tests

POWERS = np.linspace(-2, 3, 51)
_RHO, _POWER = range(2)  # their places in the score
_NEAR_ZERO = 1e-6  # below this power, the derivative of the transformation is taken at its limit
_AT_EDGE = Notice(
    f"The best power is not between {POWERS[0]:g} and {POWERS[-1]:g}, so no Box–Cox form suits this outcome. "
    "It may vary too little around its mean for the power to matter.",
    code="edge",
    gravity="caution",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BoxCox(Result):
    """`power` is the most likely r if ρ = 0, and `profile` the log-likelihood of y by r.

    `transformed` names the regressors that take the same power as y.
    """

    tests: Tests[TestResult]
    power: float
    profile: pd.Series
    transformed: tuple[str, ...]
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """The tests, as in `Tests.table`."""
        return self.tests.table()

    def _shown(self) -> pd.DataFrame:
        return self.tests._shown()


@warns
def box_cox(fit: Fit, *, regressors: bool = True) -> BoxCox:
    """LM tests of the linear and the logarithmic form, which a spatial error can mask or imitate.

    Parameters
    ----------
    fit : Fit
        An OLS or SLX fit of a positive outcome. A term written as log(name) counts as that column itself.
    regressors : bool
        Whether positive regressors take the same power as y. Dummies, and variables that enter in several
        terms, never do.

    Returns
    -------
    BoxCox
        Its `tests` are linear_joint and log_joint, of a form together with ρ = 0; linear_given_error and
        log_given_error, of a form in the error model; and error_given_power, of ρ = 0 at the best power.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "house_value ~ income", w)
    >>> print(f"{sc.diagnostics.box_cox(ols).power:.2f}")
    -0.35
    """
    require_ols(fit, "The Box–Cox tests start from")
    model = _Model(fit.design, regressors)
    profile = pd.Series([model.loglik(r) for r in POWERS], pd.Index(POWERS, name="power"), name="loglik")
    top = int(profile.to_numpy().argmax())
    bounds = POWERS[max(top - 1, 0)], POWERS[min(top + 1, len(POWERS) - 1)]
    power = float(optimize.minimize_scalar(lambda r: -model.loglik(r), bounds=bounds).x)
    notices = inherited(fit) + ((_AT_EDGE,) if top in (0, len(POWERS) - 1) else ())

    def test(name: str, r: float, process: str, tested: list[int]) -> TestResult:
        restricted = estimate(model.at(r), process)
        statistic = _score_test(*model.score(r, restricted), tested)
        said = tuple(dict.fromkeys(notices + inherited(restricted)))
        return TestResult.chi_squared(name, statistic, len(tested), notices=said)

    tests = Tests(
        linear_joint=test("Joint: linear", 1, "ols", [_RHO, _POWER]),
        log_joint=test("Joint: logarithmic", 0, "ols", [_RHO, _POWER]),
        linear_given_error=test("Linear, given an error", 1, "error", [_POWER]),
        log_given_error=test("Logarithmic, given an error", 0, "error", [_POWER]),
        error_given_power=test("Error, given the best power", power, "ols", [_RHO]),
    )
    return BoxCox(
        tests=tests, power=power, profile=profile, transformed=tuple(model.logs), notices=tests.notices
    )


class _Model:
    """The design at any power. Each variable is first divided by its geometric mean, so Σ log yᵢ = 0."""

    def __init__(self, design: Design, regressors: bool) -> None:
        self.design = design
        outcome, *terms = design.terms
        if outcome.transformation != "log" and (bad := int((design.y <= 0).sum())):
            raise InputError(
                f"“{outcome.name}” is zero or negative in {counted(bad, 'row')}, so it has no logarithm to "
                "compare with its level. Choose a positive outcome, and do not standardise it."
            )
        log_y = design.y if outcome.transformation == "log" else np.log(design.y)
        self.log_y = log_y - log_y.mean()
        self.log_scale = log_y.sum()
        self.logs: dict[str, np.ndarray] = {}
        uses = Counter(source for term in terms for source in term.sources)
        for term in terms if regressors else ():
            if term.transformation not in (None, "log") or len(term.sources) > 1 or uses[term.source] > 1:
                continue
            values = design.columns([term.name])[:, 0]
            logged = term.transformation == "log"
            if len(np.unique(values)) > 2 and (logged or values.min() > 0):
                logs = values if logged else np.log(values)
                self.logs[term.name] = logs - logs.mean()

    def _with(self, x: np.ndarray, columns: dict[str, np.ndarray]) -> np.ndarray:
        """`x` with these columns, and with their spatial lags where the design has such."""
        names = self.design.names
        x = x.copy()
        for name, values in columns.items():
            x[:, names.index(name)] = values
            if name in self.design.lagged:
                x[:, names.index(f"W_{name}")] = apply_w(self.design.w, values)
        return x

    def at(self, r: float) -> Design:
        x = self._with(self.design.x, {name: _transformed(logs, r) for name, logs in self.logs.items()})
        return replace(self.design, y=_transformed(self.log_y, r), x=x)

    def loglik(self, r: float) -> float:
        """At ρ = 0, in the units of y."""
        design = self.at(r)
        q = np.linalg.qr(design.x)[0]
        e = design.y - q @ (q.T @ design.y)
        return float(gaussian_llf(e @ e, len(e)) - self.log_scale)

    def score(self, r: float, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """The score and the information of ρ, r and log σ, net of β, at a fit of the design with power r."""
        design = fit.design
        w = design.w
        rho = fit.spatial.get("rho", 0.0)
        e = fit.residuals.to_numpy()
        sigma = np.sqrt(np.mean(e**2))
        f = e / sigma
        u = design.y - fit.trend.to_numpy()
        x_slopes = self._with(0 * design.x, {name: _slope(logs, r) for name, logs in self.logs.items()})
        u_slope = _slope(self.log_y, r) - x_slopes @ fit.params.to_numpy()[: len(design.names)]
        derivatives = np.column_stack([-apply_w(w, u), u_slope - rho * apply_w(w, u_slope), -e]) / sigma
        q = np.linalg.qr(design.x - rho * apply_w(w, design.x))[0]
        derivatives = derivatives - q @ (q.T @ derivatives)

        # Region i's share of the Jacobian has the derivatives −Gᵢᵢ, log yᵢ and −1, where G = WB⁻¹.
        own = (w.operator.inverse_diagonal(rho) - 1) / rho if rho else np.zeros(w.n)
        shares = np.column_stack([-own, self.log_y, -np.ones(w.n)])
        jacobian = shares.T @ shares
        jacobian[_RHO, _RHO] = w.operator.traces(rho).gg if rho else w.matrix.multiply(w.matrix.T).sum()
        return shares.sum(axis=0) - derivatives.T @ f, derivatives.T @ derivatives + jacobian


def _transformed(logs: np.ndarray, r: float) -> np.ndarray:
    """(zʳ − 1)/r, from log z."""
    return logs * special.exprel(r * logs)


def _slope(logs: np.ndarray, r: float) -> np.ndarray:
    """Its derivative in r."""
    if abs(r) < _NEAR_ZERO:
        return logs**2 / 2
    return (logs * np.exp(r * logs) - _transformed(logs, r)) / r


def _score_test(score: np.ndarray, information: np.ndarray, tested: list[int]) -> float:
    """s′I⁻¹s, less the part of the fitted parameters. That part is zero unless one of them is at an edge."""
    rest = [place for place in range(len(score)) if place not in tested]
    fitted = score[rest] @ invert(information[np.ix_(rest, rest)]) @ score[rest]
    return float(score @ invert(information) @ score - fitted)
