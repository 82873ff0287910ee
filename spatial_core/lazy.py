"""A property that is computed on first use, without making other threads wait."""

import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """That of Python 3.12. In 3.11 all instances of a class share one lock, so one visitor's
        eigenvalues would hold up everyone's. Here two threads may both compute, and the first to end wins.
        """

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))
