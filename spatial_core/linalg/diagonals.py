"""Diagonals of powers and of inverses of sparse matrices, without the dense whole."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from spatial_core.cancelling import checkpoint

_BLOCK = 1_000  # rows of a power that are held at once
_WHOLE_UP_TO = 400  # rows, up to which LAPACK inverts the whole factor sooner than we walk its columns


def power_diagonals(matrix: sparse.csr_array, count: int) -> np.ndarray:
    """Row j holds the diagonal of Wʲ, for j < count. Walks out from and back to a region meet half way."""
    n = matrix.shape[0]
    back = sparse.csr_array(matrix.T)
    result = np.ones((count, n))
    for start in range(0, n, _BLOCK):
        outward = inward = sparse.eye_array(min(_BLOCK, n - start), n, k=start, format="csr")
        for j in range(1, count):
            checkpoint()
            if j % 2:
                outward = outward @ matrix
            else:
                inward = inward @ back
            result[j, start : start + _BLOCK] = outward.multiply(inward).sum(axis=1)
    return result


def selected_inverse(lower: sparse.csc_array, pivots: np.ndarray, order: np.ndarray) -> sparse.csr_array:
    """The entries of a symmetric inverse that lie in the pattern of its LDLᵀ."""
    n = len(pivots)
    rows = lower.indices
    columns = np.repeat(np.arange(n), np.diff(lower.indptr))
    if n <= _WHOLE_UP_TO:
        root = lapack.dtrtri(lower.toarray() + np.eye(n), lower=True, unitdiag=True)[0]
        whole = root.T / pivots @ root
        diagonal = np.diag(whole)
        below = whole[rows, columns]
    else:
        diagonal, below = _takahashi(lower, pivots)
    i = np.concatenate([order, order[rows], order[columns]])
    j = np.concatenate([order, order[columns], order[rows]])
    return sparse.csr_array((np.concatenate([diagonal, below, below]), (i, j)), shape=(n, n))


def _takahashi(lower: sparse.csc_array, pivots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The diagonal of the inverse, and its entries where L has one, by Takahashi's recurrence.

    The block of the inverse that a column needs is part of its parent's, which is kept until then.
    """
    n = len(pivots)
    starts = lower.indptr
    rows = lower.indices
    waiting = np.bincount(rows[starts[:-1][np.diff(starts) > 0]], minlength=n)
    diagonal = 1 / pivots
    below = np.empty(len(rows))
    blocks: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    for j in range(n - 1, -1, -1):
        checkpoint()
        span = slice(starts[j], starts[j + 1])
        mine = rows[span]
        column = lower.data[span]
        block = np.empty((len(mine) + 1, len(mine) + 1))
        if len(mine):
            parent = mine[0]
            theirs, whole = blocks[parent]
            at = theirs.searchsorted(mine)
            block[1:, 1:] = part = whole[at[:, None], at]
            block[0, 1:] = block[1:, 0] = below[span] = -(part @ column)
            diagonal[j] -= column @ below[span]
            waiting[parent] -= 1
            if not waiting[parent]:
                del blocks[parent]
        block[0, 0] = diagonal[j]
        if waiting[j]:
            blocks[j] = np.concatenate(([j], mine)), block
    return diagonal, below
