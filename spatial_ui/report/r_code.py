"""Fits as an R script for sf, spdep and spatialreg, in a zip with their data and weights."""

import io
import textwrap
import zipfile
from collections.abc import Sequence
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.models.impacts.variables import variables_of
from spatial_core.weights.sample import aligned
from spatial_ui.report.r_terms import Terms, r_string

if TYPE_CHECKING:
    from spatial_core.models import Fit

_DENSE_UP_TO = 1_500  # regions; beyond this spatialreg's eigenvalues take minutes
# By estimator, and whether the model has a lag and a spatial error.
_FUNCTIONS = {
    ("ml", True, False): "lagsarlm",
    ("ml", False, True): "errorsarlm",
    ("ml", True, True): "sacsarlm",
    ("iv", True, False): "stsls",
    ("gmm", False, True): "GMerrorsar",
}
_HEAD = """\
# Models fitted in Spillover. Unpack the zip, and run this script in that folder.
# R swaps two letters: its rho multiplies Wy (Spillover's lambda), and its lambda multiplies Wu (our rho).

library(sf)
library(spdep)
library(spatialreg)

# A file of weights has one line for each link, with the rows of the two regions and the weight.
read_weights <- function(file, n, style) {
  links <- read.csv(file)
  from <- factor(links$from, levels = seq_len(n))
  neighbours <- lapply(unname(split(links$to, from)), function(to) if (length(to)) to else 0L)
  neighbours <- structure(neighbours, class = "nb", region.id = as.character(seq_len(n)))
  weights <- unname(split(as.numeric(links$weight), from))
  suppressWarnings(nb2listw(neighbours, glist = weights, style = style, zero.policy = TRUE))
}
"""
_HELPERS = {}
_HELPERS["two_stage"] = """
# 2SLS with the instruments X, WX, WWX and so on. It serves where stsls() does not: when some instruments
# repeat others, as with islands or lagged terms, and for other styles of W, where stsls() lags the constant.
two_stage <- function(formula, data, listw, powers, robust) {
  X <- model.matrix(formula, data)
  y <- model.response(model.frame(formula, data))
  H <- X
  lagged <- X[, -1, drop = FALSE]
  for (power in seq_len(powers)) {
    lagged <- lag.listw(listw, lagged, zero.policy = TRUE)
    H <- cbind(H, lagged)
  }
  Z <- cbind(Rho = lag.listw(listw, as.numeric(y), zero.policy = TRUE), X)
  fitted <- qr.fitted(qr(H), Z)
  coefficients <- qr.coef(qr(fitted), y)
  e <- as.numeric(y - Z %*% coefficients)
  bread <- chol2inv(qr.R(qr(fitted)))
  var <- if (robust) bread %*% crossprod(fitted * e) %*% bread else bread * sum(e^2) / (nrow(Z) - ncol(Z))
  list(coefficients = coefficients, se = sqrt(diag(var)))
}
"""
_HELPERS["average_impacts"] = """
# The mean diagonal and the mean row sum of S (beta I + theta W), where S is the inverse of I - rho W.
# It serves where impacts() does not: islands, other styles of W, some lagged terms only, or a large map.
average_impacts <- function(w, rho, beta, theta) {
  W <- as(w, "CsparseMatrix")
  A <- function(value) Matrix::Diagonal(nrow(W)) - value * W
  logdet <- function(value) as.numeric(Matrix::determinant(A(value))$modulus)
  step <- 1e-5 / max(Matrix::rowSums(W))
  diagonal <- (logdet(rho - step) - logdet(rho + step)) / (2 * step * nrow(W))  # of SW
  row_sum <- mean(as.numeric(Matrix::solve(A(rho), Matrix::rowSums(W))))        # of SW
  direct <- beta + (rho * beta + theta) * diagonal
  total <- beta + (rho * beta + theta) * row_sum
  data.frame(direct = direct, indirect = total - direct, total = total)
}
"""


def r_code(fits: Sequence[tuple[str, "Fit", pd.DataFrame]]) -> bytes:
    """A zip of `analysis.R` and its files, for fits that each come with a title and their frame.

    Fit number i becomes `fit_i` in R, and its impacts `impacts_i`. One that R cannot express gets a comment.
    """
    files: dict[str, bytes] = {}
    sections = []
    for number, (title, fit, frame) in enumerate(fits, 1):
        lines = [f"\n# Model {number} ----", f'cat("\\n", {r_string(title)}, "\\n")']
        if reason := obstacle(fit):
            lines += _comment(f"Not translated: this script cannot express {reason}.")
        else:
            lines += _Translation(number, fit, frame, files).lines()
        sections.append("\n".join(lines) + "\n")
    body = "".join(sections)
    script = _HEAD + "".join(code for name, code in _HELPERS.items() if f"<- {name}(" in body) + body
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in ({"analysis.R": script.encode("ascii")} | files).items():
            zipped.writestr(name, content)
    return archive.getvalue()


def obstacle(fit: "Fit") -> str:
    """What keeps a fit from being translated, or nothing."""
    if type(fit) is not sc.models.Fit:
        return "a model with panel effects, a discrete outcome, regimes or several W for one term"
    spec, design = sc.models.MODELS[fit.model], fit.design
    if spec.process != "sar":
        return f"the model {r_string(spec.title)}"
    if design.groups is not None:
        return "a separate error variance for each group"
    if design.endogenous:
        return "endogenous regressors other than Wy (see the packages sphet and ivreg)"
    if fit.refinements:
        return "the best instruments, efficient weighting or iteration (see the package sphet)"
    if fit.estimator == "gmm" and (spec.lag or fit.covariance == "het"):
        return "generalised moments with a lag of y, or robust moments (see the package sphet)"
    return ""


class _Translation:
    """The lines of one fit. Its data and weights are added to `files`."""

    def __init__(self, number: int, fit: "Fit", frame: pd.DataFrame, files: dict[str, bytes]) -> None:
        self.number, self.fit, self.frame, self.files = number, fit, frame, files
        self.design = design = fit.design
        self.spec = sc.models.MODELS[fit.model]
        self.terms = Terms(design)
        self.usual_w = design.w.style == "row" and not design.w.islands and not design.levels
        # Outside the usual case, spatialreg's Durbin argument also lags the constant, or its impacts fail.
        self.durbin = self.usual_w and fit.estimator in ("ml", "ols") and fit.n <= _DENSE_UP_TO
        self.durbin &= bool(design.lagged) and list(design.lagged) == design.regressors
        self.levels = {name: self.terms.fresh(name) for name in design.levels}
        self.lags = {} if self.durbin else {name: self.terms.fresh(f"W_{name}") for name in design.lagged}

    def lines(self) -> list[str]:
        return [*self._data(), *self._weights(), *self._added_columns(), *self._fit(), *self._impacts()]

    def _data(self) -> list[str]:
        ids, frame = self.design.w.ids, self.frame
        rows = frame.loc[ids] if frame.index.is_unique and ids.isin(frame.index).all() else None
        rows = aligned(frame, self.design.w) if rows is None else rows
        table, name = self.terms.data(rows), f"data_{self.number}"
        if isinstance(rows, gpd.GeoDataFrame):
            mapped = gpd.GeoDataFrame(table, geometry=rows.geometry)
            mapped.attrs = rows.attrs
            self.files[f"{name}.gpkg"] = sc.data.export(mapped)
            read = f'd <- as.data.frame(suppressWarnings(st_read("{name}.gpkg", quiet = TRUE)))'
        else:
            self.files[f"{name}.csv"] = table.to_csv(index=False).encode()
            read = f'd <- read.csv("{name}.csv")'
        return [read, *self.terms.preparation("d")]

    def _weights(self) -> list[str]:
        if not self.design.w.links:
            return []
        lines = []
        for variable, w in (("w", self.design.w), ("w.error", self.design.w_error)):
            if w is None:
                continue
            links = w.matrix.tocoo()
            table = pd.DataFrame({"from": links.row + 1, "to": links.col + 1, "weight": links.data})
            content = table.to_csv(index=False).encode()
            known = (name for name, other in self.files.items() if other == content)
            name = next(known, f"weights_{self.number}{variable[1:].replace('.', '_')}.csv")
            self.files[name] = content
            style = "W" if w.style == "row" else "B"  # "B" leaves the weights of a list as they are
            call = f'{variable} <- read_weights("{name}", nrow(d), "{style}")'
            lines.append(f"{call}  # {r_string(w.description)}")
        return lines

    def _added_columns(self) -> list[str]:
        lines = []
        for name, column in self.levels.items():
            if name.startswith("islands"):
                lines += _comment(
                    "The islands have an intercept of their own, which R leaves out by default."
                )
                lines.append(f"d${column} <- as.numeric(card(w$neighbours) == 0)")
            else:
                lines += _comment("The row sums of W are a regressor, which R leaves out by default.")
                lines.append(f"d${column} <- lag.listw(w, rep(1, nrow(d)), zero.policy = TRUE)")
        for name, column in self.lags.items():
            values = f"as.numeric(with(d, {self.terms.column(name)}))"
            lines.append(f"d${column} <- lag.listw(w, {values}, zero.policy = TRUE)")
        return lines

    def _fit(self) -> list[str]:
        fit, spec, design = self.fit, self.spec, self.design
        function = _FUNCTIONS.get((fit.estimator, spec.lag, spec.error), "lmSLX" if self.durbin else "lm")
        arguments = [self.terms.formula([*self.levels.values(), *self.lags.values()]), "data = d"]
        remarks = []
        if function == "stsls" and (self.lags or not self.usual_w or (fit.w_lags or 0) > 2):
            return self._two_stage(arguments[0])
        if function != "lm":
            arguments += ["listw = w", "zero.policy = TRUE"]
        if design.w_error is not None:
            arguments.append("listw2 = w.error")
        if self.durbin:
            arguments.append("Durbin = TRUE")
        if function.endswith("sarlm"):
            arguments.append("tol.solve = 1e-30")  # or R refuses regressors of very different sizes
            if fit.n > _DENSE_UP_TO:
                arguments.append('method = "LU"')
                remarks.append("On a map this large, R's standard errors come from a numerical Hessian.")
                arguments += self._intervals()
        if function == "sacsarlm":  # R climbs locally, and the likelihood can have two peaks
            start = ", ".join(f"{value:.4g}" for value in fit.spatial)
            arguments.append(f"control = list(pars = c({start}))")
            remarks.append(
                "R starts near Spillover's estimates, and stops within about four digits of the top."
            )
        if function == "stsls":
            arguments += ["W2X = FALSE"] if fit.w_lags == 1 else []
            arguments += ["robust = TRUE"] if fit.covariance == "white" else []
        if fit.covariance != "classic" and (function, fit.covariance) != ("stsls", "white"):
            kind = sc.models.COVARIANCES[fit.covariance]
            remarks.append(f"These standard errors are the classic ones, where Spillover's are {kind}.")
        if function == "GMerrorsar":
            remarks.append("R estimates the error variance otherwise, so its standard errors differ.")
        if function.startswith("lm") and fit.estimator == "ml":
            remarks.append("R divides the error variance by n - k, where maximum likelihood divides by n.")
        call = f"fit_{self.number} <- {function}({arguments[0]},\n  {', '.join(arguments[1:])})"
        return [*_comment(" ".join(remarks)), call, f"print(summary(fit_{self.number}))"]

    def _two_stage(self, formula: str) -> list[str]:
        robust = self.fit.covariance != "classic"
        remark = "These standard errors are White's, where Spillover's are Spatial HAC."
        return [
            *_comment(remark if self.fit.covariance == "hac" else ""),
            f"fit_{self.number} <- two_stage({formula}, d, w, {self.fit.w_lags}, {str(robust).upper()})",
            f"print(as.data.frame(fit_{self.number}))",
        ]

    def _intervals(self) -> list[str]:
        """Without eigenvalues, R searches from −1 to 1 whatever W is."""
        names = ["interval"] if len(self.fit.spatial) == 1 else ["interval1", "interval2"]
        ranges = [0.999 * np.array(w.lambda_range) for w in self.fit.weights.values()]
        return [f"{name} = c({low:.6g}, {high:.6g})" for name, (low, high) in zip(names, ranges, strict=True)]

    def _impacts(self) -> list[str]:
        design, fit, impacts = self.design, f"fit_{self.number}", f"impacts_{self.number}"
        if not (design.regressors and (self.spec.lag or design.lagged)):
            return []
        lines = []
        if variables_of(design):
            lines += _comment(
                "R gives each term its own impacts. Those of a square or an interaction are not effects of a "
                "variable, and differ from the screen's, which run through all of a variable's terms."
            )
        if self.usual_w and not self.lags and self.fit.n <= _DENSE_UP_TO and (self.fit.w_lags or 0) <= 2:
            call = f"impacts({fit}, listw = w)" if self.spec.lag else f"impacts({fit})"
            return [*lines, f"{impacts} <- {call}", f"print({impacts})"]
        columns = [self.terms.column(name) for name in design.regressors]
        if any(term.levels for term in self.terms.simple) or design.factors:
            lines += [
                "# R orders and names these coefficients in its own way, so each is found by its column.",
                f"X <- model.matrix({self.terms.formula([])}, d)",
                f"columns <- with(d, cbind({', '.join(columns)}))",
                "slopes <- colnames(X)[apply(columns, 2, function(x) which.min(colSums(abs(X - x))))]",
            ]
        else:
            lines.append(f"slopes <- c({', '.join(map(r_string, columns))})")
        theta = [f'b[["{self.lags[name]}"]]' if name in self.lags else "0" for name in design.regressors]
        rho = "0" if not self.spec.lag else 'b[["Rho"]]' if self.fit.estimator == "iv" else 'b[["rho"]]'
        return [
            *lines,
            f"b <- coef({fit})",
            f"{impacts} <- average_impacts(w, {rho}, b[slopes],\n  c({', '.join(theta)}))",
            f"print({impacts})",
        ]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 108, initial_indent="# ", subsequent_indent="# ")
