"""The .spillover file: an analysis written down, as a zip of plain formats.

`spillover.json` names the format and its version, the data, the answers to their questions, and the app's
settings and pins. `data/` holds the user's own files as they came. `columns.json` has the values of the
derived columns, for readers without the app. Nothing in it is executed.
"""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.dataset import Dataset
from spatial_core.data.derived import add_column, derive, relabel
from spatial_core.errors import MAX_UPLOAD_BYTES, InputError

SUFFIX = ".spillover"
VERSION = 1  # of the format of a saved analysis; a later one is refused
_FORMAT = "spillover-project"
_MANIFEST = "spillover.json"
_COLUMNS = "columns.json"
_ZIP_TIME = (2026, 1, 1, 0, 0, 0)  # so that the same analysis gives the same bytes


@dataclass(frozen=True, kw_only=True)
class Project:
    """The data are either the `builtin` set with its `options`, or `files` with their `answers`.

    Each of `columns` has a "name", a "label" and "values", or else under "derive" the arguments of that
    function. `analysis` belongs to the app, and so do the `others`, further files that it names.
    """

    builtin: str | None = None
    options: dict[str, int] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    answers: dict[str, Any] = field(default_factory=dict)
    columns: list[dict[str, Any]] = field(default_factory=list)
    others: dict[str, bytes] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    analysis: dict[str, Any] = field(default_factory=dict)


def is_project(name: str, start: bytes) -> bool:
    """By its suffix, or by its first member, since a mail program or a browser may rename it."""
    return name.lower().endswith(SUFFIX) or (start[:2] == b"PK" and start[30:].startswith(_MANIFEST.encode()))


def write(project: Project) -> bytes:
    if project.builtin:
        data: dict[str, Any] = {"builtin": project.builtin, "options": project.options}
    else:
        data = {"files": list(project.files), "answers": project.answers}
    manifest = {"format": _FORMAT, "version": VERSION, "data": data, "labels": project.labels}
    members = {
        _MANIFEST: json.dumps(
            manifest | {"analysis": project.analysis}, indent=1, ensure_ascii=False
        ).encode(),
        _COLUMNS: json.dumps(project.columns, ensure_ascii=False, allow_nan=False).encode(),
        **{f"data/{name}": content for name, content in project.files.items()},
        **{f"others/{name}": content for name, content in project.others.items()},
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name, _ZIP_TIME), content, zipfile.ZIP_DEFLATED, 1)
    return file.getvalue()


def read(name: str, content: bytes) -> Project:
    """Refuses a damaged file, or one of a later version, with an InputError."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * MAX_UPLOAD_BYTES:
                raise InputError(f"{name} unpacks to more than 400 MB, which Spillover never saves.")
            return _project(name, archive)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"{name} is damaged, or is no Spillover analysis. Download or copy it again. If it still opens "
            "as a zip, your own files are in its folder “data”."
        ) from None


def _project(name: str, archive: zipfile.ZipFile) -> Project:
    manifest = _checked(json.loads(archive.read(_MANIFEST)), dict)
    if manifest["format"] != _FORMAT or _checked(manifest["version"], int) < 1:
        raise ValueError
    if manifest["version"] > VERSION:
        raise InputError(
            f"{name} was saved by a newer Spillover (format {manifest['version']}). Update yours."
        )
    data = _checked(manifest["data"], dict)
    options = _checked(data.get("options", {}), dict)
    names = _checked(data.get("files", []), list, str)
    if bool(names) == ("builtin" in data) or any(
        n != PureWindowsPath(n).name or n in ("", "..") for n in names
    ):
        raise ValueError
    return Project(
        builtin=_checked(data["builtin"], str) if "builtin" in data else None,
        options={"size": _checked(options["size"], int)} if "size" in options else {},
        files={file: archive.read(f"data/{file}") for file in names},
        answers=_checked(data.get("answers", {}), dict),
        columns=_checked(json.loads(archive.read(_COLUMNS)), list, dict),
        others={
            n.removeprefix("others/"): archive.read(n) for n in archive.namelist() if n.startswith("others/")
        },
        labels=_checked(manifest["labels"], dict, str),
        analysis=_checked(manifest["analysis"], dict),
    )


def _checked(value: Any, kind: type, items: type = object) -> Any:
    inside = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if not isinstance(value, kind) or not all(isinstance(item, items) for item in inside):
        raise TypeError
    return value


def stored(name: str, values: pd.Series, label: str) -> dict[str, Any]:
    """A column as an entry of `Project.columns`."""
    known = values.notna() if values.dtype.kind != "f" else np.isfinite(values)
    return {"name": name, "label": label, "values": values.astype(object).where(known, None).tolist()}


def completed(data: Dataset, project: Project) -> Dataset:
    """The data with the project's derived columns and labels."""
    for column in project.columns:
        if "derive" in column:
            data = derive(data, *column["derive"])
        else:
            data = add_column(data, column["name"], pd.Series(column["values"]).to_numpy(), column["label"])
    for name, label in project.labels.items():
        data = relabel(data, name, label)
    return data
