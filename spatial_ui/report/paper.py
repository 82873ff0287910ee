"""Fits side by side, as a journal prints them. `paper_files.py` writes the table in each format."""

import hashlib
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.errors import listing
from spatial_ui.chapters import discrete
from spatial_ui.display.text import number
from spatial_ui.inputs.sidebar import Study

BENEATH = {"se": "Standard errors", "interval": "95% intervals", "p": "p-values"}
_STARS = (0.05, 0.01, 0.001)
_STYLES = {"row": "row-standardised", "binary": "binary", "raw": "as built"}
_SPATIAL = {"lambda": "λ (Wy)", "rho": "ρ (Wu)"}
_MARKS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲ"
MARKS = dict(zip(_MARKS, ascii_lowercase, strict=False))

Row = tuple[str, list[str]]


@dataclass(frozen=True)
class Column:
    """One fit. `number` is what the text calls it."""

    number: int | str
    title: str
    study: Study
    fit: "sc.models.Fit"

    @property
    def name(self) -> str:
        return f"({self.number})"


@dataclass(frozen=True)
class Table:
    """All cells are plain text. A row without a label holds what stands beneath the estimates above it."""

    head: list[Row]
    body: list[Row]
    foot: list[Row]
    note: str


def _probit_kind(fit: "sc.models.Fit") -> str:
    return "plain" if fit.model == "probit" else fit.model.removesuffix("_probit")


def model_title(fit: "sc.models.Fit") -> str:
    if isinstance(fit, sc.discrete.ProbitFit):
        return sc.discrete.PROBITS[_probit_kind(fit)].title
    spec = sc.models.MODELS.get(fit.model)
    return spec.title if spec else fit.model.replace("_", " ").capitalize()


def table(columns: Sequence[Column], beneath: str = "se") -> Table:
    cells = [_estimates(column, beneath) for column in columns]
    # Regressors come first, then the constant, then the spatial parameters.
    keys = sorted(
        dict.fromkeys(key for found in cells for key in found),
        key=lambda key: (key[0], key[1] if key[0] == 2 else ""),
    )
    body: list[Row] = []
    for key in keys:
        pairs = [found.get(key, ("", "")) for found in cells]
        body += [(key[1], [pair[0] for pair in pairs]), ("", [pair[1] for pair in pairs])]
    head = [("", [column.name for column in columns]), ("", [column.title for column in columns])]
    if len(set(outcomes := [outcome(column) for column in columns])) > 1:
        head.append(("Outcome", outcomes))
    groups = comparable(columns)
    return Table(head, body, _measures(columns, groups), _note(columns, groups, beneath))


def term_label(column: Column, name: Hashable) -> str:
    if isinstance(name, tuple):  # one equation for each period
        return f"{term_label(column, name[1])}, {name[0]}"
    if name == "alpha" and isinstance(column.fit, sc.discrete.CountFit):
        return "α (dispersion)"
    symbol, _, meaning = column.study.short(name).partition("  ")
    return _SPATIAL.get(str(name)) or (f"{symbol} ({meaning})" if meaning else symbol)


def _estimates(column: Column, beneath: str) -> dict[tuple[int, str], tuple[str, str]]:
    found = {}
    design = column.fit.design
    for name, row in column.fit.table().iterrows():
        place = 1 if name == "const" else 0 if name in design.names or isinstance(name, tuple) else 2
        stars = "*" * sum(row["pvalue"] < cut for cut in _STARS)
        under = {
            "se": f"({_digits(row['se'])})",
            "interval": f"[{_digits(row['low'])}, {_digits(row['high'])}]",
            "p": "(< 0.001)" if row["pvalue"] < 0.001 else f"({row['pvalue']:.3f})",
        }[beneath]
        key = (place, term_label(column, name))
        key = (place, f"{key[1]} [{name}]") if key in found else key  # two columns may share a label
        found[key] = _digits(row["estimate"]) + stars, under if row["se"] > 0 else ""
    return found


def _digits(value: float) -> str:
    """Three decimals where they give three significant digits, so that a column lines up."""
    return f"{value:.3f}".replace("-", "−") if 0.1 <= abs(value) < 100 else number(value)


def outcome(column: Column) -> str:
    return column.study.short(column.fit.design.y_name)


def regions(column: Column) -> int:
    return len(column.fit.residuals.index.unique(0))


def weights(column: Column) -> str:
    """The W of each spatial parameter, or of the WX terms."""
    fit = column.fit
    if hasattr(fit, "variogram"):
        return "none"
    used = list(fit.weights.values()) or ([fit.design.w] if fit.design.lagged else [])
    words = (f"{column.study.in_words(w.description)}, {_STYLES.get(w.style, 'scaled')}" for w in used if w)
    return " and ".join(dict.fromkeys(words)) or "none"


def sample(column: Column) -> str:
    count = regions(column)
    total = len(column.study.whole.frame)
    words = f"{count:,} regions" if count == total else f"{count:,} of {total:,} regions"
    return words if count == column.fit.n else f"{column.fit.n:,} observations in {words}"


def _estimator(column: Column) -> str:
    fit = column.fit
    titles = {name: spec.title for name, spec in sc.models.ESTIMATORS.items()}
    titles["nls"] = "Nonlinear least squares"
    titles |= discrete.ESTIMATORS if isinstance(fit, sc.discrete.ProbitFit) else {}
    words = re.sub(
        "^[A-Z][a-z]+ ", lambda first: first[0].lower(), titles.get(fit.estimator, fit.estimator.upper())
    )
    if isinstance(fit, sc.panel.PanelFit):
        words += f", {sc.panel.EFFECTS[fit.effects].lower()}" + (", Lee–Yu correction" if fit.lee_yu else "")
    if fit.covariance != "classic":
        kinds = sc.models.COVARIANCES | sc.panel.COVARIANCES
        words += f", standard errors: {kinds.get(fit.covariance, fit.covariance)}"
    return words


def _likelihood_of(column: Column) -> Hashable | None:
    """What a likelihood is of. Two AICs can be compared only where this is the same."""
    fit = column.fit
    if fit.aic is None or not np.isfinite(fit.aic) or fit.estimator == "reml":
        return None
    if any(notice.code in ("edge", "no_convergence") for notice in fit.notices):
        return None
    kind: Hashable = "normal"
    design = fit.design
    if isinstance(fit, sc.discrete.ProbitFit):
        kind = ("probit", _probit_kind(fit) == "conditional")  # that one is a pseudo-likelihood
    elif isinstance(fit, sc.discrete.CountFit):
        kind = "count"
    elif isinstance(fit, sc.panel.PanelFit):
        kind = (fit.effects, fit.lee_yu)
        design = fit.pooled or design
    y = pd.util.hash_pandas_object(pd.Series(np.ravel(design.y)), index=False).to_numpy()
    rows = pd.util.hash_pandas_object(fit.residuals.index).to_numpy()
    return kind, hashlib.blake2b(y.tobytes() + rows.tobytes()).digest()


def comparable(columns: Sequence[Column]) -> list[list[Column]]:
    """The groups of two or more fits whose AICs can be compared."""
    groups: dict[Hashable, list[Column]] = {}
    for column in columns:
        if (key := _likelihood_of(column)) is not None:
            groups.setdefault(key, []).append(column)
    return [group for group in groups.values() if len(group) > 1 or len(columns) == 1]


def _measures(columns: Sequence[Column], groups: list[list[Column]]) -> list[Row]:
    marks = {
        one.number: mark * (len(groups) > 1)
        for group, mark in zip(groups, _MARKS, strict=False)
        for one in group
    }

    def shown(value: float | None, mark: str = "") -> str:
        return "" if value is None or not np.isfinite(value) else f"{value:,.1f}{mark}".replace("-", "−")

    rows = [
        ("Observations", [f"{column.fit.n:,}" for column in columns]),
        ("Log-likelihood", [shown(column.fit.llf) for column in columns]),
        ("AIC", [shown(c.fit.aic, marks[c.number]) if c.number in marks else "" for c in columns]),
    ]
    return [row for row in rows if any(row[1])]


def _by_column(columns: Sequence[Column], words: Callable[[Column], str]) -> str:
    """What holds for all, or else for which."""
    groups: dict[str, list[str]] = {}
    for column in columns:
        groups.setdefault(words(column), []).append(column.name)
    if len(groups) == 1:
        return next(iter(groups))
    return "; ".join(f"{text} in {listing(names, len(names))}" for text, names in groups.items())


def _note(columns: Sequence[Column], groups: list[list[Column]], beneath: str) -> str:
    sentences = [
        f"Outcome y: {_by_column(columns, outcome)}.",
        f"W: {_by_column(columns, weights)}.",
        f"n: {_by_column(columns, sample)}.",
        f"Estimation: {_by_column(columns, _estimator)}.",
        f"{BENEATH[beneath]} are in {'brackets' if beneath == 'interval' else 'parentheses'}.",
        "* p < 0.05, ** p < 0.01, *** p < 0.001.",
    ]
    if len(groups) > 1:
        sentences.append("AICs can be compared only where they have the same letter.")
    if sum(map(len, groups)) < len(columns):
        sentences.append("An AIC is given only where another column has a likelihood of the same data.")
    for column in columns:
        grave = dict.fromkeys(column.study.in_words(notice) for notice in column.fit.notices if notice.grave)
        sentences += [f"Caution for {column.name}: {words}" for words in grave]
    return " ".join(sentences)
