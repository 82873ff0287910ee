"""Tables of coefficients, impacts and tests."""

from collections.abc import Mapping

import pandas as pd

import spatial_core as sc
from spatial_core.hypotheses import NULL_HYPOTHESES
from spatial_ui.display import components, tabular
from spatial_ui.inputs.sidebar import Study

_COLUMNS = {"estimate": "Estimate", "se": "Std. error", "pvalue": "p", "low": "2.5%", "high": "97.5%"}


def variances_frame(fit: "sc.models.Fit") -> pd.DataFrame | None:
    if fit.variances is None or fit.design.groups is None:
        return None
    table = pd.DataFrame({"σ²": fit.variances, "Rows": fit.design.groups.value_counts().to_numpy()})
    return table.rename_axis(None)


def variance_table(fit: "sc.models.Fit", kind: str) -> None:
    if (table := variances_frame(fit)) is not None:
        tabular.table(table, f"Error variance of each {kind}")


def coefficients_frame(study: Study, fit: "sc.models.Fit") -> pd.DataFrame:
    return fit.table()[list(_COLUMNS)].rename(index=study.short, columns=_COLUMNS)


def coefficient_table(study: Study, fit: "sc.models.Fit") -> None:
    strong = [study.short(name) for name in fit.spatial.index]
    tabular.table(coefficients_frame(study, fit), "Coefficients", p_values=["p"], strong=strong)


def impacts_frame(study: Study, impacts: "sc.models.Impacts") -> pd.DataFrame:
    table = impacts.inference().rename(columns=_COLUMNS)
    return table.set_axis([f"{study.short(name)}: {kind}" for name, kind in table.index])


def impacts_title(impacts: "sc.models.Impacts") -> str:
    return "Impacts" + (", from 1,000 draws" if impacts.exact_se is None else "")


def impact_table(study: Study, impacts: "sc.models.Impacts") -> None:
    table = impacts_frame(study, impacts)
    totals = [label for label in table.index if label.endswith(": total")]
    tabular.table(table, impacts_title(impacts), p_values=["p"], strong=totals)


def tests_frame(tests: Mapping[str, sc.TestResult]) -> pd.DataFrame:
    rows = {
        test.name: (NULL_HYPOTHESES.get(key, ""), test.statistic, test.pvalue) for key, test in tests.items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["Null hypothesis", "Statistic", "p"])


def test_table(tests: Mapping[str, sc.TestResult], title: str, level: float = 0.05) -> None:
    """Each test with its null hypothesis; those that reject it are stressed."""
    table = tests_frame(tests)
    tabular.table(table, title, p_values=["p"], strong=list(table.index[table["p"] < level]))


def text_table(table: pd.DataFrame, title: str) -> None:
    """A table of estimates that are already text."""
    cells = table.replace(r"(?<!e)-(?=\d)", "−", regex=True).replace(r" \(", "\n(", regex=True)
    components.html(f"<div class='so-estimates'>{tabular.html(cells, title)}</div>")


def effects_table(study: Study, table: pd.DataFrame, most: int = 300) -> None:
    names = sc.data.region_names(study.frame)
    labels = [names.loc[id] if kind == "unit" else str(id) for kind, id in table.index[:most]]
    shown = table.iloc[:most].set_axis(labels).set_axis(["Estimate", "Std. error"], axis=1)
    components.html(tabular.html(shown, "Less the intercept" + f"; the first {most}" * (len(table) > most)))
