"""A lesson's text as HTML. Version 2 has emphasis and formulas; all else that was typed stays text."""

import re
from collections.abc import Mapping
from html import escape, unescape
from typing import Any

from markdown_it import MarkdownIt

from spatial_ui.lessons import numbers

_MARKDOWN = MarkdownIt("zero").enable(["emphasis", "escape", "backticks"])
# As in Pandoc, so that “$5 or $10” is no formula.
_FORMULA = re.compile(r"(?<!\\)\$(?=\S)([^$]+?)(?<=[^\s\\])\$(?!\d)")
_STAND_IN = "\ue000"


def quoted(text: str, version: int) -> list[str]:
    """The names of the numbers in a text. Within a formula, braces without a dot are LaTeX's own."""
    if version == 1:
        return [path for path, _ in numbers.PLACE.findall(text)]
    inside = [path for formula in _FORMULA.findall(text) for path in quoted(formula, 1) if "." in path]
    return quoted(_FORMULA.sub(" ", text), 1) + inside


def html(text: str, results: Mapping[str, Any], version: int) -> str:
    """A formula is left as LaTeX in a span, which the browser typesets."""
    if version == 1:
        return escape(numbers.fill(text, results))
    text = text.replace(_STAND_IN, "")
    formulas = iter(_FORMULA.findall(text))

    def formula(_: re.Match[str]) -> str:
        latex = numbers.PLACE.sub(
            lambda place: (
                numbers.fill(place[0], results).replace("%", r"\%") if "." in place[1] else place[0]
            ),
            next(formulas, ""),
        )
        return f'<span class="so-formula">{escape(latex)}</span>'

    markup = _MARKDOWN.renderInline(numbers.fill(_FORMULA.sub(_STAND_IN, text), results))
    return re.sub(_STAND_IN, formula, markup)


def bare(markup: str) -> str:
    """The words of `html`, without its tags."""
    return unescape(re.sub(r"<[^>]+>", "", markup))
