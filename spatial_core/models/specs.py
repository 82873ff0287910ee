"""The tables of models, estimators and covariances."""

from dataclasses import dataclass
from types import MappingProxyType


@dataclass(frozen=True)
class Spec:
    """Which spatial terms a model has, and its estimators, the default first.

    `process` is the form that the lag or the error takes: an autoregression (sar), a moving average
    (sma), a conditional autoregression (car), error components (components) or a matrix exponential (mess).
    """

    title: str
    estimators: tuple[str, ...]
    lag: bool = False
    error: bool = False
    wx: bool = False
    process: str = "sar"
    lag_parameter: str = "lambda"
    error_parameter: str = "rho"

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the spatial parameters, which follow the coefficients in `Fit.params`."""
        lag = [self.lag_parameter] if self.lag else []
        error = [self.error_parameter] if self.error else []
        return (*lag, *error)

    @property
    def groupwise(self) -> bool:
        """Whether ML can give each group of rows its own variance."""
        return self.process == "sar"

    @property
    def higher_order(self) -> bool:
        """Whether its lag or its error can take several W."""
        return self.process in ("sar", "sma") and bool(self.parameters) and not self.wx


MODELS = MappingProxyType(
    {
        "ols": Spec("OLS", ("ols", "ml", "iv")),
        "slx": Spec("Lagged X (SLX)", ("ols", "ml", "iv"), wx=True),
        "lag": Spec("Spatial lag", ("ml", "iv"), lag=True),
        "error": Spec("Spatial error", ("ml", "gmm"), error=True),
        "durbin": Spec("Durbin", ("ml", "iv"), lag=True, wx=True),
        "durbin_error": Spec("Durbin error", ("ml", "gmm"), error=True, wx=True),
        "sac": Spec("Lag and error (SAC)", ("ml", "gmm"), lag=True, error=True),
        "gns": Spec("General nesting", ("ml", "gmm"), lag=True, error=True, wx=True),
        "sma": Spec("Moving average (SMA)", ("ml",), error=True, process="sma"),
        "sarma": Spec("Lag and moving average (SARMA)", ("ml",), lag=True, error=True, process="sma"),
        "components": Spec(
            "Error components", ("ml",), error=True, process="components", error_parameter="omega"
        ),
        "car": Spec("Conditional (CAR)", ("ml",), error=True, process="car"),
        "mess": Spec("Matrix exponential (MESS)", ("ml",), lag=True, process="mess", lag_parameter="alpha"),
    }
)


@dataclass(frozen=True)
class Estimator:
    """`covariances` are the keys of `COVARIANCES` that it offers, the default first."""

    title: str
    covariances: tuple[str, ...]


ESTIMATORS = MappingProxyType(
    {
        "ols": Estimator("Least squares", ("classic", "white", "hac")),
        "ml": Estimator("Maximum likelihood", ("classic",)),
        "iv": Estimator("Two-stage least squares", ("classic", "white", "hac")),
        "gmm": Estimator("Generalised moments", ("classic", "white", "het", "hac")),
    }
)

COVARIANCES = MappingProxyType(
    {
        "classic": "Classic",
        "white": "White",
        "het": "Robust moments",
        "hac": "Spatial HAC",
    }
)
