"""Charts of variograms, kriging weights and validation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.places import centres
from spatial_core.figures import geostat as figures
from spatial_core.geostat.empirical import Empirical
from spatial_core.geostat.spacetime import SpaceTime
from spatial_core.geostat.surfaces import SampleWeights, Validation
from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.display.text import rough
from spatial_ui.inputs.sidebar import Study

Curves = figures.Curves
POSITIVE, NEGATIVE = "rgba(213,94,0,.75)", "rgba(33,102,172,.9)"
_IDW = palette.SERIES[1]


def variogram(
    bins: Empirical,
    curves: Curves,
    top: float,
    *,
    title: str = "Semivariogram",
    envelope: pd.DataFrame | None = None,
    chosen: int | None = None,
    **options: Any,
) -> None:
    base.draw(figures.variogram(bins, curves, top, title, envelope, chosen), key="variogram", **options)


def covariogram(bins: Empirical, curves: Curves, top: float, chosen: int | None) -> None:
    traces = [*figures.lines(curves, "covariance"), figures.binned(bins, bins.covariance, chosen)]
    y = base.axis("C(h)", (min(bins.covariance.min(), 0) - 0.1 * top, 1.15 * top))
    base.show("Covariogram", traces, figures.distance_axis(bins), y, key="covariogram", click="pick")


def cloud(bins: Empirical, pairs: pd.DataFrame, curves: Curves, picked: pd.DataFrame) -> None:
    ids = [f"pair.{row}" for row in range(len(pairs))]
    dots = base.points(pairs["distance"], pairs["gamma"], None, palette.MUTED, customdata=ids)
    marked = base.points(picked["distance"], picked["gamma"], None, palette.SELECTED, hoverinfo="skip")
    marked["marker"] |= {"size": 12 if len(picked) == 1 else 5, "opacity": 1}
    traces = [
        dots | {"type": "scatter"},
        marked,
        *figures.lines(curves, "gamma"),
        figures.binned(bins, bins.gamma),
    ]
    y = base.axis("Half the squared difference", (0, 1.05 * pairs["gamma"].max()))
    base.show("Cloud: click a pair", traces, figures.distance_axis(bins), y, key="variogram", click="pick")


def weights(study: Study, found: SampleWeights, unit: str, size: str = "full") -> None:
    """Samples far away all weigh next to nothing, so the axis stops at the fortieth nearest."""
    colours = np.where(found.weights < 0, NEGATIVE, POSITIVE).tolist()
    traces = [base.regions(study, found.distance, found.weights, colour=colours, marker={"opacity": 1})]
    reach = found.distance.nsmallest(40).max()
    x = base.axis(f"Distance ({unit})", (0, 1.05 * reach))
    y = base.axis("Weight", (min(-0.1, 1.1 * found.weights.min()), max(0.55, 1.1 * found.weights.max())))
    base.show("Weights at the place", traces, x, y, key="weights", study=study, size=size)


def weight_circles(
    study: Study, found: SampleWeights, place: tuple[float, float]
) -> list[tuple[float, float, float, str]]:
    """For a map: the area of each circle follows the size of its weight."""
    heavy = found.weights[found.weights.abs().nlargest(60).index]
    heavy = heavy[heavy.abs() > 0.004]
    xy = centres(study.frame.loc[heavy.index]).xy if len(heavy) else np.empty((0, 2))
    circles = [
        (x, y, 1.5 + 17 * min(abs(w), 1) ** 0.5, POSITIVE if w > 0 else NEGATIVE)
        for (x, y), w in zip(xy, heavy, strict=True)
    ]
    return [*circles, (*place, 4, palette.SELECTED)]


def predicted(study: Study, kriged: Validation, weighted: Validation) -> None:
    figure = figures.predicted({"IDW": (weighted, _IDW), "Kriging": (kriged, palette.DATA)})
    base.draw(figure, key="predicted", study=study)


def standardised(z: pd.Series) -> None:
    at, edges = np.linspace(-4, 4, 81), np.linspace(-4.2, 4.2, 22)
    expected = len(z) * 0.4 * np.exp(-(at**2) / 2) / np.sqrt(2 * np.pi)
    traces = [base.histogram(z.clip(-4, 4), bins=edges), base.line(at, expected, "If honest", palette.INK)]
    x, y = base.axis("Error ÷ standard error", (-4.2, 4.2)), base.axis("Samples", (0, 1.7 * expected.max()))
    base.show("Standardised errors", traces, x, y, key="z")


def space_time(found: SpaceTime, period: str, view: str) -> None:
    table = found.table().assign(middle=_middles(found.bin_edges)[found.bin])
    wide = table.pivot(index="time_lag", columns="middle", values="gamma").reindex(
        columns=sorted({0, *table["middle"]})
    )
    titles = f"Distance ({found.unit})", f"Time lag ({period})"
    if view == "lines":
        colours = palette.ramp(palette.SEQUENTIAL[2:], len(wide))[::-1]
        lines = [
            base.line(wide.columns, row, f"lag {lag}", colour, mode="lines+markers", connectgaps=True)
            for (lag, row), colour in zip(wide.iterrows(), colours, strict=True)
        ]
        return base.show(
            "Semivariance at each time lag", lines, titles[0], base.axis("γ", rangemode="tozero")
        )
    wide.iloc[0, 0] = 0  # a place at one time does not differ from itself
    stops: Sequence[Any] = [[i / 6, colour] for i, colour in enumerate(palette.SEQUENTIAL)]
    trace = {
        "x": wide.columns.tolist(),
        "y": wide.index.tolist(),
        "z": wide.to_numpy().tolist(),
        "colorscale": stops,
    }
    trace |= {"type": view, "colorbar": {"title": {"text": "γ"}, "thickness": 14, "outlinewidth": 0}}
    trace["hovertemplate"] = "γ = %{z:.4~g}<br>distance %{x:.4~g}, lag %{y}<extra></extra>"
    ends = wide.ffill(axis=1).iloc[[0, -1], [0, -1]].to_numpy()
    finding = (
        f"At one time it reaches {rough(ends[0, 1])} at the greatest distance. At one place it reaches "
        f"{rough(ends[1, 0])} at the longest lag. With both it is {rough(ends[1, 1])}."
    )
    if view == "heatmap":
        return base.show("Semivariance γ(h, u)", [trace], *titles, finding=finding)
    scene: dict[str, Any] = {
        f"{a}axis": base.axis(t, gridcolor=palette.MUTED, nticks=5)
        for a, t in zip("xyz", (*titles, "γ"), strict=True)
    }
    scene |= {
        "camera": {"eye": {"x": -1.35, "y": -1.6, "z": 0.6}, "center": {"z": -0.2}},
        "aspectratio": {"x": 1.2, "y": 1.1, "z": 0.8},
        "dragmode": "turntable",
    }
    base.show(
        "Semivariance γ(h, u): drag to turn it",
        [trace],
        scene=scene,
        margin=dict.fromkeys("lrtb", 0),
        finding=finding,
    )


def _middles(edges: np.ndarray) -> np.ndarray:
    return np.array([0, *(edges[1:] + edges[:-1]) / 2])
