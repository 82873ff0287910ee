"""Shapefiles: checking that the parts agree before GDAL reads them."""

import shutil
import struct
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from spatial_core.errors import InputError, listing
from spatial_core.reading.answers import Answers, require_size
from spatial_core.reading.charsets import codec_name, decoder, marked_encoding
from spatial_core.reading.files import File
from spatial_core.reading.formats.binary import read_with_gdal

# The dBASE language byte. Its "ANSI" and Western values are written whatever the text, so they say nothing.
_LANGUAGES = {0x4D: "gbk", 0x7A: "gbk", 0x13: "cp932", 0x7B: "cp932", 0x4E: "cp949", 0x79: "cp949"}
_LANGUAGES |= {0x4F: "big5", 0x78: "big5", 0x26: "cp866", 0x65: "cp866", 0x64: "cp852", 0x02: "cp850"}
_LANGUAGES |= {0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253", 0xCC: "cp1257"}


def read_shapefile(parts: dict[str, File], answers: Answers) -> pd.DataFrame:
    """`parts` holds the files of one shapefile by their lower-case suffix."""
    if lacking := [suffix for suffix in (".shp", ".dbf") if suffix not in parts]:
        stem = next(iter(parts.values())).name.stem
        lacking += [suffix for suffix in (".shx", ".prj") if suffix not in parts]
        raise InputError(
            f"A shapefile is several files, and this one lacks {listing(stem + s for s in lacking)}. "
            "The .shp holds the shapes and the .dbf the variables: choose all parts together, or zip them."
        )
    shp = parts[".shp"]
    dbf = parts[".dbf"]
    rows, language = _table_header(dbf)
    index = _index(shp, parts.get(".shx"), answers)
    if (shapes := (len(index) - 100) // 8) != rows:
        raise InputError(
            f"{shp} has {shapes:,} shapes but {dbf} has {rows:,} rows, so they do not belong together. "
            "Export the shapefile again, and do not edit the .dbf in a spreadsheet."
        )
    path = shp.path.rename(shp.path.with_suffix(".shp"))
    names = _distinct_fields(dbf.path, dbf, answers)
    path.with_suffix(".shx").write_bytes(index)
    dbf.path.rename(path.with_suffix(".dbf"))
    if wkt := _projection(parts.get(".prj")):
        path.with_suffix(".prj").write_text(wkt, encoding="utf-8")
    declared = codec_name(_text(parts[".cpg"].path)) if ".cpg" in parts else None
    # Latin-1 keeps every byte, so the encoding can be settled afterwards.
    frame = read_with_gdal(path, encoding="ISO-8859-1").rename(columns=names)
    return _recoded(frame, str(dbf), answers, declared or _LANGUAGES.get(language))


def read_dbf(dbf: File, answers: Answers) -> pd.DataFrame:
    """A dBASE table without shapes."""
    language = _table_header(dbf)[1]
    path = shutil.copyfile(dbf.path, dbf.path.with_suffix(".dbf"))
    names = _distinct_fields(path, dbf, answers)
    table = read_with_gdal(path, encoding="ISO-8859-1")
    return _recoded(table.rename(columns=names), str(dbf), answers, _LANGUAGES.get(language))


def _distinct_fields(path: Path, dbf: File, answers: Answers) -> dict[str, str]:
    """Give repeated fields stand-in names in our copy, and return the names that they are to get.

    A join, or the cut to ten letters, leaves such fields behind.
    """
    with path.open("r+b") as file:
        header = file.read(int.from_bytes(file.read(10)[8:], "little") - 10)[22:]
        starts = [at for at in range(0, len(header) - 31, 32) if header[at] != 0x0D]
        fields = [header[at : at + 11].partition(b"\0")[0].decode("latin-1").strip() for at in starts]
        taken = {*fields}
        seen = {"geometry"}
        names = {}
        for at, stem in zip(starts, fields, strict=True):
            if stem in seen:
                name = next(name for copy in count(2) if (name := f"{stem}_{copy}") not in taken)
                taken.add(name)
                names[f"~{at}"] = name
                file.seek(32 + at)
                file.write(f"~{at}".encode().ljust(11, b"\0"))
                answers.note(f"{dbf} has several columns called “{stem}”; a later one is now “{name}”.")
            seen.add(stem)
    return names


def _table_header(dbf: File) -> tuple[int, int]:
    with dbf.path.open("rb") as file:
        rows, start, width, language = struct.unpack("<4xIHH17xB2x", file.read(32))
    if dbf.path.stat().st_size < start + rows * width or not 32 < start < 2**16 or width == 0:
        raise InputError(f"{dbf} is damaged or cut short. Copy or export the shapefile again.")
    require_size(str(dbf), rows, start // 32)
    return rows, language


def _index(shp: File, shx: File | None, answers: Answers) -> bytes:
    """The .shx as given if it agrees with the .shp, or else rebuilt by walking the records."""
    raw = shp.path.read_bytes()
    # Some programs misstate the length. Whether shapes are lost is told by the index and the table.
    declared = 2 * int.from_bytes(raw[24:28])
    end = min(declared, len(raw))
    damaged = InputError(f"{shp} is damaged or cut short. Copy or export the shapefile again.")
    if raw[:4] != b"\0\0\x27\x0a" or end < 100:
        raise damaged
    given = shx.path.read_bytes() if shx else b""
    if len(given) > 100 and len(given) % 8 == 4 and 2 * int.from_bytes(given[24:28]) == len(given):
        start, length = np.frombuffer(given, ">i4", offset=100).reshape(-1, 2).T.astype(int)
        # Editors leave records out of order or with gaps, but never overlapping.
        order = np.argsort(start)
        stop = (start + length + 4)[order]
        start = start[order]
        if start[0] >= 50 and length.min() >= 0 and (stop <= np.append(start[1:], len(raw) // 2)).all():
            return given
    entries: list[tuple[int, int]] = []
    offset = 100
    while offset < end:
        words = int.from_bytes(raw[offset + 4 : offset + 8])
        entries.append((offset // 2, words))
        require_size(str(shp), len(entries))
        offset += 8 + 2 * words
    if offset != end or (declared > end and len(given) > 100 + 8 * len(entries)):
        raise damaged
    answers.note(f"The .shx index of {shp} was {'damaged' if shx else 'missing'}, and has been rebuilt.")
    return raw[:24] + (50 + 4 * len(entries)).to_bytes(4) + raw[28:100] + np.array(entries, ">i4").tobytes()


def _text(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(20_000)
    return raw.decode(marked_encoding(raw) or "latin-1", "ignore").strip()


def _projection(prj: File | None) -> str | None:
    """The text of a .prj that can be understood."""
    if prj is None:
        return None
    text = _text(prj.path)
    try:
        crs = pyproj.CRS.from_wkt(text)
    except pyproj.exceptions.CRSError:
        return None
    return text if text.startswith(("PROJCS", "GEOGCS")) else crs.to_wkt("WKT1_GDAL")


def _recoded(frame: pd.DataFrame, name: str, answers: Answers, declared: str | None) -> pd.DataFrame:
    texts = [column for column in frame.columns if frame[column].dtype.kind == "O" and column != "geometry"]
    foreign = {
        column: [v for v in frame[column].dropna().unique().tolist() if not str(v).isascii()]
        for column in texts
    }
    pieces = [text for values in (*foreign.values(), frame.columns) for text in values]
    decode = decoder([text.encode("latin-1") for text in pieces], name, answers, declared)
    for column, values in foreign.items():
        if values:
            decoded = frame[column].map({text: decode(text.encode("latin-1")) for text in values})
            frame[column] = decoded.fillna(frame[column])
    return frame.rename(columns=lambda column: decode(column.encode("latin-1")))
