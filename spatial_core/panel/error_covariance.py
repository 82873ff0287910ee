"""The covariance of a panel's errors, held as T×T and sparse N×N factors.

Errors are first filtered: by B = I − ρW across space, and over time by a matrix that undoes the AR(1)
and turns the unit effect onto the first coordinate. What is left has the covariance σ²Ψ, with

    Ψ = I + d·E ⊗ K + τ·I ⊗ bb′,

where E picks the first coordinate, K is BB′ (Baltagi) or I (Kapoor, Kelejian and Prucha), and b = B1.
Data are arrays with the axes region, period and column.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from spatial_core.lazy import cached_property
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.models.design import apply_w
from spatial_core.models.ml.information import trace_probes
from spatial_core.weights.base import Weights

_Space = Callable[[np.ndarray], np.ndarray]
_Kronecker = list[tuple[np.ndarray, _Space]]
_ROUNDING = 1e-13  # a trace over the periods this small is zero, and its term is skipped


def outer_pencil(w: Weights) -> SymmetricPencil:
    """For I + d·BB′ at any d and ρ."""
    return SymmetricPencil([sparse.eye_array(w.n), w.matrix + w.matrix.T, w.matrix @ w.matrix.T])


@dataclass(frozen=True, eq=False)
class Components:
    """`phi` and `tau` are the variances of the unit and time effects over σ². Only Baltagi's form
    has a `pencil`."""

    w: Weights
    t: int
    pencil: SymmetricPencil | None = None
    rho: float = 0.0
    psi: float = 0.0
    phi: float = 0.0
    tau: float = 0.0
    logdets: dict[float, float] = field(default_factory=dict)
    """log|B| by ρ. Copies share it, since half the steps of a search change only another parameter."""

    @cached_property
    def _prais_winsten(self) -> np.ndarray:
        whiten = np.eye(self.t) - self.psi * np.eye(self.t, k=-1)
        whiten[0, 0] = np.sqrt(1 - self.psi**2)
        return whiten

    @cached_property
    def mirror(self) -> np.ndarray:
        """The reflection that takes a constant, once rid of the AR(1), to the first axis."""
        normal = self._prais_winsten.sum(axis=1)
        normal[0] += np.linalg.norm(normal)
        return np.eye(self.t) - 2 * np.outer(normal, normal) / (normal @ normal)

    @cached_property
    def turn(self) -> np.ndarray:
        return self.mirror @ self._prais_winsten

    @cached_property
    def d(self) -> float:
        return float(self.phi * self.turn[0].sum() ** 2)

    @cached_property
    def b(self) -> np.ndarray:
        return self.filter(np.ones(self.w.n))

    def filter(self, values: np.ndarray) -> np.ndarray:
        return values - self.rho * apply_w(self.w, values) if self.rho else values

    def transform(self, cube: np.ndarray) -> np.ndarray:
        return self.turn @ self.filter(cube)

    def k(self, values: np.ndarray) -> np.ndarray:
        return self.filter(values - self.rho * (self.w.matrix.T @ values)) if self.pencil else values

    @property
    def _coefficients(self) -> tuple[float, float, float]:
        return 1 + self.d, -self.d * self.rho, self.d * self.rho**2

    def _solve_effect(self, values: np.ndarray) -> np.ndarray:
        """(I + dK)⁻¹ times `values`."""
        return self.pencil.solve(values, *self._coefficients) if self.pencil else values / (1 + self.d)

    @cached_property
    def _solved_b(self) -> np.ndarray:
        return self._solve_effect(self.b) if self.tau else self.b

    def _downdate(self, solved: np.ndarray, solved_b: np.ndarray) -> np.ndarray:
        """Sherman and Morrison's correction for the time effects."""
        if not self.tau:
            return solved
        shares = np.tensordot(self.b, solved, 1) * self.tau / (1 + self.tau * self.b @ solved_b)
        return solved - np.multiply.outer(solved_b, shares)

    def solve_first(self, values: np.ndarray) -> np.ndarray:
        return self._downdate(self._solve_effect(values), self._solved_b)

    def solve_rest(self, values: np.ndarray) -> np.ndarray:
        return self._downdate(values, self.b)

    def products(self, cube: np.ndarray) -> np.ndarray:
        """Z′Ψ⁻¹Z for the columns of a transformed cube."""
        first = cube[:, 0]
        rest = np.ascontiguousarray(cube[:, 1:])
        count = cube.shape[2]
        return first.T @ self.solve_first(first) + rest.reshape(-1, count).T @ self.solve_rest(rest).reshape(
            -1, count
        )

    def log_jacobian(self) -> float:
        """−½ log|Ω/σ²|."""
        n = self.w.n
        t = self.t
        effect = self.pencil.logdet(*self._coefficients) if self.pencil else n * np.log1p(self.d)
        common = np.log1p(self.tau * self.b @ self._solved_b) + (t - 1) * np.log1p(self.tau * self.b @ self.b)
        if self.rho not in self.logdets:
            self.logdets[self.rho] = self.w.operator.logdet(self.rho) if self.rho else 0.0
        space = self.logdets[self.rho]
        return float(t * space + (n * np.log1p(-(self.psi**2)) - effect - common) / 2)

    def information(self, names: list[str], lam: float) -> np.ndarray:
        """½ tr(Ψ⁻¹ΨᵢΨ⁻¹Ψⱼ) for the named parameters, each a sum of products of a time and a space trace."""
        probes = trace_probes(self.w.matrix)
        first = np.diag(np.eye(self.t)[0])
        inverse: _Kronecker = [(first, self.solve_first), (np.eye(self.t) - first, self.solve_rest)]
        solved = [solve(probes) for _, solve in inverse]
        left: list[list] = []
        right: list[list] = []
        for name in names:
            left.append([])
            right.append([])
            for b, apply in self._derivative(name, lam):
                applied = apply(probes)
                for (a, solve), values in zip(inverse, solved, strict=True):
                    if (a @ b).any():
                        # Without time effects, `solve_rest` hands the probes back as they are.
                        left[-1].append((a @ b, applied if values is probes else apply(values)))
                        right[-1].append((a @ b, solve(applied)))

        def trace(ours: list, theirs: list) -> float:
            pairs = ((np.vdot(a, b.T), u, v) for a, u in ours for b, v in theirs)
            return sum(time * np.einsum("ij,ij->", u, v) for time, u, v in pairs if abs(time) > _ROUNDING)

        traces = np.array([[trace(ours, theirs) for theirs in right] for ours in left])
        return (traces + traces.T) / 4

    def _derivative(self, name: str, lam: float) -> _Kronecker:
        """The slope of the covariance of y in one parameter, filtered like the errors."""
        eye = np.eye(self.t)
        first = np.diag(np.eye(self.t)[0])

        def common(values: np.ndarray) -> np.ndarray:
            return np.outer(self.b, self.b @ values)

        whole: _Kronecker = [(eye, np.asarray), (self.d * first, self.k)]
        whole += [(self.tau * eye, common)] if self.tau else []
        if name == "sigma2":
            return whole
        if name == "lambda":
            return [(time, self._symmetrised(lam, space)) for time, space in whole]
        if name == "rho":
            return [(eye if self.pencil else eye + self.d * first, self._symmetrised(self.rho, np.asarray))]
        if name == "psi":
            periods = np.arange(self.t)
            lags = np.abs(np.subtract.outer(periods, periods))
            psi = self.psi
            slope = (lags * psi ** np.maximum(lags - 1, 0) + 2 * psi ** (lags + 1) / (1 - psi**2)) / (
                1 - psi**2
            )
            return [(self.turn @ slope @ self.turn.T, np.asarray)]
        return [(first, self.k)] if name == "phi" else [(eye, common)]

    def _symmetrised(self, value: float, space: _Space) -> _Space:
        """GS + SG′, for G = W(I − value·W)⁻¹."""
        w = self.w.matrix
        solve = self.w.operator.solve
        return lambda values: w @ solve(value, space(values)) + space(solve(value, w.T @ values, True))
