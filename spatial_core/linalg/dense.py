"""Decompositions of large dense matrices that can be cancelled.

LAPACK cannot be interrupted, and SciPy's wrappers hold the interpreter's lock while it runs. So these use
NumPy's, which release it, and where somebody may want to cancel, a large one runs in a process of its own.
"""

import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from spatial_core.cancelling import checkpoint, is_watched

# The rows up to which one core needs less than about a second.
_QUICK = {"eigh": 1_500, "eigvalsh": 2_000, "eigvals": 900, "inv": 2_200}
_PROCESSES = threading.BoundedSemaphore(2)
_POLL_SECONDS = 0.05  # between two looks at whether the call was cancelled
_WORKER = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
import numpy, threadpoolctl
threadpoolctl.threadpool_limits(1)
name, matrix = pickle.load(sys.stdin.buffer)
pickle.dump(getattr(numpy.linalg, name)(matrix), sys.stdout.buffer, 5)
"""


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
    checkpoint()
    if len(matrix) > _QUICK[name] and is_watched():
        while not _PROCESSES.acquire(timeout=_POLL_SECONDS):
            checkpoint()
        try:
            return _in_another_process(name, matrix)
        except (OSError, EOFError, pickle.UnpicklingError):
            pass  # done here instead, which also raises any error of the matrix itself
        finally:
            _PROCESSES.release()
    return getattr(np.linalg, name)(matrix)


def _in_another_process(name: str, matrix: np.ndarray) -> np.ndarray:
    # -P keeps files of the current folder from standing in for Python's own modules.
    command = [sys.executable, "-P", "-c", _WORKER]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as worker:

        def exchange() -> np.ndarray:
            assert worker.stdin and worker.stdout
            with worker.stdin:
                pickle.dump(sys.path, worker.stdin)
                pickle.dump((name, matrix), worker.stdin, 5)
            return pickle.load(worker.stdout)

        with ThreadPoolExecutor(1) as pool:
            answer = pool.submit(exchange)
            try:
                while not wait([answer], _POLL_SECONDS).done:
                    checkpoint()
            finally:
                worker.kill()
        return answer.result()
