"""The distance kernels of the spatial HAC covariance. See Kelejian and Prucha (2007)."""

from collections.abc import Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse

from spatial_core.data.places import Places
from spatial_core.errors import InputError, require_choice, require_whole
from spatial_core.kernels import FOR_HAC
from spatial_core.tolerances import TINY
from spatial_core.weights.base import both_ways, require_link_count
from spatial_core.weights.distance import JUST_PAST
from spatial_core.weights.kdtree import nearest, pairs_within

KERNELS = MappingProxyType(FOR_HAC)


def kernel_matrix(places: Places, kernel: Mapping[str, Any] | None) -> sparse.csr_array:
    """K(d/b) for each pair, where b is a `bandwidth` or each row's distance to its `k`th neighbour."""
    n = len(places.xy)
    kernel = {} if kernel is None else kernel
    if not isinstance(kernel, Mapping) or set(kernel) - {"kind"} not in (set(), {"k"}, {"bandwidth"}):
        raise InputError(
            'Describe the kernel as {"kind": "triangular", "k": 12}, or give a "bandwidth" for k.'
        )
    kind = kernel.get("kind", "triangular")
    require_choice("kind", kind, KERNELS)
    if "bandwidth" in kernel:
        reach = kernel["bandwidth"]
        if not (isinstance(reach, Real) and 0 < float(reach) < np.inf):
            raise InputError(f"bandwidth = {reach} cannot be used. Give a distance above zero.")
        i, j = pairs_within(places, -1.0, float(reach))
        pairs = both_ways(n, i, j, KERNELS[kind](np.minimum(places.between(i, j) / float(reach), 1)))
    else:
        k = require_whole("k", kernel.get("k", min(n - 1, round(n ** (1 / 3)) + 1)), 1, n - 1)
        require_link_count(n * k, "Lower k.")
        i = np.repeat(np.arange(n), k)
        j = nearest(places, k).ravel()
        distances = places.between(i, j).reshape(n, k)
        reaches = np.maximum(JUST_PAST * distances.max(axis=1, keepdims=True), TINY)
        pairs = sparse.csr_array((KERNELS[kind](distances / reaches).ravel(), (i, j)), shape=(n, n))
    return sparse.csr_array(pairs + sparse.eye_array(n))
