"""Ratios of times taken in one run. A benchmark is a module here whose `measure()` yields them."""

import contextlib
import io
import pickle
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Ratio:
    """`theirs / ours`, which should be at least `target`. So a cost of at most 3 times has the target 1/3."""

    task: str
    peer: str
    ours: float
    theirs: float
    target: float
    unit: str = "s"

    def row(self) -> str:
        ratio = self.theirs / self.ours
        cells = [self.task, self._amount(self.ours), self.peer, self._amount(self.theirs), f"{ratio:.3g}"]
        return (
            "| " + " | ".join([*cells, f"{self.target:.3g}", "yes" if ratio >= self.target else "NO"]) + " |"
        )

    def _amount(self, value: float) -> str:
        if self.unit == "s" and value < 1:
            return f"{1000 * value:.3g} ms"
        return f"{value:,.4g} {self.unit}"


def median(work: Callable[..., Any], repeats: int = 5, fresh: Callable[[], Any] | None = None) -> float:
    """The median of several runs, in seconds. Peers print and warn, so both are muted.

    `fresh` makes a new argument for each run, off the clock, so that no run gains from an earlier one.
    """
    times = []
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        for _ in range(repeats):
            arguments = [fresh()] if fresh else []
            start = time.perf_counter()
            work(*arguments)
            times.append(time.perf_counter() - start)
    return statistics.median(times)


def in_turn(*timers: Callable[[], float], rounds: int = 5) -> list[float]:
    """The median that each timer gives. They take turns, so that a change in the machine's speed hits all."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def copies(value: Any) -> Callable[[], Any]:
    """Makes copies that share nothing with `value`: no shapes, and no factorisations of a W."""
    return partial(pickle.loads, pickle.dumps(value))


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new interpreter that runs `code`, with `sc` imported. Linux only."""
    script = f"import spatial_core as sc\n{code}\nfrom {__name__} import own_peak\nprint(own_peak())"
    return float(subprocess.check_output([sys.executable, "-c", script]))


def own_peak() -> float:
    """In MB. Unlike getrusage, the kernel's high-water mark is not inherited from the parent process."""
    return int(Path("/proc/self/status").read_text("ascii").split("VmHWM:")[1].split()[0]) / 1024
