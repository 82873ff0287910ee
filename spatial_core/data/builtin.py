"""The data sets that come with Spillover."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.dataset import About, Dataset
from spatial_core.data.toy_maps import BLACKBOARD
from spatial_core.errors import MAX_ROWS, InputError, Notice, require_choice, require_whole

_PACKAGE = Path(__file__).resolve().parents[1]
FOLDER = next(p for p in (_PACKAGE / "bundled/datasets", _PACKAGE.parent / "datasets") if p.is_dir())


@cache
def _entries() -> dict[str, dict[str, Any]]:
    return tomllib.loads((FOLDER / "catalogue.toml").read_text(encoding="utf-8"))


def catalogue() -> dict[str, About]:
    """Title, credit, terms, column meanings and default model of each built-in set.

    Returns
    -------
    dict
        By the name that `load` takes.

    Examples
    --------
    >>> sc.data.catalogue()["columbus"].y
    'crime'
    """
    return {name: _about(entry) for name, entry in _entries().items()}


def _about(entry: dict[str, Any]) -> About:
    fields = {key: value for key, value in entry.items() if key != "files"}
    fields.update(x=tuple(entry.get("x", ())), meanings=dict(entry.get("meanings", {})))
    return About(**fields)


def load(name: str, *, size: int | None = None) -> Dataset:
    """A built-in data set. `size` is the number of cells along a side of `lattice` (20 by default).

    Parameters
    ----------
    name : str
        A key of `catalogue()`.
    size : int, optional
        Only for the lattice.

    Returns
    -------
    Dataset
        Its `frame`, and what is known about it.

    Examples
    --------
    >>> len(sc.load("columbus").frame)
    49
    """
    require_choice("name", name, _entries())
    entry = _entries()[name]
    if name == "lattice":
        return Dataset(frame=_lattice(20 if size is None else size), about=_about(entry))
    if size is not None:
        raise InputError(f"Only the lattice has a size to choose. Load “{name}” without one.")
    if name in BLACKBOARD:
        return Dataset(frame=BLACKBOARD[name](), about=_about(entry))
    files = entry["files"]
    parts: dict[str, Any] = {"frame": _read_map(files["map"], files.get("key"))}
    if "panel" in files:
        parts = _with_panel(parts["frame"], files)
    if "outline" in files:
        parts |= {"outline": _read_map(files["outline"]), "grid": pd.read_csv(FOLDER / files["grid"])}
    return Dataset(about=_about(entry), **parts)


def _read_map(file: str, key: str | None = None) -> gpd.GeoDataFrame:
    if file.endswith(".csv"):
        table = pd.read_csv(FOLDER / file)
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["x"], table["y"]))
    frame = gpd.read_file(FOLDER / file)
    # An unnamed index cannot clash with the column that it came from.
    return frame.set_axis(pd.Index(frame[key]).rename(None)) if key else frame


def _with_panel(frame: gpd.GeoDataFrame, files: dict[str, str]) -> dict[str, Any]:
    panel = pd.read_csv(FOLDER / files["panel"]).set_index([files["key"], files["time"]])
    period = panel.index.get_level_values(1).max()
    text = f"This is a panel. Methods for a single map use its last {files['time']}, {period}."
    return {
        "frame": frame.join(panel.xs(period, level=1)),
        "panel": panel,
        "notices": (Notice(text, "period"),),
    }


def _lattice(size: int) -> gpd.GeoDataFrame:
    """Unit squares in reading order, with a few made-up patterns to practise on."""
    from scipy.ndimage import gaussian_filter

    size = require_whole("size", size, 2, int(MAX_ROWS**0.5))
    row, col = np.divmod(np.arange(size * size), size)
    noise, rough, residual = np.random.default_rng(1).standard_normal((3, size, size))
    smooth = gaussian_filter(rough, 1.5).ravel()
    smooth = (smooth - smooth.mean()) / smooth.std()
    columns = {
        "name": [f"row {r + 1}, column {c + 1}" for r, c in zip(row, col, strict=True)],
        "patchy": smooth + 0.5 * noise.ravel() + 0.5 * residual.ravel(),
        "smooth": smooth,
        "noise": noise.ravel(),
        "slope": 3 * col / (size - 1) + residual.ravel(),
        "chessboard": (row + col) % 2,
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.box(col, size - 1 - row, col + 1, size - row))
