"""What all screens share: the data, the variables and W."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.data.columns import first_variable
from spatial_core.lazy import cached_property
from spatial_core.models.parameters import PARAMETERS
from spatial_core.models.terms import split_interaction
from spatial_core.reading.coordinates import is_coordinate
from spatial_ui.display import boxes
from spatial_ui.display.layout import Unfit
from spatial_ui.inputs import (
    controls,
    derived_columns,
    missing,
    reshaping,
    sample,
    simulated_data,
    uploads,
    weights_picker,
    widgets,
)
from spatial_ui.inputs.weights_form import numeric_columns
from spatial_ui.runtime import state, visit
from spatial_ui.runtime.cache import per_dataset
from spatial_ui.runtime.calls import run

_CATALOGUE = sc.data.catalogue()
_TERMS = {"const": "Constant"} | {name: f"{one.symbol}  {one.meaning}" for name, one in PARAMETERS.items()}
_TRANSFORMED = {"log": "log {}", "square": "{} squared", "standardise": "{}, standardised", "category": "{}"}
_region_names = per_dataset(lambda data: sc.data.region_names(data.frame))


@dataclass
class Study:
    """The visitor's choices. `y`, `x` and `w` exist on screens that asked for them."""

    name: str
    data: sc.Dataset
    y: str = ""
    x: tuple[str, ...] = ()
    w: sc.Weights = None  # type: ignore[assignment]
    example: str = "columbus"
    """The built-in set that the screen opens on."""
    whole: sc.Dataset = None  # type: ignore[assignment]
    """The data with the regions that the visitor has left out. Maps draw these, and `sel` counts them."""

    def __post_init__(self) -> None:
        self.whole = self.whole or self.data

    @cached_property
    def rows(self) -> np.ndarray:
        """Where the regions in use lie among all."""
        return np.arange(len(self.frame)) if self.data is self.whole else self.rows_of(self.frame.index)

    def rows_of(self, ids: Any) -> np.ndarray:
        return self.whole.frame.index.get_indexer(ids) if len(ids) else np.zeros(0, dtype=int)

    def on_map(self, values: np.ndarray, fill: float) -> np.ndarray:
        """One value for each region in use, spread over the whole map."""
        if len(values) == len(self.whole.frame):
            return values
        spread = np.full(len(self.whole.frame), fill, dtype=np.asarray(values).dtype)
        spread[self.rows] = values
        return spread

    @property
    def frame(self) -> gpd.GeoDataFrame:
        return self.data.frame

    @property
    def values(self) -> pd.Series:
        return self.frame[self.y]

    @cached_property
    def columns(self) -> dict[str, str]:
        """The numeric columns with their meanings, as options for a control."""
        return {name: self.label(name) for name in numeric_columns(self.data)}

    def label(self, name: Any) -> str:
        """A column or a model parameter in words."""
        name, meanings = str(name), self.data.about.meanings
        if name in meanings or name in self.frame.columns:
            return meanings.get(name, name)
        if ":" in name and len(factors := split_interaction(name, self._is_term) or []) > 1:
            return " × ".join(map(self.short, factors))
        if (term := re.fullmatch(r"(\w+)\((.+)\)", name)) and term[1] in _TRANSFORMED:
            return _TRANSFORMED[term[1]].format(self.short(term[2]))
        if (level := re.fullmatch(r"(.+?)\[(.*)\]", name)) and level[1] in self.frame.columns:
            return f"{self.short(level[1])}: {level[2]}"
        if level := re.fullmatch(r"(islands|W_const)(?:_(\d))?_*", name):
            w = "W" + (chr(ord("₀") + int(level[2])) if level[2] else "")
            return f"Row sum of {w}" if level[1] == "W_const" else f"Island in {w}".removesuffix(" in W")
        if order := re.fullmatch(r"(lambda|rho)_(\d)", name):
            return _TERMS[order[1]].replace(" ", f"{chr(ord('₀') + int(order[2]))} ", 1)
        return f"W × {self.label(name[2:])}" if name.startswith("W_") else _TERMS.get(name, name)

    def _is_term(self, name: str) -> bool:
        """Whether it is a column, a transformed column or a level of one."""
        known = {*self.frame.columns, *(() if self.data.panel is None else self.data.panel.columns)}
        inner = re.fullmatch(r"\w+\((.+)\)|([^][]+)\[[^][]*\]", name)
        return name in known or (inner is not None and (inner[1] or inner[2]) in known)

    def short(self, name: Any) -> str:
        """The same without the unit, for sentences and equations."""
        label = self.label(name)
        return label if label == str(name) else label.split(" (")[0]

    def in_words(self, message: str) -> str:
        """The library quotes a column by its name, and the screen knows it by its meaning."""
        return re.sub(r"(?<=“)[^“”]+(?=”)", lambda name: self.short(name[0]), message)

    def region(self, id: Any) -> str:
        return str(_region_names(self.data).at[id])


def study(
    default: str,
    *,
    y: bool | None = True,
    x: bool = False,
    w: bool = True,
    panel: bool | None = False,
    variables: Callable[[Study], None] | None = None,
) -> Study:
    """Draw the sidebar and return its choices. `default` is the set to use until the visitor picks one.

    With `y=None`, a map without a numeric column is accepted, and has no y. A screen that needs a special
    kind of y passes `variables`, which draws those controls and sets the study's `y` and `x`. `panel=None`
    is for a screen that makes its own periods.
    """
    now = visit.current()
    with _sidebar():
        chosen = now.study = _choose_data(default)
        chosen.example = default
        reshaped = reshaping.reshaped(chosen.data, chosen.name)
        chosen.whole = derived_columns.with_derived(simulated_data.with_draw(reshaped), chosen.name)
        chosen.data = sample.in_use(chosen.whole)
        now.frame = chosen.frame
        if chosen.data is not chosen.whole:
            in_use = f"**{len(chosen.frame):,} of {len(chosen.whole.frame):,}** regions · Restore"
            widgets.button(in_use, sample.RESTORING, icon="undo", width="stretch")
        if panel and chosen.data.panel is None:
            raise Unfit(f"{chosen.data.about.title} has no time column, and this screen needs one.", default)
        if panel is not False:
            now.notices = [notice for notice in now.notices if getattr(notice, "keyword", "") != "period"]
        if variables:
            variables(chosen)
        elif y or (y is None and _has_variable(chosen)):
            choose_variables(chosen, x, bool(panel))
        if w:
            with boxes.box(key="so-weights"):
                chosen.w = weights_picker.choose_weights(chosen.data)
    return chosen


@contextmanager
def _sidebar() -> Iterator[None]:
    visit.current().in_sidebar = True
    try:
        with boxes.sidebar():
            yield
    finally:
        visit.current().in_sidebar = False


def _choose_data(default: str) -> Study:
    published = uploads.published()
    example = default
    if published and default == "columbus":
        default = published[0].name  # a file named on the command line stands in for the general example
    options = {name: about.title for name, about in _CATALOGUE.items() if about.listed}
    asked = state.get("data", default, str)
    session = visit.current().session
    mine = session.setdefault("my uploads", {})
    if asked in _CATALOGUE:
        options[asked] = _CATALOGUE[asked].title
    elif "~" in asked and (upload := uploads.find(asked)):
        mine[upload.paths[0]] = upload  # only the latest reading of each upload is offered
    elif "~" in asked:
        raise missing.Gone(asked, example)
    own = [source for source in mine.values() if uploads.find(source.name, touch=False)]
    titles = uploads.distinct_titles([*published, *own], options.values())
    options = {source.name: titles[source.name] for source in (*own, *published)} | options
    name = controls.choice("data", "Data", options, default, personal=True)
    state.use_dataset(name)
    if source := uploads.find(name):
        return Study(name, source.read())
    if name == "lattice":
        size = controls.slider("size", "Cells per side", 3, 60, 20, accept=(2, 500))
        return Study(name, run(sc.load, name, size=size))
    return Study(name, run(sc.load, name))


def _has_variable(chosen: Study) -> bool:
    """An id or a code is studied only if the visitor asks for it."""
    if chosen.name in _CATALOGUE or chosen.data.about.y:
        return bool(chosen.columns)
    return state.get("y", "", str) in chosen.columns


def choose_variables(chosen: Study, with_x: bool, panel: bool = False) -> None:
    """The usual controls for y and x."""
    columns, about = chosen.columns, chosen.data.about
    # On a panel screen the outcome and the first regressors come from the panel, not from its map.
    table = chosen.data.panel if panel and chosen.data.panel is not None else chosen.frame
    outcomes = {name: chosen.label(name) for name in sc.data.numeric_columns(table)} if panel else columns
    if not outcomes or not (panel or _has_variable(chosen)):
        raise Unfit(
            f"{about.title} has no variable to study. Add a table of values under Data.", chosen.example
        )
    chosen.y = controls.choice("y", "Outcome y" if with_x else "Variable y", outcomes, about.y)
    if with_x:
        others = {name: chosen.short(name) for name in outcomes | columns if name != chosen.y}
        first = list(about.x) or _first_regressor(chosen, list(others), table)
        if panel:  # where the catalogue gives a panel no regressor, it has none worth opening on
            first = [
                name for name in first if name in outcomes and (about.x or chosen.name not in _CATALOGUE)
            ]
        chosen.x = tuple(controls.choices("x", "Regressors x", others, first))


def _first_regressor(chosen: Study, others: list[str], table: pd.DataFrame) -> list[str]:
    """For data that come without a model. It is never an id, a key or a coordinate."""
    if chosen.name in _CATALOGUE:
        return others[:1]
    never = {matching.key for matching in chosen.data.matchings}
    never |= {name for name in others if is_coordinate(name, table.columns)}
    first = first_variable(table[[name for name in others if name in table.columns]], never)
    return [first] if first else []
