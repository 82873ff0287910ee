"""How results show themselves: in print, as a table, in a notebook and as a figure."""

import dataclasses
import importlib
import textwrap
from collections.abc import Mapping
from html import escape
from numbers import Integral, Real
from typing import Any

import pandas as pd

from spatial_core.notices import notice_lines

_MOST_ROWS = 40  # a longer table is shown by its first and last rows
_WIDTH = 100  # characters in a printed line


class Result:
    """What every result has: `notices`, a `table()`, and a readable form in print and in a notebook."""

    def __init_subclass__(cls) -> None:
        # Set here, since on the class itself it would become the default of every dataclass field of that
        # name.
        if not hasattr(cls, "notices") and not any(
            "notices" in vars(c).get("__annotations__", ()) for c in cls.__mro__
        ):
            cls.notices = ()  # type: ignore[attr-defined]

    def table(self) -> pd.DataFrame:
        """The main numbers: those that there are for each region or step, or else the single ones."""
        parts = self._fields()
        series = {name: part for name, part in parts.items() if isinstance(part, pd.Series)}
        tables = [part for part in parts.values() if isinstance(part, pd.DataFrame | pd.Series)]
        if not tables:
            return pd.DataFrame([_scalars(parts)])
        if isinstance(tables[0], pd.DataFrame):
            return tables[0].copy()
        return pd.DataFrame({name: one for name, one in series.items() if one.index.equals(tables[0].index)})

    def _fields(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if not field.name.startswith("_")}

    def _heading(self) -> str:
        """The lines above the table."""
        return f"{type(self).__name__}\n{scalars_text(_scalars(self._fields()))}".rstrip()

    def _shown(self) -> pd.DataFrame | None:
        """The table to print, unless the heading says it all."""
        table = self.table() if callable(self.table) else self.table
        only_scalars = len(table) == 1 and set(table.columns) <= set(_scalars(self._fields()))
        return None if only_scalars else table

    def __repr__(self) -> str:
        lines = [self._heading()]
        if (table := self._shown()) is not None:
            lines.append(table.to_string(max_rows=_MOST_ROWS, min_rows=10, max_cols=12, float_format=_digits))
        return "\n".join([*lines, *notice_lines(self)])

    def _repr_html_(self) -> str:
        title, *facts = map(escape, self._heading().split("\n"))
        html = "<p>" + "<br>".join([f"<b>{title}</b>", *facts]) + "</p>"
        if (table := self._shown()) is not None:
            html += (
                table.head(10).to_html(float_format=_digits)
                if len(table) > _MOST_ROWS
                else table.to_html(max_cols=12, float_format=_digits)
            )
            html += f"<p>The first 10 of {len(table):,} rows.</p>" if len(table) > _MOST_ROWS else ""
        return f"<div>{html}{''.join(f'<p>{escape(line)}</p>' for line in notice_lines(self))}</div>"


class Plottable(Result):
    """A result that has a figure."""

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """A Plotly figure, from the same code as the app's chart.

        Parameters
        ----------
        kind : str, optional
            Which figure, if there are several: "matrix", "neighbours" or "eigenvalues" of weights;
            "coefficients" or "residuals" of a fit; "impacts" or "decay" of impacts; "prediction" or "se" of a
            surface.
        **options
            Of that figure, such as `x` for impacts, or `model` and `envelope` for an empirical variogram.
        """
        # Figures lie above the results that they draw, and are loaded only when one is asked for.
        return importlib.import_module("spatial_core.figures.plotting").plot(self, kind, **options)


class Summary(str):
    """The text of a result, which a notebook shows as the result's table."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def scalars_text(values: Mapping[str, Any]) -> str:
    """ "a = 1, b = 2.5", without those that are None, in lines of a readable length."""
    pairs = [f"{name} = {_spelled(value)}" for name, value in values.items() if value is not None]
    unbroken = ", ".join(pair if len(pair) > _WIDTH else pair.replace(" ", "\0") for pair in pairs)
    return textwrap.fill(unbroken, _WIDTH, break_on_hyphens=False).replace("\0", " ")


def _scalars(parts: Mapping[str, Any]) -> dict[str, Any]:
    def is_scalar(value: Any) -> bool:
        if isinstance(value, tuple | list | dict) and 0 < len(value) <= 6:
            return all(map(is_scalar, value.values() if isinstance(value, dict) else value))
        return isinstance(value, Real | str)

    return {name: part for name, part in parts.items() if name != "notices" and is_scalar(part)}


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + ", ".join(f"{name}: {_spelled(part)}" for name, part in value.items()) + ")"
    if isinstance(value, tuple | list):
        return "(" + ", ".join(map(_spelled, value)) + ")"
    return (
        _digits(float(value)) if isinstance(value, Real) and not isinstance(value, Integral) else str(value)
    )


def _digits(value: float) -> str:
    """Four significant digits, and every digit of a whole part."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
