"""Where Spillover keeps files between runs. Copies of the app on one machine share it."""

import os
from pathlib import Path

from platformdirs import user_data_path


def folder(name: str) -> Path:
    """A folder inside the user's data folder, or inside SPILLOVER_HOME if that is set."""
    home = Path(os.environ.get("SPILLOVER_HOME") or user_data_path("spillover", appauthor=False))
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    (home / name).mkdir(mode=0o700, exist_ok=True)
    return home / name
