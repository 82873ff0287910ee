"""SciPy's factorisation gives the numbers that qdldl gives."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import spatial_core as sc
from spatial_core.linalg import ldl
from spatial_core.linalg.factors import SymmetricPencil


@pytest.fixture
def without_qdldl(monkeypatch):
    monkeypatch.setattr(ldl, "qdldl", None)


@pytest.mark.parametrize("lam", [0.0, 1e-200, 0.1])
def test_the_factors_multiply_back_and_keep_their_pattern(load, without_qdldl, lam):
    links = sc.weights.queen(load("boston").frame, style="binary").matrix
    pencil = SymmetricPencil([sparse.eye_array(506), links])
    entries = pencil.factors(1.0, -0.05)[0].nnz
    lower, pivots, order = pencil.factors(1.0, -lam)
    unit = lower.toarray() + np.eye(506)
    a = np.eye(506) - lam * links.toarray()
    np.testing.assert_allclose(unit * pivots @ unit.T, a[np.ix_(order, order)], atol=1e-13)
    assert lower.nnz == entries


@pytest.mark.parametrize("diagonal", [0.0, 0.5, 1.0])
def test_a_matrix_that_is_not_positive_definite_has_no_log_determinant(without_qdldl, diagonal):
    pairs = sparse.kron(sparse.eye_array(1000), [[0.0, 1.0], [1.0, 0.0]])
    pencil = SymmetricPencil([sparse.eye_array(2000), pairs])
    assert pencil.logdet(diagonal, 1.0) == -np.inf
    assert pencil.logdet(2.0, 1.0) == pytest.approx(1000 * np.log(3))


def numbers(load):
    counties = load("us_counties_1980")
    found = []
    for w in (sc.weights.queen(counties.frame), sc.weights.knn(counties.frame, 4)):
        fit = sc.models.fit(counties.frame, counties.about.y, counties.about.x, w, "lag")
        found += [fit.params, fit.bse, w.operator.inverse_diagonal(0.5), [w.operator.end(-1)]]
    boston = load("boston")
    w = sc.weights.queen(boston.frame)
    found.append(sc.models.fit(boston.frame, boston.about.y, boston.about.x, w, "components").params)
    return np.concatenate(found)


def test_fits_are_the_same_on_either(load, monkeypatch):
    pytest.importorskip("qdldl")
    usual = numbers(load)
    monkeypatch.setattr(ldl, "qdldl", None)
    np.testing.assert_allclose(numbers(load), usual, rtol=1e-6)


def test_the_library_imports_and_fits_without_qdldl():
    code = """
import sys
sys.modules["qdldl"] = None
import spatial_core as sc
data = sc.load("us_counties_1980")
w = sc.weights.queen(data.frame)
print(w.operator.logdet(0.5), type(w.operator._pencil._solver).__name__)
"""
    logdet, solver = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    w = sc.weights.queen(sc.load("us_counties_1980").frame)
    assert (float(logdet), solver) == (pytest.approx(w.operator.logdet(0.5), rel=1e-12), "ScipyLdl")
