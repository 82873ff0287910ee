"""`spillover check` and `spillover grade`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import spatial_core as sc
from spatial_core.errors import counted
from spatial_ui.display import export
from spatial_ui.inputs import uploads
from spatial_ui.lessons import checking, grading, outcomes, shelf

_FILE_HELP = "a map of your own that the steps name, with any side files; may be repeated"


def check_parser() -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(
        "spillover check", description="Try every step of a lesson, and list its broken links and numbers."
    )
    add = command.add_argument
    add("lesson", metavar="FILE", help="a lesson or an exercise, or the name of a built-in one")
    add("--file", nargs="+", type=Path, action="append", default=[], help=_FILE_HELP)
    add("--variants", type=int, default=checking.VARIANTS, metavar="N", help="of an exercise, to try")
    return command


def grade_parser() -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(
        "spillover grade", description="Mark the files that students handed in."
    )
    add = command.add_argument
    add("exercise", metavar="EXERCISE", help="its file, or the name of a built-in one")
    add("folder", type=Path, metavar="FOLDER", help="holds the hand-ins, in any subfolders")
    add("-o", "--output", type=Path, metavar="FILE.csv", help="default: marks.csv, numbered if that exists")
    add("--file", nargs="+", type=Path, action="append", default=[], help=_FILE_HELP)
    return command


def check(arguments: Sequence[str]) -> None:
    options = check_parser().parse_args(arguments)
    _, lesson = shelf.named(options.lesson)
    _publish(options.file)
    with outcomes.working():
        problems = checking.check(lesson, max(1, options.variants))
    for problem in problems:
        print(f"{options.lesson}: Line {problem.line} (step {problem.step}): {problem.text}")
    if problems:
        sys.exit(f"{counted(len(problems), 'problem')} found.")
    print(f"{lesson.title}: no problem found in {counted(len(lesson.steps), 'step')}.")


def grade(arguments: Sequence[str]) -> None:
    options = grade_parser().parse_args(arguments)
    _, lesson = shelf.named(options.exercise)
    if not lesson.is_exercise:
        raise sc.InputError(f"“{lesson.title}” is a lesson. Only a file with “kind: exercise” can be marked.")
    if not options.folder.is_dir():
        raise sc.InputError(f"{options.folder} is no folder. Put the hand-ins into one, and name it.")
    _publish(options.file)
    with outcomes.working():
        # A link that falls back on its defaults would mark everybody against the wrong data.
        if problems := checking.check(lesson, 1):
            first = problems[0]
            raise sc.InputError(
                f"Line {first.line}: {first.text} Mend the exercise, or add its map with --file."
            )
        marks = grading.grade(lesson, options.folder, lambda student: print(f"Marking {student}", flush=True))
    for fault in marks.faults:
        print(f"Not marked: {fault}")
    if marks.students.empty:
        raise sc.InputError(f"{options.folder} holds no hand-in for “{lesson.title}”.")
    target = options.output or _unused()
    beside = target.with_name(f"{target.stem}-questions.csv")
    try:
        target.write_bytes(export.csv(marks.students))
        beside.write_bytes(export.csv(marks.questions))
    except OSError as error:
        raise sc.InputError(
            f"cannot write {error.filename}: {error.strerror}. Name another with -o."
        ) from None
    for question, title, missed, _, students in marks.questions.head(3).itertuples(index=False):
        if missed:
            print(f"Most missed: {question} ({title}), by {missed} of {students}")
    if noted := int((marks.students["Notes"] != "").sum()):
        print(f"See the column Notes for {counted(noted, 'student')}.")
    print(f"Wrote the marks of {counted(len(marks.students), 'student')} to {target}, and {beside}")


def _publish(maps: list[list[Path]]) -> None:
    for paths in maps:
        uploads.publish(paths)


def _unused() -> Path:
    """The lecturer may have added marks for the written answers to an earlier file."""
    names = (Path(f"marks-{i}.csv" if i > 1 else "marks.csv") for i in range(1, 10_000))
    return next(path for path in names if not path.exists())
