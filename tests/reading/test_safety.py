"""Limits, files that refer to other files, and randomly damaged files."""

import contextlib
import json
import sqlite3
import struct
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.reading.answers import ReaderFault
from spatial_core.reading.formats import delimited

UPLOADS = Path(__file__).parent / "uploads"


def inflated(path):
    """The zip, with its first member claiming 2 GB."""
    raw = bytearray(path.read_bytes())
    struct.pack_into("<I", raw, raw.index(b"PK\x01\x02") + 24, 2**31)
    return bytes(raw)


@pytest.mark.parametrize("name", ["s01_districts.zip", "s38_stations.xlsx"])
def test_archives_that_expand_hugely_are_not_unpacked(save, name):
    with pytest.raises(sc.InputError, match="1 GB"):
        sc.read(save(name, inflated(UPLOADS / name)))


def test_size_and_row_limits(save):
    with (path := save("big.csv", "x")).open("ab") as file:
        file.truncate(201 * 2**20)
    with pytest.raises(sc.InputError, match="200 MB"):
        sc.read(path)
    with pytest.raises(sc.InputError, match="250,000 rows"):
        sc.read(save("long.csv", "x,y\n" + "1,2\n" * 250_001))


def test_deep_nesting_is_refused(save, parts):
    for _ in range(5):
        parts = {"inner.zip": save("a.zip", parts).read_bytes()}
    kml = "<kml>" + "<Folder>" * 5000
    for content in (
        parts,
        '{"features": ' + "[" * 50_000,
        kml,
        "WKT,v\n" + "GEOMETRYCOLLECTION(" * 50_000 + ",1",
    ):
        with pytest.raises(sc.InputError, match=r"nested|damaged|no row with a shape"):
            sc.read(save("a.dat", content))


@pytest.mark.parametrize("prefix", ["../", "a\\..\\..\\"])
def test_members_outside_the_archive_are_refused(save, parts, prefix):
    with pytest.raises(sc.InputError, match="outside the archive"):
        sc.read(save("a.zip", {prefix + name: data for name, data in parts.items()}))


@pytest.mark.parametrize("name", ["a.vrt", "a.geojson", "a.gpkg", "a.kml", "a.csv", "a.shp"])
def test_a_vrt_is_refused_under_any_name(save, parts, name):
    other = save("other.geojson", (UPLOADS / "s17_districts.geojson").read_bytes())
    source = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    save("a.dbf", parts["districts.dbf"])
    with pytest.raises(sc.InputError, match=r"VRT|damaged"):
        sc.read(save(name, f"<OGRVRTDataSource>{source}</OGRVRTDataSource>"))


def test_entities_and_links_are_not_followed(save, parts):
    kml = (UPLOADS / "s32_districts.kml").read_text(encoding="utf-8")
    entity = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{save("other.txt", "other").as_uri()}">]><kml '
    with pytest.raises(sc.InputError, match="entities"):
        sc.read(save("a.kml", kml.replace("<kml ", entity).replace("Plzeň", "&e;")))
    link = f"<NetworkLink><Link><href>{save('other.kml', kml)}</href></Link></NetworkLink>"
    with pytest.raises(sc.InputError, match="network link"):
        sc.read(save("a.kml", f"<kml>{link}</kml>"))
    collection = json.loads((UPLOADS / "s17_districts.geojson").read_bytes())
    prj = save("other.prj", parts["districts.prj"])
    collection["crs"] = {"type": "link", "properties": {"href": prj.as_uri(), "type": "esriwkt"}}
    assert "not followed" in sc.read(save("a.geojson", json.dumps(collection))).notices[0]
    with pytest.raises(sc.InputError, match="no known coordinate system"):
        sc.read(UPLOADS / "s07_districts.zip", crs=f"+init={prj}")


def test_a_geopackage_with_a_virtual_table_is_refused(save):
    path = save("a.gpkg", (UPLOADS / "s31_project.gpkg").read_bytes())
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        sql = "CREATE VIRTUAL TABLE v USING VirtualOGR('other.shp')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
    with pytest.raises(sc.InputError, match="outside itself"):
        sc.read(path, layer="districts")


def test_temporary_files_are_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    sc.read(UPLOADS / "s01_districts.zip")
    with pytest.raises(sc.InputError):
        sc.read(UPLOADS / "s09_districts.zip")
    assert list(tmp_path.iterdir()) == []


def mutated(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(raw) + 1) if rng.random() < 0.7 else rng.integers(min(len(raw), 120) + 1)
        junk = [rng.bytes(rng.integers(1, 5)), b"", b"\n", b",", b"-", b"9", b'"', b"1e999"][rng.integers(8)]
        raw[at : at + rng.choice([len(junk), len(junk), 0, 30, len(raw)])] = junk
    return bytes(raw)


SAMPLES = [
    "s01_districts.zip",
    "s17_districts.geojson",
    "s31_project.gpkg",
    "s32_districts.kml",
    "s38_stations.xlsx",
]
SAMPLES += ["s34_stations.csv", "s35_stations.csv", "s37_districts.csv"]
SAMPLES += ["more/t40_districts.json", "more/t41_districts.zip", "more/t36_holes.dat"]
JOINED = ["s39_figures.csv", "s40_years.csv", "s43_years.csv", "s44_rook.gal", "s45_k4.gwt"]
JOINED += ["more/t05_w.csv", "more/t32_w.txt", "more/t31_years.dta", "more/t27_figures.tsv"]
PARTS = ["districts.shp", "districts.shx", "districts.dbf", "districts.prj"]


@pytest.mark.parametrize("name", [*SAMPLES, *JOINED, *PARTS, "a.fgb", "a.parquet"])
def test_damaged_files_give_a_map_or_a_refusal(save, parts, districts, tmp_path, name):
    if name.startswith("a."):
        (districts.to_file if name == "a.fgb" else districts.to_parquet)(tmp_path / name)
    raw = parts.get(name) or ((tmp_path if name.startswith("a.") else UPLOADS) / name).read_bytes()
    for seed in range(12):
        changed = mutated(raw, np.random.default_rng(seed))
        path = save("a.zip", parts | {name: changed}) if name in PARTS else save(Path(name).name, changed)
        data = first_reading([UPLOADS / "s39_outline.zip", path] if name in JOINED else [path])
        if data is not None:
            assert data.frame.index.is_unique and data.frame.is_valid.all() and not data.frame.is_empty.any()


def first_reading(paths):
    """Take the first choice of each question. None stands for a refusal."""
    answers = {}
    while True:
        try:
            return sc.read(paths, **answers)
        except sc.AmbiguousInput as question:
            assert answers.get(question.keyword) != question.choices[0], "the answer was not heard"
            answers[question.keyword] = question.choices[0]
        except ReaderFault:
            raise
        except sc.InputError:
            return None


def test_rows_are_counted_before_a_table_is_loaded(save, monkeypatch):
    for costly in ("spatial_core.reading.formats.delimited.decode", "openpyxl.load_workbook"):
        monkeypatch.setattr(costly, None)
    with pytest.raises(sc.InputError, match="250,000 rows"):
        sc.read(save("a.zip", {"a.csv": "id,lon,lat\n" + '"a\nb",16.25,51.125\n' * 300_000}))
    row = '<row><c><v>1</v></c><c s="1"/></row>'  # its last cell is formatted, but blank
    sheet = {"[Content_Types].xml": "", "xl/workbook.xml": "", "xl/worksheets/sheet1.xml": row * 300_000}
    with pytest.raises(sc.InputError, match="250,000 rows"):
        sc.read(save("a.xlsx", sheet))


def test_a_small_file_does_not_wait_for_a_large_one(save, monkeypatch):
    started, finished = threading.Event(), threading.Event()
    read_csv = delimited.read_csv

    def stalling(file, answers):
        if str(file) == "large.csv":
            started.set()
            assert finished.wait(30)
        return read_csv(file, answers)

    monkeypatch.setattr(delimited, "read_csv", stalling)
    text = "lon,lat,value\n1,2,3\n4,5,7\n"
    with ThreadPoolExecutor() as pool:
        large = pool.submit(sc.read, save("large.csv", text))
        assert started.wait(30) and len(sc.read(save("small.csv", text)).frame) == 2
        finished.set()
        assert len(large.result().frame) == 2
