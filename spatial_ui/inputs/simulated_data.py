"""A simulated map as the current variable. The address holds its recipe, so a link draws it again.

The setting `draw` is "1." and then, in URL-safe Base64, JSON of the calls that made it: each is
{"call": name, "args": […], "with": {…}}. The W of the draw is part of the recipe, so the visitor can go on
to analyse the map with another one. If regions were left out, the outermost call has them as "drop".
"""

import base64
import json
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui.inputs import selection
from spatial_ui.runtime import state, visit
from spatial_ui.runtime.aside import unannounced
from spatial_ui.runtime.calls import run


def recipe(draw: "sc.simulate.Draw", data: sc.Dataset) -> str:
    study = visit.current().study
    dropped = np.delete(np.arange(len(study.whole.frame)), study.rows).tolist()
    sample = {"drop": selection.spell(dropped, kept=False)} if dropped else {}
    # A call with nothing to do returns its argument, which the earlier call made.
    calls = {id(call.result): call for call in reversed(visit.current().script.calls.values())}

    def spell(value: Any) -> Any:
        if value is data.frame or (value is data.weights and value is not None):
            return {"data": "frame" if value is data.frame else "weights"}
        if isinstance(value, pd.Series):
            return {"column": value.name}
        if id(value) not in calls:
            return value
        call = calls[id(value)]
        options = {name: spell(part) for name, part in call.kwargs.items()}
        return {"call": call.function.__name__, "args": [spell(part) for part in call.args], "with": options}

    text = json.dumps(spell(draw) | sample, separators=(",", ":"))
    return "1." + base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def with_draw(data: sc.Dataset) -> sc.Dataset:
    """The data with the adopted draw among its columns, if there is one."""

    def parse(text: str) -> sc.Dataset:
        version, _, body = text.partition(".")
        try:
            calls = json.loads(base64.urlsafe_b64decode(body + "=="))
            used = data
            if "drop" in calls:
                rows = selection.parse(calls["drop"], len(data.frame))
                used = unannounced(sc.data.subset, data, drop=selection.for_script(rows))
            draw = _replay(calls, used)
        except (TypeError, AttributeError, RecursionError) as error:
            raise ValueError from error
        if version != "1" or not isinstance(draw, sc.simulate.Draw):
            raise ValueError
        return run(sc.simulate.adopt, data, draw)

    planted = visit.current().planted
    return planted(data) if planted else state.get("draw", data, parse)


def _replay(node: Any, data: sc.Dataset) -> Any:
    if not isinstance(node, dict):
        return node
    if "data" in node:
        return {"frame": data.frame, "weights": data.weights}[node["data"]]
    if "column" in node:
        return data.frame[node["column"]]
    options = {name: _replay(part, data) for name, part in node["with"].items()}
    return run(_allowed()[node["call"]], *(_replay(part, data) for part in node["args"]), **options)


def _allowed() -> dict[str, Any]:
    """An address can name only the functions that build a W, and the draw itself."""
    exported = [getattr(sc.weights, name) for name in sc.weights.__all__]
    builders = [f for f in exported if getattr(f, "__annotations__", {}).get("return") is sc.Weights]
    return {function.__name__: function for function in (*builders, sc.simulate.mutual, sc.simulate.draw)}
