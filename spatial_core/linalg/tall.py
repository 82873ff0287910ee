"""X = QR for many rows and few columns, one block of rows at a time.

Given all rows at once, BLAS would start its threads. On so small a task they gain nothing, and on a busy
machine the wait for them can double the time of a fit.
"""

import numpy as np

_BLOCK = 8_000  # entries, which OpenBLAS still handles in one thread
_WIDE = 30  # columns, beyond which the threads pay


def qr(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With Xᵢ = QᵢRᵢ for each block, the stacked Rᵢ have the same R as X."""
    if len(blocks := _blocks(x)) == 1:
        return np.linalg.qr(x)
    qs, rs = zip(*map(np.linalg.qr, blocks), strict=True)
    turns, r = np.linalg.qr(np.vstack(rs))
    return np.vstack([q @ turn for q, turn in zip(qs, np.split(turns, len(qs)), strict=True)]), r


def triangle(x: np.ndarray) -> np.ndarray:
    """R alone."""
    if len(blocks := _blocks(x)) > 1:
        x = np.vstack([np.linalg.qr(block, mode="r") for block in blocks])
    return np.asarray(np.linalg.qr(x, mode="r"))


def _blocks(x: np.ndarray) -> list[np.ndarray]:
    return [x] if x.shape[1] > _WIDE else np.array_split(x, x.size // _BLOCK + 1)
