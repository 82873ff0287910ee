"""The one result type of all hypothesis tests."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy import special

from spatial_core.errors import Notice
from spatial_core.notices import prints_notices


@prints_notices
@dataclass(frozen=True, kw_only=True, eq=False)
class TestResult:
    """A statistic with its p-value. Fields that a test does not have are None.

    `inference` says where the null distribution came from and `alternative` which tail was tested.
    `draws` holds the statistic of each permutation or simulation.
    """

    __test__ = False  # the name would otherwise attract pytest

    name: str
    statistic: float
    pvalue: float
    inference: str
    alternative: str
    expected: float | None = None
    variance: float | None = None
    z: float | None = None
    df: int | None = None
    draws: np.ndarray | None = field(default=None, repr=False)
    notices: tuple[Notice, ...] = field(default=(), repr=False)

    @classmethod
    def normal(cls, name: str, statistic: float, expected: float, variance: float, **fields: Any) -> Self:
        """A two-sided test of a statistic that is about normal under the null."""
        z = float((statistic - expected) / np.sqrt(variance))
        defaults: dict[str, Any] = {
            "inference": "normal",
            "alternative": "two-sided",
            "pvalue": float(two_sided(z)),
        }
        moments: dict[str, Any] = {"expected": float(expected), "variance": float(variance), "z": z}
        return cls(name=name, statistic=float(statistic), **moments, **defaults | fields)

    @classmethod
    def chi_squared(cls, name: str, statistic: float, df: int, **fields: Any) -> Self:
        """An upper-tail test of a statistic that is χ² under the null."""
        return cls(
            name=name,
            statistic=float(statistic),
            df=int(df),
            pvalue=float(special.chdtrc(df, max(statistic, 0.0))),
            inference="chi-squared",
            alternative="greater",
            **fields,
        )


def two_sided(z: Any) -> Any:
    """The two-sided normal p-value of a number, array or Series."""
    return 2 * special.ndtr(-np.abs(z))
