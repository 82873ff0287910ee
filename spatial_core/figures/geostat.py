"""Figures of variograms and surfaces."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatial_core.errors import InputError
from spatial_core.figures import base, colours

if TYPE_CHECKING:
    from spatial_core.geostat import Empirical, Surface, Validation, Variogram

Curves = Mapping[str, tuple[pd.DataFrame, str]]
"""By name, the result of `Variogram.curve` and a colour."""


def distance_axis(bins: "Empirical") -> dict[str, Any]:
    return base.axis(f"Distance h ({bins.unit})", (0, bins.cutoff))


def binned(bins: "Empirical", values: np.ndarray, chosen: int | None = None) -> base.Trace:
    """Markers whose area follows the number of pairs."""
    shades = [colours.SELECTED if b == chosen else colours.DATA for b in bins.bin]
    marker = {"size": (5 + 9 * np.sqrt(bins.n_pairs / bins.n_pairs.max())).tolist(), "opacity": 1}
    hover = {"text": [f"{n:,} pairs" for n in bins.n_pairs], "customdata": [f"bin.{b}" for b in bins.bin]}
    template = "%{text}<br>%{y:.4~g} at %{x:.4~g}<extra></extra>"
    return base.points(bins.distance, values, None, shades, marker=marker, hovertemplate=template, **hover)


def lines(curves: Curves, column: str) -> list[base.Trace]:
    return [
        base.line(c["distance"], c[column], name if len(curves) > 1 else None, colour, hoverinfo="skip")
        for name, (c, colour) in curves.items()
    ]


def variogram(
    bins: "Empirical",
    curves: Curves,
    top: float,
    title: str = "Semivariogram",
    envelope: pd.DataFrame | None = None,
    chosen: int | None = None,
) -> base.Figure:
    traces = [*lines(curves, "gamma"), binned(bins, bins.gamma, chosen)]
    if envelope is not None:
        distance, low, high = envelope.to_numpy().T
        traces.insert(0, base.band(distance, low, high, colours.MUTED, "Shuffled values, 95%"))
    return base.figure(title, traces, distance_axis(bins), base.axis("γ(h)", (0, 1.25 * top)))


def empirical(
    bins: "Empirical", model: "Variogram | None" = None, envelope: pd.DataFrame | None = None
) -> base.Figure:
    """The bins, with a model's curve and the result of `sc.geostat.envelope` if they are given."""
    curves = {} if model is None else {"": (model.curve(bins.cutoff, bins.direction), colours.LAM)}
    return variogram(bins, curves, bins.top, envelope=envelope)


def model(found: "Variogram", upto: float | None = None) -> base.Figure:
    curve = found.curve(upto or 1.5 * found.practical_range)
    traces = lines({"": (curve, colours.LAM)}, "gamma")
    sill = base.rule(found.sill, "Sill", across=True, dash="dot")
    y = base.axis("γ(h)", (0, 1.25 * found.sill))
    return base.figure(f"{found.model.capitalize()} variogram", traces, "Distance h", y, shapes=[sill])


def surface(found: "Surface", band: str = "prediction") -> base.Figure:
    """The "prediction" or its "standard error": an image on a raster, and coloured points elsewhere."""
    values = found.prediction if band == "prediction" else found.se
    if values is None:
        raise InputError(f"{found.method} has no standard error. Use kriging.")
    scale = {"colorscale": list(colours.SEQUENTIAL), "colorbar": {"thickness": 14, "outlinewidth": 0}}
    try:
        images, grid = found.to_raster()
    except InputError:  # the places form no raster
        trace = base.points(found.xy[:, 0], found.xy[:, 1], colour=values, marker=scale | {"opacity": 1})
    else:
        west, south, east, north = grid.bounds
        height, width = images[band].shape
        x = west + (np.arange(width) + 0.5) * (east - west) / width
        y = north - (np.arange(height) + 0.5) * (north - south) / height
        trace = {"type": "heatmap", "x": x, "y": y, "z": images[band], **scale}
    # A degree of longitude is shorter than one of latitude.
    in_degrees = getattr(found.crs, "is_geographic", False)
    ratio = 1 / np.cos(np.radians(found.xy[:, 1].mean())) if in_degrees else 1.0
    plain: dict[str, Any] = {"showgrid": False, "zeroline": False}
    y_axis = base.axis(scaleanchor="x", scaleratio=ratio, **plain)
    return base.figure(f"{band.capitalize()}, {found.method}", [trace], base.axis(**plain), y_axis)


def predicted(found: Mapping[str | None, tuple["Validation", str]]) -> base.Figure:
    """Validations by name, each with its colour."""
    ends = base.span(*(one.observed for one, _ in found.values()))
    traces = [base.line(ends, ends, colour=colours.INK, width=1, hoverinfo="skip")]
    traces += [base.regions(one.observed, one.prediction, name, colour=c) for name, (one, c) in found.items()]
    x = base.axis("Observed", ends)
    y = base.axis("Predicted from the others", ends)
    return base.figure("Left out and predicted", traces, x, y)
