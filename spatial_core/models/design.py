"""From named columns to a checked y and X."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import require_variation
from spatial_core.errors import InputError, Notice, counted, listing
from spatial_core.linalg import tall
from spatial_core.models.terms import Interaction, Term, parse_regressors, term_name
from spatial_core.notices import inherited
from spatial_core.tolerances import CONSTANT
from spatial_core.weights.base import Weights
from spatial_core.weights.sample import aligned, complete_rows

_COLLINEAR = 1e-8  # least singular value of centred columns of unit length
_EXACT_FIT = 1e-11  # the same with y among them, where only an identity is refused
_TAKES_PART = 1e-5  # least weight of a column in a combination that vanishes


@dataclass(frozen=True)
class Layout:
    """How the rows of a regression lie on the map. The default is one map.

    A panel holds `copies` independent maps once `within` has removed its fixed effects. With
    `contrasts`, each map has also lost its mean, and so that many observations. `within` removes each
    region's mean if `by_unit`, and from each period's map the orthonormal columns of `by_period`.
    """

    copies: int = 1
    within: Callable[[np.ndarray], np.ndarray] = np.asarray
    contrasts: int = 0
    by_unit: bool = False
    by_period: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """The complete rows of a regression, which `w` links. `names` are the columns of `x`.

    `x` starts with the constant and ends with the spatial lags of the columns in `lagged`.
    `w_error` is set where the error has weights of its own. A panel sets `rows` and `layout`, and keeps
    the periods of each region together. Each of `groups` has its own variance. `instruments` stand in
    for the columns of `x` that are named in `endogenous`. `levels` are the columns that `islands` added.
    `factors` holds, by name, the columns that interactions multiply.
    """

    y: np.ndarray
    x: np.ndarray
    y_name: str
    names: tuple[str, ...]
    w: Weights
    notices: tuple[Notice, ...]
    lagged: tuple[str, ...] = ()
    w_error: Weights | None = None
    terms: tuple[Term, ...] = ()
    rows: pd.Index | None = None
    layout: Layout = Layout()
    groups: pd.Categorical | None = None
    endogenous: tuple[str, ...] = ()
    instruments: np.ndarray | None = None
    islands: str = "zero"
    levels: tuple[str, ...] = ()
    factors: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def index(self) -> pd.Index:
        return self.w.ids if self.rows is None else self.rows

    @property
    def error_weights(self) -> Weights:
        return self.w_error or self.w

    @property
    def size(self) -> int:
        """The number of observations in the likelihood."""
        return self.layout.copies * (self.w.n - self.layout.contrasts)

    @property
    def regressors(self) -> list[str]:
        """The columns of X that are neither an intercept nor a spatial lag."""
        own = self.names[: len(self.names) - len(self.lagged)]
        return [name for name in own if name != "const" and name not in self.levels]

    def columns(self, names: Sequence[str]) -> np.ndarray:
        return self.x[:, [self.names.index(name) for name in names]]

    def without_wx(self) -> "Design":
        k = len(self.names) - len(self.lagged)
        return replace(self, x=self.x[:, :k], names=self.names[:k], lagged=())

    def with_wx(self, wx: Sequence[str] | None = None) -> "Design":
        """The design with a spatial lag of each term in `wx`, or of every regressor."""
        self.w.require_links()
        base = self.without_wx()
        lagged = base.regressors if wx is None else base._named([wx] if isinstance(wx, str) else wx)
        names = (*base.names, *(f"W_{name}" for name in lagged))
        require_distinct(names)
        x = np.column_stack([base.x, apply_w(self.w, base.columns(lagged))])
        require_rows(len(x), len(names) + 1)
        varying = slice(int("const" in names), None)
        try:
            require_independent(x[:, varying], names[varying])
        except InputError as error:
            raise InputError(f"{error} To keep a regressor, leave it out of the WX terms (wx=).") from None
        require_residual(np.column_stack([self.y, x[:, varying]]), self.y_name)
        return replace(self, x=x, names=names, lagged=tuple(lagged))

    def _named(self, chosen: Sequence[str]) -> list[str]:
        known = {name: (name,) for name in self.regressors} | {t.name: t.names for t in self.terms[1:]}
        chosen = [term_name(name) for name in chosen]
        if unknown := [name for name in chosen if name not in known]:
            raise InputError(f"“{unknown[0]}” is not a regressor, so it can have no WX term. Add it to x.")
        wanted = {name for term in chosen for name in known[term]}
        return [name for name in self.regressors if name in wanted]


def apply_w(w: Weights, values: np.ndarray) -> np.ndarray:
    """W times a vector or columns; in a panel, period by period."""
    return (w.matrix @ values.reshape(w.n, -1)).reshape(values.shape) if values.size else values


def apply_inverse(w: Weights, lam: float, values: np.ndarray) -> np.ndarray:
    """(I − λW)⁻¹ times a vector or columns; in a panel, period by period."""
    return w.operator.solve(lam, values.reshape(w.n, -1)).reshape(values.shape)


def build(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights | None,
    extra: int = 0,
    w_error: Weights | None = None,
    needed: Sequence[Term] = (),
) -> Design:
    """`extra` counts the model's parameters beyond the coefficients of X. Rows must have `needed` too."""
    remarks = inherited(frame)
    if isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(frame, copy=False)  # a GeoDataFrame is slow to hand out its columns
    terms = parse_terms(frame, y, x)
    if w is None:
        frame = frame if frame.index.is_unique else frame.reset_index(drop=True)
        w = Weights(sparse.csr_array((len(frame), len(frame))), frame.index)
    sample = complete_rows([term.numbers(frame) for term in (*terms, *needed)], w)
    require_rows(sample.w.n, len(terms) + extra + 1)
    rows = aligned(frame, w)
    rows = rows if sample.w is w else rows.loc[sample.w.ids]
    terms = [term.learn(frame, numbers) for term, numbers in zip(terms, sample.values.T, strict=False)]
    design = from_terms(terms, rows, sample.w, tuple(dict.fromkeys(remarks + sample.notices)), extra)
    return (
        design if w_error is None or w_error is w else replace(design, w_error=same_rows(w_error, design.w))
    )


def parse_terms(frame: pd.DataFrame, y: str, x: Sequence[str]) -> list[Term]:
    """The outcome, then the regressors."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError("The data must be a table. Pass a DataFrame, such as sc.load(...).frame.")
    x = [x] if isinstance(x, str) else list(x)
    terms = [Term.parse(frame, y, numeric=True), *parse_regressors(frame, x)]
    if any(terms[0].source in term.sources for term in terms[1:]):
        raise InputError(
            f"“{terms[0].source}” is both the outcome and a regressor. Remove it from the regressors."
        )
    return terms


def from_terms(
    terms: Sequence[Term], rows: pd.DataFrame, w: Weights, notices: tuple[Notice, ...], extra: int
) -> Design:
    """The design of complete `rows`, which are in the order of `w`."""
    values = np.hstack([term.columns(rows) for term in terms])
    names = [name for term in terms[1:] for name in term.names]
    require_rows(len(values), len(names) + extra + 2)
    require_variation(values[:, 0], terms[0].name)
    require_independent(values[:, 1:], names)
    require_distinct(names)
    require_residual(values, terms[0].name)
    x = np.column_stack([np.ones(len(values)), values[:, 1:]])
    factors: dict[str, np.ndarray] = {}
    for term in terms:
        if isinstance(term, Interaction):
            factors |= term.factor_values(rows)
    y = values[:, 0].copy()
    return Design(y, x, terms[0].name, ("const", *names), w, notices, terms=tuple(terms), factors=factors)


def same_rows(other: Weights, w: Weights) -> Weights:
    if not isinstance(other, Weights) or not w.ids.isin(other.ids).all():
        raise InputError("The two sets of weights do not describe the same regions. Build both from one map.")
    other = other.subset(other.ids.isin(w.ids))
    if other.ids.equals(w.ids):
        return other
    order = other.ids.get_indexer(w.ids)
    return replace(other, raw=other.raw[order][:, order].sorted_indices(), ids=w.ids)


def require_rows(n: int, needed: int) -> None:
    if n < needed:
        raise InputError(
            f"Too few rows: this model needs at least {needed} and has {counted(n, 'complete row')}. "
            "Use fewer regressors or a larger map."
        )


def require_distinct(names: Sequence[str]) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two parameters of this model would be named “{twice[0]}”. Rename that column.")


def require_independent(x: np.ndarray, names: Sequence[str]) -> None:
    """Refuse regressors that are constant or collinear, naming them. `x` holds no constant."""
    for values, name in zip(x.T, names, strict=True):
        if np.ptp(values) <= CONSTANT * np.abs(values).max():
            raise InputError(f"“{name}” is constant, so it repeats the intercept. Remove it.")
    if (weights := _dependence(x)) is not None:
        tied = listing(
            f"“{name}”" for name, weight in zip(names, weights, strict=True) if weight > _TAKES_PART
        )
        raise InputError(f"{tied} are collinear: one follows exactly from the rest. Remove one of them.")


def require_residual(y_and_x: np.ndarray, y: str) -> None:
    if _dependence(y_and_x, _EXACT_FIT) is not None:
        raise InputError(
            f"The regressors reproduce “{y}” exactly, so no error is left to model. "
            "Remove the regressor that it was computed from."
        )


def _dependence(columns: np.ndarray, tolerance: float = _COLLINEAR) -> np.ndarray | None:
    """How much each column takes part in a combination that vanishes, if there is one."""
    if columns.shape[1] < 2:
        return None
    columns = np.asfortranarray(columns)  # sums down a few long columns are far quicker so
    centred = columns - columns.mean(axis=0)
    _, singular, right = np.linalg.svd(tall.triangle(centred / np.linalg.norm(centred, axis=0)))
    null = right[singular < tolerance]
    return np.abs(null).max(axis=0) if len(null) else None
