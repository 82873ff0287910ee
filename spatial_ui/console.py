"""Printing to a console that lacks Greek letters, as Windows does with cp1252 when output is piped."""

import codecs
import io
import sys
import unicodedata

_SIGNS = {"−": "-", "′": "'", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "∞": "inf", "λ": "lambda"}


def spell_out_what_is_missing() -> None:
    """From now on a character that the console lacks is printed in plain letters: ρ as rho."""
    codecs.register_error("spell-out", _replacement)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell-out")


def _replacement(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def _plain(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split(" WITH ")[0].split()[-1].lower()
    bare = unicodedata.normalize("NFKD", character.replace("⁻", "-")).encode("ascii", "ignore").decode()
    return bare or character.encode("ascii", "backslashreplace").decode()
