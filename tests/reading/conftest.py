import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_core as sc

UPLOADS = Path(__file__).parent / "uploads"


@pytest.fixture(scope="session")
def districts():
    return sc.read(UPLOADS / "s01_districts.zip").frame


@pytest.fixture
def parts():
    """The bytes of a clean shapefile, by member name."""
    with zipfile.ZipFile(UPLOADS / "s01_districts.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def save(tmp_path):
    """Write text, bytes, a map, a table, or a dict of zip members to a file, and return its path."""

    def write(name, content):
        path = tmp_path / name
        if isinstance(content, gpd.GeoDataFrame):
            content.to_file(path)
        elif isinstance(content, pd.DataFrame):
            content.to_csv(path, index=False)
        elif isinstance(content, dict):
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for member, data in content.items():
                    archive.writestr(member, data)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def towns():
    """Forty irregular areas, whose ids, names and order have nothing to do with each other."""
    rng = np.random.default_rng(7)
    box = shapely.box(10, 50, 11, 51)
    seeds = shapely.multipoints(rng.uniform([10, 50], [11, 51], (40, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=box)), box)
    stems = ["Ash", "Birch", "Cold", "Deer", "Elm", "Fern", "Glen", "Hazel"]
    names = [stem + end for stem in stems for end in ("bridge", "combe", "field", "mouth", "worth")]
    columns = {"code": rng.choice(np.arange(1000, 9000), 40, replace=False), "name": rng.permutation(names)}
    return gpd.GeoDataFrame(columns, geometry=cells, crs=4326)


@pytest.fixture
def figures(towns):
    """A table for those towns in another order. Each value is its town's row in the map, plus a half."""
    table = pd.DataFrame(towns[["code", "name"]]).assign(value=np.arange(40) + 0.5)
    return table.sample(frac=1, random_state=1).reset_index(drop=True)


@pytest.fixture
def ask():
    """The question that reading these files raises."""

    def question(paths, **answers):
        with pytest.raises(sc.AmbiguousInput) as caught:
            sc.read(paths, **answers)
        return caught.value

    return question
