"""The lesson file, which docs/writing-lessons.md describes.

Lecturers keep these, so every version must go on opening.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar
from urllib.parse import parse_qs, urlsplit

import spatial_core as sc
from spatial_ui.lessons import rules
from spatial_ui.shell.screens import SCREENS

T = TypeVar("T")
VERSION = 2
MAX_BYTES = 200_000
OWN_SETTINGS = ("lesson", "step", "answer", "present", "variant", "whole")
WITH_W = ("k", "upper")
_FIRST_HEAD = ("title", "summary")
_FIRST_STEP = ("screen", "predict", "try", "explain")
_OF_EXERCISES = ("vary", "plant", "salt", "practice")
_POINTING = ("controls", "pictures", "uncover", "keep")
_QUESTIONS = ("number", "region", "written")
_KEYS = {
    1: (_FIRST_HEAD, _FIRST_STEP),
    2: (
        (*_FIRST_HEAD, "kind", *_OF_EXERCISES),
        (*_FIRST_STEP, "say", "task", "demo", *_POINTING, "ask", *_QUESTIONS, "points"),
    ),
}


@dataclass(frozen=True)
class Answer:
    """In an exercise, a right answer may be right only `when` some conditions hold."""

    text: str
    right: bool
    feedback: str
    when: tuple[rules.Condition, ...] = ()


@dataclass
class Step:
    """`texts` holds every line as it was typed, and `lines` their numbers. The rest is read from these."""

    title: str
    line: int
    texts: dict[str, str] = field(default_factory=dict)
    answers: list[Answer] = field(default_factory=list)
    address: str = ""
    settings: dict[str, list[str]] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    task: list[rules.Condition] = field(default_factory=list)
    demo: dict[str, list[str]] = field(default_factory=dict)
    """The changes that do the task. In an exercise, those at which the screen holds the answer."""
    number: rules.Number | None = None
    region: rules.Region | None = None
    points: float = 1.0

    def named(self, key: str) -> list[str]:
        names = rules.names(self.texts.get(key, ""))
        if key == "controls" and "w" in names:  # a kind of W is of no use without its slider
            names = list(dict.fromkeys([*names, *WITH_W]))
        return names

    @property
    def asks_for(self) -> str:
        """In an exercise: "choice", "number", "region", "written", or nothing."""
        return "choice" if self.answers else next((key for key in _QUESTIONS if key in self.texts), "")


@dataclass
class Lesson:
    title: str
    summary: str
    steps: list[Step]
    source: str
    version: int = 1
    is_exercise: bool = False
    varied: dict[str, list[str]] = field(default_factory=dict)
    plant: dict[str, list[str]] = field(default_factory=dict)
    salt: str = ""
    has_practice: bool = True


def _fault(line: int, problem: str) -> sc.InputError:
    return sc.InputError(f"Line {line}: {problem}")


def _read(reader: Callable[[str], T], text: str, line: int) -> T:
    try:
        return reader(text)
    except ValueError as error:
        raise _fault(line, str(error)) from None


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
    lesson = Lesson("", "", [], source, _version(number, first))
    head_keys, step_keys = _KEYS[lesson.version]
    head = Step("", number)
    steps = lesson.steps
    for number, line in lines:
        if line.startswith("##"):
            steps.append(Step(line.lstrip("# ") or f"Step {len(steps) + 1}", number))
        elif line[0] in "+-" and steps:
            steps[-1].answers.append(_answer(number, line, lesson.version))
        elif steps:
            if _put(steps[-1], step_keys, number, line) == "screen":
                steps[-1].address, steps[-1].settings = _link(number, steps[-1].texts["screen"])
        elif _put(head, head_keys, number, line) == "vary":  # the one line that may repeat
            name, values = _read(rules.varied, head.texts.pop("vary"), number)
            lesson.varied[name] = values
    if not head.texts.get("title"):
        raise _fault(
            steps[0].line if steps else number, "the lesson needs a line “title: …” before its first step."
        )
    if not steps:
        raise _fault(number, "the lesson has no step. Start one with “## ” and its title.")
    _read_head(lesson, head)
    for step in steps:
        _read_step(step)
        _check(step, lesson.is_exercise)
    return lesson


def _version(number: int, line: str) -> int:
    if not (version := re.fullmatch(r"spillover-lesson\s+(\d{1,6})", line, re.IGNORECASE)):
        raise _fault(number, f"a lesson starts with the line “spillover-lesson {VERSION}”.")
    if not 1 <= int(version[1]) <= VERSION:
        raise _fault(
            number,
            f"this Spillover reads lessons up to version {VERSION}. Update it to open version {version[1]}.",
        )
    return int(version[1])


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


def _put(step: Step, keys: tuple[str, ...], number: int, line: str) -> str:
    key, colon, text = line.partition(":")
    key = key.strip().lower()
    if colon and key not in keys and any(key in later and keys[0] in later for later in _KEYS[VERSION]):
        raise _fault(number, f"“{key}:” needs version {VERSION}. Start with “spillover-lesson {VERSION}”.")
    if not colon or key not in keys:
        offered = ", ".join(f"“{name}:”" for name in keys)
        raise _fault(
            number, f"expected {offered} or “## ” here. To continue the line before, indent this one."
        )
    if key in step.texts:
        raise _fault(number, f"“{key}:” is given twice. Remove one, or start a new step with “## ”.")
    step.texts[key] = text.strip()
    step.lines[key] = number
    return key


def _answer(number: int, line: str, version: int) -> Answer:
    words, when = line[1:].strip(), []
    if version > 1 and line[0] == "+" and (condition := re.match(r"\[if (.+?)\]", words)):
        when = _read(rules.conditions, condition[1], number)
        words = words[condition.end() :]
    text, _, feedback = (part.strip() for part in words.partition("|"))
    if not text or (version == 1 and not feedback):
        raise _fault(
            number, "write an answer as “+ answer | feedback”, with - in place of + for a wrong one."
        )
    return Answer(text, line[0] == "+", feedback, tuple(when))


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
    if address == "correlogram" and "step" in settings and "lesson" not in settings:
        settings["reach_step"] = settings["step"]  # its slider's name within a lesson
    return address, {name: values for name, values in settings.items() if name not in OWN_SETTINGS}


def _read_head(lesson: Lesson, head: Step) -> None:
    texts = head.texts
    for key, allowed in {"kind": ("lesson", "exercise"), "practice": ("yes", "no")}.items():
        if texts.get(key, allowed[0]).lower() not in allowed:
            raise _fault(head.lines[key], f"after “{key}:” write {allowed[0]} or {allowed[1]}.")
    lesson.title = texts["title"]
    lesson.summary = texts.get("summary", "")
    lesson.is_exercise = texts.get("kind", "").lower() == "exercise"
    lesson.has_practice = texts.get("practice", "").lower() != "no"
    lesson.salt = texts.get("salt", "")
    for key in _OF_EXERCISES:
        if key in head.lines and not lesson.is_exercise:
            raise _fault(head.lines[key], f"“{key}:” belongs to an exercise. Add the line “kind: exercise”.")
    if "plant" in texts:
        lesson.plant = _read(rules.settings, texts["plant"], head.lines["plant"])


def _read_step(step: Step) -> None:
    readers = {"task": rules.conditions, "demo": rules.settings, "points": rules.points}
    for key, reader in (readers | {"number": rules.number, "region": rules.region}).items():
        if key in step.texts:
            setattr(step, key, _read(reader, step.texts[key], step.lines[key]))
    if step.task and not step.demo:
        if any(part.quoted or part.sign not in ("=", "<=", ">=") for part in step.task):
            raise _fault(step.lines["task"], "add a line “demo: …” with settings that do this task.")
        step.demo = {part.name: [part.value] for part in step.task}


def _check(step: Step, in_exercise: bool) -> None:
    if "screen" not in step.texts:
        raise _fault(step.line, "this step needs a line “screen: …” with the address that it opens.")
    for key in ("predict", "task", "uncover") if in_exercise else ("ask", *_QUESTIONS, "points"):
        if key in step.texts:
            way_out = "An exercise asks with “ask:”." if in_exercise else "Add “kind: exercise” at the top."
            raise _fault(step.lines[key], f"“{key}:” does not belong in this kind of file. {way_out}")
    question = "ask" if in_exercise else "predict"
    if step.asks_for and not step.texts.get(question):
        raise _fault(step.line, f"this step has answers but no question. Add a line “{question}: …”.")
    if step.answers and not any(answer.right for answer in step.answers):
        raise _fault(step.line, "no answer of this step is right. Start the right one with +.")
    if not in_exercise and any(answer.when for answer in step.answers):
        raise _fault(step.line, "only an exercise can have an answer that starts with “[if …]”.")
    kinds = bool(step.answers) + sum(key in step.texts for key in _QUESTIONS)
    if "ask" in step.texts and kinds != 1:
        raise _fault(step.line, "a question needs one of these: choices, “number:”, “region:” or “written:”.")


def blank(title: str = "My lesson") -> str:
    return f"spillover-lesson {VERSION}\ntitle: {title}\n"
