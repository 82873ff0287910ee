"""The screens that take longest, beside the released commit."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.release import RELEASED, released, serving
from benchmarks.timing import Ratio, in_turn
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
# The page's own clock, at the display's first frame with a painted map. Playwright looks only twice a second.
_FIRST_MAP = """
const context = CanvasRenderingContext2D.prototype, { putImageData } = context;
context.putImageData = function (...options) {
  if (this.canvas.closest(".so-map")) requestAnimationFrame(() => (window.firstMap ??= performance.now()));
  return putImageData.apply(this, options);
};
"""


def opening(browser: Any, root: Path, address: str) -> float:
    """Until the first map, on a new server that has already shown the counties on another screen."""
    with serving(root) as base, contextlib.closing(browser.new_page()) as page:
        page.goto(f"{base}/lag?data=us_counties_1980")
        driving.settle(page)
        page.add_init_script(_FIRST_MAP)
        page.goto(f"{base}/{address}?data=us_counties_1980")
        return float(page.wait_for_function("window.firstMap", timeout=120_000).json_value()) / 1000


def probit_step(root: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}  # as in the app
    return float(
        subprocess.check_output([sys.executable, "-Wignore", "-c", _PROBIT], cwd=root, env=environment)
    )


def measure() -> Iterator[Ratio]:
    with released() as folder, driving.chromium() as browser:
        roots = driving.ROOT, folder
        for address in ("eigenvectors", "filtering"):
            ours, theirs = in_turn(*(partial(opening, browser, root, address) for root in roots), rounds=3)
            yield Ratio(f"First opening of /{address}, counties", RELEASED, ours, theirs, 5)
        ours, theirs = in_turn(*(partial(probit_step, root) for root in roots), rounds=3)
        yield Ratio("A step of k on the spatial probit, with impacts", RELEASED, ours, theirs, 4)
