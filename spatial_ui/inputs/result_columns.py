"""A result as a column. Its recipe is result:name:label:screen:map:settings, so it is computed again."""

import re
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import parse_qs

import pandas as pd

import spatial_core as sc
from spatial_ui.display import results
from spatial_ui.inputs import recipes, tickets
from spatial_ui.runtime import parts, settings, state, visit
from spatial_ui.runtime.calls import MEMO, run
from spatial_ui.runtime.script import Given, Term
from spatial_ui.shell import screens
from spatial_ui.shell.replay import replay

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

_NOT_PART_OF_IT = ("derive", "label")  # it is computed with the columns that came before it


class _Computed(NamedTuple):
    values: pd.Series
    functions: dict[str, str]
    """The source of the functions that a script needs for it, by name."""


def on_show(now: visit.Visit) -> dict[str, str]:
    """The titles of the maps that show a value for each region, by their keys."""
    maps = (part.props for part in now.main.walk() if part.kind == parts.LIVE)
    titles = {one["key"]: one["data"]["title"] for one in maps if one["data"]["module"] == "map"}
    return {key.removeprefix("map-"): title for key, title in titles.items() if title in now.mapped}


def unused_name(study: "Study", words: str) -> str:
    stem = re.sub(r"\W+", "_", words.lower()).strip("_")[:40] or "column"
    taken = {*study.whole.frame.columns, *(() if study.whole.panel is None else study.whole.panel.columns)}
    names = (f"{stem}_{copy}" if copy > 1 else stem for copy in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def recipe(name: str, label: str, screen: str, key: str, values: state.Values) -> str:
    own = {
        n: texts for n, texts in settings.of_one_screen(values, screen).items() if n not in _NOT_PART_OF_IT
    }
    return recipes.join("result", name, label, screen, key, state.query(own))


def computed(data_name: str, earlier: list[str], screen: str, key: str, query: str) -> Given:
    """What that map shows. The script gets it from a function that repeats the screen's calls."""
    if screen not in screens.SCREENS or screen in screens.WITHOUT_PINS:
        raise sc.InputError(f"There is no screen /{screen[:30]} to take it from.")
    values = settings.of_one_screen(parse_qs(query, keep_blank_values=True), screen)
    values = {name: texts for name, texts in values.items() if name not in _NOT_PART_OF_IT}
    values |= {"data": [data_name]} | ({"derive": earlier} if earlier else {})
    digest = tickets.fingerprint(f"{screen} {key} {state.query(values)}".encode(), 16)
    function = f"column_{digest[:6]}"

    def compute() -> _Computed:
        inner = replay(screen, values)
        if inner.refusal or key not in on_show(inner):
            raise sc.InputError(inner.refusal or "Its screen no longer shows that map.")
        shown = inner.mapped[on_show(inner)[key]]
        source = inner.script.as_function(function, results.expression(inner, shown))
        return _Computed(shown.infer_objects(), inner.script.functions | {function: source})

    found = MEMO.get(digest, compute)
    visit.current().script.functions |= found.functions
    return Given(found.values, Term(f"{function}()", digest))


def with_zones(data_name: str, earlier: list[str], query: str) -> tuple[Given, str]:
    """The data as `/zones` has them after the `earlier` steps of reshaping, and a new column of its zones."""
    values = settings.of_one_screen(parse_qs(query, keep_blank_values=True), "zones")
    values.pop("reshape", None)
    values |= {"data": [data_name]} | ({"reshape": earlier} if earlier else {})
    digest = tickets.fingerprint(f"zoned {state.query(values)}".encode(), 16)
    function = f"zoned_{digest[:6]}"

    def compute() -> tuple[sc.Dataset, str, dict[str, str]]:
        inner = replay("zones", values)
        if inner.refusal or inner.study is None:
            raise sc.InputError(inner.refusal)
        zones = next(c.result for c in inner.script.calls.values() if isinstance(c.result, sc.zones.Zones))
        name = unused_name(inner.study, "zone")
        with visit.running(inner):
            data = run(sc.data.add_column, inner.study.data, name, zones.labels, "Zone")
        source = inner.script.as_function(function, [*inner.script.calls.values()][-1].variable)
        return data, name, inner.script.functions | {function: source}

    data, name, functions = MEMO.get(digest, compute)
    visit.current().script.functions |= functions
    return Given(data, Term(f"{function}()", digest)), name
