import numpy as np
import pytest

from spatial_core.linalg import tall


@pytest.mark.parametrize("shape", [(9, 0), (5, 3), (3_103, 7), (401, 30), (900, 31)])
def test_blocks_give_the_factors_of_the_whole(shape):
    x = np.random.default_rng(0).standard_normal(shape) + 1e6
    q, r = tall.qr(x)
    np.testing.assert_allclose(q.T @ q, np.eye(shape[1]), atol=1e-13)
    np.testing.assert_allclose(q @ r, x, rtol=1e-12)
    np.testing.assert_allclose(np.abs(tall.triangle(x)), np.abs(np.linalg.qr(x, mode="r")), 1e-12, 1e-7)
