"""New pictures a second while a real mouse crosses a slider and comes back, beside the released commit.

SCREENS="weights,models" in the environment limits the screens that follow the three headline drags, and
HEADLINES=0 leaves those out. Each drag has a seed of its own, so no frame is in the server's memory.
"""

import asyncio
import contextlib
import itertools
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.release import RELEASED, released, serving
from benchmarks.timing import Ratio
from spatial_ui.shell.screens import SCREENS
from tests.browser import driving

# The link, the slider, the seconds for one crossing, and the aims for the way out and the way back.
HEADLINES = {
    "λ on /simulate, Georgia": ("simulate?data=georgia", "λ", 2.0, (6, 10)),
    "λ on /simulate, counties": ("simulate?data=us_counties_1980", "λ", 2.0, (6, 10)),
    "k on /models, Boston": ("models?data=boston&w=knn", "k", 1.5, (3, 5)),
}
# Other screens are tried as they open, and then with the sidebar's k.
_QUERIES = {
    "weights": ("w=knn",),
    "probit": ("w=knn&model=lag",),
    "counts": ("w=knn&spatial=car",),
    "regimes": ("w=knn&model=lag",),
}
_COUNTER = Path(__file__).with_name("pictures.js").read_text(encoding="utf-8")
_MOUSE_HZ = 60
# Crossed slowly, a slider with few stops has too few pictures to tell a quick app from a slow one.
_CROSSING_SECONDS = 0.5, 2.0
_SEEDS = itertools.count(2)


@dataclass(frozen=True)
class Drag:
    out: float
    back: float
    shift: float
    greyed: int
    stops: int
    seconds: float
    cost: float
    """The median milliseconds that a frame took the server."""


def drag(browser: Any, url: str, symbol: str, seconds: float | None, counted: str) -> Drag | None:
    """Without a symbol the screen's first slider serves. The mouse moves by the clock, as a hand does.

    Without `seconds` it passes one stop with each move, as far as the limits for a crossing allow.
    """
    with contextlib.closing(browser.new_page(viewport={"width": 1366, "height": 768})) as page:
        page.goto(f"{url}&seed={next(_SEEDS)}")
        driving.settle(page)
        for chart in page.locator(".so-chart:visible").all()[:2]:
            chart.locator(".main-svg, canvas").first.wait_for()
        page.wait_for_timeout(700)
        sliders = (
            f"input[type=range][aria-label^='{symbol}']:visible" if symbol else "input[type=range]:visible"
        )
        main = page.locator("[data-testid=stMain]").locator(sliders)
        if not (slider := (main if main.count() else page.locator(sliders)).first).count():
            return None
        box, stops = slider.bounding_box(), slider.evaluate("e => Math.round((e.max - e.min) / e.step) + 1")
        seconds = seconds or min(max(stops / _MOUSE_HZ, _CROSSING_SECONDS[0]), _CROSSING_SECONDS[1])
        left, right, y = box["x"] + 10, box["x"] + box["width"] - 10, box["y"] + box["height"] / 2
        page.evaluate(_COUNTER)
        page.mouse.move(left, y)
        page.mouse.down()
        rates, mouse = [], page.context.new_cdp_session(page)
        for start, end in ((left, right), (right, left)):
            before, began = page.evaluate("seen")[counted], time.perf_counter()
            _cross(mouse, start, end, y, seconds)
            seen = page.evaluate("seen")
            # A drag that shows nothing counts as half a picture, so that a ratio exists.
            rates.append(max(seen[counted] - before, 0.5) / (time.perf_counter() - began))
        page.mouse.up()
        cost = statistics.median(seen["costs"] or [math.nan])
        return Drag(rates[0], rates[1], seen["shift"], seen["greyed"], stops, seconds, cost)


def _cross(mouse: Any, start: float, end: float, y: float, seconds: float) -> None:
    """Playwright's own mouse waits for the page after each move, which halves its rate. A hand does not."""
    count = round(seconds * _MOUSE_HZ)

    async def move(number: int) -> None:
        await asyncio.sleep(number / _MOUSE_HZ)
        event = {"type": "mouseMoved", "x": start + (end - start) * number / count, "y": y, "button": "left"}
        await mouse._impl_obj.send("Input.dispatchMouseEvent", event, timeout=None)

    async def moves() -> None:
        await asyncio.gather(*map(move, range(1, count + 1)))

    mouse._sync(moves())


def _rows(task: str, ours: list[Any], theirs: list[Any], aims: tuple[float, float]) -> Iterator[Ratio]:
    notes = f"{ours[0].stops} stops, {ours[0].cost:.0f} ms a frame"
    notes += f", shift {max(one.shift for one in ours):.3f}"
    every = all(min(one.out, one.back) * one.seconds >= 0.8 * (one.stops - 1) for one in ours)
    notes += ", every stop shown" if every else ""
    notes += ", marked stale" if any(one.greyed for one in ours) else ""
    for way, aim in zip(("out", "back"), aims, strict=True):
        now, then = (statistics.median(getattr(one, way) for one in side) for side in (ours, theirs))
        yield Ratio(f"Between pictures: {task}, way {way} ({notes})", RELEASED, 1 / now, 1 / then, aim)


def measure() -> Iterator[Ratio]:
    with released() as folder, driving.chromium() as browser:
        roots = driving.ROOT, folder
        found: dict[tuple[str, Path], list[Drag | None]] = {}
        # k has no seed to vary, so each round has new servers.
        for _, root in itertools.product(range(int(os.environ.get("HEADLINES", 3))), roots):
            with serving(root) as base:
                for task, (link, symbol, seconds, _aims) in HEADLINES.items():
                    one = drag(browser, f"{base}/{link}", symbol, seconds, "maps")
                    found.setdefault((task, root), []).append(one)
        for task, (*_, aims) in HEADLINES.items() if found else ():
            yield from _rows(task, found[task, roots[0]], found[task, roots[1]], aims)
        chosen = os.environ["SCREENS"].split(",") if "SCREENS" in os.environ else SCREENS
        listing = [sys.executable, "-c", "from spatial_ui.screens import SCREENS; print(*SCREENS)"]
        older = ["", *subprocess.check_output(listing, cwd=folder, text=True).split()]
        with serving(roots[0]) as ours, serving(roots[1]) as theirs:
            for address in filter(SCREENS.__contains__, chosen):
                for query in _QUERIES.get(address, ("", "w=knn")):
                    how = ("k" if query else "", None, "pictures")
                    now = drag(browser, f"{ours}/{address}?{query}", *how)
                    # Some screens open on a model whose pictures do not depend on W. One that showed
                    # nothing because it fell behind was marked as stale, and is reported.
                    if not now or (now.out + now.back <= 1 / now.seconds and not now.greyed):
                        continue
                    if address not in older:
                        task = f"Between pictures: /{address} ({now.stops} stops, {now.cost:.0f} ms a frame)"
                        yield Ratio(task, "ten a second", 2 / (now.out + now.back), 0.1, 1)
                        break
                    if then := drag(browser, f"{theirs}/{address}?{query}", *how):
                        yield from _rows(f"/{address}", [now], [then], (6, 6) if now.cost < 30 else (1, 1))
                        break
