"""The time from starting the app to its first map in Chromium."""

import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.timing import Ratio
from tests.browser import driving


def peer_command(script: str, port: int) -> list[str]:
    file = str(Path(__file__).parent / "peers" / script)
    flags = [
        f"--server.port={port}",
        "--server.headless=true",
        "--logger.hideWelcomeMessage=true",
        "--logger.level=warning",
    ]
    return [sys.executable, "-m", "streamlit", "run", file, *flags]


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
        ours = statistics.median(first_map(browser, driving.app_command, ".so-map .so-bar") for _ in range(3))
        deck = "[data-testid=stDeckGlJsonChart] canvas"
        theirs = statistics.median(
            first_map(browser, lambda port: peer_command("first_map.py", port), deck) for _ in range(3)
        )
        yield Ratio("From the command to the first map", "geopandas and one pydeck map", ours, theirs, 0.5)
