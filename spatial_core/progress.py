"""Progress of a search whose number of steps is unknown."""

import math
from collections.abc import Callable
from itertools import count

Progress = Callable[[float], None] | None


def ticker(progress: Progress, typical: int) -> Callable[[], None]:
    """A function to call at each step. The share reaches 86% after `typical` steps, and never one."""
    steps = count()
    return lambda: progress(1 - math.exp(-2 * next(steps) / typical)) if progress else None
