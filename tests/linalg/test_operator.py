"""The sparse routes to I − λW against the dense matrix."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.linalg.factors import BandLu, LuFactors
from spatial_core.models.ml.information import trace_probes

BUILDERS = {
    "queen": sc.weights.queen,
    "binary": lambda frame: sc.weights.queen(frame, style="binary"),
    "one-way": lambda frame: sc.weights.knn(frame, 5),
    "uneven, with islands": lambda frame: sc.weights.inverse_distance(frame, power=2, upper=2.0),
}


@pytest.mark.parametrize("share", [-0.9, -0.3, 0.0, 0.005, 0.02, 0.6, 0.89, 0.9, 0.995])
@pytest.mark.parametrize("kind", BUILDERS)
def test_determinant_solve_and_traces(load, kind, share):
    w = BUILDERS[kind](load("boston").frame)
    lam, dense, b = share * w.operator.end(1), w.matrix.toarray(), np.cos(np.arange(w.n))
    a = np.eye(w.n) - lam * dense
    g = np.linalg.solve(a, dense)
    assert w.operator.log_jacobian(lam) == pytest.approx(np.linalg.slogdet(a)[1], rel=1e-8, abs=1e-8)
    assert w.operator.solve(lam, b) == pytest.approx(np.linalg.solve(a, b), rel=1e-8)
    want = np.trace(g), (g * g.T).sum(), (g * g).sum()
    assert w.operator.traces(lam) == pytest.approx(want, rel=2e-6, abs=1e-6)


def test_the_fewer_probes_of_a_very_large_map_are_good_to_one_per_cent(load):
    w = sc.weights.rook(load("lattice", size=145).frame)
    gz = w.matrix @ w.operator.solve(0.9, trace_probes(w.matrix))
    assert (gz**2).sum() == pytest.approx(w.operator.traces(0.9).gtg, rel=0.01)


def test_threads_may_share_one_factorisation(load):
    w, lams = sc.weights.queen(load("us_counties_1980").frame), np.linspace(-0.5, 0.9, 40)
    alone = [w.operator.logdet(lam) for lam in lams]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(w.operator.logdet, lams)) == pytest.approx(alone, rel=1e-12)


@pytest.mark.parametrize("lam", [-0.6, 1e-20, 0.3, 0.8, 0.99])
@pytest.mark.parametrize("transpose", [False, True])
def test_a_large_map_is_solved_to_full_precision(load, lam, transpose):
    w = sc.weights.queen(load("lattice", size=101).frame)
    b = np.cos(np.arange(w.n))
    x = w.operator.solve(lam, b, transpose)
    assert x - lam * ((w.matrix.T if transpose else w.matrix) @ x) == pytest.approx(b, abs=1e-13)


@pytest.mark.parametrize("k", [1, 3, 25])
def test_the_band_and_the_sparse_lu_agree_with_a_dense_one(load, k):
    matrix = sc.weights.knn(load("baltimore").frame, k).matrix
    b = np.random.default_rng(k).standard_normal((matrix.shape[0], 2))
    for factors, lam in itertools.product([BandLu(matrix), LuFactors(matrix)], [-0.95, 0.3, 0.99]):
        a = np.eye(len(b)) - lam * matrix.toarray()
        assert factors.logdet(lam) == pytest.approx(np.linalg.slogdet(a)[1], rel=1e-11)
        np.testing.assert_allclose(a @ factors.solve(lam, b, False), b, atol=1e-11)
        np.testing.assert_allclose(a.T @ factors.solve(lam, b[:, 0], True), b[:, 0], atol=1e-11)
