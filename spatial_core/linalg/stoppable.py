"""Steps that take seconds and pass no checkpoint, such as one large factorisation.

Where somebody may want to cancel, such a step runs in a process of its own, which can be ended.
"""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from spatial_core.cancelling import checkpoint, is_watched

T = TypeVar("T")
_PROCESSES = threading.BoundedSemaphore(2)
_POLL_SECONDS = 0.05  # between two looks at whether the call was cancelled
_WORKER = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
function, arguments = pickle.load(sys.stdin.buffer)
import threadpoolctl
threadpoolctl.threadpool_limits(1)
pickle.dump(function(*arguments), sys.stdout.buffer, 5)
"""


def stoppable(function: Callable[..., T], *arguments: Any, long: bool) -> T:
    """`function(*arguments)`. If that is `long`, all of them must be fit for pickling."""
    checkpoint()
    if long and is_watched():
        while not _PROCESSES.acquire(timeout=_POLL_SECONDS):
            checkpoint()
        try:
            return _in_another_process(function, arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            pass  # done here instead, which also raises any error of the function itself
        finally:
            _PROCESSES.release()
    return function(*arguments)


def _in_another_process(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    # -P keeps files of the current folder from standing in for Python's own modules.
    command = [sys.executable, "-P", "-c", _WORKER]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as worker:

        def exchange() -> T:
            assert worker.stdin and worker.stdout
            with worker.stdin:
                pickle.dump(sys.path, worker.stdin)
                pickle.dump((function, arguments), worker.stdin, 5)
            return pickle.load(worker.stdout)

        with ThreadPoolExecutor(1) as pool:
            answer = pool.submit(exchange)
            try:
                while not wait([answer], _POLL_SECONDS).done:
                    checkpoint()
            finally:
                worker.kill()
        return answer.result()
