"""How it is computed: the textbook version of each method that a screen has used."""

import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any

import spatial_core as sc
from spatial_ui.display import boxes, layout
from spatial_ui.runtime import parts
from spatial_ui.runtime.script import Call

_BY_FUNCTION = {
    "moran": "moran",
    "local_moran": "local_moran",
    "lm_tests": "lm_tests",
    "forward_search": "lm_tests",
    "variogram": "variogram",
    "krige": "ordinary_kriging",
    "kriging_cv": "ordinary_kriging",
    "spatial_filtering": "eigenvector_filter",
    "moran_eigenvectors": "eigenvector_filter",
    "lag_profile": "lag_ml",
}
# By estimator and spatial parameters. A model with WX terms is the same, with those among the columns of X.
_BY_FIT = {
    ("ml", "lambda"): "lag_ml",
    ("ml", "rho"): "error_ml",
    ("iv", "lambda"): "lag_2sls",
    ("gmm", "rho"): "error_gm",
}
_PREFACE = (
    "The basic form of the method, as the books print it, from `sc.textbook`. W is a dense matrix, and X "
    "starts with a column of ones. The screen runs a faster version with more options; on the basic case, "
    "the tests hold the two to the same numbers."
)


def fold(calls: Iterable[Call]) -> None:
    names = list(dict.fromkeys(filter(None, map(textbook_name, calls))))
    if names and (opened := boxes.more("How it is computed", "calculate")).open:
        with opened:
            layout.caption(_PREFACE)
            for name in names:
                parts.add("code", body=code_of(getattr(sc.textbook, name)))


def code_of(function: Callable[..., Any]) -> str:
    """Its source, with the docstring cut to the first line."""
    return re.sub(r'"""(.*)\n(?s:.*?)"""', r'"""\1"""', inspect.getsource(function), count=1)


def textbook_name(call: Call) -> str | None:
    # Classes are told by name, since asking for one would import its chapter on every screen.
    result, kind = call.result, type(call.result).__name__
    if kind == "Recovery" and hasattr(result, "right"):
        result, kind = result.fit, "Fit"
    if kind == "Fit" and sc.models.MODELS[result.model].process == "sar":
        return _BY_FIT.get((result.estimator, *result.spatial.index))
    if kind == "PanelFit":
        return "within" if result.effects in ("unit", "twoways") else None
    if kind == "Impacts":
        linear = type(getattr(call.function, "__self__", None)).__name__ in ("Fit", "PanelFit")
        return "impacts" if linear and result.multiplier.name != "alpha" else None
    return _BY_FUNCTION.get(call.function.__name__)
