"""Marking a folder of hand-ins. Only the name and the answers are read from a file; the rest is computed."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import spatial_core as sc
from spatial_ui.lessons import files, panel, solutions, variants
from spatial_ui.lessons.places import Place

FORMAT = "spillover-hand-in 1"
_MOST_BYTES = 30_000_000
_BLOCK = re.compile(r"<script[^<>]{0,200}spillover-hand-in[^<>]{0,200}>([^<]*)</script>")
_DAMAGED = "is damaged, or is no hand-in from Spillover"


@dataclass
class HandIn:
    """`answers` are by the number of their step."""

    file: Path
    student: str
    saved: str
    answers: dict[int, Any]
    notes: list[str] = field(default_factory=list)


@dataclass
class Marks:
    """A row for each student, a row for each question with the most missed first, and the files left out."""

    students: pd.DataFrame
    questions: pd.DataFrame
    faults: list[str]


def read(file: Path, lesson: files.Lesson) -> HandIn:
    """Raises a ValueError whose text follows the file's name in the report."""
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise ValueError("is too large to be a hand-in")
        content = file.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if content.startswith(b"PK\x03\x04"):
        raise ValueError("is an archive or an office file. If it holds hand-ins, unpack it first")
    block = _BLOCK.search(content.decode("utf-16" if content[:2] == b"\xff\xfe" else "utf-8", "replace"))
    try:
        given = json.loads(block[1] if block else "")
        if given["format"] != FORMAT or not isinstance(given["student"], str):
            raise ValueError
        student = " ".join(given["student"].encode(errors="replace").decode().split())[:200]
        answers = {int(one["step"]): one["answer"] for one in given["answers"]}
        if not student or not all(isinstance(one, str | int | float | None) for one in answers.values()):
            raise ValueError
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise ValueError(_DAMAGED) from None
    same_edition = given.get("edition") == panel.edition(lesson)
    if given.get("exercise") != lesson.title and not same_edition:
        raise ValueError(f"belongs to another exercise, {ascii(given.get('exercise'))[:80]}")
    hand_in = HandIn(file, student, str(given.get("saved", "")), answers)
    if not same_edition:
        hand_in.notes.append("It was made with another edition of the exercise, so its marks may be unfair.")
    if str(given.get("variant")) != variants.code_of(student):
        hand_in.notes.append("It was worked on a variant that does not belong to this name.")
    return hand_in


def grade(lesson: files.Lesson, folder: Path, progress: Callable[[str], None] = lambda _: None) -> Marks:
    """Call this within `outcomes.working`."""
    hand_ins, faults = _collect(lesson, folder)
    rows = []
    for hand_in in hand_ins:
        progress(hand_in.student)
        rows.append(_row(lesson, hand_in, folder))
    students = pd.DataFrame(rows)
    return Marks(students, _questions(lesson, students), faults)


def _collect(lesson: files.Lesson, folder: Path) -> tuple[list[HandIn], list[str]]:
    """Of several files under one name, the one saved last counts."""
    by_student: dict[str, list[HandIn]] = {}
    faults = []
    for file in sorted(folder.rglob("*")):
        name = file.relative_to(folder)
        hidden = any(part.startswith((".", "__MACOSX")) for part in name.parts)
        if file.is_file() and not hidden and file.suffix.lower() != ".csv":
            try:
                hand_in = read(file, lesson)
            except ValueError as error:
                faults.append(f"{name} {error}.")
            else:
                by_student.setdefault(variants.student_key(hand_in.student), []).append(hand_in)
    counted = []
    for key in sorted(by_student):
        *earlier, last = sorted(by_student[key], key=lambda one: one.saved)
        for other in earlier:
            names = other.file.relative_to(folder), last.file.relative_to(folder)
            faults.append(
                f"{names[0]} is a duplicate: {last.student} also handed in {names[1]}, which counts."
            )
            last.notes.append(f"There is also {names[0]}, which was not marked.")
        counted.append(last)
    return counted, faults


def _marked(lesson: files.Lesson) -> dict[int, files.Step]:
    return {n: step for n, step in enumerate(lesson.steps, 1) if step.asks_for not in ("", "written")}


def _row(lesson: files.Lesson, hand_in: HandIn, folder: Path) -> dict[str, Any]:
    variant = variants.variant(lesson, variants.code_of(hand_in.student))
    points: dict[str, float | None] = {}
    details: dict[str, Any] = {}
    most = 0.0
    for number, step in enumerate(lesson.steps, 1):
        if not step.asks_for:
            continue
        given = hand_in.answers.get(number)
        shown = "" if given is None else str(given).encode(errors="replace").decode()
        place = Place("", lesson, number, variant)
        outcome = place.outcome(place.demo)
        try:
            solution = solutions.solve(place, outcome)
        except sc.InputError as error:
            hand_in.notes.append(f"Q{number} could not be marked: {error}")
            solution = None
        if step.asks_for == "written":
            details[f"Q{number} to read (out of {step.points:g})"] = shown
        else:
            points[f"Q{number}"] = step.points * solution.accepts(given) if solution else None
            most += step.points if solution else 0
            details[f"Q{number} answer"] = solutions.answer_in_words(place, outcome, shown)
        details[f"Q{number} expected"] = solution and solution.in_words
    total = sum(filter(None, points.values()))
    return {
        "Student": hand_in.student,
        "Marks": total,
        "Out of": most,
        **points,
        **details,
        "File": hand_in.file.relative_to(folder).as_posix(),
        "Notes": " ".join(hand_in.notes),
    }


def _questions(lesson: files.Lesson, students: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for number, step in _marked(lesson).items() if len(students) else ():
        marks = students[f"Q{number}"].dropna()
        blank = int((students[f"Q{number} answer"] == "").sum())
        rows.append((f"Q{number}", step.title, int((marks < step.points).sum()), blank, len(marks)))
    table = pd.DataFrame(rows, columns=["Question", "Title", "Missed by", "Left blank by", "Students"])
    return table.sort_values("Missed by", ascending=False, kind="stable", ignore_index=True)
