"""The lesson file, which docs/teaching.md describes.

Lecturers keep these, so every version must go on opening.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import parse_qs, urlsplit

import spatial_core as sc
from spatial_ui.shell.screens import SCREENS

VERSION = 1
MAX_BYTES = 200_000
OWN_SETTINGS = ("lesson", "step", "answer", "present")
_HEAD, _STEP = ("title", "summary"), ("screen", "predict", "try", "explain")


@dataclass(frozen=True)
class Answer:
    text: str
    right: bool
    feedback: str


@dataclass
class Step:
    title: str
    line: int
    texts: dict[str, str] = field(default_factory=dict)
    answers: list[Answer] = field(default_factory=list)
    address: str = ""
    settings: dict[str, list[str]] = field(default_factory=dict)


@dataclass
class Lesson:
    title: str
    summary: str
    steps: list[Step]
    source: str


def _fault(line: int, problem: str) -> sc.InputError:
    return sc.InputError(f"Line {line}: {problem}")


def decode(content: bytes) -> str:
    """Text as editors save it: UTF-8 or UTF-16, with or without a mark, or else Windows' own."""
    if len(content) > MAX_BYTES:
        raise sc.InputError("A lesson file may hold 200 KB at most. Split it into several lessons.")
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def parse(source: str) -> Lesson:
    """Read a lesson, or raise an InputError that names the line."""
    lines = _statements(source)
    number, first = next(lines, (1, ""))
    if not (version := re.fullmatch(r"spillover-lesson\s+(\d{1,6})", first, re.IGNORECASE)):
        raise _fault(number, f"a lesson starts with the line “spillover-lesson {VERSION}”.")
    if not 1 <= int(version[1]) <= VERSION:
        raise _fault(
            number,
            f"this Spillover reads lessons of version {VERSION}. Update it to open version {version[1]}.",
        )
    head: dict[str, str] = {}
    steps: list[Step] = []
    for number, line in lines:
        if line.startswith("##"):
            steps.append(Step(line.lstrip("# ") or f"Step {len(steps) + 1}", number))
        elif line[0] in "+-" and steps:
            steps[-1].answers.append(_answer(number, line))
        else:
            key = _put(steps[-1].texts if steps else head, _STEP if steps else _HEAD, number, line)
            if key == "screen":
                steps[-1].address, steps[-1].settings = _link(number, steps[-1].texts[key])
    if not head.get("title"):
        raise _fault(
            steps[0].line if steps else number, "the lesson needs a line “title: …” before its first step."
        )
    if not steps:
        raise _fault(number, "the lesson has no step. Start one with “## ” and its title.")
    for step in steps:
        _check(step)
    return Lesson(head["title"], head.get("summary", ""), steps, source)


def _statements(source: str) -> Iterator[tuple[int, str]]:
    """Each statement with its line number. An indented line continues the one before."""
    statements: list[tuple[int, str]] = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", source), 1):
        text = line.strip()
        if not text or (line.startswith("#") and not line.startswith("##")):
            continue
        if line[0].isspace() and statements:
            statements[-1] = statements[-1][0], f"{statements[-1][1]} {text}"
        else:
            statements.append((number, text))
    return iter(statements)


def _put(texts: dict[str, str], keys: tuple[str, ...], number: int, line: str) -> str:
    key, colon, text = line.partition(":")
    key = key.strip().lower()
    if not colon or key not in keys:
        offered = ", ".join(f"“{name}:”" for name in keys)
        raise _fault(
            number, f"expected {offered} or “## ” here. To continue the line before, indent this one."
        )
    if key in texts:
        raise _fault(number, f"“{key}:” is given twice. Remove one, or start a new step with “## ”.")
    texts[key] = text.strip()
    return key


def _answer(number: int, line: str) -> Answer:
    text, _, feedback = (part.strip() for part in line[1:].partition("|"))
    if not (text and feedback):
        raise _fault(
            number, "write an answer as “+ answer | feedback”, with - in place of + for a wrong one."
        )
    return Answer(text, line[0] == "+", feedback)


def _link(number: int, link: str) -> tuple[str, dict[str, list[str]]]:
    """Only the last part of the path counts, so a link copied from any server will do."""
    try:
        parts = urlsplit(link)
    except ValueError:
        raise _fault(
            number, "this is no link. Paste the address of a screen, such as /weights?w=knn."
        ) from None
    address = parts.path.rpartition("/")[2]
    if address not in SCREENS:
        raise _fault(number, f"there is no screen “/{address[:40]}”. Paste the address from the browser.")
    settings = parse_qs(parts.query, keep_blank_values=True)
    return address, {name: values for name, values in settings.items() if name not in OWN_SETTINGS}


def _check(step: Step) -> None:
    if "screen" not in step.texts:
        raise _fault(step.line, "this step needs a line “screen: …” with the address that it opens.")
    if step.answers and not step.texts.get("predict"):
        raise _fault(step.line, "this step has answers but no question. Add a line “predict: …”.")
    if step.answers and not any(answer.right for answer in step.answers):
        raise _fault(step.line, "no answer of this step is right. Start the right one with +.")


def blank(title: str = "My lesson") -> str:
    return f"spillover-lesson {VERSION}\ntitle: {title}\n"


def step_text(title: str, link: str, **texts: str) -> str:
    lines = [
        f"## {title}",
        f"screen: {link}",
        *(f"{key}: {text}" for key, text in texts.items() if text.strip()),
    ]
    return "\n" + "".join(" ".join(line.split()) + "\n" for line in lines)
