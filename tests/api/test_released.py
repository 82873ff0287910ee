"""Nothing that was released may break."""

import json
from pathlib import Path

import pytest

import spatial_core as sc
from tests.api.snapshot import breaks, snapshot

RELEASED = json.loads((Path(__file__).parent / "released-0.1.0.json").read_text("utf-8"))["api"]


def test_the_released_api_still_stands():
    assert list(breaks(RELEASED, snapshot()["api"])) == []


@pytest.mark.parametrize(
    ("replacement", "words"),
    [(lambda frame: None, "parameter `k` removed"), (3, "was a function, is now a constant")],
)
def test_a_break_is_found(monkeypatch, replacement, words):
    monkeypatch.setattr(sc.weights, "knn", replacement)
    assert ("spatial_core.weights.knn", words) in breaks(RELEASED, snapshot()["api"])
