"""Decompositions of large dense matrices that can be cancelled.

LAPACK cannot be interrupted, and SciPy's wrappers hold the interpreter's lock while it runs. So these use
NumPy's, which release it, and where somebody may want to cancel, a large one runs in a process of its own.
"""

import numpy as np

from spatial_core.linalg.stoppable import stoppable

# The rows up to which one core needs less than about a second.
_QUICK = {"eigh": 1_500, "eigvalsh": 2_000, "eigvals": 900, "inv": 2_200}


def eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of a symmetric matrix, ascending, and its eigenvectors as columns."""
    values, vectors = _decompose("eigh", matrix)
    return values, vectors


def eigvalsh(matrix: np.ndarray) -> np.ndarray:
    """The eigenvalues of a symmetric matrix, ascending."""
    return _decompose("eigvalsh", matrix)


def eigvals(matrix: np.ndarray) -> np.ndarray:
    """The eigenvalues of any square matrix, as complex numbers."""
    return _decompose("eigvals", matrix).astype(complex)


def inv(matrix: np.ndarray) -> np.ndarray:
    return _decompose("inv", matrix)


def _decompose(name: str, matrix: np.ndarray) -> np.ndarray:
    return stoppable(getattr(np.linalg, name), matrix, long=len(matrix) > _QUICK[name])
