"""Weights as lists of links: GAL, GWT, KWT, ArcGIS's SWM and text, Stata's export, Matrix Market."""

import io
import re
import struct
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spatial_core.errors import InputError
from spatial_core.reading.answers import Answers, require_size
from spatial_core.reading.charsets import decode
from spatial_core.reading.files import File
from spatial_core.reading.values import TEXT
from spatial_core.weights.base import require_link_count

FEWER = "Use fewer neighbours."


@dataclass(frozen=True, eq=False)
class Links:
    """Links from `ids[i]` to `ids[j]`, with the file's `values` for them if it has any.

    `id_name` is the column that the file names as its id. An `unlabelled` file has only the order of its
    rows, and its ids count them from 1. `holds` is "weights" where the format says that the values are
    weights, "ours" where Spillover wrote them, and "matrix" or "third column" where they may be distances.
    """

    ids: pd.Series
    i: np.ndarray
    j: np.ndarray
    values: np.ndarray | None = None
    holds: str = "third column"
    id_name: str | None = None
    unlabelled: bool = False


def counting(n: int) -> pd.Series:
    return pd.Series(np.arange(1, n + 1)).astype(TEXT)


def from_pairs(origins: pd.Series, targets: pd.Series, values: np.ndarray | None) -> Links:
    if values is not None and not np.isfinite(values).all():
        raise ValueError("a link without a number")
    words = pd.concat([origins, targets]).astype(TEXT)
    codes, ids = pd.factorize(words, use_na_sentinel=False)
    return Links(pd.Series(ids), codes[: len(origins)], codes[len(origins) :], values)


def read_links(file: File, answers: Answers) -> Links:
    text = decode(file.path.read_bytes(), str(file), answers).replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("%%MatrixMarket"):
        return _matrix_market(text, file)
    first, _, body = text.strip().partition("\n")
    header = first.split()
    if len(header) == 3 and re.fullmatch(r"[-+.,\deE]+", header[2]):  # a GWT may have no header
        return _triples(text)
    if len(header) == 1 and not header[0].isdigit():  # ArcGIS gives just the name of the id
        return replace(_triples(body), id_name=header[0], holds="weights")
    declared = int(header[1] if len(header) > 1 else header[0])
    links = _after_header(body, declared, file)
    holds = "ours" if header[2:3] == ["spillover"] else "weights" if file.suffix == ".kwt" else links.holds
    return replace(links, id_name=header[-1] if len(header) > 2 else None, holds=holds)


def _after_header(body: str, declared: int, file: File) -> Links:
    widths = [len(line.split()) for line in body[:100_000].strip().split("\n")[:200]]
    if set(widths[:-1] or widths) == {3}:
        return _triples(body)
    require_link_count(body.count(" ") - declared, FEWER)
    lines = [words for line in body.split("\n") if (words := line.split())]
    gal = _gal([word for words in lines for word in words], declared) if widths[0] == 2 else None
    if gal is not None:
        return gal
    if len(lines) != declared or file.suffix == ".gal":
        raise InputError(
            f"{file} is damaged or cut short: it should list {declared:,} regions. Save it again."
        )
    # Stata's list of neighbours: an id, then those of its neighbours.
    targets = [word for words in lines for word in words[1:]]
    return _from_lists([words[0] for words in lines], [len(words) - 1 for words in lines], targets)


def _gal(words: list[str], declared: int) -> Links | None:
    origins = []
    counts = []
    targets = []
    at = 0
    while at < len(words) - 1 and words[at + 1].isdecimal():
        count = int(words[at + 1])
        origins.append(words[at])
        counts.append(count)
        targets += words[at + 2 : at + 2 + count]
        at += 2 + count
    return _from_lists(origins, counts, targets) if at == len(words) and len(origins) == declared else None


def _from_lists(origins: list[str], counts: list[int], targets: list[str]) -> Links:
    codes, ids = pd.factorize(pd.Series(origins + targets, dtype=TEXT))
    return Links(pd.Series(ids), np.repeat(codes[: len(origins)], counts), codes[len(origins) :])


def _triples(body: str) -> Links:
    require_link_count(body.count("\n"), FEWER)
    table = pd.read_csv(io.StringIO(body), sep=r"\s+", header=None, dtype=TEXT, keep_default_na=False)
    origins, targets, third = (values for _, values in table.items())
    return from_pairs(origins, targets, third.str.replace(",", ".").astype(float).to_numpy())


def _matrix_market(text: str, file: File) -> Links:
    banner = text[:200].partition("\n")[0].lower()
    size, _, body = re.sub(r"(?m)^%.*\n", "", text).strip().partition("\n")
    n, columns, count = (int(word) for word in size.split())
    require_size(str(file), n)
    require_link_count(body.count("\n"), FEWER)
    table = pd.read_csv(io.StringIO(body), sep=r"\s+", header=None).to_numpy(dtype=float)
    if n != columns or len(table) != count or not 1 <= table[:, :2].min() <= table[:, :2].max() <= n:
        raise ValueError("no square matrix of that size")
    i, j = table[:, :2].T.astype(int) - 1
    values = table[:, 2] if table.shape[1] > 2 else np.ones(count)
    if "symmetric" in banner:  # only one triangle is stored
        i, j = np.hstack([[i, j], [j, i]])
        values = np.tile(values, 2)
    return Links(counting(n), i, j, values, "matrix", unlabelled=True)


def read_swm(file: File) -> Links:
    """A line of text, then for each region its id, its neighbours, their weights and the sum of those."""
    line, _, raw = file.path.read_bytes().partition(b"\n")
    header = line.decode("utf-8", "replace").strip()
    settings = dict(item.partition("@")[::2] for item in header.split(";"))
    id_name = settings.get("UNIQUEID", header.partition(";")[0])
    one_weight = settings.get("FIXEDWEIGHTS", "").upper() == "TRUE"
    (n,) = struct.unpack_from("<i", raw)
    require_size(str(file), n)
    origins = []
    counts = []
    targets = [np.empty(0, int)]
    weights = [np.empty(0)]
    at = 8
    total = 0
    for _ in range(n):
        origin, count = struct.unpack_from("<iI", raw, at)
        at += 8
        origins.append(origin)
        counts.append(count)
        if count:
            stored = 1 if one_weight else count
            targets.append(np.frombuffer(raw, "<i4", count, at))
            weights.append(np.broadcast_to(np.frombuffer(raw, "<f8", stored, at + 4 * count), count))
            at += 4 * count + 8 * stored + 8
            require_link_count(total := total + count, FEWER)
    codes, ids = pd.factorize(np.concatenate([origins, *targets]).astype(int))
    i = np.repeat(codes[:n], counts)
    j = codes[n:]
    return Links(pd.Series(ids).astype(TEXT), i, j, np.concatenate(weights), "weights", id_name)
