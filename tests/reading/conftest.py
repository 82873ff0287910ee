import zipfile
from pathlib import Path

import pytest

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
    """Write text, bytes, or a dict of zip members to a file, and return its path."""

    def write(name, content):
        path = tmp_path / name
        if isinstance(content, dict):
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for member, data in content.items():
                    archive.writestr(member, data)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
