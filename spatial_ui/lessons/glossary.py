"""The notation and the terms of the glossary."""

import tomllib
from functools import cache
from html import escape
from typing import Any

from spatial_ui.display import components, layout
from spatial_ui.shell.screens import ROOT


@cache
def _file() -> dict[str, dict[str, Any]]:
    return tomllib.loads((ROOT / "lessons/glossary.toml").read_text(encoding="utf-8"))


def sections() -> dict[str, dict[str, str]]:
    return {title: entries for title, entries in _file().items() if title != "Spellings"}


def terms() -> list[dict[str, Any]]:
    """The entries that open in place, each with the ways in which a sentence spells it."""
    meanings = {term: text for entries in sections().values() for term, text in entries.items()}
    return [
        {"term": term, "meaning": meanings[term], "spellings": spellings}
        for term, spellings in _file()["Spellings"].items()
    ]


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
