"""Work that requests wait for. Equal requests share one job, which ends when the last of them has left."""

import asyncio
import math
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from starlette.requests import Request

from spatial_ui.runtime import work

T = TypeVar("T")
_POLL_SECONDS = 0.2
_UNWATCHED_SECONDS = 1.7  # a browser that waits asks for the progress twice a second
_CROWD = 4  # jobs; one browser asks for at most three others
# Few of these compute at a time: see work.py. Jobs beyond them wait without a thread.
_THREADS = ThreadPoolExecutor(48, thread_name_prefix="frame")


class Job:
    def __init__(self, compute: Callable[[work.Work], Any], ahead: bool) -> None:
        self.waiting = 0
        self.ahead = ahead
        """Nobody needs it yet."""
        self.abandoned = False
        self.watched = time.monotonic()
        """When someone last asked for it or for its progress."""
        self.work = work.Work(work.AHEAD if ahead else work.FRAMES, self._report)
        self.result = asyncio.get_running_loop().run_in_executor(_THREADS, self._run, compute)

    def _run(self, compute: Callable[[work.Work], Any]) -> Any:
        try:
            self._report(self.work)
            return compute(self.work)
        except work.Abandoned:
            return None

    def _report(self, _: work.Work) -> None:
        while self.ahead and not self.abandoned and work.someone_waits():
            time.sleep(0.005)
        if self.abandoned:
            raise work.Abandoned


_IN_HAND: dict[Hashable, Job] = {}


def in_hand(key: Hashable) -> Job | None:
    return _IN_HAND.get(key)


def progress(key: Hashable) -> tuple[float, str] | None:
    if job := _IN_HAND.get(key):
        job.watched = time.monotonic()
    return job.work.progress() if job else None


def is_crowded() -> bool:
    return len(_IN_HAND) >= _CROWD


def has_room_ahead() -> bool:
    return not (work.someone_waits() or work.LONG.busy or any(job.ahead for job in _IN_HAND.values()))


async def result(
    request: Request, key: Hashable, compute: Callable[[work.Work], T], ahead: bool = False
) -> T | None:
    """What `compute` returns, or None if the visitor has left. Call this from the event loop."""
    job = _IN_HAND[key] = _IN_HAND.get(key) or Job(compute, ahead)
    job.waiting += 1
    job.watched = time.monotonic()
    # A caching proxy does not pass on that its visitor has left.
    patience = _UNWATCHED_SECONDS if "spillover-cached" in request.headers else math.inf
    job.ahead &= ahead
    try:
        while not (await asyncio.wait([job.result], timeout=_POLL_SECONDS))[0]:
            if await request.is_disconnected() or time.monotonic() - job.watched > patience:
                return None
        return job.result.result()
    finally:
        job.waiting -= 1
        if not job.waiting:
            job.abandoned = True
            del _IN_HAND[key]
