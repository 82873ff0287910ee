"""Reading the user's own files."""

from spatial_core.reading.reader import read

__all__ = ["read"]
