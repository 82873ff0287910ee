"""What a change in a regressor does to y, at home and elsewhere. See LeSage and Pace (2009), ch. 2.

The effects of a regressor form the matrix S(βI + θW), with S the model's multiplier.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.display import Plottable
from spatial_core.errors import InputError, Notice, listing, require_choice, require_whole
from spatial_core.levels import require_confidence
from spatial_core.levels import require_level as require_level
from spatial_core.linalg.diagonals import power_diagonals
from spatial_core.models.design import Design
from spatial_core.models.impacts.multipliers import Multiplier, mean_row_sums
from spatial_core.models.impacts.variables import Variable, impact_columns, variables_of
from spatial_core.results import two_sided
from spatial_core.seeds import Seed, generator

KINDS = ("direct", "indirect", "total")
BY = ("term", "variable")
_COLUMNS = ["estimate", "se", "pvalue", "low", "high"]


@dataclass(frozen=True, eq=False)
class Curved:
    """A variable with several terms, and for each term the coefficient `beta` and that of its lag."""

    variable: Variable
    beta: np.ndarray
    theta: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Impacts(Plottable):
    """The mean diagonal of the effects, the rest of their mean row sum, and both together.

    `beta` and `theta` are the coefficients of X and WX; for a variable with several terms, its mean slopes.
    `draws` has the axes draw, regressor and kind. Without a lag of y the impacts are linear in the
    coefficients, and `exact_se` holds their standard errors by regressor and kind.
    """

    direct: pd.Series
    indirect: pd.Series
    total: pd.Series
    beta: pd.Series
    theta: pd.Series
    multiplier: Multiplier
    draws: np.ndarray | None = None
    notices: tuple[Notice, ...] = field(default=())
    exact_se: np.ndarray | None = None
    df_resid: int | None = None
    _curved: Mapping[str, Curved] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"direct": self.direct, "indirect": self.indirect, "total": self.total})

    def inference(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, se, pvalue, low and high by regressor and kind.

        The interval holds the middle of the draws; the p-value is twice their smaller share beyond zero.
        With `exact_se` no draws are used, and the results agree with those of the coefficients.
        An impact that the model fixes at zero has no p-value.
        """
        require_confidence(level)
        estimate = np.column_stack([getattr(self, kind).to_numpy() for kind in KINDS]).ravel()
        if self.exact_se is not None:
            se = self.exact_se.ravel()
            pvalue, half_width = wald_inference(estimate, np.where(se > 0, se, np.nan), level, self.df_resid)
            low = estimate - np.nan_to_num(half_width)
            high = estimate + np.nan_to_num(half_width)
        elif self.draws is None:
            raise InputError("These impacts were computed without draws. Ask for fit.impacts(draws=1000).")
        else:
            draws = self.draws.reshape(len(self.draws), len(estimate))
            tail = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
            se = draws.std(axis=0, ddof=1)
            pvalue = np.where(se > 0, np.minimum(2 * (tail + 1) / (len(draws) + 1), 1), np.nan)
            low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        index = pd.MultiIndex.from_product([self.direct.index, KINDS], names=["regressor", "impact"])
        return pd.DataFrame(np.column_stack([estimate, se, pvalue, low, high]), index, _COLUMNS)

    def by_order(self, x: str, orders: int = 6) -> pd.DataFrame:
        """The part of each impact of `x` that travels 0, 1, … `orders` steps, and the rest ("further")."""
        beta, theta = self._slopes(x)
        count = require_whole("orders", orders, 1, 20) + 1
        series = self.multiplier.series(count)
        matrix, diagonals = self.multiplier.powers(count)
        # Order j takes β with term j of the series. θ starts a step out, so it takes the term before.
        weights = np.outer(series, beta) + np.outer(np.append(0, series[:-1]), theta)
        if x in self._curved:
            direct = (weights * power_diagonals(matrix, count)).mean(axis=1)
            total = np.array([mean_row_sums(matrix, j + 1, row)[-1] for j, row in enumerate(weights)])
        else:
            direct = weights[:, 0] * diagonals
            total = weights[:, 0] * mean_row_sums(matrix, count)
        table = pd.DataFrame({"direct": direct, "indirect": total - direct, "total": total})
        table.loc["further"] = self.table().loc[x] - table.sum()
        return table.rename_axis("order")

    def by_region(self, x: str) -> pd.DataFrame:
        """For each region: the effect of its own `x` (direct), what it gets when `x` rises by one in all
        other regions (received), and what all others get in sum when its own rises (emitted)."""
        beta, theta = self._slopes(x)
        s = self.multiplier
        w = self.multiplier.w
        diagonal, lagged_diagonal, columns, lagged_columns = _by_source(s)
        direct = beta * diagonal + theta * lagged_diagonal
        received = s.apply(beta + w.matrix @ theta) - direct
        emitted = beta * columns + theta * lagged_columns - direct
        return pd.DataFrame({"direct": direct, "received": received, "emitted": emitted}, w.ids)

    def response(self, x: str, region: object, change: float = 1.0) -> pd.Series:
        """The change in y everywhere when `x` changes in one region."""
        require_choice("x", x, self.beta.index)
        w = self.multiplier.w
        if region not in w.ids:
            raise InputError(
                f"Region {region!r} is not among those of the fit. Choose one with complete data."
            )
        here = (np.arange(w.n) == w.ids.get_loc(region)).astype(float)
        if curved := self._curved.get(x):
            rows = np.repeat(here > 0, len(curved.variable.values) // w.n)
            steps = curved.variable.steps(rows, float(change))
            x_change = steps @ curved.beta
            wx_change = steps @ curved.theta
        else:
            x_change = float(change) * self.beta[x]
            wx_change = float(change) * self.theta[x]
        return pd.Series(
            self.multiplier.apply(x_change * here + wx_change * (w.matrix @ here)), w.ids, name="change"
        )

    def has_several_terms(self, x: str) -> bool:
        """Whether the impacts of `x` run through more than one term."""
        return x in self._curved

    def _slopes(self, x: str) -> tuple[np.ndarray, np.ndarray]:
        """How fast Xβ and Xθ change with `x` in each region."""
        require_choice("x", x, self.beta.index)
        n = self.multiplier.w.n
        if curved := self._curved.get(x):
            slopes = _regional_slopes(curved.variable, n)
            return slopes @ curved.beta, slopes @ curved.theta
        return np.full(n, self.beta[x]), np.full(n, self.theta[x])

    def _heading(self) -> str:
        return "Average impacts"


def wald_inference(
    estimate: np.ndarray, se: np.ndarray, level: float, df: float | np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Two-sided p-values and the half-widths of intervals: by Student's t given `df`, else normal."""
    if df is None:
        return two_sided(estimate / se), se * special.ndtri((1 + level) / 2)
    return 2 * special.stdtr(df, -np.abs(estimate / se)), se * special.stdtrit(df, (1 + level) / 2)


def _by_source(s: Multiplier) -> np.ndarray:
    """For each region where a change starts: the diagonals of S and SW, then their column sums."""
    columns = s.apply(np.ones(s.w.n), transpose=True)
    return np.array([*s.diagonals(), columns, s.w.matrix.T @ columns])


def _regional_slopes(variable: Variable, n: int) -> np.ndarray:
    """The slope of each term in each region; in a panel, its mean over the periods."""
    return variable.slopes().reshape(n, -1, len(variable.parts)).mean(axis=1)


def average_impacts(
    design: Design,
    params: pd.Series,
    cov: pd.DataFrame,
    multiplier: Multiplier,
    draws: int,
    seed: Seed,
    by: str = "term",
    df_resid: int | None = None,
    sample: np.ndarray | None = None,
) -> Impacts:
    """A `sample` of the parameters, such as one from a posterior, takes the place of normal draws."""
    require_choice("by", by, BY)
    values = params[cov.index].to_numpy()[None]
    notices: tuple[Notice, ...] = ()
    if require_whole("draws", draws, 0, 100_000):
        require_whole("draws", draws, 20)
        if sample is None:
            sample, notices = _draw(values[0], cov, multiplier, int(draws), seed)
        values = np.vstack([values, sample])
    variables = variables_of(design)
    if by == "term":
        notices += separate_notices(variables)
        variables = {}
    effects = _Effects(design, cov.index, multiplier, variables)
    kinds = effects.at(values)
    exact_se = None
    if multiplier.name is None:
        gradients = effects.at(np.eye(len(cov)))
        variances = (gradients * np.tensordot(cov.to_numpy(), gradients, 1)).sum(axis=0)
        exact_se = np.sqrt(np.maximum(variances, 0))
    beta, theta = (part[0] for part in effects.coefficients(values[:1]))
    rows = (*kinds[0].T, beta @ effects.mean_slopes, theta @ effects.mean_slopes)
    direct, indirect, total, mean_beta, mean_theta = (pd.Series(row, effects.index) for row in rows)
    curved = {}
    for name, variable in variables.items():
        places = [design.regressors.index(column) for column in variable.columns]
        curved[name] = Curved(variable, beta[places], theta[places])
    drawn = kinds[1:] if draws else None
    return Impacts(
        direct, indirect, total, mean_beta, mean_theta, multiplier, drawn, notices, exact_se, df_resid, curved
    )


class _Effects:
    """From parameters to impacts. A variable with the terms gₜ has the effects Σₜ S(βₜI + θₜW) diag(gₜ′).

    Each slope gₜ′ is split into its mean, for which the averages of S serve, and the rest. What the rest
    adds is small, and is computed at the estimate of λ for every draw.
    """

    def __init__(
        self, design: Design, names: pd.Index, multiplier: Multiplier, variables: Mapping[str, Variable]
    ) -> None:
        self.design = design
        self.names = names
        self.multiplier = multiplier
        self.index = pd.Index(list(impact_columns(design, variables)))
        # Both have a row for each column of X, and a column for each impact.
        self.mean_slopes = np.equal.outer(design.regressors, self.index.tolist()).astype(float)
        self.rest = np.zeros((4, *self.mean_slopes.shape))
        by_source = _by_source(multiplier) if variables else np.empty(0)
        for name, variable in variables.items():
            rows = [design.regressors.index(column) for column in variable.columns]
            place = self.index.get_loc(name)
            slopes = _regional_slopes(variable, design.w.n)
            self.mean_slopes[rows, place] = slopes.mean(axis=0)
            if multiplier.name or design.lagged:
                self.rest[:, rows, place] = by_source @ (slopes - slopes.mean(axis=0)) / design.w.n

    def coefficients(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """β and θ of each regressor, from rows of all the parameters."""
        # A last column of zeros stands for whatever the model lacks.
        padded = np.column_stack([values, np.zeros(len(values))])
        places = {name: place for place, name in enumerate(self.names.tolist())}
        regressors = self.design.regressors
        lagged = self.design.lagged
        beta = padded[:, [places[name] for name in regressors]]
        theta = padded[:, [places[f"W_{name}"] if name in lagged else -1 for name in regressors]]
        return beta, theta

    def at(self, values: np.ndarray) -> np.ndarray:
        """The impacts for rows of parameters, with the axes row, regressor and kind."""
        beta, theta = self.coefficients(values)
        averages = self.multiplier.averages(self.multiplier.parameters(values, self.names))
        direct_beta, direct_theta, total_beta, total_theta = (
            average[:, None] * (part @ self.mean_slopes) + part @ rest
            for average, part, rest in zip(averages, (beta, theta, beta, theta), self.rest, strict=True)
        )
        direct = direct_beta + direct_theta
        total = total_beta + total_theta
        return np.stack([direct, total - direct, total], axis=-1)


def separate_notices(variables: Mapping[str, Variable]) -> tuple[Notice, ...]:
    """Warn that the impacts of single terms are not those of the `variables` behind them."""
    texts = [
        f"{listing(f'“{column}”' for column in variable.columns)} cannot change apart, so their separate "
        f"impacts are not effects of “{name}”. Pass by='variable' for its impact through all its terms."
        for name, variable in variables.items()
        if not variable.interacts
    ]
    if interacting := [f"“{name}”" for name, variable in variables.items() if variable.interacts]:
        texts.append(
            "An interaction cannot change apart from its factors, so the impacts of single terms are not "
            f"effects of {listing(interacting)}. Pass by='variable' for their impacts through all terms."
        )
    return tuple(Notice(text, code="separate_terms", gravity="grave") for text in texts)


def _draw(
    centre: np.ndarray, cov: pd.DataFrame, multiplier: Multiplier, count: int, seed: Seed
) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """Normal draws of all parameters, without those whose λ is out of range."""
    rng = generator(seed)
    scale = np.sqrt(np.diag(cov))
    # The symmetric root of the correlations depends neither on units nor on the signs of eigenvectors.
    values, vectors = np.linalg.eigh(cov.to_numpy() / np.outer(scale, scale))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * scale
    kept = np.empty((0, len(centre)))
    tried = 0
    while len(kept) < count:
        if tried >= 200 * count:
            raise InputError(
                "λ is too uncertain for intervals of the impacts. Estimate by maximum likelihood."
            )
        batch = centre + rng.standard_normal((count, len(centre))) @ root
        tried = tried + count
        if multiplier.name:
            batch = batch[multiplier.allows(multiplier.parameters(batch, cov.index))]
        kept = np.vstack([kept, batch])
    lost = 1 - len(kept) / tried
    text = f"{lost:.0%} of the draws put λ outside its range and were replaced, so the intervals are rough."
    return kept[:count], (Notice(text, code="draws_replaced", gravity="caution"),) if lost >= 0.01 else ()
