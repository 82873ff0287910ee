"""The table of models."""

from dataclasses import dataclass
from types import MappingProxyType


@dataclass(frozen=True)
class Spec:
    """Which spatial terms a model has, and its estimators, the default first."""

    title: str
    estimators: tuple[str, ...]
    lag: bool = False
    error: bool = False


MODELS = MappingProxyType(
    {
        "ols": Spec("OLS", ("ols",)),
        "lag": Spec("Spatial lag", ("ml",), lag=True),
        "error": Spec("Spatial error", ("ml",), error=True),
    }
)
