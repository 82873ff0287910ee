"""`result.plot()`: which figures each result has, and their way to Plotly."""

from collections.abc import Callable
from typing import Any

from spatial_core import weights as builders
from spatial_core.errors import require_choice
from spatial_core.figures import autocorrelation, base, colours, geostat, models, weights
from spatial_core.models.specs import MODELS

_INK = "#1a2330"  # on white paper

# By the name of the result's class, or of one of its bases. The first kind is the default.
KINDS: dict[str, dict[str, Callable[..., base.Figure]]] = {
    "Weights": {
        "matrix": lambda w, **options: weights.sparsity(builders.power(w, 1), **options),
        "neighbours": weights.neighbour_counts,
        "eigenvalues": lambda w: weights.eigenvalues(builders.spectrum(w)),
    },
    "Power": {"matrix": weights.sparsity},
    "Spectrum": {"eigenvalues": weights.eigenvalues},
    "TestResult": {"null": autocorrelation.reference_distribution},
    "Tests": {"pvalues": autocorrelation.pvalues},
    "MoranScatter": {"scatter": autocorrelation.moran_scatter},
    "LocalResult": {"z": autocorrelation.local_z},
    "JoinCounts": {"joins": autocorrelation.joins},
    "Profile": {"correlogram": autocorrelation.profile},
    "Fit": {"coefficients": lambda fit: models.coefficients({fit.model: fit}), "residuals": models.residuals},
    "Comparison": {
        "coefficients": lambda found: models.coefficients(
            {MODELS[name].title: fit for name, fit in found.fits.items()},
            colours.ramp(colours.SERIES, max(len(found.fits), len(colours.SERIES))),
        )
    },
    "Impacts": {
        "impacts": models.impacts,
        "decay": lambda found, x=None: models.decay(found.by_order(x or found.direct.index[0])),
    },
    "Influence": {"estimates": models.estimates_without},
    "Empirical": {"variogram": geostat.empirical},
    "Variogram": {"variogram": geostat.model},
    "VariogramFit": {"variogram": lambda found: geostat.empirical(found._bins[0], found.variogram)},
    "Surface": {"prediction": geostat.surface, "se": lambda found: geostat.surface(found, "standard error")},
    "Validation": {"predicted": lambda found: geostat.predicted({None: (found, colours.DATA)})},
}


def plot(result: Any, kind: str | None, **options: Any) -> Any:
    kinds = next(KINDS[cls.__name__] for cls in type(result).__mro__ if cls.__name__ in KINDS)
    kind = kind or next(iter(kinds))
    require_choice("kind", kind, kinds)
    return to_plotly(kinds[kind](result, **options))


def to_plotly(figure: base.Figure) -> Any:
    from plotly import graph_objects

    traces = []
    for trace in figure["traces"]:
        ids = trace.get("regions")
        named = {} if ids is None else {"hovertext": list(map(str, ids))}
        traces.append({name: part for name, part in trace.items() if name != "regions"} | named)
    layout = {"title": {"text": figure["title"]}, "template": "plotly_white", **figure["layout"]}
    return graph_objects.Figure(_for_plotly(traces), _for_plotly(layout))


def _for_plotly(value: Any, words: bool = False) -> Any:
    if isinstance(value, dict):
        return {name: _for_plotly(part, name in base.WORDS) for name, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [_for_plotly(item, words) for item in value]
    if isinstance(value, str):
        return base.as_typed(value) if words else value.replace(colours.INK, _INK)
    return value
