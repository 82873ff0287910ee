"""Merging regions into connected zones, and what that does to a correlation, a slope and Moran's I."""

from spatial_core.zones.aggregation import Aggregation, ScaleEffect, aggregate, scale_effect
from spatial_core.zones.hierarchies import Hierarchy, Zones, hierarchy, skater, ward
from spatial_core.zones.simulation import ZonesDraw, draw

__all__ = [
    "Aggregation",
    "Hierarchy",
    "ScaleEffect",
    "Zones",
    "ZonesDraw",
    "aggregate",
    "draw",
    "hierarchy",
    "scale_effect",
    "skater",
    "ward",
]
