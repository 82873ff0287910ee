"""Long calculations stop when their watcher says so, and hold up no other thread."""

import subprocess
import threading

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.cancelling import watched
from spatial_core.lazy import cached_property
from spatial_core.linalg import dense, factors, operator


class Stop(BaseException):
    pass


def stop_at(count):
    calls = iter(range(count))

    def watcher():
        if next(calls, None) is None:
            raise Stop

    return watcher


@pytest.fixture
def workers(monkeypatch):
    """Makes every dense matrix count as large, and lists the processes that are started."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(dense, "_QUICK", dict.fromkeys(dense._QUICK, 0))
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    return started


@pytest.mark.parametrize("build", [sc.weights.queen, lambda frame: sc.weights.knn(frame, 5)])
def test_a_cancelled_fit_leaves_its_weights_fit_for_use(load, build):
    frame = load("boston").frame
    w = build(frame)
    with pytest.raises(Stop), watched(stop_at(4)):
        sc.models.fit(frame, "log_value", ["rooms"], w, "lag")
    again, fresh = (sc.models.fit(frame, "log_value", ["rooms"], one, "lag") for one in (w, build(frame)))
    np.testing.assert_allclose(again.params, fresh.params, rtol=1e-12)


def test_another_process_gives_the_same_decomposition(workers):
    matrix = np.cov(np.random.default_rng(0).standard_normal((30, 60)))
    with watched(lambda: None):
        values, vectors = dense.eigh(matrix)
    assert len(workers) == 1
    np.testing.assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-12)
    vectors *= -1  # callers fix the signs in place


def test_cancelling_ends_the_other_process(workers):
    with pytest.raises(Stop), watched(stop_at(1)):
        dense.eigvals(np.random.default_rng(0).standard_normal((1500, 1500)))
    assert [worker.returncode not in (None, 0) for worker in workers] == [True]


@pytest.mark.parametrize("method", ["traces", "variances", "inverse_diagonal"])
def test_many_links_are_factorised_in_a_process_that_can_be_ended(load, workers, monkeypatch, method):
    plain, ended, apart = (sc.weights.knn(load("boston").frame, 5).operator for _ in range(3))
    want = getattr(plain, method)(0.6)
    monkeypatch.setattr(operator, "_QUICK_LINKS", 0)

    def stop_once_started():
        if workers:
            raise Stop

    with pytest.raises(Stop), watched(stop_once_started):
        getattr(ended, method)(0.6)
    assert workers.pop().returncode not in (None, 0)
    with watched(lambda: None):
        for _ in range(2):
            np.testing.assert_allclose(getattr(apart, method)(0.6), want, rtol=1e-9)
    assert len(workers) == 1, "the second answer comes from memory"


def test_a_large_trace_comes_from_another_process(load, workers, monkeypatch):
    w = sc.weights.knn(load("boston").frame, 5)
    monkeypatch.setattr(factors, "_QUICK_ENTRIES", 0)
    with watched(lambda: None):
        trace = w.operator.trace_with(0.6, w.matrix.T)
    matrix = w.matrix.toarray()
    assert trace == pytest.approx(np.trace(matrix.T @ np.linalg.inv(np.eye(w.n) - 0.6 * matrix)), rel=1e-10)
    assert len(workers) == 1


def test_the_search_for_the_range_of_lambda_can_be_stopped(load):
    w = sc.weights.knn(load("us_counties_1980").frame, 8)
    with pytest.raises(Stop), watched(stop_at(3)):
        w.operator.end(-1)


def test_an_error_of_the_matrix_is_raised_here(workers):
    with pytest.raises(np.linalg.LinAlgError), watched(lambda: None):
        dense.inv(np.zeros((4, 4)))


def test_one_instance_does_not_wait_for_another():
    both_inside = threading.Barrier(2, timeout=60)

    class Slow:
        @cached_property
        def place(self):
            return both_inside.wait()

    first, second = Slow(), Slow()
    thread = threading.Thread(target=lambda: first.place)
    thread.start()
    assert second.place in (0, 1)
    thread.join()
    assert first.place + second.place == 1
