"""Heavy screens: the longest that the server keeps others waiting, and how soon abandoned work stops."""

import asyncio
import contextlib
import time
from collections.abc import Iterator

import psutil

from benchmarks.timing import Ratio
from benchmarks.visitor import Http, Visitor
from tests.browser import driving

HEAVY = (
    "determinants?data=us_counties_1980&w=queen&eigenvalues=1",
    "eigenvectors?data=us_counties_1980&every=1",
    "surfaces?data=lucas_houses",
    "determinants?data=lucas_houses&w=knn&k=40",
    "compare?data=lucas_houses",
    "models?data=lucas_houses&w=knn&k=80",
    "?data=lucas_houses&w=knn&k=80",
    "influence?data=lucas_houses&w=knn&k=80",
    "correlogram?data=lucas_houses&w=knn&k=80",
    "power?data=lucas_houses&replications=1000",
)
_WATCHED_SECONDS = 3, 8  # a visitor leaves early and late, so as to meet different steps
_SAMPLE_SECONDS = 0.1


def _cpu(server: psutil.Process) -> float:
    total = sum(server.cpu_times()[:4])
    for child in server.children():
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(child.cpu_times()[:2])
    return total


async def _stall(port: int, server: psutil.Process, link: str, seconds: float) -> tuple[float, float]:
    visitor, http, longest = Visitor(port, link), Http(port), 0.0
    opening = asyncio.create_task(visitor.__aenter__())
    end = time.monotonic() + seconds
    while (start := time.monotonic()) < end and not opening.done():
        await http.get("/_stcore/health")
        longest = max(longest, time.monotonic() - start)
        await asyncio.sleep(0.02)
    opening.cancel()
    await visitor.__aexit__()
    left, before = time.monotonic(), -1.0
    while (used := _cpu(server)) - before > 0.2 * _SAMPLE_SECONDS:
        before = used
        await asyncio.sleep(_SAMPLE_SECONDS)
    http.close()
    return longest, time.monotonic() - left


def measure() -> Iterator[Ratio]:
    port = driving.free_port()
    with driving.running(driving.app_command(port), port) as process:
        server = psutil.Process(process.pid)
        importing, _ = asyncio.run(_stall(port, server, "glossary?", max(_WATCHED_SECONDS)))
        yield Ratio(
            "Slowest health check while a new server imports its libraries", "the limit", importing, 1, 1
        )
        for link in HEAVY:
            found = [asyncio.run(_stall(port, server, link, seconds)) for seconds in _WATCHED_SECONDS]
            longest, stopped = map(max, zip(*found, strict=True))
            yield Ratio(f"Slowest health check during /{link}", "the limit", longest, 0.5, 1)
            yield Ratio("Until that work stops, once its visitor has left", "the limit", stopped, 2, 1)
