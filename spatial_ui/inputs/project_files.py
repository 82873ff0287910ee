"""Saving the analysis as a .spillover file, and opening one. The core knows the format."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import spatial_core as sc
from spatial_core.errors import MAX_UPLOAD_BYTES
from spatial_core.reading import projects
from spatial_core.reading.projects import Project
from spatial_core.reading.reader import with_parts
from spatial_ui.inputs import long_selections, reshaping, tickets, uploads
from spatial_ui.report import pins
from spatial_ui.runtime import packing, settings, state, visit
from spatial_ui.shell import screens


def write(now: visit.Visit) -> bytes:
    """The analysis of a screen that has been run."""
    if now.study is None:
        raise sc.InputError(now.refusal or "This screen has no data. Save from one that has.")
    values = now.store.values
    own = {
        n: texts
        for n, texts in values.items()
        if n not in settings.ACTIVITY and n not in ("data", "pin", "pending")
    }
    analysis: dict[str, Any] = {"screen": now.store.screen, "settings": own}
    analysis["pins"] = [asdict(pin) for pin in pins.from_words(values.get("pin", []))]
    analysis["selections"] = _long_selections(json.dumps(analysis))
    # Columns of merged or counted regions do not fit the regions of the files.
    same_regions = all(step.startswith("crs:") for step in values.get("reshape", []))
    columns, labels = _columns(now) if same_regions else ([], {})
    areas = filter(None, map(uploads.find, reshaping.uploads_named(values.get("reshape", []))))
    contents = (path.read_bytes() for other in areas if other.folder for path in other.paths)
    others = {tickets.fingerprint(content): content for content in contents}
    data: dict[str, Any]
    if source := uploads.find(now.study.name):
        data = {"files": {path.name: path.read_bytes() for path in with_parts(source.paths)}}
        data["answers"] = packing.unpack(packing.pack(source.answers))
    else:
        loading = next(call for call in now.script.calls.values() if call.function is sc.load)
        data = {"builtin": now.study.name, "options": dict(loading.kwargs)}
    return projects.write(Project(**data, columns=columns, labels=labels, others=others, analysis=analysis))


def _long_selections(text: str) -> list[str]:
    """Those that the address names only by their key."""
    found = []
    for key in dict.fromkeys(re.findall(r"k[0-9a-f]{24}", text)):
        try:
            found.append(long_selections.find(key))
        except LookupError:
            continue
    return found


def _columns(now: visit.Visit) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """The calls that added to the data, as the file keeps them."""
    columns: list[dict[str, Any]] = []
    labels = {}
    for call in now.script.calls.values():
        if call.function is sc.data.derive:
            columns.append({"derive": list(call.args[1:])})
        elif call.function is sc.data.relabel:
            labels[call.args[1]] = call.args[2]
        elif call.function in (sc.data.add_column, sc.simulate.adopt):
            data = call.result
            for name in data.frame.columns.difference(call.args[0].frame.columns, sort=False):
                columns.append(projects.stored(name, data.frame[name], data.about.meanings.get(name, "")))
        if call.result is now.study.whole:
            break
    return columns, labels


def opened(name: str, content: bytes) -> tuple[str, state.Values]:
    """The screen and the settings of a saved analysis, whose files are now an upload."""
    project = projects.read(name, content)
    analysis = project.analysis
    try:
        screen = analysis["screen"] if analysis["screen"] in screens.SCREENS else "data"
        words = [pins.checked(fields).word() for fields in analysis["pins"]]
        if not packing.is_values(analysis["settings"]) or project.builtin not in (None, *sc.data.catalogue()):
            raise ValueError
        for bits in analysis["selections"]:
            long_selections.keep(bits.encode())
        for other in reshaping.uploads_named(analysis["settings"].get("reshape", [])):
            if (ticket := tickets.parse(other)) and ticket.files:
                known = {tickets.fingerprint(content): content for content in project.others.values()}
                uploads.store(ticket, {file: known[print_] for file, print_ in ticket.files})
    except sc.InputError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError):
        raise sc.InputError(
            f"The settings in {name} are damaged. Open it as a zip, and upload the files of its folder "
            f"“data”."
        ) from None
    data = project.builtin or uploads.keep(list(project.files.items()), project.answers).name
    return screen, analysis["settings"] | {"data": [data]} | ({"pin": words} if words else {})


def open_dropped(files: list[tuple[str, bytes]]) -> None:
    if len(files) > 1:
        raise sc.InputError(
            "A .spillover file holds a whole analysis. Upload it alone, and other files after it."
        )
    state.go(*opened(*files[0]))


def open_named(path: Path) -> str:
    """The address of a file of the command line. Its data stay for as long as the server runs."""
    if not path.is_file() or path.stat().st_size > 2 * MAX_UPLOAD_BYTES:
        raise sc.InputError(f"there is no file {path.name} of up to 400 MB. Check its name and folder.")
    screen, values = opened(path.name, path.read_bytes())
    if source := uploads.find(values["data"][0]):
        uploads.hold(lambda: True, [source])
    return f"{screen}?{state.query(values)}"
