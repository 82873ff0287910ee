"""The family of nested models, fitted to the same rows and set side by side."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from spatial_core.diagnostics.restrictions import common_factor, likelihood_ratio
from spatial_core.display import Plottable
from spatial_core.errors import InputError, Notice, listing, require_choice
from spatial_core.models.design import build
from spatial_core.models.fitting import refit
from spatial_core.models.formulas import takes_formula
from spatial_core.models.islands import with_islands
from spatial_core.models.parameters import PARAMETERS
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.notices import ignored, warns
from spatial_core.options import Islands
from spatial_core.progress import Progress
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

FAMILY = ("ols", "slx", "lag", "error", "durbin", "durbin_error", "sac", "gns")
# Each model, one that it reduces to, and the restriction that takes it there.
_NESTING = (
    ("gns", "sac", "θ = 0"),
    ("gns", "durbin", "ρ = 0"),
    ("gns", "durbin_error", "λ = 0"),
    ("sac", "lag", "ρ = 0"),
    ("sac", "error", "λ = 0"),
    ("durbin", "lag", "θ = 0"),
    ("durbin", "slx", "λ = 0"),
    ("durbin", "error", "θ = −λβ"),
    ("durbin_error", "slx", "ρ = 0"),
    ("durbin_error", "error", "θ = 0"),
    ("lag", "ols", "λ = 0"),
    ("slx", "ols", "θ = 0"),
    ("error", "ols", "ρ = 0"),
)
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_STARS = (0.05, 0.01, 0.001)  # a p-value gets one star for each of these that it is below
_LONGEST = 1e9  # a larger number is written with an exponent
_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"${sign}$" for sign in "<>|"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Plottable):
    """`measures` has a row per model; `tests` has a likelihood ratio per pair of nested models.

    A moving average at the edge of its range has no likelihood, so its llf, aic and bic are missing.
    """

    fits: dict[str, Fit]
    measures: pd.DataFrame
    tests: pd.DataFrame
    notices: tuple[Notice, ...] = ()

    @property
    def best(self) -> str:
        """The model with the lowest AIC."""
        if self.measures["aic"].isna().all():
            raise InputError("None of these fits has a likelihood to rank. Add a model such as ols.")
        return str(self.measures["aic"].idxmin())

    def table(self) -> pd.DataFrame:
        """A column of text per model: estimates with stars and (standard errors), then the fit."""
        return side_by_side({MODELS[model].title: fit for model, fit in self.fits.items()})

    def export(self, form: str = "csv") -> str:
        """The table as "csv", "markdown" or "latex". Column names stay text in each."""
        require_choice("form", form, ("csv", "markdown", "latex"))
        table = self.table()
        if form == "csv":
            return table.rename(index=lambda name: re.sub(r"^(?=[=+\-@\t\r])", "'", name)).to_csv()
        rows = [["", *table.columns], *([str(name), *cells] for name, cells in table.iterrows())]
        if form == "markdown":
            lines = [
                " | ".join(re.sub(r"([\\`*_\[\]<>|$&])", r"\\\1", " ".join(c.split())) for c in r)
                for r in rows
            ]
            lines.insert(1, " | ".join([":--", *["--:"] * table.shape[1]]))
            return "".join(f"| {line} |\n" for line in lines)
        head, *body = (
            " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\" for row in rows
        )
        opening = rf"\begin{{tabular}}{{l{'r' * table.shape[1]}}}"
        return "\n".join([opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def side_by_side(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Fits as columns of text. Stars mark p below 0.05, 0.01 and 0.001."""
    columns = {}
    spatial = [name for name in PARAMETERS if any(name in fit.spatial for fit in fits.values())]
    taken = [*spatial, "Log-likelihood", "AIC", "BIC", "Observations"]
    for title, fit in fits.items():
        cells = {}
        for row in fit.table().itertuples():
            stars = "*" * sum(row.pvalue < cut for cut in _STARS)
            error = f" ({_digits(row.se, 3)})" if row.se > 0 else ""
            name = (
                f"{row.Index} (regressor)"
                if row.Index in taken and row.Index in fit.design.names
                else row.Index
            )
            cells[str(name)] = f"{_digits(row.estimate, 4)}{stars}{error}"
        measures = {"Log-likelihood": fit.llf, "AIC": fit.aic, "BIC": fit.bic}
        cells |= {name: f"{value:.1f}" for name, value in measures.items() if value is not None}
        columns[title] = cells | {"Observations": str(fit.n)}
    table = pd.DataFrame(columns).fillna("")
    return table.loc[sorted(table.index, key=lambda name: taken.index(name) if name in taken else -1)]


def _digits(value: float, count: int) -> str:
    return f"{value:.0f}" if 10 ** (count - 1) <= abs(value) < _LONGEST else f"{value:#.{count}g}".rstrip(".")


@warns
@takes_formula
@takes_libpysal
def compare(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights,
    models: Sequence[str] = FAMILY,
    *,
    wx: Sequence[str] | None = None,
    islands: Islands = "zero",
    progress: Progress = None,
) -> Comparison:
    """Fit each of `models` by OLS or ML. One that cannot be fitted is left out, with a notice.

    `wx` and `islands` are as in `sc.models.fit`. Every model gets the same intercepts.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    w : Weights
        The neighbours.
    models : list of str
        Keys of `sc.models.MODELS`.
    wx : list of str, optional
        The terms that get a spatial lag; all by default.
    islands : {"zero", "intercept"}
        As in `sc.models.fit`.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Comparison
        The `fits`, their `measures`, and the `tests` between nested ones.

    Examples
    --------
    >>> sc.diagnostics.compare(columbus, "crime ~ income + house_value", w).best
    'lag'
    """
    for model in models:
        require_choice("models", model, MODELS)
    design = with_islands(build(frame, y, x, w), islands)
    fits = {}
    design.w.require_links()
    notices = list(design.notices)
    design = design if wx is None else design.with_wx(wx)
    lagging = any(MODELS[model].wx for model in models)
    notices += ignored("none of these models has WX terms", wx=wx is not None and not lagging)
    subjects: dict[Notice, list[str]] = {}
    for done, model in enumerate(models):
        if progress:
            progress(done / len(models))
        try:
            fits[model] = refit(design, model)
            said = [notice for notice in fits[model].notices if notice not in design.notices]
        except InputError as error:
            said = [Notice(f"Left out. {error}", code="model_left_out")]
        for notice in said:
            subjects.setdefault(notice, []).append(MODELS[model].title)
    notices += [notice.about(listing(titles)) for notice, titles in subjects.items()]
    if not fits:
        raise InputError(notices[-1] if models else "There is nothing to compare. Name at least one model.")
    measures = {model: (f.n_parameters, f.llf, f.aic, f.bic, f.r2) for model, f in fits.items()}
    table = pd.DataFrame.from_dict(measures, "index", columns=["parameters", "llf", "aic", "bic", "r2"])
    table = table.astype({"llf": float, "aic": float, "bic": float})
    tests, remarks = _nested_tests(fits)
    return Comparison(fits, table, tests, (*notices, *remarks))


def _nested_tests(fits: dict[str, Fit]) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    rows = []
    notices: tuple[Notice, ...] = ()
    for general, restricted, restriction in _NESTING:
        if general in fits and restricted in fits:
            design = fits[general].design
            try:
                if (general, restricted) == ("durbin", "error") and list(design.lagged) == design.regressors:
                    test = common_factor(fits[general])
                else:
                    test = likelihood_ratio(fits[restricted], fits[general])
            except InputError:  # a choice of WX terms can undo the nesting
                continue
            notices += tuple(notice for notice in test.notices if notice.code == "lagged_constant")
            rows.append((general, restricted, restriction, test.statistic, test.df, test.pvalue))
    return pd.DataFrame(
        rows, columns=["general", "restricted", "restriction", "statistic", "df", "pvalue"]
    ), notices
