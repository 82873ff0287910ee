"""Checking the level of an interval or of a test, two numbers that are easily swapped."""

from spatial_core.errors import InputError, Notice
from spatial_core.notices import warn


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level = {level} cannot be used. Give a share between 0 and 1.")


def require_confidence(level: float) -> None:
    """Refuse what is no share, and warn of what looks like the level of a test."""
    require_level(level)
    if level < 0.5:
        _doubt(
            f"level = {level:g} gives a {level:.0%} interval. For a {1 - level:.0%} one, pass {1 - level:g}."
        )


def require_significance(level: float) -> None:
    """Refuse what is no share, and warn of what looks like the level of an interval."""
    require_level(level)
    if level > 0.5:
        _doubt(f"level = {level:g} rejects {level:.0%} of true hypotheses. You may have meant {1 - level:g}.")


def _doubt(text: str) -> None:
    warn(Notice(text, code="level", gravity="grave"))
