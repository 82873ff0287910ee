"""Thirty visitors for two minutes, a long run beside them, and the server's memory. All on loopback."""

import asyncio
import itertools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import spatial_core as sc
from benchmarks.timing import Ratio
from benchmarks.visitor import Visitor
from tests.browser import driving

FRAME = sc.load("columbus").frame
QUEEN = sc.weights.queen(FRAME)
SCREENS = ("simulate", "", "multiplier", "models", "autocorrelation", "weights")


def _check(visitor: Visitor, name: str, value: Any, seed: int) -> None:
    """The map must be that of this visitor's own settings."""
    assert not visitor.errors, visitor.errors
    assert visitor.shown[f"slider-{name}"]["value"] == value
    if visitor.screen in ("", "simulate"):
        want = sc.simulate.draw(QUEEN, lam=value, seed=seed).y
        np.testing.assert_allclose(visitor.array("map-map", "values"), want, rtol=1e-5, atol=1e-6)
    elif visitor.screen == "models":
        fit = sc.models.fit(FRAME, "crime", ["income", "house_value"], sc.weights.knn(FRAME, value), "lag")
        np.testing.assert_allclose(visitor.array("map-map", "values"), fit.residuals, rtol=1e-5)


async def _student(port: int, number: int, seconds: float, pause: float) -> list[float]:
    screen, rng, times = SCREENS[number % len(SCREENS)], np.random.default_rng(number), []
    name = "lam" if number % len(SCREENS) < 3 else "k"
    await asyncio.sleep(rng.uniform(0, pause))
    async with Visitor(port, f"{screen}?data=columbus&seed={number}" + "&w=knn" * (name == "k")) as visitor:
        await asyncio.sleep(pause)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            value = int(rng.integers(2, 20)) if name == "k" else round(float(rng.uniform(-0.9, 0.9)), 4)
            times.append(await visitor.move(name, value))
            _check(visitor, name, value, number)
            await asyncio.sleep(max(0, pause * rng.uniform(0.8, 1.2) - times[-1]))
    return times


async def _beside_a_long_run(port: int) -> list[float]:
    long = Visitor(port, "power?data=lucas_houses&replications=1000")
    running = asyncio.create_task(long.__aenter__())
    await asyncio.sleep(8)
    times = [t for number in range(60, 66) for t in await _student(port, number, 1.5, 0.2)]
    assert not running.done(), "the long run ended too soon to be in anyone's way"
    running.cancel()
    await long.__aexit__()
    return times


async def _load(port: int) -> list[Ratio]:
    alone = [t for number in range(30, 36) for t in await _student(port, number, 3, 0.2)]
    together = await asyncio.gather(*(_student(port, number, 120, 3) for number in range(30)))
    lone, crowd = float(np.percentile(alone, 95)), float(np.percentile(np.concatenate(together), 95))
    beside = float(np.percentile(await _beside_a_long_run(port), 95))
    return [
        Ratio("95th-percentile step among 30 visitors", "a lone visitor", crowd, lone, 0.1),
        Ratio("The same beside a long Monte Carlo run", "a lone visitor", beside, lone, 0.1),
    ]


async def _memory(port: int, server: psutil.Process, file: bytes) -> list[Ratio]:
    values, sizes = itertools.count(), []
    async with (
        Visitor(port, "simulate?data=us_counties_1980") as simulating,
        Visitor(port, "models?data=boston&w=distance_band") as fitting,
        Visitor(port, "data") as uploading,
    ):
        for _ in range(2):  # the first round fills the caches
            for step in itertools.islice(values, 1000):
                await simulating.move("lam", round(0.2 + step / 4000, 5))
                await fitting.move("upper", round(3 + step / 2000, 5))
                if step % 20 == 0:
                    await uploading.upload(f"map{step}.gpkg", file)
            assert not simulating.errors + fitting.errors + uploading.errors
            assert "map" in uploading.query, "the upload did not become the current data"
            sizes.append(server.memory_info().rss / 2**20)
    return [
        Ratio(
            "Memory after 2,000 more steps and 50 more uploads",
            "with full caches",
            sizes[1],
            sizes[0],
            1 / 1.2,
            "MB",
        ),
        Ratio("That memory", "the limit", sizes[1], 1536, 1, "MB"),
    ]


def measure() -> Iterator[Ratio]:
    port = driving.free_port()
    with tempfile.TemporaryDirectory() as folder:
        sc.load("us_counties_1980").frame.to_file(path := Path(folder) / "map.gpkg", index=False)
        file = path.read_bytes()
    with driving.running(
        driving.app_command(port), port, STREAMLIT_SERVER_ENABLE_XSRF_PROTECTION="false"
    ) as server:
        yield from asyncio.run(asyncio.wait_for(_load(port), 400))
        yield from asyncio.run(asyncio.wait_for(_memory(port, psutil.Process(server.pid), file), 1500))
