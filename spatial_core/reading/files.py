"""Unpacking an upload into a private folder."""

import bz2
import gzip
import lzma
import re
import shutil
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from spatial_core.errors import MAX_UNPACKED_BYTES, MAX_UPLOAD_BYTES, InputError
from spatial_core.reading.answers import damaged, parsing
from spatial_core.reading.kinds import FORMATS, OFFICE, SHAPEFILE_PARTS, XLSB, kind_of

_MAX_MEMBERS = 2_000  # files in all archives together
_MAX_DEPTH = 3  # archives inside each other
_BLOCK = 2**20  # bytes that are read at once
_DEFLATE64 = 9  # the zip method of Windows for large files, which Python's zipfile lacks
_COMPRESSED: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}
_SIDECARS = (".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml", ".lyr", ".fix", ".atx", ".ain", ".aih", ".csvt")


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

    def _add(self, name: PurePosixPath, path: Path, depth: int, packed: bool = False) -> None:
        if name.suffix.lower() in _SIDECARS or name.name.lower().endswith((".shp.xml", ".aux.xml")):
            return
        kind = kind_of(name, path)
        if kind in _COMPRESSED:
            self._add_compressed(name, path, kind, depth, packed)
        elif kind == "zip":
            self._add_zip(name, path, depth, packed)
        else:
            self.files.append(File(name, path, kind, packed))

    def _add_compressed(self, name: PurePosixPath, path: Path, kind: str, depth: int, packed: bool) -> None:
        """One file, as Eurostat's .tsv.gz or what R saves."""
        self._require_room(name, depth, 1)
        with parsing(name.name), _COMPRESSED[kind](path) as source:
            with (target := self._fresh()).open("wb") as copy:
                while block := source.read(_BLOCK):
                    self.size += copy.write(block)
                    self._require_room(name, depth, 0)
            inner = name.with_suffix("") if name.suffix.lower() in (".gz", ".bz2", ".xz") else name
            self._add(inner, target, depth + 1, packed)

    def _add_zip(self, name: PurePosixPath, path: Path, depth: int, packed: bool) -> None:
        with parsing(name.name), zipfile.ZipFile(path) as archive:
            members = self._vetted(name, archive, depth)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                self.files.append(File(name, path, _office_kind(archive), packed))
                return
            for inner, member in members:
                with (target := self._fresh()).open("wb") as copy:
                    copy.writelines(_blocks(archive, member, path))
                self._add(name / inner, target, depth + 1, True)

    def _require_room(self, name: PurePosixPath, depth: int, members: int) -> None:
        if self.size > MAX_UNPACKED_BYTES:
            raise InputError(f"{name.name} unpacks to more than the limit of 1 GB. Use a part of the data.")
        if depth >= _MAX_DEPTH or self.members + members > _MAX_MEMBERS:
            raise InputError(f"{name.name} is nested too deeply or holds too many files. Zip just the map.")

    def _vetted(
        self, name: PurePosixPath, archive: zipfile.ZipFile, depth: int
    ) -> list[tuple[PurePosixPath, zipfile.ZipInfo]]:
        """The members worth unpacking. zipfile never yields more bytes than a member declares."""
        members = [(PurePosixPath(m.filename.replace("\\", "/")), m) for m in archive.infolist()]
        self.size += sum(member.file_size for _, member in members)
        self._require_room(name, depth, len(members))
        for inner, member in members:
            if inner.is_absolute() or ".." in inner.parts or re.match(r"[A-Za-z]:", str(inner)):
                raise InputError(f"{name.name} names a file outside the archive ({inner}). Zip it again.")
            if member.flag_bits & 1:
                raise InputError(f"{name.name} is protected by a password. Zip it again without one.")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, _DEFLATE64):
                raise InputError(f"{name.name} uses an unusual compression. Make it again as a plain zip.")
        return [
            (inner, member)
            for inner, member in members
            if not member.filename.endswith(("/", "\\")) and "__MACOSX" not in inner.parts
            if not inner.name.startswith((".", "~$"))
            and inner.name.lower() not in ("thumbs.db", "desktop.ini")
            if member.file_size or inner.suffix.lower() not in SHAPEFILE_PARTS
        ]


def _office_kind(archive: zipfile.ZipFile) -> str:
    names = archive.namelist()
    if "mimetype" in names:
        with archive.open("mimetype") as member:
            return "ods" if b"spreadsheet" in member.read(100) else OFFICE
    if "xl/workbook.bin" in names:
        return XLSB
    return "xlsx" if any(name.startswith("xl/workbook.xml") for name in names) else OFFICE


def _blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> Iterator[bytes]:
    if member.compress_type == _DEFLATE64:
        yield from _inflated64(member, path)
        return
    with archive.open(member) as source:
        while block := source.read(_BLOCK):
            yield block


def _inflated64(member: zipfile.ZipInfo, path: Path) -> Iterator[bytes]:
    """Windows packs large files with Deflate64, which zipfile lacks."""
    try:
        from stream_inflate import stream_inflate64
    except ImportError:  # it has no wheel for the newest Pythons
        raise InputError(
            f"{member.filename} is packed with Deflate64, which this Python cannot unpack. "
            "Unpack the zip yourself, and choose the files that were in it."
        ) from None

    with path.open("rb") as file:
        file.seek(member.header_offset)
        name_length, extra_length = struct.unpack("<26xHH", file.read(30))
        file.seek(name_length + extra_length, 1)
        packed = file.read(member.compress_size)
    size = 0
    checksum = 0
    for block in stream_inflate64()[0]([packed]):
        size += len(block)
        if size > member.file_size:
            break
        checksum = zlib.crc32(block, checksum)
        yield block
    if (size, checksum) != (member.file_size, member.CRC):
        raise damaged(member.filename)
