"""The lines of a lesson that a program reads: conditions, what varies, and right answers.

Each reader raises a ValueError whose text says how to write the line. Nothing is evaluated as code.
"""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs

PATH = r"[a-z]\w*(?:\.[^\W_][\w-]*)*"
_SIGNS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_MOST_VALUES = 10_000


def as_number(text: object) -> float | None:
    try:
        value = float(str(text).replace("−", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Condition:
    """`name` is a setting, or a number of the screen if `quoted`. With no `sign`, it has to have changed."""

    name: str
    quoted: bool
    sign: str = ""
    value: str = ""

    def holds(self, found: object) -> bool:
        left, right = as_number(found), as_number(self.value)
        if left is not None and right is not None:
            return _SIGNS[self.sign](left, right)
        return found is not None and self.sign in ("=", "!=") and _SIGNS[self.sign](str(found), self.value)


def conditions(text: str) -> list[Condition]:
    """Read “lam >= 0.8 and model = lag and {moran.pvalue} < 0.05”."""
    found = []
    for part in text.replace("≥", ">=").replace("≤", "<=").replace("≠", "!=").split(" and "):
        match = re.fullmatch(
            rf"(?:\{{({PATH})\}}|(\w+))\s*(?:({'|'.join(_SIGNS)})\s*([^<>=]+))?", part.strip()
        )
        if not match or (match[1] and not match[3]):
            raise ValueError("write a condition as “lam >= 0.8” or “model = lag”, and join several by “and”.")
        if match[3] and match[3] not in ("=", "!=") and as_number(match[4]) is None:
            raise ValueError(f"“{match[3]}” needs a number after it, such as 0.8.")
        found.append(
            Condition(match[1] or match[2], bool(match[1]), match[3] or "", (match[4] or "").strip())
        )
    return found


def settings(text: str) -> dict[str, list[str]]:
    if not all(re.match(r"\s*\w+=", part) for part in text.split("&")):
        raise ValueError("write settings as in an address, such as “model=lag&lam=0.8”.")
    return parse_qs(re.sub(r"\s*&\s*", "&", text), keep_blank_values=True)


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def varied(text: str) -> tuple[str, list[str]]:
    """Read “process = lag, error” or “strength = 0.3 to 0.7 by 0.05”."""
    how = "write “vary: process = lag, error” or “vary: strength = 0.3 to 0.7 by 0.05”."
    match = re.fullmatch(r"([a-z]\w*)\s*=\s*(\S.*)", text)
    if not match or match[1] == "seed":
        raise ValueError(how)
    if " to " not in match[2]:
        if not (listed := names(match[2])):
            raise ValueError(how)
        return match[1], listed
    ends = re.fullmatch(r"(\S+) to (\S+)(?: by (\S+))?", match[2])
    low, high, step = map(as_number, ends.groups("1")) if ends else (None, None, None)
    if (
        low is None
        or high is None
        or step is None
        or step <= 0
        or not 0 <= (high - low) / step < _MOST_VALUES
    ):
        raise ValueError(how)
    count = math.floor((high - low) / step + 1e-9) + 1
    return match[1], [f"{round(low + i * step, 10):.10g}" for i in range(count)]


@dataclass(frozen=True)
class Number:
    """`right` is a number, or the name of one. A `relative` tolerance is in per cent of it."""

    right: str
    tolerance: float
    relative: bool


def number(text: str) -> Number:
    match = re.fullmatch(rf"(?:\{{({PATH})\}}|(\S+?))\s*(?:(?:±|\+-|\+/-)\s*([\d.]+)\s*(%?))?", text)
    tolerance = as_number(match[3] or 0) if match else None
    if not match or tolerance is None or (match[2] and as_number(match[2]) is None):
        raise ValueError("write “number: {moran.statistic} ± 0.01” or “number: 2.5 ± 5%”.")
    return Number(match[1] or match[2], tolerance, bool(match[4]))


@dataclass(frozen=True)
class Region:
    """The `count` highest or lowest of a map of results, or all regions that have a `label`."""

    path: str
    end: str = ""
    count: int = 1
    label: str = ""


def region(text: str) -> Region:
    if match := re.fullmatch(rf"(highest|lowest)\s+(?:([1-9]\d{{0,5}})\s+)?\{{({PATH})\}}", text):
        return Region(match[3], match[1], int(match[2] or 1))
    if match := re.fullmatch(rf"\{{({PATH})\}}\s*=\s*(.+)", text):
        return Region(match[1], label=match[2])
    raise ValueError("write “region: highest {spatial_lag.lag}”, “lowest 3 {…}” or “{…} = label”.")


def points(text: str) -> float:
    value = as_number(text)
    if value is None or value < 0:
        raise ValueError("the points are a number, such as 2.")
    return value
