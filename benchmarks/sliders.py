"""A slider step in Chromium, from the key press to the last slow frame, and the time to the first map.

SCREENS="weights,models" in the environment limits the screens.
"""

import os
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.timing import Ratio
from spatial_ui.shell.screens import SCREENS
from tests.browser import driving

COUNTIES = ("simulate?", "weights?w=knn&", "autocorrelation?w=knn&", "models?w=knn&")
WATCH = Path(__file__).with_name("watch.js").read_text(encoding="utf-8")


def peer_command(script: str, port: int) -> list[str]:
    file = str(Path(__file__).parent / "peers" / script)
    flags = [
        f"--server.port={port}",
        "--server.headless=true",
        "--logger.hideWelcomeMessage=true",
        "--logger.level=warning",
    ]
    return [sys.executable, "-m", "streamlit", "run", file, *flags]


def step(
    browser: Any, url: str, control: str, key: str | None = None, repeats: int = 7
) -> tuple[float, float] | None:
    """Median seconds and kilobytes of a step to a new value; None without a slider."""
    page, received = browser.new_page(viewport={"width": 1366, "height": 768}), [0]
    page.on("websocket", lambda ws: ws.on("framereceived", lambda data: received.append(len(data))))
    page.goto(url)
    driving.settle(page)
    page.wait_for_timeout(1000)
    target, times, sizes = page.locator(control).first, [], []
    if target.count() and key is None:
        low, value, high, pace = (
            float(target.evaluate(f"e => e.{name}")) for name in ("min", "value", "max", "step")
        )
        key = "ArrowRight" if high - value > value - low else "ArrowLeft"
        repeats = min(repeats, round(max(high - value, value - low) / pace))
    for _ in range(repeats * target.count()):
        target.focus()
        page.evaluate(WATCH)
        received.clear()
        page.keyboard.press(key)
        if (seconds := page.evaluate("window.step")) is not None:
            times.append(seconds)
            sizes.append(sum(received) / 1000)
    page.close()
    return (statistics.median(times), statistics.median(sizes)) if times else None


def first_map(browser: Any, command: Any, drawn: str) -> float:
    port, page, start = driving.free_port(), browser.new_page(), time.perf_counter()
    with driving.running(command(port), port):
        page.goto(f"http://127.0.0.1:{port}")
        page.wait_for_selector(drawn, timeout=120_000)
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        seconds = time.perf_counter() - start
    page.close()
    return seconds


def measure() -> Iterator[Ratio]:
    with driving.chromium() as browser:
        port = driving.free_port()
        peer = driving.running(peer_command("plain_page.py", port), port, PYTHONPATH=str(driving.ROOT))
        with peer, driving.serving() as base:
            yield from _screens(browser, base, f"http://127.0.0.1:{port}")
        ours = min(first_map(browser, driving.app_command, ".so-map .so-bar") for _ in range(3))
        deck = "[data-testid=stDeckGlJsonChart] canvas"
        theirs = min(
            first_map(browser, lambda port: peer_command("first_map.py", port), deck) for _ in range(3)
        )
        yield Ratio("From the command to the first map", "geopandas and one pydeck map", ours, theirs, 0.5)


def _screens(browser: Any, base: str, peer: str) -> Iterator[Ratio]:
    """The plain page is timed right after each screen, since a shared machine's speed drifts."""
    main, side = (f"[data-testid={part}] input[type=range]:visible" for part in ("stMain", "stSidebar"))
    for link in COUNTIES:
        found = step(browser, f"{base}/{link}data=us_counties_1980", side if "knn" in link else main)
        plain = step(browser, peer, "input[type=range], [role=slider]", "ArrowLeft", 3)
        assert found and plain
        name = link.partition("?")[0]
        yield Ratio(
            f"{'k' if 'knn' in link else 'λ'} step on /{name}, counties", "plain page", found[0], plain[0], 8
        )
        if name == "simulate":
            yield Ratio("Sent for that step", "the limit", found[1], 100, 1, "KB")
    empty = step(browser, f"{peer}/?empty=1", "[data-testid=stButton] button", "Enter", 21)
    assert empty
    for address in os.environ["SCREENS"].split(",") if "SCREENS" in os.environ else SCREENS:
        found = step(browser, f"{base}/{address}", main, repeats=5)
        if found := found or step(browser, f"{base}/{address}?w=knn", side, repeats=5):
            yield Ratio(f"Step on /{address}", "empty round trip", found[0], empty[0], 0.25)
