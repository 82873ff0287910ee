"""The coordinate system of a map."""

import geopandas as gpd

from spatial_core.data import ground
from spatial_core.data.earth import known_crs
from spatial_core.data.places import PLANAR, is_geographic
from spatial_core.errors import InputError
from spatial_core.reading.answers import Answers
from spatial_core.reading.junctions import with_junctions

LONLAT = "EPSG:4326"


def with_crs(frame: gpd.GeoDataFrame, name: str, answers: Answers, *, may_be_lost: bool) -> gpd.GeoDataFrame:
    """Settle the coordinate system. `may_be_lost` is true of formats that often travel without theirs."""
    west, south, east, north = frame.total_bounds
    fits = west >= -360 and east <= 360 and east - west <= 360.001 and max(-south, north) <= 90.001
    choices = [LONLAT, PLANAR] if fits else [PLANAR]
    if answers.crs is not None:
        frame = frame.set_crs(None if answers.crs == PLANAR else known_crs(answers.crs), allow_override=True)
        if is_geographic(frame) and not fits:
            raise InputError(f"The coordinates of {name} are too large for degrees. Choose a projected CRS.")
        told = frame.crs.name if frame.crs else "planar, in unknown units"
        answers.note(f"The coordinate system was set to {told}.", "crs", choices)
    elif frame.crs is None and frame.attrs.get("planar"):
        text = f"The coordinates of {name} are marked as lengths, not degrees, so they were taken as planar."
        answers.note(text, "crs", choices)
    elif frame.crs is None and may_be_lost:
        lost = f"{name} {'has no usable .prj with' if name.lower().endswith('.shp') else 'does not give'} its"
        taken = "longitude and latitude, with distances in km" if fits else "planar, in unknown units"
        answers.note(f"{lost} coordinate system, so the coordinates were taken as {taken}.", "crs", choices)
        frame = frame.set_crs(LONLAT) if fits else frame
    elif is_geographic(frame) and not fits:
        text = f"The coordinate system of {name} is in degrees, but the values are too large for that"
        answers.note(f"{text}. They were taken as planar, in unknown units.", "crs", choices)
        frame = frame.set_crs(None, allow_override=True)
    elif frame.crs and frame.crs.is_projected and fits and max(east - west, north - south) < 20:
        text = f"{name} declares {frame.crs.name}, which was followed, but its values look like degrees."
        answers.note(text, "crs", choices)
    if is_geographic(frame) and frame.crs.axis_info[0].unit_name.lower().startswith("gr"):
        return frame.to_crs(LONLAT)  # from grads
    return frame


def on_the_ground(frame: gpd.GeoDataFrame, name: str, answers: Answers) -> gpd.GeoDataFrame:
    """Move a map out of a projection that distorts its distances, so that every method measures truly."""
    if (better := ground.truer_system(frame)) is None:
        return frame
    moved = (
        "longitude and latitude, with distances in km" if better.crs.is_geographic else "a local projection"
    )
    answers.note(
        f"{name} is in {frame.crs.name}, which distorts distances here by a factor of {better.factor:.2f}. "
        f"The map was moved to {moved}, so that they are measured on the ground.",
        "crs",
        [PLANAR],
        ["Keep the file's own coordinates, as planar"],
        code="distorted",
    )
    return with_junctions(frame).to_crs(better.crs)
