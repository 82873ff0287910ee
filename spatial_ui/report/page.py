"""The report's text, tables and maps. It needs no browser session and loads nothing."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.data.columns import as_numbers
from spatial_core.data.places import is_drawing
from spatial_core.errors import listing
from spatial_core.notices import quietly
from spatial_ui.chapters import patterns, regression
from spatial_ui.charts.autocorrelation import cluster_colours
from spatial_ui.display import layout, tabular
from spatial_ui.display.text import number, p_value
from spatial_ui.inputs.sidebar import Study
from spatial_ui.maps import classes, geometry, svg
from spatial_ui.runtime import state

_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")


@dataclass(frozen=True)
class Shown:
    """What a screen has on show. The report takes these over, and computes only what is missing.

    `remark` is the screen's word on what R would give. `correction` and `permutations` are as on /clusters.
    """

    ols: "sc.models.Fit | None" = None
    fit: "sc.models.Fit | None" = None
    model: str | None = None
    search: "sc.diagnostics.Search | None" = None
    moran: sc.TestResult | None = None
    impacts: "sc.models.Impacts | None" = None
    level: float = patterns.LEVEL
    remark: str = ""
    correction: str = "none"
    permutations: int = patterns.PERMUTATIONS


@quietly()  # the page holds the notices
def write(study: Study, shown: Shown) -> str:
    """The report on the fit that is shown, or else on the model that is named or recommended."""
    ols = shown.ols or _same_terms(study, shown.fit, "ols")
    search = shown.search or sc.diagnostics.forward_search(ols, shown.level)
    fit = shown.fit or _same_terms(study, ols, shown.model or search.model)
    remark = shown.remark
    if shown.fit is None and fit.design.levels:
        with suppress(sc.InputError):
            remark = regression.as_in_r(study, fit, _same_terms(study, fit, fit.model, "zero"))
    title = escape(f"{study.data.about.title}: {study.short(study.y)}")
    known = [*study.data.notices, *study.w.notices]
    sections = {
        "Data and neighbours": _data(study) + _notices(study, known),
        "Pattern": _pattern(study, shown),
        "Tests on the OLS residuals": _tests(study, ols, search, shown),
        "Model": _model(study, fit, ols, [n for n in fit.notices if n not in known], remark),
        "Impacts": _impacts(study, fit, shown.impacts),
    }
    body = "".join(f"<h2>{name}</h2>{content}" for name, content in sections.items() if content)
    return (
        "<!doctype html><html lang='en'><meta charset='utf-8'>"
        "<meta name='viewport' content='width=device-width'>"
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>{body}<p><small>Made "
        f"with Spillover {sc.__version__}. λ multiplies Wy and ρ multiplies Wu; GeoDa, spreg and "
        "spatialreg swap the two.</small></p></html>"
    )


def _same_terms(
    study: Study, like: "sc.models.Fit | None", model: str, islands: str = "intercept"
) -> "sc.models.Fit":
    """Another model of the same outcome and regressors, without any groups or instruments of `like`."""
    y, *x = [study.y, *study.x] if like is None else [term.name for term in like.design.terms]
    return sc.models.fit(study.frame, y, x, study.w, model, islands=islands)  # type: ignore[arg-type]


def offer(study: Study, **results: Any) -> None:
    """Put the report among the screen's downloads. The keywords are the fields of `Shown`."""
    counts = {str(count): count for count in patterns.PERMUTATION_COUNTS}
    shown = Shown(
        **results,
        correction=state.get("correction", "none", {key: key for key in patterns.CORRECTIONS}.__getitem__),
        permutations=state.get("permutations", patterns.PERMUTATIONS, counts.__getitem__),
    )

    def make() -> str:
        try:
            return write(study, shown)
        except sc.InputError as error:
            return (
                f"<!doctype html><meta charset='utf-8'>{_paragraph('No report could be made.', str(error))}"
            )

    layout.download("Report", make, ".html")


def _paragraph(*sentences: str) -> str:
    return f"<p>{escape(' '.join(filter(None, sentences)))}</p>"


def _unmarked(markdown: str) -> str:
    """A sentence of a screen, as plain text."""
    return re.sub(r"\\(.)|\*\*|\u2060", r"\1", markdown).strip()


def _notices(study: Study, notices: Iterable[str]) -> str:
    """Grave ones as warnings, and the rest in small print."""
    parts = []
    for notice in dict.fromkeys(filter(None, notices)):
        words = escape(study.in_words(notice))
        grave = getattr(notice, "grave", False)
        parts.append(
            f"<p class='warning'><b>Warning.</b> {words}</p>" if grave else f"<p><small>{words}</small></p>"
        )
    return "".join(parts)


def _maps(sheets: Iterable[svg.Sheet]) -> str:
    return f"<div class='maps'>{''.join(map(svg.render, sheets))}</div>"


def _sheet(study: Study, title: str, codes: np.ndarray, legend: classes.Legend) -> svg.Sheet:
    codes = study.on_map(codes, classes.MISSING)
    if not is_drawing(study.frame):
        return svg.Sheet(geometry.of(study.whole), title, codes, legend)
    links = study.rows[np.column_stack(study.data.weights.raw.nonzero())]
    drawn = links if len(links) <= 30 * len(codes) else links[:0]  # more would hide the points
    return svg.Sheet(geometry.of(study.whole), f"{title} (graph, not a map)", codes, legend, drawn)


def _choropleth(study: Study, values: pd.Series, title: str, diverging: bool = False) -> svg.Sheet:
    numbers = as_numbers(values.reindex(study.frame.index))
    breaks = classes.find_breaks(numbers, "quantile", diverging)
    return _sheet(study, title, *classes.classify(numbers, breaks, diverging))


def _data(study: Study) -> str:
    about, w = study.data.about, sc.weights.summary(study.w)
    style = {"row": "row-standardised", "binary": "binary", "raw": "as built"}.get(study.w.style, "scaled")
    return _paragraph(
        about.summary, about.credit and f"Source: {about.credit}. Terms: {about.terms}."
    ) + _paragraph(
        f"W: {study.in_words(study.w.description)}, {style}. Its {w.links:,} links give "
        f"the {w.n:,} regions from {w.min_neighbours} to",
        f"{w.max_neighbours} neighbours, {w.mean_neighbours:.1f} on average.",
    )


def _pattern(study: Study, shown: Shown) -> str:
    moran = sc.autocorrelation.moran(study.values, study.w)
    local = sc.autocorrelation.local_moran(
        study.values, study.w, "permutation", permutations=shown.permutations
    )
    found = sc.autocorrelation.clusters(local, patterns.LEVEL, shown.correction)  # type: ignore[arg-type]
    corrected = sc.autocorrelation.clusters(local, patterns.LEVEL, "fdr")
    coded = classes.label_classes(found.cluster.reindex(study.frame.index), cluster_colours(found))
    sheets = (
        _choropleth(study, study.values, study.label(study.y)),
        _sheet(study, "Local Moran clusters", *coded),
    )
    correction = "no" if shown.correction == "none" else patterns.CORRECTIONS[shown.correction]
    how = f"local Moran, two-sided, {shown.permutations:,} permutations, {correction} correction"
    words = _paragraph(
        _unmarked(patterns.likeness(moran.pvalue, (moran.z or 0) > 0)),
        f"(Moran's I = {number(moran.statistic)}, {p_value(moran.pvalue)}, two-sided, randomisation).",
        _unmarked(patterns.cluster_words(found, corrected, how)),
    )
    return _maps(sheets) + words + _notices(study, (n for n in found.notices if n not in local.notices))


def _test_table(tests: dict[str, sc.TestResult], title: str, level: float = patterns.LEVEL) -> str:
    table = regression.tests_frame(tests)
    return tabular.html(table, title, ["p"], list(table.index[table["p"] < level]))


def _tests(study: Study, ols: "sc.models.Fit", search: "sc.diagnostics.Search", shown: Shown) -> str:
    tests = sc.diagnostics.all_tests(ols) | ({"residual_moran": shown.moran} if shown.moran else {})
    table = _test_table(tests, f"Those in bold reject at {shown.level:.0%}", shown.level)
    notices = (notice for notice in search.notices if notice not in ols.notices)
    return table + _paragraph(search.recommendation) + _notices(study, notices)


def _model(
    study: Study, fit: "sc.models.Fit", ols: "sc.models.Fit", notices: list[sc.Notice], remark: str
) -> str:
    name = f"{sc.models.MODELS[fit.model].title}, by {sc.models.ESTIMATORS[fit.estimator].title.lower()}"
    aic = (
        f"AIC is {number(fit.aic)}, against {number(ols.aic)} for OLS."
        if fit.aic and fit.model != "ols" and fit.n == ols.n
        else ""
    )
    tests = sc.diagnostics.all_tests(fit)
    words = _unmarked(regression.fit_words(fit, tests))
    said: list[str] = []
    for notice in notices:
        said += [notice, remark] if notice.code == "islands_intercept" else [notice]
    errors = sc.models.COVARIANCES[fit.covariance]
    parts = [
        _paragraph(f"{name}, on {fit.n:,} regions. Standard errors: {errors}.", words, aic),
        _notices(study, said),
        tabular.html(
            regression.coefficients_frame(study, fit),
            f"Coefficients for {study.short(fit.design.y_name)}",
            ["p"],
        ),
    ]
    if fit.design.endogenous:
        names = listing(map(study.short, fit.design.endogenous))
        parts.append(_paragraph(f"Treated as endogenous, and instrumented: {names}."))
    if (variances := regression.variances_frame(fit)) is not None:
        parts.append(tabular.html(variances, "Error variance of each group"))
    sheets = [_choropleth(study, ols.residuals, "OLS residuals", True)]
    if fit.model != "ols" or fit.variances is not None:
        parts.append(_test_table(tests, "Tests of this model"))
        sheets.append(_choropleth(study, fit.residuals, "Residuals of the model", True))
    return "".join(parts) + _maps(sheets)


def _impacts(study: Study, fit: "sc.models.Fit", impacts: "sc.models.Impacts | None") -> str:
    if not fit.design.regressors:
        return ""
    try:
        impacts = impacts or fit.impacts(by="variable")
    except sc.InputError as error:
        return _paragraph(str(error))
    y, inference = study.short(fit.design.y_name), impacts.inference()
    sentences = [_impact_words(study.short(x), y, inference.loc[x]) for x in impacts.total.index]
    table = tabular.html(regression.impacts_frame(study, impacts), regression.impacts_title(impacts), ["p"])
    return (
        table
        + _paragraph(*sentences, "These are averages and associations, given this W and these regressors.")
        + _notices(study, (notice for notice in impacts.notices if notice not in fit.notices))
    )


def _impact_words(x: str, y: str, kinds: pd.DataFrame) -> str:
    def size(kind: str) -> str:
        estimate, p = kinds.loc[kind, ["estimate", "pvalue"]]
        return number(estimate) + (" (not significant)" if p >= patterns.LEVEL else "")

    elsewhere = "by assumption with none elsewhere"
    if kinds.loc["indirect", "estimate"]:
        elsewhere = f"of {size('indirect')} in all other regions together"
    at_home = f"a change in {y} of {size('direct')} there"
    return f"One unit more of {x} in a region goes with {at_home}, and {elsewhere}."
