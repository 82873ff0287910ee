"""A lecture hall on one process and behind nginx, and the server's memory. All on loopback.

Everyone opens the same link, and then drags λ for half a second and releases it, every three seconds.
PARTS="hall,nginx,memory" in the environment picks among them.
"""

import asyncio
import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import psutil

import spatial_core as sc
from benchmarks.timing import Ratio
from benchmarks.visitor import Http, Visitor, array
from tests.browser import driving

LINK = "simulate?data=georgia&model=pure"
QUEEN = sc.weights.queen(sc.load("georgia").frame)
PERIOD, DRAG_SECONDS = 3.0, 0.5
# In the first span the server meets each stop for the first time.
SPANS = {"in the first 15 s": 15, "in the next 45 s": 45}
DRAG_MOVES, MOVES_TO_A_TOP = 32, 8


def _requests(visitor: Visitor, http: Http, path: list[str], kept: set[str]) -> Iterator[tuple[float, Any]]:
    """What a browser asks for in one drag, and how far into it: tops, the maps between them, and the whole.

    The maps come several to a request. Behind a cache they come singly, and only half as many are in time.
    """
    for start in range(0, len(path), MOVES_TO_A_TOP):
        top, *between = path[start : start + MOVES_TO_A_TOP]
        yield start / len(path), partial(visitor.frame, http, {"lam": top}, whole=False)
        lacking = [
            stop for stop in dict.fromkeys(between[1::2] if visitor.base else between) if stop not in kept
        ]
        kept.update(lacking)
        for stops in [[stop] for stop in lacking] if visitor.base else filter(None, [lacking]):
            yield path.index(stops[0], start) / len(path), partial(visitor.maps, http, "lam", stops)
    yield 1.0, partial(visitor.frame, http, {"lam": path[-1]}, whole=True)


async def _drags(visitor: Visitor, number: int, seconds: float, period: float = PERIOD) -> list[float]:
    """The seconds that each request took. The last of a visitor's frames is checked against the library."""
    rng, http, times = np.random.default_rng(number), Http(visitor.port), []
    await asyncio.sleep(rng.uniform(0, period))
    end, at = time.monotonic() + seconds, 0.6
    kept: set[str] = set()
    while (began := time.monotonic()) < end:
        path = np.linspace(at, rng.uniform(-0.95, 0.95), DRAG_MOVES + 1)[1:].round(2)
        at = path[-1]
        for share, request in _requests(visitor, http, [f"{stop:g}" for stop in path], kept):
            due = began + share * DRAG_SECONDS - time.monotonic()
            if share < 1 and due < -DRAG_SECONDS * MOVES_TO_A_TOP / DRAG_MOVES:
                continue  # the hand has passed these stops, so a browser no longer asks for them
            await asyncio.sleep(due)
            start = time.perf_counter()
            frame = await request()
            times.append(time.perf_counter() - start)
        await asyncio.sleep(began + period - time.monotonic())
    http.close()
    seed = int(visitor.query.rpartition("seed=")[2])
    want = sc.simulate.draw(QUEEN, model="pure", lam=float(at), seed=seed).y
    np.testing.assert_allclose(array(frame, "map-map", "values"), want, rtol=1e-5, atol=1e-6)
    return times


async def _opened(port: int, base: str, seed: int) -> tuple[Visitor, float]:
    start = time.perf_counter()
    visitor = await Visitor(port, f"{LINK}&seed={seed}", base).__aenter__()
    assert not visitor.errors, visitor.errors
    return visitor, time.perf_counter() - start


async def _hall(port: int, base: str, count: int, where: str) -> list[Ratio]:
    """The lone visitor has another seed than the hall, so neither finds the other's frames."""
    for _ in range(4):  # the first loads the libraries, in each copy
        lone, first_alone = await _opened(port, base, 1)
    alone = float(np.percentile(await _drags(lone, 0, 12), 95))
    hall = await asyncio.gather(*(_opened(port, base, 2) for _ in range(count)))
    waits = [seconds for _, seconds in hall]
    who = f"{count} visitors {where}"
    times = {}
    for span, seconds in SPANS.items():
        drags = (_drags(visitor, i + count * seconds, seconds) for i, (visitor, _) in enumerate(hall))
        times[span] = np.concatenate(await asyncio.gather(*drags))
    times["in all"] = np.concatenate(list(times.values()))
    ratios = [
        Ratio(
            f"95th-percentile frame, {who}, {span}", "a lone visitor", np.percentile(some, 95), alone, 1 / 3
        )
        for span, some in times.items()
    ]
    await asyncio.gather(*(visitor.__aexit__() for visitor, _ in hall))
    for name, wait in (("Median", float(np.median(waits))), ("Longest", max(waits))):
        ratios.append(
            Ratio(f"{name} wait for the first picture, {who}", "a lone visitor", wait, first_alone, 1 / count)
        )
    if not base:
        long = asyncio.create_task(Http(port).get("/frame/power?data=lucas_houses&replications=1000"))
        await asyncio.sleep(4)
        beside = float(np.percentile(await _drags((await _opened(port, base, 3))[0], 0, 12), 95))
        assert not long.done(), "the long run ended too soon to be in anyone's way"
        long.cancel()
        ratios.append(
            Ratio("95th-percentile frame beside a long Monte Carlo run", "alone", beside, alone, 1 / 3)
        )
    return ratios


async def _memory(port: int, server: psutil.Process, file: bytes) -> list[Ratio]:
    """The size swings by a tenth, so medians are compared. The first half fills the caches."""
    sizes, http = [], Http(port)
    async with (
        Visitor(port, "simulate?data=us_counties_1980") as simulating,
        Visitor(port, "models?data=boston&w=distance_band") as fitting,
        Visitor(port, "data") as uploading,
    ):
        for step in range(2800):
            await simulating.frame(http, {"lam": round(0.2 + step / 5000, 5)}, whole=True)
            await fitting.frame(http, {"upper": round(3 + step / 4000, 5)}, whole=True)
            if step % 20 == 0:
                await uploading.upload(f"map{step}.gpkg", file)
            sizes.append(server.memory_info().rss / 2**20)
        assert not uploading.errors
        assert "map" in uploading.query, "the upload did not become the current data"
    third, last = statistics.median(sizes[1400:2100]), statistics.median(sizes[2100:])
    task = "Memory in the last quarter of 5,600 steps and 140 uploads"
    return [
        Ratio(task, "the third quarter", last, third, 1 / 1.1, "MB"),
        Ratio("The most memory at any step", "the limit", max(sizes), 1536, 1, "MB"),
    ]


def measure() -> Iterator[Ratio]:
    parts = os.environ.get("PARTS", "hall,nginx,memory").split(",")
    if "hall" in parts:
        with driving.running(driving.app_command(port := driving.free_port()), port):
            yield from asyncio.run(asyncio.wait_for(_hall(port, "", 200, "on one process"), 400))
    if "nginx" in parts and shutil.which("nginx"):
        with tempfile.TemporaryDirectory() as folder, driving.two_copies_behind_nginx(Path(folder)) as url:
            hall = _hall(urlsplit(url).port or 0, urlsplit(url).path, 500, "on two copies behind nginx")
            yield from asyncio.run(asyncio.wait_for(hall, 600))
    if "memory" in parts:
        file = sc.data.export(sc.load("us_counties_1980").frame, "gpkg")
        command = driving.app_command(port := driving.free_port())
        with driving.running(command, port, STREAMLIT_SERVER_ENABLE_XSRF_PROTECTION="false") as server:
            yield from asyncio.run(asyncio.wait_for(_memory(port, psutil.Process(server.pid), file), 1500))
