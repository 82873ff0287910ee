"""The one result type of all hypothesis tests, and collections of them."""

from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.display import Plottable, scalars_text
from spatial_core.errors import Notice, counted
from spatial_core.hypotheses import NULL_HYPOTHESES
from spatial_core.notices import notices_of


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TestResult(Plottable):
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

    def _heading(self) -> str:
        numbers = {name: getattr(self, name) for name in ("expected", "z", "df", "pvalue")}
        first = f"{self.name} = {self.statistic:.4g} ({self.inference} inference, {self.alternative})"
        return f"{first}\n{scalars_text(numbers)}"

    def _shown(self) -> None:
        return None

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


T = TypeVar("T", bound=TestResult)


class Tests(Plottable, dict[str, T]):
    """Tests by key. It is a dict that prints as a table."""

    __test__ = False

    @property
    def notices(self) -> tuple[Notice, ...]:  # type: ignore[override]
        return notices_of(self)

    def table(self) -> pd.DataFrame:
        """The name, null hypothesis, statistic, degrees of freedom and p-value of each test, by key."""
        rows = [
            (test.name, NULL_HYPOTHESES.get(key, ""), test.statistic, test.df, test.pvalue)
            for key, test in self.items()
        ]
        table = pd.DataFrame(rows, list(self), ["name", "null", "statistic", "df", "pvalue"])
        return table.astype({"df": "Int64"})

    def _heading(self) -> str:
        return counted(len(self), "test")

    def _shown(self) -> pd.DataFrame:
        return self.table().drop(columns="name").astype({"df": "string"}).fillna({"df": ""})

    def __or__(self, other: Any) -> "Tests":  # type: ignore[override]
        return Tests({**self, **other})


def two_sided(z: Any) -> Any:
    """The two-sided normal p-value of a number, array or Series."""
    return 2 * special.ndtr(-np.abs(z))
