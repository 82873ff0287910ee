"""TopoJSON: areas built from the arcs that they share.

As with GeoJSON, GDAL is kept away from text that could name another file.
"""

import json
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.errors import InputError
from spatial_core.reading.answers import Answers, damaged, require_size
from spatial_core.reading.charsets import decode
from spatial_core.reading.files import File
from spatial_core.reading.formats.geojson import lenient_shape, named_crs, properties_table

_MAX_VERTICES = 20_000_000  # shared arcs can make a small file unfold into far more


class Topology:
    """The named objects of one file, each of which is a layer."""

    def __init__(self, file: File, answers: Answers) -> None:
        content = json.loads(decode(file.path.read_bytes(), str(file), answers), strict=False)
        self.file = file
        self.objects = dict(content["objects"])
        self.crs = named_crs(dict(content).get("crs"), file, answers)
        self.transform = content.get("transform")
        arcs = [np.array([position[:2] for position in arc], dtype=float) for arc in content["arcs"]]
        # In a quantised file, each position of an arc is a step from the one before.
        self.arcs = [self._placed(arc.cumsum(axis=0)) for arc in arcs] if self.transform else arcs
        self.vertices = 0

    def layer(self, name: str) -> pd.DataFrame:
        members = dict(self.objects[name]).get("geometries", [self.objects[name]])
        if not all(isinstance(member, dict) for member in members):
            raise damaged(self.file)
        rows = [dict(member.get("properties") or {}) for member in members]
        require_size(str(self.file), len(rows), len(set().union(*rows)))
        table = properties_table(rows, [member.get("id") for member in members])
        self.vertices = 0
        shapes = [lenient_shape(self._geometry(member)) for member in members]
        return gpd.GeoDataFrame(table, geometry=shapes, crs=self.crs)

    def _placed(self, xy: np.ndarray) -> np.ndarray:
        return xy * self.transform["scale"] + self.transform["translate"] if self.transform else xy

    def _geometry(self, member: dict[str, Any]) -> dict[str, Any]:
        """The same shape as GeoJSON has it."""
        kind = member.get("type")
        if "geometries" in member:
            return {"type": kind, "geometries": [self._geometry(dict(part)) for part in member["geometries"]]}
        if member.get("coordinates"):
            xy = np.array(member["coordinates"], dtype=float)[..., :2]
            return {"type": kind, "coordinates": self._placed(xy).tolist()}
        return {"type": kind, "coordinates": self._lines(member.get("arcs") or [])}

    def _lines(self, arcs: list[Any]) -> list[Any]:
        if not arcs or isinstance(arcs[0], list):
            return [lines for part in arcs if (lines := self._lines(part))]
        # The index ~i stands for arc i backwards. Each arc begins where the last one ended.
        pieces = [self.arcs[i] if i >= 0 else self.arcs[~i][::-1] for i in arcs]
        self.vertices += sum(map(len, pieces))
        if self.vertices > _MAX_VERTICES:
            raise InputError(f"{self.file} has more than {_MAX_VERTICES:,} vertices. Simplify the shapes.")
        line = np.vstack([pieces[0], *(piece[1:] for piece in pieces[1:])]).tolist()
        # Simplifying can shrink an islet to a ring of two or three positions, which is no ring.
        return [] if len(line) < 4 and line[0] == line[-1] else line
