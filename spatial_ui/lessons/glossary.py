"""The notation and the terms of the glossary."""

import tomllib
from functools import cache
from html import escape

from spatial_ui.display import components, layout
from spatial_ui.shell.screens import ROOT


@cache
def sections() -> dict[str, dict[str, str]]:
    return tomllib.loads((ROOT / "lessons/glossary.toml").read_text(encoding="utf-8"))


def show(search: str) -> int:
    """Show the entries that hold the text, and return their number."""
    shown = 0
    for title, entries in sections().items():
        found = [entry for entry in entries.items() if search.casefold() in " ".join(entry).casefold()]
        if found:
            layout.heading(title)
            rows = "".join(
                f"<div><dt>{escape(term)}</dt><dd>{escape(text)}</dd></div>" for term, text in found
            )
            components.html(f"<dl class='so-glossary'>{rows}</dl>")
        shown += len(found)
    return shown
