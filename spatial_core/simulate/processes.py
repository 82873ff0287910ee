"""Drawing y = λWy + βx + θWx + u, for each kind of lag and error. See Anselin (2006), §2–4."""

from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse.linalg import expm_multiply

from spatial_core.data.places import centres
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, listing, require_choice, require_whole
from spatial_core.lazy import cached_property
from spatial_core.notices import inherited, warns
from spatial_core.options import ProcessName, Style
from spatial_core.seeds import whole_seed
from spatial_core.weights.base import Weights, is_symmetric
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned


@dataclass(frozen=True)
class Process:
    """`parameters` are the keywords of `draw` that it takes, and `form` is that of its lag or error."""

    title: str
    parameters: tuple[str, ...]
    form: str = "sar"


PROCESSES = MappingProxyType(
    {
        "pure": Process("Pure lag", ("lam",)),
        "lag": Process("Spatial lag", ("lam", "beta")),
        "error": Process("Spatial error", ("rho", "beta")),
        "slx": Process("Lagged X (SLX)", ("beta", "theta")),
        "durbin": Process("Durbin", ("lam", "beta", "theta")),
        "durbin_error": Process("Durbin error", ("rho", "beta", "theta")),
        "sac": Process("Lag and error (SAC)", ("lam", "rho", "beta")),
        "gns": Process("General nesting", ("lam", "rho", "beta", "theta")),
        "sma": Process("Moving average (SMA)", ("rho", "beta"), "sma"),
        "sarma": Process("Lag and moving average (SARMA)", ("lam", "rho", "beta"), "sma"),
        "car": Process("Conditional (CAR)", ("rho", "beta"), "car"),
        "mess": Process("Matrix exponential (MESS)", ("lam", "beta"), "mess"),
        "components": Process("Error components", ("kappa", "beta"), "components"),
        "common": Process("Common shock", ("kappa", "beta"), "common"),
    }
)
# Independent random streams. Links and lessons rely on a seed giving the same map, so never renumber them.
_NOISE, _OMITTED, _X, _TAILS, _SHARED, _LOADINGS = range(6)
NOISES = MappingProxyType({"normal": "Normal", "heavy": "Heavy tails", "unequal": "Heteroskedastic"})


@dataclass(frozen=True, eq=False, repr=False)
class Draw(Result):
    """One simulated map, with the noise ε behind it. `frame` holds y and x, ready to fit.

    `truth` holds the parameters under the names that a fit gives them.
    """

    model: str
    truth: dict[str, float]
    y: np.ndarray
    noise: np.ndarray
    frame: pd.DataFrame
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Plan:
    """A process with its parameters. What `seed` fixes apart from ε is the same in every replication."""

    w: Weights
    model: str = "lag"
    lam: float = 0.0
    rho: float = 0.0
    beta: float = 0.0
    theta: float = 0.0
    kappa: float = 0.0
    sigma: float = 1.0
    noise: str = "normal"
    x_lam: float = 0.0
    trend: float = 0.0
    omitted: float = 0.0
    frame: gpd.GeoDataFrame | None = None
    seed: Any = 1

    def __post_init__(self) -> None:
        require_choice("model", self.model, PROCESSES)
        require_choice("noise", self.noise, NOISES)
        object.__setattr__(self, "seed", whole_seed(self.seed))  # every stream starts from it again
        process = PROCESSES[self.model]
        operator = self.w.operator
        for name in ("lam", "rho", "beta", "theta", "kappa"):
            if getattr(self, name) != 0 and name not in process.parameters:
                takers = listing(key for key, other in PROCESSES.items() if name in other.parameters)
                raise InputError(f"The {self.model} process has no {name}. These have: {takers}.")
        sizes = [self.beta, self.theta, self.kappa, self.sigma, self.trend, self.omitted]
        if not (np.isfinite(sizes).all() and self.sigma > 0):
            raise InputError("Every parameter must be a finite number, and sigma must be above zero.")
        operator.require_valid(self.lam)
        operator.require_valid(self.x_lam, "x_lam")
        if process.form != "sma":
            operator.require_valid(self.rho, "ρ")
        elif not operator.is_valid(-self.rho):
            low, high = self.w.lambda_range
            raise InputError(
                f"ρ = {self.rho:g} is outside the range of a moving average: I + ρW is singular "
                f"at {-high:.3f} and {-low:.3f}. Choose a ρ between them."
            )
        if process.form == "car" and not is_symmetric(self.w.matrix):
            raise InputError("The CAR process needs a symmetric W. Make one with sc.simulate.mutual(w).")
        if self.trend and self.frame is None:
            raise InputError("A trend runs from west to east, so it needs the map. Pass frame=.")

    def _normal(self, *stream: int) -> np.ndarray:
        return np.random.default_rng([self.seed, *stream]).standard_normal(self.w.n)

    def _smooth(self, values: np.ndarray, share: float = 0.9) -> np.ndarray:
        return _standard(self.w.operator.solve(share * self.w.operator.end(1), values))

    @cached_property
    def x(self) -> np.ndarray:
        return _standard(self.w.operator.solve(self.x_lam, self._normal(_X)))

    @cached_property
    def mean(self) -> np.ndarray:
        mean = self.beta * self.x + self.theta * (self.w.matrix @ self.x)
        if self.trend:
            mean = mean + self.trend * _standard(centres(aligned(self.frame, self.w)).xy[:, 0])
        if self.omitted:  # related to x, or leaving it out would do no harm
            mean = mean + self.omitted * self._smooth(0.6 * self._normal(_X) + 0.8 * self._normal(_OMITTED))
        return mean

    @property
    def truth(self) -> dict[str, float]:
        has = PROCESSES[self.model].parameters
        unit = self.w.operator.end(1)
        names = {"lam": "lambda", "rho": "rho", "beta": "x", "theta": "W_x"}
        truth = {fitted: float(getattr(self, name)) for name, fitted in names.items() if name in has}
        if self.model == "mess":
            return {"alpha": float(unit * np.log1p(-truth.pop("lambda") / unit)), **truth}
        if self.model == "components":
            shared = self.kappa**2 * float((self.w.matrix.data**2).sum()) / self.w.n
            return truth | {"omega": shared / (shared + self.sigma**2)}
        return truth

    def at(self, parameter: str, value: float) -> "Plan":
        """With another λ or ρ. Neither changes x or the mean, which are handed on."""
        changed: dict[str, Any] = {parameter: value}
        other = replace(self, **changed)
        vars(other).update(x=self.x, mean=self.mean)
        return other

    def noises(self, replications: range) -> np.ndarray:
        """ε, with one column per replication."""
        return np.column_stack([self._noise(replication) for replication in replications])

    def maps(self, replications: range, noise: np.ndarray) -> np.ndarray:
        """The y that the `noises` of those replications lead to."""
        driven = self.mean[:, None] + self._error(noise, replications)
        if self.model == "mess":
            return expm_multiply(-self.truth["alpha"] * self.w.matrix, driven)
        return self.w.operator.solve(self.lam, driven)

    def _noise(self, replication: int) -> np.ndarray:
        noise = self.sigma * self._normal(_NOISE, replication + 1)
        if self.noise == "heavy":  # Student's t with 3 degrees of freedom, at unit variance
            return noise / np.sqrt(sum(self._normal(_TAILS, replication + 1, i) ** 2 for i in (1, 2, 3)))
        if self.noise == "unequal":
            spread = np.exp(0.6 * self.x)
            return noise * spread / np.sqrt(np.mean(spread**2))
        return noise

    def _error(self, noise: np.ndarray, replications: range) -> np.ndarray:
        form = PROCESSES[self.model].form
        w = self.w
        if form == "sma":
            return noise + self.rho * (w.matrix @ noise)
        if form == "car":
            return w.operator.inverse_root(self.rho, noise)
        if form in ("components", "common"):
            shocks = self.kappa * np.column_stack([self._normal(_SHARED, r + 1) for r in replications])
            return noise + (w.matrix @ shocks if form == "components" else np.outer(self.loadings, shocks[0]))
        return w.operator.solve(self.rho, noise)

    @cached_property
    def loadings(self) -> np.ndarray:
        """How strongly each region feels a common shock: about one, and alike among neighbours."""
        return 1 + self._smooth(self._normal(_LOADINGS))


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1.0)


@warns
@takes_libpysal
def draw(w: Weights, model: ProcessName = "lag", *, replication: int = 0, **settings: Any) -> Draw:
    """Draw one map from a process of `PROCESSES`. With `lam` alone, that is y = λWy + ε.

    Parameters, all zero by default: `lam`, `rho`, `beta` (of x), `theta` (of Wx) and `kappa` (the size of
    the shared part of error components, u = κWψ + ε, or of a common shock f, u = κδf + ε). For MESS,
    `lam` is the implied λ. ε has the standard deviation `sigma` and the `noise` named in `NOISES`.
    x is standardised and autocorrelated by `x_lam`. `omitted` adds a smooth variable related to x, and
    `trend` one from west to east, which needs `frame`.

    `seed` fixes everything, so ε and x stay the same as the parameters move. Another `replication`
    has a new ε and the same x.

    Parameters
    ----------
    w : Weights
        The neighbours.
    model : str
        The process.
    replication : int
        Which draw of ε.
    **settings
        The parameters named above, and `seed`.

    Returns
    -------
    Draw
        `y`, its `noise`, and a `frame` that is ready to fit.

    Examples
    --------
    >>> sc.simulate.draw(w, "lag", lam=0.6, beta=1).truth
    {'lambda': 0.6, 'x': 1.0}
    """
    plan = Plan(w, model, **settings)
    first = require_whole("replication", replication, 0)
    only = range(first, first + 1)
    noise = plan.noises(only)
    y = plan.maps(only, noise)[:, 0]
    frame = pd.DataFrame({"y": y, "x": plan.x}, w.ids)
    if model == "common":
        frame["loading"] = plan.loadings
    return Draw(model, plan.truth, y, noise[:, 0], frame, inherited(w))


@takes_libpysal
def mutual(w: Weights, style: Style = "binary") -> Weights:
    """The same neighbours with every link running both ways, which a CAR process needs.

    Parameters
    ----------
    w : Weights
        The neighbours.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.simulate.mutual(sc.weights.knn(columbus, 4)).links
    242
    """
    if is_symmetric(w.matrix):
        return w
    notice = Notice(
        "A CAR process needs mutual links, so it uses each link both ways with equal weight.",
        code="made_mutual",
        gravity="caution",
    )
    return replace(w, raw=(w.raw + w.raw.T).sign().sorted_indices(), style=style, remarks=(notice,))
