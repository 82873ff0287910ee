"""`spillover report`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import spatial_core as sc
from spatial_core.data.columns import column
from spatial_core.data.places import is_points
from spatial_ui.chapters import patterns
from spatial_ui.display import export
from spatial_ui.inputs import replies
from spatial_ui.inputs.sidebar import Study
from spatial_ui.report import page


def parser() -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(
        "spillover report", description="Write an analysis as one HTML file, in this folder."
    )
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="a map with any side files, or the name of a built-in set")
    add("--y", required=True, metavar="COLUMN", help="the outcome")
    add("--x", nargs="+", action="extend", default=[], metavar="COLUMN", help="the regressors")
    add(
        "--w",
        choices=["queen", "rook", "knn", "distance_band"],
        help="default: queen for areas, knn for points",
    )
    add("--k", type=int, help="neighbours for knn (default 6)")
    add("--upper", type=float, help="threshold for distance_band (default: the least without islands)")
    add("--model", choices=list(sc.models.MODELS), help="default: what the LM tests recommend")
    add(
        "--correction",
        choices=list(patterns.CORRECTIONS),
        default="none",
        help="for the many tests of the cluster map (default: none, as on the screen)",
    )
    replies.add_flag(command)
    add("--output", type=Path, metavar="FILE", help="default: NAME-report.html, numbered if that exists")
    return command


def main(arguments: Sequence[str]) -> None:
    options = parser().parse_args(arguments)
    data = _read(options.files, options.answer)
    column(data.frame, options.y)
    x = [part for name in options.x for part in ([name] if name in data.frame else name.split(","))]
    study = Study("", data, options.y, tuple(x), _weights(data, options))
    html = page.write(study, page.Shown(model=options.model, correction=options.correction))
    target = options.output or _unused(Path(options.files[0]).stem)
    try:
        target.write_text(html, encoding="utf-8")
    except OSError as error:
        raise sc.InputError(
            f"cannot write {target}: {error.strerror}. Name another file with --output."
        ) from None
    print(f"Wrote {target}")


def _read(files: list[str], answers: list[str]) -> sc.Dataset:
    if files[0] in sc.data.catalogue() and not Path(files[0]).exists():
        return sc.load(files[0])
    try:
        return sc.read(files, **replies.parsed(answers))
    except sc.AmbiguousInput as question:
        raise sc.InputError(replies.how_to_answer(question)) from None


def _weights(data: sc.Dataset, options: argparse.Namespace) -> sc.Weights:
    implied = "knn" if options.k is not None else "distance_band" if options.upper is not None else None
    if options.w and implied and options.w != implied:
        raise sc.InputError(f"--k and --upper do not apply to --w {options.w}. Leave one of them out.")
    if not (kind := options.w or implied) and data.weights is not None:
        return data.weights
    kind = kind or ("knn" if is_points(data.frame) else "queen")
    if kind == "knn":
        return sc.weights.knn(data.frame, min(6, len(data.frame) - 1) if options.k is None else options.k)
    if kind == "distance_band":
        upper = (
            sc.weights.distance_thresholds(data.frame).no_island if options.upper is None else options.upper
        )
        return sc.weights.distance_band(data.frame, upper)
    return getattr(sc.weights, kind)(data.frame)


def _unused(stem: str) -> Path:
    names = (
        export.file_name(stem, "-report" + (f"-{i}" if i > 1 else "") + ".html") for i in range(1, 10_000)
    )
    return next(path for path in map(Path, names) if not path.exists())
