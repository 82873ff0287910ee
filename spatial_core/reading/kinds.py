"""Telling a file's format from its bytes, and what to do with a format that is not read."""

import re
from pathlib import Path, PurePosixPath

from spatial_core.errors import InputError
from spatial_core.reading.charsets import marked_encoding

FORMATS = (
    "Use a shapefile, GeoPackage, GeoJSON, KML, FlatGeobuf or GeoParquet, or a table saved as CSV or xlsx."
)
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_AS_MAP = "Save it as a GeoPackage, in QGIS for example."
_AS_TABLE = "Save the table as CSV or xlsx."
_AS_ZIP = "Unpack it and choose its files, or pack them as a zip."
# Each format that is recognised but not read, with the way out.
UNREAD = {
    "a RAR archive": _AS_ZIP,
    "a 7z archive": _AS_ZIP,
    "a tar archive": _AS_ZIP,
    "a PDF": _AS_TABLE,
    "a Word, PowerPoint or other office document": _AS_TABLE,
    "an Apple Numbers spreadsheet": _AS_TABLE,
    "a binary Excel workbook (.xlsb)": _AS_TABLE,
    "a Lotus 1-2-3 worksheet": _AS_TABLE,
    "an Access database": _AS_TABLE,
    "a SAS data set": _AS_TABLE,
    "an EViews workfile": _AS_TABLE,
    "an Arrow or Feather table": "Save it as Parquet or CSV.",
    "a Python pickle, which could run code": _AS_TABLE,
    "an HTML page": "If it holds a table, open it in a spreadsheet and save it as CSV or xlsx.",
    "an XML file other than KML": f"If it is a map: {_AS_MAP} If not: {_AS_TABLE}",
    "a VRT, which only refers to other files": _AS_MAP,
    "a GML file": _AS_MAP,
    "a GPX file": _AS_MAP,
    "a MapInfo file": _AS_MAP,
    "a CAD drawing": _AS_MAP,
    "part of an Esri file geodatabase": _AS_MAP,
    "a QGIS or ArcGIS project, which only refers to its layers": "Export the layer as a GeoPackage.",
    "a raster or a picture": "Save its cells as a CSV table with the columns x, y and value.",
    "a NetCDF or HDF5 file": "Save its cells as a CSV table with the columns x, y and value.",
    "a MATLAB 7.3 file": "Save it again with save(…, '-v7').",
    "a binary Stata weights file": "Write it as text with “spmatrix export” or “spmat export”.",
    "a WinBUGS list of neighbours": "Save the neighbours as GAL, with spdep's write.nb.gal for example.",
    "damaged, or in a format that Spillover does not read": FORMATS,
}
OFFICE = "a Word, PowerPoint or other office document"
XLSB = "a binary Excel workbook (.xlsb)"
_SIGNATURES = {
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"\x1f\x8b\x08": "gzip",
    rb"BZh[1-9]1AY&SY": "bz2",
    rb"\xfd7zXZ": "xz",
    rb"SQLite format 3\0": "gpkg",
    rb"fgb\x03fgb": "fgb",
    rb"PAR1": "parquet",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": "dta",
    rb"\$FL[23]@": "sav",
    rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n": "r",
    rb"MATLAB 7\.3": "a MATLAB 7.3 file",
    rb"MATLAB \d": "mat",
    rb"VERSION@": "swm",
    rb"Rar!": "a RAR archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"%PDF": "a PDF",
    rb"II[*+]\0|MM\0[*+]|\x89PNG|\xff\xd8\xff|(?i:ncols +\d+\s+nrows)": "a raster or a picture",
    rb"CDF[\x01\x02\x05]|\x89HDF": "a NetCDF or HDF5 file",
    rb"ARROW1": "an Arrow or Feather table",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code",
    rb"(?i:!table\s+!version|version +\d+\s+charset)": "a MapInfo file",
    rb"list\( ?(num|adj) ?=": "a WinBUGS list of neighbours",
}
_SUFFIXES = {
    ".swm": "swm",
    ".mat": "mat",
    ".sas7bdat .xpt": "a SAS data set",
    ".mdb .accdb": "an Access database",
    ".wk1 .wks": "a Lotus 1-2-3 worksheet",
    ".wf1": "an EViews workfile",
    ".numbers": "an Apple Numbers spreadsheet",
    ".doc .ppt": OFFICE,
    ".dxf .dwg": "a CAD drawing",
    ".gdbtable .gdbtablx .gdbindexes .spx": "part of an Esri file geodatabase",
    ".qgs .qgz .mxd .aprx .lyrx": "a QGIS or ArcGIS project, which only refers to its layers",
    ".stswm .spmat": "a binary Stata weights file",
}
# A GAL header, or the bare count with which GAL, GWT and Stata's export begin; then a line of ids.
_LINKS = re.compile(
    r"(0 +\d+ +\S.* +\S+|\d+) *\n\s*\S+(\s+\S+)+|%%MatrixMarket|\w+ *\n\s*\d+ +\d+ +[\d.]+ *\n"
)


def kind_of(name: PurePosixPath, path: Path) -> str:
    """A word for a format that we read, or else one of the phrases of UNREAD."""
    with path.open("rb") as file:
        head = file.read(4096)
    suffix = name.suffix.lower()
    if suffix in SHAPEFILE_PARTS and not head.startswith(b"PK"):
        return "shapefile"
    by_suffix = next((kind for suffixes, kind in _SUFFIXES.items() if suffix in suffixes.split()), None)
    if by_suffix in UNREAD:
        return str(by_suffix)
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    text = head.decode(marked_encoding(head) or "latin-1", errors="ignore")
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text)) > 2 + len(text) / 50:
        return by_suffix or "damaged, or in a format that Spillover does not read"
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return _text_kind(suffix, re.sub(r"^(\s*(```|//).*)*[\s\x1e]*", "", text))


def _text_kind(suffix: str, text: str) -> str:
    is_map = re.search(r'"(geometry|properties|features|coordinates|Feature\w*)"', text)
    if re.match(r'\[\s*(\[\s*"|\{)', text) and not is_map:
        return "json"
    if re.match(r"\{|\[\s*\{", text):
        return "topojson" if re.search(r'"Topology"|"(arcs|objects)"\s*:\s*[\[{]', text) else "geojson"
    if re.search(r"<(OGRVRT|VRTDataset)", text):
        return "a VRT, which only refers to other files"
    if re.match(r"<([?!]|(\w+:)?(kml|html|table|gpx|FeatureCollection)\b)", text, re.IGNORECASE):
        roots = {r"(\w+:)?kml": "kml", "gpx": "a GPX file", "html|table": "an HTML page"}
        roots[r"(\w+:)?FeatureCollection"] = "a GML file"
        found = (kind for root, kind in roots.items() if re.search(rf"<({root})\b", text, re.IGNORECASE))
        return next(found, "an XML file other than KML")
    return "links" if _LINKS.match(text) or suffix in (".gal", ".gwt", ".kwt") else "csv"


def unread(name: object, kind: str) -> InputError:
    return InputError(f"{name} is {kind}. {UNREAD[kind]}")
