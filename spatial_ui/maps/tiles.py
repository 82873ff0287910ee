"""Street and satellite pictures under the atlas. They come from other hosts, and only if asked for."""

import re
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import spatial_core as sc


class Tiles(NamedTuple):
    """`url` has {z}, {x} and {y}. Beyond the zoom `deepest` the last tiles are enlarged."""

    title: str
    url: str
    credit: str
    deepest: int = 19


PUBLIC = (
    Tiles("Streets", "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors"),
    Tiles(
        "Satellite",
        "https://tiles.maps.eox.at/wmts/1.0.0/s2cloudless_3857/default/g/{z}/{y}/{x}.jpg",
        "Sentinel-2 cloudless (s2maps.eu) by EOX, with modified Copernicus Sentinel data 2016 (CC BY 4.0)",
        14,
    ),
)
OWN: list[Tiles] = []
"""Those of the command line, which take the place of the public ones and are on from the start."""


def use(url: str | None, credit: str | None) -> None:
    if url is None:
        if credit:
            raise sc.InputError("--tiles-credit names the makers of the tiles of --tiles. Give that too.")
        return
    complete = "{z}" in url and "{x}" in url and ("{y}" in url or "{-y}" in url)
    others = set(re.findall(r"\{[^}]*\}", url)) - {"{z}", "{x}", "{y}", "{-y}"}
    if not re.fullmatch(r"https?://[^/\s@]+/\S+", url) or not complete or others:
        raise sc.InputError("--tiles must look like https://example.org/tiles/{z}/{x}/{y}.png.")
    OWN[:] = [Tiles("Tiles", url, credit or f"Tiles from {urlsplit(url).netloc}")]


def offered() -> list[dict[str, Any]]:
    return [
        tiles._asdict() | {"host": urlsplit(tiles.url).netloc, "on": bool(OWN)} for tiles in OWN or PUBLIC
    ]
