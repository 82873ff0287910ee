"""Maps drawn from a known truth."""

from spatial_core.simulate.processes import Draw, draw

__all__ = ["Draw", "draw"]
