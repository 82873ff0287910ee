"""The report's text, tables and maps. It needs no browser session and loads nothing."""

import re
from collections.abc import Iterable
from html import escape
from pathlib import Path

import pandas as pd

import spatial_core as sc
from spatial_core.data.columns import as_numbers
from spatial_core.models.fitting import refit
from spatial_ui.chapters import regression
from spatial_ui.charts.autocorrelation import cluster_colours
from spatial_ui.display import layout, tabular
from spatial_ui.display.text import number, p_value
from spatial_ui.inputs.sidebar import Study
from spatial_ui.maps import classes, geometry, svg

_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")


def write(study: Study, fit: "sc.models.Fit | None" = None) -> str:
    """The report on `fit`, or on the model that the LM tests recommend."""
    ols = sc.models.fit(study.frame, study.y, study.x, study.w) if fit is None else refit(fit.design, "ols")
    search = sc.diagnostics.forward_search(ols)
    fit = fit or sc.models.fit(study.frame, study.y, study.x, study.w, search.model)
    title = escape(f"{study.data.about.title}: {study.short(study.y)}")
    notices = dict.fromkeys([*study.data.notices, *study.w.notices, *fit.notices])
    sections = {
        "Data and neighbours": _data(study) + "".join(f"<p><small>{escape(n)}</small></p>" for n in notices),
        "Pattern": _pattern(study),
        "Tests on the OLS residuals": _tests(ols, search),
        "Model": _model(study, fit, ols),
        "Impacts": _impacts(study, fit),
    }
    body = "".join(f"<h2>{name}</h2>{content}" for name, content in sections.items() if content)
    return (
        "<!doctype html><html lang='en'><meta charset='utf-8'>"
        "<meta name='viewport' content='width=device-width'>"
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>{body}<p><small>Made "
        f"with Spillover {sc.__version__}. λ multiplies Wy and ρ multiplies Wu; GeoDa, spreg and "
        "spatialreg swap the two.</small></p></html>"
    )


def offer(study: Study, fit: "sc.models.Fit | None" = None) -> None:
    """Put the report among the screen's downloads."""

    def make() -> str:
        try:
            return write(study, fit)
        except sc.InputError as error:
            return (
                f"<!doctype html><meta charset='utf-8'>{_paragraph('No report could be made.', str(error))}"
            )

    layout.download("Report", make, ".html")


def _paragraph(*sentences: str) -> str:
    return f"<p>{escape(' '.join(filter(None, sentences)))}</p>"


def _maps(sheets: Iterable[svg.Sheet]) -> str:
    return f"<div class='maps'>{''.join(map(svg.render, sheets))}</div>"


def _choropleth(study: Study, values: pd.Series, title: str, diverging: bool = False) -> svg.Sheet:
    numbers = as_numbers(values.reindex(study.frame.index))
    breaks = classes.find_breaks(numbers, "quantile", diverging)
    return svg.Sheet(geometry.of(study.data), title, *classes.classify(numbers, breaks, diverging))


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


def _pattern(study: Study) -> str:
    moran = sc.autocorrelation.moran(study.values, study.w)
    local = sc.autocorrelation.local_moran(study.values, study.w, inference="permutation", seed=1)
    found = sc.autocorrelation.clusters(local, 0.05, "fdr")
    verdict = (
        "no more alike" if moran.pvalue >= 0.05 else "more alike" if (moran.z or 0) > 0 else "less alike"
    )
    coded = classes.label_classes(found.cluster.reindex(study.frame.index), cluster_colours(found))
    sheets = (
        _choropleth(study, study.values, study.label(study.y)),
        svg.Sheet(geometry.of(study.data), "Local Moran clusters", *coded),
    )
    return _maps(sheets) + _paragraph(
        f"Neighbours are {verdict} than chance would make them: Moran's I is {number(moran.statistic)}",
        f"({p_value(moran.pvalue)}, two-sided, randomisation). Local Moran flags {found.flagged:,} of "
        f"{found.tested:,}",
        "regions at a false discovery rate of 5% (two-sided, 999 conditional permutations).",
    )


def _test_table(tests: dict[str, sc.TestResult], title: str) -> str:
    table = regression.tests_frame(tests)
    return tabular.html(table, title, ["p"], list(table.index[table["p"] < 0.05]))


def _tests(ols: "sc.models.Fit", search: "sc.diagnostics.Search") -> str:
    tests = sc.diagnostics.all_tests(ols) | search.tests
    return _test_table(tests, "Those in bold reject at 5%") + _paragraph(search.recommendation)


def _model(study: Study, fit: "sc.models.Fit", ols: "sc.models.Fit") -> str:
    name = f"{sc.models.MODELS[fit.model].title}, by {sc.models.ESTIMATORS[fit.estimator].title.lower()}"
    aic = (
        f"AIC is {number(fit.aic)}, against {number(ols.aic)} for OLS."
        if fit.aic and fit.model != "ols"
        else ""
    )
    words = re.sub(r"\\(.)|\*\*|\u2060", r"\1", regression.spatial_words(fit))
    errors = sc.models.COVARIANCES[fit.covariance]
    parts = [
        _paragraph(f"{name}, on {fit.n:,} regions. Standard errors: {errors}.", words, aic),
        tabular.html(
            regression.coefficients_frame(study, fit),
            f"Coefficients for {study.short(fit.design.y_name)}",
            ["p"],
        ),
    ]
    sheets = [_choropleth(study, ols.residuals, "OLS residuals", True)]
    if fit.model != "ols":
        parts.append(_test_table(sc.diagnostics.all_tests(fit), "Tests of this model"))
        sheets.append(_choropleth(study, fit.residuals, "Residuals of the model", True))
    return "".join(parts) + _maps(sheets)


def _impacts(study: Study, fit: "sc.models.Fit") -> str:
    if not fit.design.regressors:
        return ""
    try:
        impacts = fit.impacts()
    except sc.InputError as error:
        return _paragraph(str(error))
    sentences = [
        f"One unit more of {study.short(name)} in a region changes {study.short(fit.design.y_name)} by "
        f"{number(row.direct)} there"
        + (
            f" and by {number(row.indirect)} in all other regions together."
            if row.indirect
            else ", and nothing elsewhere."
        )
        for name, row in impacts.table().iterrows()
    ]
    table = tabular.html(
        regression.impacts_frame(study, impacts), "Averages, with intervals from 1,000 draws", ["p"]
    )
    return table + _paragraph(*sentences, "These are associations, given this W and these regressors.")
