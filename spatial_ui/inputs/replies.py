"""Replies to questions about a file, as the command line gives them."""

import argparse
import json
import shlex
from collections.abc import Sequence
from typing import Any

import spatial_core as sc

# These name a column or a sheet, which may well be called 2019.
_NAMES = (
    "layer",
    "outline",
    "targets",
    "table",
    "key",
    "table_key",
    "weights",
    "weights_key",
    "time",
    "indicator",
)


def add_flag(command: argparse.ArgumentParser) -> None:
    help = "reply to a question about the files, such as key=NAME"
    command.add_argument("--answer", action="append", default=[], metavar="KEY=VALUE", help=help)


def parsed(replies: Sequence[str]) -> dict[str, Any]:
    """The keywords of `sc.read`. A value is JSON if it can be, and otherwise text."""
    answers: dict[str, Any] = {}
    for reply in replies:
        keyword, equals, text = reply.partition("=")
        if not equals:
            raise sc.InputError(f"--answer {reply} lacks its value. Write it like --answer key=NAME.")
        try:
            value = json.loads(text)
        except ValueError:
            value = text
        is_name = keyword.rstrip("_0123456789") in _NAMES and not isinstance(value, str | list)
        answers[keyword] = text if is_name else value
    return answers


def how_to_answer(question: sc.AmbiguousInput) -> str:
    """The question, and a line for each choice with its flag and its evidence."""
    lines = [f"{question} Reply with one of:"]
    for choice, label in list(zip(question.choices, question.labels, strict=True))[:8]:
        flag = shlex.quote(f"{question.keyword}={choice if isinstance(choice, str) else json.dumps(choice)}")
        lines.append(f"  --answer {flag}" + (f"   {label}" if label != str(choice) else ""))
    return "\n".join(lines)
