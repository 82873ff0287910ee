"""Unpacking an upload into a private folder, and telling each file's format from its bytes."""

import re
import shutil
import zipfile
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from spatial_core.errors import MAX_UNPACKED_BYTES, MAX_UPLOAD_BYTES, InputError
from spatial_core.reading.answers import parsing
from spatial_core.reading.charsets import marked_encoding

FORMATS = (
    "Use a shapefile, GeoPackage, GeoJSON, KML, FlatGeobuf or GeoParquet, or a table saved as CSV or xlsx."
)
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MAX_MEMBERS, _MAX_DEPTH = 2_000, 3
_SIDECARS = (".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml", ".lyr", ".fix", ".atx", ".ain", ".aih", ".csvt")
_SIGNATURES = {
    b"SQLite format 3\0": "gpkg",
    b"fgb\x03fgb": "fgb",
    b"PAR1": "parquet",
    b"\xd0\xcf\x11\xe0": "an old Excel or Office file",
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class File:
    """`name` is what the user calls it; `path` is our copy, under a name that means nothing to GDAL."""

    name: PurePosixPath
    path: Path
    kind: str
    packed: bool

    @property
    def suffix(self) -> str:
        return self.name.suffix.lower()

    def __str__(self) -> str:
        return self.name.name


@dataclass
class Unpacker:
    folder: Path
    files: list[File] = field(default_factory=list)
    members: int = 0
    size: int = 0

    def add_all(self, paths: list[Path]) -> list[File]:
        if not paths:
            raise InputError(f"No file was given. {FORMATS}")
        for path in paths:
            if not path.is_file():
                raise InputError(f"There is no file {path.name}. Check its name and folder.")
        if sum(path.stat().st_size for path in paths) > MAX_UPLOAD_BYTES:
            raise InputError("The files exceed the limit of 200 MB. Simplify the shapes or use fewer rows.")
        for path in paths:
            if path.stat().st_size == 0 and path.suffix.lower() not in (*SHAPEFILE_PARTS[1:], *_SIDECARS):
                raise InputError(f"{path.name} is empty (0 bytes). Save or export it again.")
            with parsing(path.name):
                self._add(PurePosixPath(path.name), Path(shutil.copyfile(path, self._fresh())), 0)
        return self.files

    def _fresh(self) -> Path:
        self.members += 1
        return self.folder / f"file{self.members}"

    def _add(self, name: PurePosixPath, path: Path, depth: int) -> None:
        if name.suffix.lower() in _SIDECARS or name.name.lower().endswith((".shp.xml", ".aux.xml")):
            return
        kind = _kind(name, path)
        if kind != "zip":
            self.files.append(File(name, path, kind, depth > 0))
            return
        with parsing(name.name), zipfile.ZipFile(path) as archive:
            members = self._vetted(name, archive, depth)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                workbook = any(member.startswith("xl/workbook.xml") for member in archive.namelist())
                self.files.append(File(name, path, "xlsx" if workbook else "an office document", depth > 0))
                return
            for inner, member in members:
                with archive.open(member) as source, (target := self._fresh()).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                self._add(name / inner, target, depth + 1)

    def _vetted(
        self, name: PurePosixPath, archive: zipfile.ZipFile, depth: int
    ) -> list[tuple[PurePosixPath, zipfile.ZipInfo]]:
        """The members worth unpacking. zipfile never yields more bytes than a member declares."""
        members = [(PurePosixPath(m.filename.replace("\\", "/")), m) for m in archive.infolist()]
        self.size += sum(member.file_size for _, member in members)
        if self.size > MAX_UNPACKED_BYTES:
            raise InputError(f"{name.name} unpacks to more than the limit of 1 GB. Use a part of the data.")
        if depth >= _MAX_DEPTH or self.members + len(members) > _MAX_MEMBERS:
            raise InputError(f"{name.name} is nested too deeply or holds too many files. Zip just the map.")
        for inner, member in members:
            if inner.is_absolute() or ".." in inner.parts or re.match(r"[A-Za-z]:", str(inner)):
                raise InputError(f"{name.name} names a file outside the archive ({inner}). Zip it again.")
            if member.flag_bits & 1:
                raise InputError(f"{name.name} is protected by a password. Zip it again without one.")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{name.name} uses an unusual compression. Make it again as a plain zip.")
        return [
            (inner, member)
            for inner, member in members
            if member.file_size and "__MACOSX" not in inner.parts and not inner.name.startswith((".", "~$"))
        ]


def _kind(name: PurePosixPath, path: Path) -> str:
    """A format that we read, or else a phrase for what the file is."""
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if name.suffix.lower() in SHAPEFILE_PARTS:
        return "shapefile"
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    text = head.decode(marked_encoding(head) or "latin-1", errors="ignore")
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text)) > 2 + len(text) / 50:
        return "damaged, or in a format that Spillover does not read"
    return _text_kind(name, re.sub(r"^(\s*(```|//).*)*[\s\x1e]*", "", text.replace("\r", "\n")))


def _text_kind(name: PurePosixPath, text: str) -> str:
    if re.match(r"\{|\[\s*\{", text):
        return "geojson"
    if re.search(r"<(OGRVRT|VRTDataset)", text):
        return "a VRT, which only refers to other files"
    if re.match(r"<([?!]|(\w+:)?kml\b|html\b)", text, re.IGNORECASE):
        return "kml" if re.search(r"<(\w+:)?kml\b", text) else "an XML or HTML file other than KML"
    header = re.match(r"(0 +\d+ +\S.* +\S+|\d+) *\n\s*\S+ +\S+( +\S+)? *\n", text)
    return "weights" if header or name.suffix.lower() in (".gal", ".gwt", ".kwt") else "csv"
