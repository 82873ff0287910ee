"""Where randomness comes from."""

import numpy as np

from spatial_core.errors import require_whole

Seed = int | np.random.Generator | None
"""A whole number gives the same draws every time. A Generator is drawn from, and None gives fresh draws."""


def generator(seed: Seed) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(require_whole("seed", seed, 0))


def whole_seed(seed: Seed) -> int:
    """A number to seed with, for a method that needs several streams, or the same one again."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**53))
    return require_whole("seed", seed, 0)
