"""The parameters that are no coefficient of X: their symbols, meanings and limits."""

from typing import NamedTuple


class Parameter(NamedTuple):
    """`limits` are set where they hold for every W."""

    symbol: str
    meaning: str
    limits: tuple[float, float] | None = None

    @property
    def null_on_boundary(self) -> bool:
        """Whether zero is an end of its range, where Wald's test fails and the likelihood ratio is not χ²."""
        return self.limits is not None and self.limits[0] == 0


PARAMETERS = {
    "lambda": Parameter("λ", "spillover in y"),
    "rho": Parameter("ρ", "spillover in errors"),
    "alpha": Parameter("α", "spillover in y"),
    "omega": Parameter("ω", "shared part of errors", (0.0, 1.0)),
    "gamma": Parameter("γ", "decay with distance"),
    "tau": Parameter("τ", "own past y"),
    "eta": Parameter("η", "neighbours' past y"),
    "psi": Parameter("ψ", "persistence in time"),
}


def symbol(name: str) -> str:
    """λ for lambda, and λ₂ for lambda_2."""
    stem, _, order = name.partition("_")
    return PARAMETERS[stem].symbol + (chr(ord("₀") + int(order)) if order else "")
