"""GET search/<screen>?_q=…: screens, methods and terms, with links that take the analysis along."""

import ast
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

import spatial_core as sc
from spatial_ui.chapters import associations
from spatial_ui.inputs import weights_picker
from spatial_ui.lessons import glossary
from spatial_ui.runtime import settings, state
from spatial_ui.shell import frames, screens, serving

_MOST_FOUND = 9
_GREEK = str.maketrans({"λ": " lambda ", "ρ": " rho ", "θ": " theta ", "β": " beta "})


@dataclass(frozen=True)
class Entry:
    """`words` are further ones under which it is found."""

    kind: str
    title: str
    about: str
    screen: str
    changes: dict[str, str] = field(default_factory=dict)
    words: str = ""


@cache
def _words(text: str) -> list[str]:
    """Without case, accents or a possessive."""
    bare = unicodedata.normalize("NFKD", text.casefold().translate(_GREEK))
    return re.findall(r"[^\W_]+", re.sub(r"[\u0300-\u036f]|['’]s\b", "", bare))


def _said_on(screen: screens.Screen) -> str:
    """The labels, readings and method of a screen are the texts of its file."""
    nodes = ast.walk(ast.parse(screen.path.read_bytes()))
    return " ".join(
        node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )


# Methods that are a setting of a screen, and that no table of the library lists.
_FURTHER = (
    ("Test", "Box–Cox tests", "diagnostics", {"search": "form"}, "levels logarithms functional form"),
    ("Test", "LM tests for any variances", "diagnostics", {"search": "variances"}, "heteroskedasticity"),
    ("Test", "Davies's test", "distance-decay", {"chart": "test"}, "range"),
    ("Test", "Moran's I of panel residuals", "panel-tests", {"view": "moran"}, ""),
    ("Test", "Panel tests with serial correlation", "panel-tests", {"view": "serial"}, "AR(1)"),
    (
        "Estimator",
        "Conley's standard errors",
        "models",
        {"model": "ols", "cov": "hac", "kernel": "uniform"},
        "HAC",
    ),
    ("Panel model", "Common factors (CCE)", "panels", {"effects": "factors"}, "Pesaran correlated effects"),
    ("Model", "Zero-inflated counts", "counts", {"model": "zip"}, "zip zinb"),
    ("Model", "Co-kriging", "kriging", {"of": "co"}, "cokriging cross-variogram coregionalisation"),
    ("Model", "Indicator kriging", "kriging", {"of": "indicator"}, "threshold"),
    ("Model", "Markov chain", "transitions", {"view": "moves"}, "transition matrix"),
    ("Model", "Spatial Markov chain", "transitions", {"view": "neighbours"}, ""),
    ("Statistic", "Moran's I of a change", "over-time", {"since": "1"}, "differential"),
)


def _methods() -> Iterator[Entry]:
    for name, spec in sc.models.MODELS.items():
        yield Entry("Model", spec.title, "Fit a model", "models", {"model": name}, name)
    for name, estimator in sc.models.ESTIMATORS.items():
        model = next((m for m in ("lag", "error", "ols") if name in sc.models.MODELS[m].estimators), "lag")
        yield Entry(
            "Estimator", estimator.title, "Fit a model", "models", {"model": model, "estimator": name}, name
        )
    yield Entry(
        "Estimator", "Bayesian", "Fit a model", "models", {"model": "lag", "estimator": "bayes"}, "posterior"
    )
    yield Entry(
        "Estimator", "Estimated decay", "Fit a model", "models", {"model": "slx", "estimator": "decay"}, "slx"
    )
    yield Entry(
        "Panel model", "Dynamic panel", "Fit a panel", "panels", {"dynamic": "1"}, "time lags long run"
    )
    for label, title, address, chosen, words in _FURTHER:
        yield Entry(label, title, screens.SCREENS[address].title, address, chosen, words)
    yield Entry("Model", "Multiscale GWR", "Local regression", "gwr", {"scales": "each"}, "mgwr")
    for screen, statistics in (("autocorrelation", associations.GLOBAL), ("clusters", associations.LOCAL)):
        for name, statistic in statistics.items():
            yield Entry(
                "Statistic", statistic.title, screens.SCREENS[screen].title, screen, {"statistic": name}, name
            )
    for name, probit in sc.discrete.PROBITS.items():
        yield Entry("Model", probit.title, "Probit", "probit", {"model": name}, "probit")
    for name, title in sc.panel.EFFECTS.items():
        if name != "sur":
            yield Entry("Panel model", title, "Fit a panel", "panels", {"effects": name}, "panel effects")
    for name, kind in weights_picker.KINDS.items():
        if name != "file":
            yield Entry("Kind of W", kind.title, "Neighbours", "weights", {"w": name}, f"{name} weights")


@cache
def _entries() -> list[Entry]:
    found = [
        Entry("Screen", s.title, s.question, s.address, {}, _said_on(s)) for s in screens.SCREENS.values()
    ]
    terms = [
        Entry("Term", term, meaning, "glossary")
        for part in glossary.sections().values()
        for term, meaning in part.items()
    ]
    return [*found, *_methods(), *terms]


def _score(entry: Entry, asked: list[str]) -> float:
    """Each word must begin one of the entry's. It counts most in a short title."""
    total = 0.0
    for word in asked:
        title, about, rest = (
            sum(known.startswith(word) for known in _words(text))
            for text in (entry.title, entry.about, entry.words)
        )
        if not title + about + rest:
            return 0.0
        total += (10 + 4 / len(_words(entry.title)) if title else 0) + 2 * min(about, 1) + min(rest, 5)
    return total


def find(text: str) -> list[Entry]:
    asked = _words.__wrapped__(text[:100])
    scored = [(score, entry) for entry in _entries() if asked and (score := _score(entry, asked))]
    return [entry for _, entry in sorted(scored, key=lambda pair: -pair[0])[:_MOST_FOUND]]


def search(request: Request) -> Response:
    asked = frames.asked_for(request)
    if asked is None:
        return Response(None, 404, frames.NO_STORE)
    found = []
    for entry in find(request.query_params.get("_q", "")):
        values = settings.carried(asked.settings, asked.screen, entry.screen)
        values = {
            name: texts
            for name, texts in values.items()
            if name == "present" or name not in settings.ACTIVITY
        }
        if "model" in entry.changes:
            values.pop("estimator", None)
        query = state.query(values | {name: [value] for name, value in entry.changes.items()})
        href = f"{serving.route(entry.screen)}?{query}"
        found.append({"kind": entry.kind, "title": entry.title, "about": entry.about, "href": href})
    return JSONResponse(found, headers=frames.NO_STORE)
