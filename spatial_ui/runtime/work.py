"""Sharing the server: who computes now, who waits in line, and when work is given up."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from spatial_core.cancelling import watched

_CHECK_SECONDS = 0.02
_LONG_CPU_SECONDS = 0.5
_GIVE_WAY_SECONDS = 0.06


class Abandoned(BaseException):
    """Nobody waits for the result any more. No `except Exception` of the core may catch this."""


class Line:
    """A few places, given out in order of arrival.

    A place lapses after `turn` seconds, so work that is stuck or passes no checkpoint holds up nobody.
    """

    def __init__(self, places: int, turn: float) -> None:
        self._places = places
        self._turn = turn
        self._since: dict[Work, float] = {}
        self._waiting: deque[Work] = deque()
        self._lock = threading.Lock()

    @property
    def busy(self) -> bool:
        with self._lock:
            return bool(self._waiting or self._taken())

    def holds(self, work: "Work") -> bool:
        return time.monotonic() - self._since.get(work, -self._turn) < self._turn

    def enter(self, work: "Work") -> None:
        """Wait for a place. Work that is given up meanwhile raises, and must still `leave`."""
        with self._lock:
            self._waiting.append(work)
        while not self._admits(work):
            work.called.wait(0.1 if self._waiting[0] is work else 0.5)
            work.called.clear()
            work.report(work)

    def leave(self, work: "Work") -> None:
        with self._lock:
            self._since.pop(work, None)
            if work in self._waiting:
                self._waiting.remove(work)
            self._call_next()

    def _admits(self, work: "Work") -> bool:
        with self._lock:
            if self._waiting[0] is not work or self._taken() >= self._places:
                return False
            self._since[self._waiting.popleft()] = time.monotonic()
            self._call_next()
            return True

    def _call_next(self) -> None:
        if self._waiting:
            self._waiting[0].called.set()

    def _taken(self) -> int:
        return sum(map(self.holds, self._since))


# Python computes on one core, so more places would only make each run slower. Each kind has its own
# line, so that a drag waits neither for a hall that is opening a link nor for someone's Monte Carlo run.
FRAMES = Line(places=1, turn=0.1)
PAGES = Line(places=1, turn=0.3)
LONG = Line(places=2, turn=1.0)
AHEAD = Line(places=1, turn=1.0)


def someone_waits() -> bool:
    return FRAMES.busy or PAGES.busy


class Work:
    """One run of one screen. `report` is called now and then: it shows progress, or raises to end the run."""

    def __init__(self, line: Line, report: Callable[["Work"], None] = lambda _: None) -> None:
        self.line = line
        self.report = report
        self.called = threading.Event()
        self.label = "Waiting for the server."
        self.share: float | None = None
        """How much of the current call is done, if it can tell."""
        self.overall: tuple[float, str] | None = None
        """The share and the words of a task that takes many runs."""
        self.started = time.monotonic()
        self._due = 0.0
        self._cpu_at_start: float | None = None

    @contextmanager
    def doing(self) -> Iterator[None]:
        if self._cpu_at_start is None:
            self._cpu_at_start = time.thread_time()
        try:
            self.line.enter(self)
            self.label = "Computing."
            with watched(self.check):
                yield
        finally:
            self.line.leave(self)

    def check(self) -> None:
        """Called at each checkpoint. Work that turns out to be long takes turns with other long work."""
        if time.monotonic() < self._due:
            return
        self.report(self)
        if time.thread_time() - (self._cpu_at_start or 0.0) > _LONG_CPU_SECONDS:
            if not LONG.holds(self):
                self.line.leave(self)
                self.line = LONG
                LONG.enter(self)
            limit = time.monotonic() + _GIVE_WAY_SECONDS
            while FRAMES.busy and time.monotonic() < limit:
                time.sleep(0.005)
        self._due = time.monotonic() + _CHECK_SECONDS

    def advance(self, share: float) -> None:
        """The `progress` argument of the core."""
        self.share = min(max(share, 0.0), 1.0)
        self.check()

    def progress(self) -> tuple[float, str]:
        """A share and its words. Where a call cannot tell, the bar creeps on with the time."""
        if self.overall:
            return self.overall
        seconds = time.monotonic() - self.started
        share = seconds / (seconds + 8) if self.share is None else self.share
        return share, f"{self.label} {seconds:.0f} s. Change any setting to cancel."
