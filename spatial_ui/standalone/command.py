"""`spillover export`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import spatial_core as sc
from spatial_ui.inputs import replies
from spatial_ui.runtime import work
from spatial_ui.shell import recording, screens
from spatial_ui.standalone import page, sweep


def parser() -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(
        "spillover export", description="Save a screen as one HTML file that needs no server and no network."
    )
    add = command.add_argument
    what = command.add_mutually_exclusive_group(required=True).add_argument
    what("address", nargs="?", metavar="ADDRESS", help='a link from the app, or its end: "simulate?lam=0.8"')
    what("--lesson", metavar="NAME", help="a built-in lesson or a lesson file, saved as a folder of pages")
    add("--slider", metavar="NAME", help="the one that works, as the address names it (default: the first)")
    add("--file", nargs="+", type=Path, default=[], help="your own map with any side files, as the data")
    replies.add_flag(command)
    add("-o", "--output", type=Path, required=True, metavar="FILE.html", help="for a lesson, a folder")
    return command


def main(arguments: Sequence[str]) -> None:
    options = parser().parse_args(arguments)
    if options.lesson:
        return _lesson(options)
    screen, settings = _read(options.address)
    if options.file:
        from spatial_ui.inputs import uploads

        settings["data"] = [uploads.publish(options.file, replies.parsed(options.answer)).name]
    elif "~" in settings.get("data", [""])[-1]:
        raise sc.InputError(
            "this link names an upload, which only the running app has. Add --file with its map."
        )
    start = recording.record(screen, settings)
    if start.announced:  # the app would show its defaults and say so; a file must not do that unnoticed
        raise sc.InputError(f"{start.announced[0]} Correct the address, or leave that setting out.")
    slider = options.slider or next(iter(sweep.sliders(start)), None)
    html = page.write(screen, settings, slider, work.Work(work.FRAMES))
    try:
        options.output.write_text(html, encoding="utf-8")
    except OSError as error:
        raise sc.InputError(
            f"cannot write {options.output}: {error.strerror}. Name another with -o."
        ) from None
    print(f"Wrote {options.output} ({len(html) / 1e6:.1f} MB)")


def _lesson(options: argparse.Namespace) -> None:
    from spatial_ui.inputs import uploads
    from spatial_ui.lessons import exporting, shelf

    if options.slider:
        raise sc.InputError("each step of a lesson has its own slider. Leave --slider out.")
    if options.file:
        uploads.publish(options.file)
    try:
        exporting.write(*shelf.named(options.lesson), options.output, lambda file: print(f"Wrote {file}"))
    except OSError as error:
        raise sc.InputError(
            f"cannot write {error.filename}: {error.strerror}. Name another with -o."
        ) from None


def _read(address: str) -> tuple[screens.Screen, dict[str, list[str]]]:
    """Only the last part of the path counts, so a link copied from any server will do."""
    try:
        link = urlsplit(address)
    except ValueError:
        raise sc.InputError(
            "this is no link. Give the address of a screen, such as /weights?w=knn."
        ) from None
    name = link.path.rpartition("/")[2]
    if name not in screens.SCREENS:
        known = ", ".join(filter(None, screens.SCREENS))
        raise sc.InputError(f"there is no screen “{name[:40]}”. The screens are: {known}.")
    return screens.SCREENS[name], parse_qs(link.query, keep_blank_values=True)
