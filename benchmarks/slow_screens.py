"""The screens that take longest, beside the released commit."""

import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.release import RELEASED, released, serving
from benchmarks.timing import Ratio
from tests.browser import driving

_PROBIT = """
import statistics, time
import spatial_core as sc
frame = sc.load("baltimore").frame
times = []
for k in range(3, 12):
    start = time.perf_counter()
    sc.discrete.probit(frame, "detached", ["price", "age"], sc.weights.knn(frame, k), model="lag").impacts()
    times.append(time.perf_counter() - start)
print(statistics.median(times))
"""


def opening(browser: Any, root: Path, address: str) -> float:
    """Until the first map, on a new server that has already shown the counties on another screen."""
    with serving(root) as base, contextlib.closing(browser.new_page()) as page:
        page.goto(f"{base}/lag?data=us_counties_1980")
        driving.settle(page)
        start = time.perf_counter()
        page.goto(f"{base}/{address}?data=us_counties_1980")
        page.wait_for_selector(".so-map canvas", timeout=120_000)
        return time.perf_counter() - start


def probit_step(root: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}  # as in the app
    return float(
        subprocess.check_output([sys.executable, "-Wignore", "-c", _PROBIT], cwd=root, env=environment)
    )


def measure() -> Iterator[Ratio]:
    with released() as folder, driving.chromium() as browser:
        roots = driving.ROOT, folder
        for address in ("eigenvectors", "filtering"):
            ours, theirs = (
                statistics.median(opening(browser, root, address) for _ in range(3)) for root in roots
            )
            yield Ratio(f"First opening of /{address}, counties", RELEASED, ours, theirs, 5)
        task = "A step of k on the spatial probit, with impacts"
        yield Ratio(task, RELEASED, probit_step(roots[0]), probit_step(roots[1]), 4)
