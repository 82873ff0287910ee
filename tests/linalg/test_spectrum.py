"""The lower end of the range of λ for one-way weights, beside all eigenvalues."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import KDTree

from spatial_core.linalg.operator import Operator

N = 630  # beyond the size at which the operator takes all eigenvalues itself


def one_way(kind):
    rng = np.random.default_rng(0)
    xy = rng.random((N, 2))
    k = 40 if kind == "many" else 6
    i = np.repeat(np.arange(N), k)
    j = KDTree(xy).query(xy, k + 1)[1][:, 1:].ravel()
    if kind == "hub":
        j = np.where((rng.random(len(i)) < 0.3) & (i > 0), 0, j)
    if kind == "cycle":
        j = (i + np.tile(np.arange(1, k + 1), N)) % N
    values = rng.lognormal(0, 2, len(i)) if kind == "uneven" else np.ones(len(i))
    return sparse.csr_array((values, (i, j)), shape=(N, N))


@pytest.mark.parametrize("kind", ["few", "many", "hub", "uneven", "cycle"])
def test_the_lower_end_is_the_first_singular_value_or_short_of_it(kind):
    matrix = one_way(kind)
    eigenvalues = np.linalg.eigvals(matrix.toarray())
    singular = 1 / eigenvalues.real[np.abs(eigenvalues.imag) < 1e-9].min()
    end = Operator(matrix, None, None).end(-1)
    if kind == "cycle":  # its outermost eigenvalues are complex
        assert singular * (1 + 1e-9) <= end < singular / 2
    else:
        assert end == pytest.approx(singular, rel=1e-9)
