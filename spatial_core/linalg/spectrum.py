"""The extreme real eigenvalues of a sparse W, whose reciprocals bound λ."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from spatial_core.linalg.factors import SymmetricPencil

_FIRST_MARGIN = 1e-3  # relative distance of the first shift from the rough eigenvalue
_REAL = 1e-7  # relative size of an imaginary part that is only rounding
_ROUGH = 3e-3  # relative error of the eigenvalue that only places the shift
_SYMMETRIC_TOL = 1e-9  # of the shifted inverse; the error of the eigenvalue itself is far smaller
_GENERAL_TOL = 1e-10  # tighter, since without symmetry the shift lies further out
_OUTSIDE = 1.001  # times the largest row sum, which bounds every eigenvalue


def real_ones(eigenvalues: np.ndarray) -> np.ndarray:
    return eigenvalues.real[np.abs(eigenvalues.imag) <= _REAL * np.abs(eigenvalues).max()]


def symmetric_extreme(matrix: sparse.sparray, pencil: SymmetricPencil, sign: int) -> float:
    """The largest (sign 1) or smallest (sign −1) eigenvalue of S, where `pencil` holds I and S.

    Lanczos alone crawls when eigenvalues crowd at the end, as on a large lattice. So it only
    finds a shift just outside the spectrum, and inverse iteration does the rest.
    """
    start = _start(matrix)
    rough = linalg.eigsh(sign * matrix, 1, which="LA", v0=start, tol=_ROUGH, return_eigenvectors=False)[0]
    margin = _FIRST_MARGIN
    while pencil.logdet(shift := rough * (1 + margin), -sign) == -np.inf:
        margin *= 3
    inverse = linalg.LinearOperator(matrix.shape, lambda b: pencil.solve(b, shift, -sign), dtype=float)
    top = linalg.eigsh(inverse, 1, which="LA", v0=start, tol=_SYMMETRIC_TOL, return_eigenvectors=False)[0]
    return float(sign * (shift - 1 / top))


def general_extreme(matrix: sparse.sparray, sign: int) -> float:
    """The same for any non-negative W.

    If none of the outermost eigenvalues is real, the result is a bound, which narrows the range of λ.
    """
    shift = sign * _OUTSIDE * abs(matrix).sum(axis=1).max()
    for count in (4, 24):
        try:
            nearest = linalg.eigs(
                matrix.tocsc(),
                count,
                sigma=shift,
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


def _start(matrix: sparse.sparray) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(matrix.shape[0])
