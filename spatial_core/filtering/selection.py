"""Adding eigenvectors to a regression until its residuals pass Moran's test.

See Tiefelsdorf and Griffith (2007). The vectors are orthogonal, so no candidate needs its own regression.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import linalg

from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_choice, require_whole
from spatial_core.filtering.eigenvectors import Eigenvectors, connectivity, decompose
from spatial_core.filtering.moran_path import MoranPath
from spatial_core.models.design import Design, build
from spatial_core.models.formulas import takes_formula
from spatial_core.models.result import Fit
from spatial_core.notices import ignored, warns
from spatial_core.progress import Progress
from spatial_core.results import two_sided
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

RULES = ("moran", "eigenvalue")
_LEAST_MORAN = 1e-4  # a pattern whose Moran's I is nearer zero is no candidate
_OPTIMISTIC = {
    "moran": Notice(
        "These patterns leave the coefficients at their OLS values and only shrink the standard errors, "
        "which are then far too small: at ρ = 0.7 a 95% interval covers about 65%. Take the patterns in "
        "order of eigenvalue, or fit an error model.",
        "rule",
        ("eigenvalue",),
        code="chosen_patterns",
        gravity="grave",
    ),
    "eigenvalue": Notice(
        "The data chose the number of patterns, so the standard errors are a little too small.",
        code="chosen_patterns",
        gravity="caution",
    ),
}
_SAME_VECTOR = 1e-6  # how closely a given pattern must be an eigenvector of this problem


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _FilteredFit(Fit):
    @property
    def signal(self) -> pd.Series:
        """What the patterns add to the trend."""
        return (self.fitted - self.trend).rename("signal")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Filter(Result):
    """`selected` has the 0-based ranks of the `vectors` as they entered, and `eigenvalues` their Moran's I.

    `moran`, `z`, `pvalue` (two-sided) and `r2` start with the unfiltered fit. `passed` says whether the last
    p-value reached `alpha`. `params` and `bse` are those of X in the last regression.
    """

    selected: np.ndarray
    eigenvalues: np.ndarray
    vectors: pd.DataFrame
    moran: np.ndarray
    z: np.ndarray
    pvalue: np.ndarray
    r2: np.ndarray
    alpha: float
    rule: str
    design: Design
    notices: tuple[Notice, ...]
    # With [X, vectors] = QR: R⁻¹ and Q′y. Their leading parts are those of every shorter filter.
    _inverse: np.ndarray
    _effects: np.ndarray

    @property
    def passed(self) -> bool:
        return bool(self.pvalue[-1] >= self.alpha)

    @property
    def params(self) -> pd.Series:
        return filter_step(self).fit.params

    @property
    def bse(self) -> pd.Series:
        return filter_step(self).fit.bse

    @property
    def abs_gamma(self) -> np.ndarray:
        """The size of each selected vector's coefficient."""
        return np.abs(self._inverse @ self._effects)[len(self.design.names) :]

    def table(self) -> pd.DataFrame:
        """One row per step, the unfiltered fit first."""
        path = pd.DataFrame({"moran": self.moran, "z": self.z, "pvalue": self.pvalue, "r2": self.r2})
        path.insert(0, "selected", pd.array([None, *self.selected], dtype="Int64"))
        return path.rename_axis("step")

    def _heading(self) -> str:
        return f"Eigenvector filter of {self.design.y_name} by the {self.rule} rule"


@dataclass(frozen=True, eq=False, repr=False)
class FilterStep(Result):
    """The regression with the first m vectors: their sum `filter`, and a `fit` of X's coefficients."""

    m: int
    filter: pd.Series
    residuals: pd.Series
    fit: Fit
    moran: float
    z: float
    pvalue: float
    r2: float
    notices: tuple[Notice, ...] = ()


@takes_formula
@takes_libpysal
def candidates(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights,
    *,
    rule: Literal["moran", "eigenvalue"] = "moran",
    negative: bool = False,
    count: int | None = None,
    progress: Progress = None,
) -> Eigenvectors:
    """The slow part of `spatial_filtering`, to be passed as its `basis` for several searches.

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
    rule : {"moran", "eigenvalue"}
        How the next pattern is chosen.
    negative : bool
        Whether patterns of negative autocorrelation are included.
    count : int, optional
        How many leading patterns to find; all by default.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Eigenvectors
        The `vectors`, and the `moran` of each.

    Examples
    --------
    >>> sc.filtering.candidates(columbus, "crime ~ income", w).n_positive
    19
    """
    require_choice("rule", rule, RULES)
    design = build(frame, y, x, w, 2)
    return decompose(design.w, _removed(design, rule), count, None if negative else 0, progress)


@warns
@takes_formula
@takes_libpysal
def spatial_filtering(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights,
    *,
    rule: Literal["moran", "eigenvalue"] = "moran",
    alpha: float = 0.1,
    exact_moments: bool = False,
    negative: bool = False,
    basis: Eigenvectors | None = None,
    progress: Progress = None,
) -> Filter:
    """Add patterns until the two-sided p-value of the residuals' Moran's I reaches `alpha`.

    The "moran" rule takes patterns orthogonal to all of X, each time the one that brings z nearest to zero:
    by its own moments of I with `exact_moments`, else by those of the step before. The "eigenvalue" rule
    takes the Moran eigenvector maps in their order. `negative` admits patterns of negative autocorrelation.
    Only the "eigenvalue" rule gives intervals that cover about as often as they claim.
    A search that never passes ends where z came nearest to zero.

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
    rule : {"moran", "eigenvalue"}
        How the next pattern is chosen.
    alpha : float
        The p-value at which it stops.
    exact_moments : bool
        Whether each candidate is judged by its own moments.
    negative : bool
        Whether patterns of negative autocorrelation are included.
    basis : Eigenvectors, optional
        The result of `candidates`, to save time.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Filter
        Every step of the search.

    Examples
    --------
    >>> found = sc.filtering.spatial_filtering(columbus, "crime ~ income", w)
    >>> sc.filtering.filter_step(found).m
    1
    """
    require_choice("rule", rule, RULES)
    if not 0 < alpha < 1:
        raise InputError(f"alpha = {alpha} cannot be used. Give a probability between 0 and 1, such as 0.1.")
    design = build(frame, y, x, w, 2)
    removed = _removed(design, rule)
    basis = basis or decompose(design.w, removed, None, None if negative else 0, progress)
    vectors = basis.vectors.to_numpy()
    values = basis.moran.to_numpy()
    if not basis.vectors.index.equals(design.w.ids) or not _belongs(vectors, values, removed, design):
        raise InputError("This basis belongs to other rows, regressors or weights. Leave basis out.")
    free = np.flatnonzero((np.abs(values) if negative else values) > _LEAST_MORAN)
    path = MoranPath(design)
    chosen = list[int]()
    gamma2 = (path.e @ vectors) ** 2
    while two_sided(z := path.steps[-1][1]) < alpha and len(free) and path.df > 2:
        if rule == "moran":
            trial = np.abs(path.trial(values[free], gamma2[free], exact_moments))
            best = free[trial.argmin()]
            if not trial.min() < abs(z):
                break
        elif values[best := free[0 if z > 0 else -1]] * z < 0:
            break
        free = free[free != best]
        if path.add(vectors[:, best]):
            chosen.append(best)
        if progress:
            progress(float(np.clip(1 - abs(path.steps[-1][1] / path.steps[0][1]), 0, 1)))
    steps = np.array(path.steps)
    last = int(np.abs(steps[:, 1]).argmin())
    found = _result(design, basis, chosen[:last], steps[: last + 1], alpha, rule, negative)
    unused = ignored(
        "the eigenvalue rule compares no candidates", exact_moments=exact_moments and rule != "moran"
    )
    return replace(found, notices=found.notices + unused)


@warns
def filter_step(result: Filter, m: int | None = None) -> FilterStep:
    """The regression after `m` steps, or after all. It needs no new decomposition.

    Parameters
    ----------
    result : Filter
        That of `spatial_filtering`.
    m : int, optional
        How many patterns are used.

    Returns
    -------
    FilterStep
        The `fit`, the `filter` and the test at that step.

    Examples
    --------
    >>> found = sc.filtering.spatial_filtering(columbus, "crime ~ income", w)
    >>> print(f"{sc.filtering.filter_step(found, 1).moran:.3f}")
    0.035
    """
    design = result.design
    k = len(result.design.names)
    most = len(result.selected)
    m = most if m is None else require_whole("m", m, 0, most)
    inverse = result._inverse[: k + m, : k + m]
    coefficients = inverse @ result._effects[: k + m]
    spatial = result.vectors.to_numpy()[:, :m] @ coefficients[k:]
    e = design.y - design.x @ coefficients[:k] - spatial
    df = len(design.y) - k - m
    cov = e @ e / df * inverse[:k] @ inverse[:k].T
    warning = (_OPTIMISTIC[result.rule],) if m else ()
    fit = _FilteredFit.from_arrays(
        design, "ols", "ols", coefficients[:k], cov, e, warning, sigma2=e @ e / df, df_resid=df
    )
    moran, z, pvalue, r2 = (float(part[m]) for part in (result.moran, result.z, result.pvalue, result.r2))
    return FilterStep(
        m,
        pd.Series(spatial, design.w.ids, name="filter"),
        fit.residuals,
        fit,
        moran,
        z,
        pvalue,
        r2,
        fit.notices,
    )


def _removed(design: Design, rule: str) -> np.ndarray:
    return np.linalg.qr(design.x if rule == "moran" else design.x[:, :1])[0]


def _belongs(vectors: np.ndarray, values: np.ndarray, removed: np.ndarray, design: Design) -> bool:
    image = connectivity(design.w) @ vectors[:, 0]
    return np.allclose(image - removed @ (removed.T @ image), values[0] * vectors[:, 0], atol=_SAME_VECTOR)


def _triangle(design: Design, vectors: np.ndarray) -> np.ndarray:
    """R of [X, E, y] = QR, from the coordinates of those columns on E and on what E leaves of X and y."""
    data = np.column_stack([design.x, design.y])
    on_vectors = vectors.T @ data
    on_rest = np.asarray(np.linalg.qr(data - vectors @ on_vectors, mode="r"))
    short = np.vstack([on_vectors, on_rest])
    columns = np.column_stack([short[:, :-1], np.eye(len(short), vectors.shape[1]), short[:, -1]])
    return np.asarray(np.linalg.qr(columns, mode="r"))


def _result(
    design: Design,
    basis: Eigenvectors,
    chosen: list[int],
    steps: np.ndarray,
    alpha: float,
    rule: str,
    negative: bool,
) -> Filter:
    vectors = basis.vectors.iloc[:, chosen]
    moran, z, r2 = steps.T
    r = _triangle(design, vectors.to_numpy())
    notices = tuple(dict.fromkeys(design.notices + basis.notices))
    if two_sided(z[-1]) < alpha:
        if z[-1] < 0 and not negative:
            remedy = "Admit negative patterns."
        elif basis.complete:
            remedy = "An error model may serve better."
        else:
            remedy = "Not all patterns were candidates: more of them may help, or else an error model."
        notices += (
            Notice(
                f"No candidate helps any further, and the residuals still fail the test. {remedy}",
                code="filter_failed",
                gravity="grave",
            ),
        )
    return Filter(
        selected=vectors.columns.to_numpy(),
        eigenvalues=basis.moran.to_numpy()[chosen],
        vectors=vectors,
        moran=moran,
        z=z,
        pvalue=two_sided(z),
        r2=r2,
        alpha=alpha,
        rule=rule,
        design=design,
        notices=(*notices, _OPTIMISTIC[rule]) if chosen else notices,
        _inverse=linalg.solve_triangular(r[:-1, :-1], np.eye(len(r) - 1)),
        _effects=r[:-1, -1],
    )
