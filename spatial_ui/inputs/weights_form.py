"""The controls that several kinds of W share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import spatial_core as sc
from spatial_ui.display.layout import Unfit
from spatial_ui.display.text import plain
from spatial_ui.inputs import controls, widgets
from spatial_ui.runtime import state
from spatial_ui.runtime.cache import per_dataset
from spatial_ui.runtime.calls import run

_METRICS = {
    "auto": "Natural for this map",
    "euclidean": "Euclidean",
    "great_circle": "Great circle",
    "manhattan": "Manhattan",
}
_ALL_PAIRS_UP_TO = 600

_snap_unit = per_dataset(lambda data: sc.weights.snap_unit(data.frame))
numeric_columns = per_dataset(lambda data: sc.data.numeric_columns(data.frame))


@dataclass
class Form:
    """Draws the controls of one W. The rarer ones go into `more`, and `tag` ends each setting's name."""

    data: sc.Dataset
    more: Any
    tag: str = ""
    in_a_row: bool = False
    """The controls stand on the screen itself, where every kind of W should have a slider."""
    style: str = "row"
    measure: dict[str, Any] = field(default_factory=dict)
    """The metric and the centres, as keywords for a builder."""

    def build(self, builder: Callable[..., sc.Weights], **options: Any) -> sc.Weights:
        return run(builder, self.data.frame, **options, style=self.style)

    def slider(self, name: str, *args: Any, **options: Any) -> Any:
        return controls.slider(name + self.tag, *args, **options)

    def choice(self, name: str, *args: Any, **options: Any) -> Any:
        return controls.choice(name + self.tag, *args, **options)

    def switch(self, name: str, label: str, default: bool = False) -> bool:
        return controls.checkbox(name + self.tag, label, default)

    def column(self, name: str, label: str, columns: list[str], like: tuple[str, ...] = ()) -> str:
        """A choice of column that starts on the first whose name begins `like` one of these."""
        if not columns:
            raise Unfit(f"{self.data.about.title} has no column that can serve as “{label}”.", "boston")
        options = {column: self.data.about.meanings.get(column, str(column)) for column in columns}
        return self.choice(
            name, label, options, next((c for c in columns if str(c).lower().startswith(like)), None)
        )

    @property
    def numeric(self) -> list[str]:
        return numeric_columns(self.data)

    def k(self) -> int:
        most = max(1, len(self.data.frame) - 1)
        return self.slider(
            "k",
            "k  neighbours",
            1,
            min(80 if most > 400 else 30, most),
            max(1, min(6, most // 3)),
            accept=(1, most),
            play=self.in_a_row,
        )

    def power(self, default: float) -> float:
        return self.slider("w_power", "p  power", 0.0, 4.0, default, 0.1, accept=(0.0, 20.0))

    def snap(self) -> dict[str, float]:
        with self.more:
            label = f"Snap borders within ({_snap_unit(self.data)})"
            snap = controls.number("snap" + self.tag, label, 0.0, 0.0, 1e9)
        return {"snap": snap} if snap else {}

    def centres(self, metric: bool = True) -> dict[str, Any]:
        with self.more:
            if metric:
                offered = {k: v for k, v in _METRICS.items() if k != "great_circle" or self.data.frame.crs}
                if (chosen := self.choice("metric", "Distance", offered)) != "auto":
                    self.measure["metric"] = chosen
            if len(self.numeric) > 1 and self.switch("w_columns", "Centres from two columns"):
                east = self.column("w_east", "East (x)", self.numeric, ("x", "lon", "east"))
                others = [name for name in self.numeric if name != east]
                self.measure["coords"] = (
                    east,
                    self.column("w_north", "North (y)", others, ("y", "lat", "north")),
                )
        return self.measure

    def distance(self, name: str, label: str, factor: float = 1.0, marked: bool = False) -> float:
        """A distance that starts at `factor` times the least threshold without islands."""
        found, n = run(sc.weights.distance_thresholds, self.data.frame, **self.measure), len(self.data.frame)
        start, high = factor * found.no_island, 3 * found.connected
        if n > 2_000:  # a few remote points must not make the first picture one of millions of links
            start, high = min(start, found.reach), min(high, 2.5 * found.reach)
        step = controls.round_step(high)
        start = float(f"{max(math.ceil(start / step - 1e-9), 1) * step:.10g}")
        marks = {"no islands": found.no_island, "connected": found.connected} if marked else {}
        if marked and found.connected == found.no_island:
            marks = {"no islands, connected": found.connected}
        return self.slider(
            name,
            label,
            step,
            high,
            start,
            step,
            unit=found.unit,
            marks=marks,
            accept=(1e-12, 1e12),
            play=self.in_a_row,
        )

    def cutoff(self) -> dict[str, float]:
        given = state.get("upper" + self.tag, False, bool)
        if not self.switch(
            "w_cutoff", "Only up to a threshold", given or len(self.data.frame) > _ALL_PAIRS_UP_TO
        ):
            return {}
        return {"upper": self.distance("upper", "d  threshold", 1.5, marked=True)}

    def offer_snap(self, w: sc.Weights) -> None:
        for notice in w.notices:
            if getattr(notice, "keyword", None) == "snap":
                label = f"Snap gaps of {notice.choices[0]:g} {_snap_unit(self.data)}"
                snapped = {"snap" + self.tag: notice.choices[0]}
                widgets.button(label, snapped, icon="join_inner", help=plain(notice))
