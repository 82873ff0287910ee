"""The extreme real eigenvalues of a sparse W, whose reciprocals bound λ."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from spatial_core.cancelling import checkpoint
from spatial_core.linalg.factors import SymmetricPencil

_FIRST_MARGIN = 1e-3  # relative distance of the first shift from the rough eigenvalue
_REAL = 1e-7  # relative size of an imaginary part that is only rounding
_ROUGH = 3e-3  # relative error of the eigenvalue that only places the shift
_BEYOND_ROUGH = 1.05  # times the rough eigenvalue, which may fall a little short
_SYMMETRIC_TOL = 1e-9  # of the shifted inverse; the error of the eigenvalue itself is far smaller
_GENERAL_TOL = 1e-10  # tighter, since without symmetry the shift lies further out
_OUTSIDE = 1.001  # times a bound on the eigenvalues, such as the largest row sum


def real_ones(eigenvalues: np.ndarray) -> np.ndarray:
    return eigenvalues.real[np.abs(eigenvalues.imag) <= _REAL * np.abs(eigenvalues).max()]


def symmetric_extreme(matrix: sparse.sparray, pencil: SymmetricPencil, sign: int) -> float:
    """The largest (sign 1) or smallest (sign −1) eigenvalue of S, where `pencil` holds I and S.

    Lanczos alone crawls when eigenvalues crowd at the end, as on a large lattice. So it only
    finds a shift just outside the spectrum, and inverse iteration does the rest.
    """
    start = _start(matrix)
    rough = _rough_largest(sign * matrix)
    margin = _FIRST_MARGIN
    while pencil.logdet(shift := rough * (1 + margin), -sign) == -np.inf:
        margin *= 3
    inverse = linalg.LinearOperator(matrix.shape, lambda b: pencil.solve(b, shift, -sign), dtype=float)
    top = linalg.eigsh(inverse, 1, which="LA", v0=start, tol=_SYMMETRIC_TOL, return_eigenvectors=False)[0]
    return float(sign * (shift - 1 / top))


def general_extreme(
    matrix: sparse.sparray, solve: Callable[[float, np.ndarray], np.ndarray], sign: int
) -> float:
    """The same for any non-negative W, where `solve` gives (I − λW)⁻¹b.

    No eigenvalue has a real part beyond those of (W + W′)/2 (Bendixson), which places the shift. If none of
    the outermost eigenvalues is real, the result is a bound, which narrows the range of λ.
    """
    bound = abs(matrix).sum(axis=1).max()
    if sign < 0:
        bound = min(bound, _BEYOND_ROUGH * _rough_largest(-(matrix + matrix.T) / 2))
    shift = sign * _OUTSIDE * bound
    inverse = linalg.LinearOperator(matrix.shape, lambda b: -solve(1 / shift, b) / shift, dtype=float)
    for count in (4, 24):
        try:
            nearest = linalg.eigs(
                matrix,
                count,
                sigma=shift,
                OPinv=inverse,
                v0=_start(matrix),
                tol=_GENERAL_TOL,
                maxiter=300,
                return_eigenvectors=False,
            )
        except linalg.ArpackNoConvergence:
            return float(shift / _OUTSIDE)
        if len(real := real_ones(nearest)):
            return float(sign * (sign * real).max())
    return float(shift - sign * np.abs(nearest - shift).max())


def _rough_largest(symmetric: sparse.sparray) -> float:
    def times(b: np.ndarray) -> np.ndarray:
        checkpoint()
        return symmetric @ b

    operator = linalg.LinearOperator(symmetric.shape, times, dtype=float)
    start = _start(symmetric)
    return float(linalg.eigsh(operator, 1, which="LA", v0=start, tol=_ROUGH, return_eigenvectors=False)[0])


def _start(matrix: sparse.sparray) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(matrix.shape[0])
