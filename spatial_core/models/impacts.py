"""What a change in a regressor does to y, at home and elsewhere. See LeSage and Pace (2009), ch. 2.

The effects of a regressor form the matrix S(βI + θW), with S the model's multiplier.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spatial_core.errors import InputError, Notice, require_choice, require_whole
from spatial_core.models.design import Design
from spatial_core.models.multipliers import Multiplier, mean_row_sums

KINDS = ("direct", "indirect", "total")


@dataclass(frozen=True, eq=False, repr=False)
class Impacts:
    """The mean diagonal of the effects, the rest of their mean row sum, and both together.

    `beta` and `theta` are the coefficients of X and WX. `draws` has the axes draw, regressor and kind.
    """

    direct: pd.Series
    indirect: pd.Series
    total: pd.Series
    beta: pd.Series
    theta: pd.Series
    multiplier: Multiplier
    draws: np.ndarray | None = None
    notices: tuple[Notice, ...] = field(default=())

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"direct": self.direct, "indirect": self.indirect, "total": self.total})

    def inference(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, se, pvalue, low and high by regressor and kind.

        The interval holds the middle of the draws; the p-value is twice their smaller share beyond zero.
        An impact that the model fixes at zero has no p-value.
        """
        if self.draws is None:
            raise InputError("These impacts were computed without draws. Ask for fit.impacts(draws=1000).")
        require_level(level)
        draws = self.draws.reshape(len(self.draws), 3 * len(self.direct))
        tail, se = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0)), draws.std(axis=0, ddof=1)
        pvalue = np.where(se > 0, np.minimum(2 * (tail + 1) / (len(draws) + 1), 1), np.nan)
        low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        estimate = np.column_stack([getattr(self, kind).to_numpy() for kind in KINDS]).ravel()
        index = pd.MultiIndex.from_product([self.direct.index, KINDS], names=["regressor", "impact"])
        columns = ["estimate", "se", "pvalue", "low", "high"]
        return pd.DataFrame(np.column_stack([estimate, se, pvalue, low, high]), index, columns)

    def by_order(self, x: str, orders: int = 6) -> pd.DataFrame:
        """The part of each impact of `x` that travels 0, 1, … `orders` steps, and the rest ("further")."""
        beta, theta = self._coefficients(x)
        count = require_whole("orders", orders, 1, 20) + 1
        series, (matrix, diagonals) = self.multiplier.series(count), self.multiplier.powers(count)
        weights = beta * series + theta * np.append(0, series[:-1])
        direct, total = weights * diagonals, weights * mean_row_sums(matrix, count)
        table = pd.DataFrame({"direct": direct, "indirect": total - direct, "total": total})
        table.loc["further"] = self.table().loc[x] - table.sum()
        return table.rename_axis("order")

    def by_region(self, x: str) -> pd.DataFrame:
        """For each region: the effect of its own `x` (direct), what it gets when `x` rises by one in all
        other regions (received), and what all others get in sum when its own rises (emitted)."""
        beta, theta = self._coefficients(x)
        s, w, one = self.multiplier, self.multiplier.w, np.ones(self.multiplier.w.n)
        own, lagged = s.diagonals()
        direct, columns = beta * own + theta * lagged, s.apply(one, transpose=True)
        received = s.apply(beta * one + theta * (w.matrix @ one)) - direct
        emitted = beta * columns + theta * (w.matrix.T @ columns) - direct
        return pd.DataFrame({"direct": direct, "received": received, "emitted": emitted}, w.ids)

    def response(self, x: str, region: object, change: float = 1.0) -> pd.Series:
        """The change in y everywhere when `x` changes in one region."""
        beta, theta = self._coefficients(x)
        w = self.multiplier.w
        if region not in w.ids:
            raise InputError(
                f"Region {region!r} is not among those of the fit. Choose one with complete data."
            )
        shock = float(change) * (np.arange(w.n) == w.ids.get_loc(region))
        return pd.Series(
            self.multiplier.apply(beta * shock + theta * (w.matrix @ shock)), w.ids, name="change"
        )

    def _coefficients(self, x: str) -> tuple[float, float]:
        require_choice("x", x, self.beta.index)
        return self.beta[x], self.theta[x]

    def __repr__(self) -> str:
        return f"Average impacts\n{self.table().to_string()}"


def average_impacts(
    design: Design, params: pd.Series, cov: pd.DataFrame, multiplier: Multiplier, draws: int, seed: int
) -> Impacts:
    values = params[cov.index].to_numpy()[None]
    notices: tuple[Notice, ...] = ()
    if require_whole("draws", draws, 0, 100_000):
        require_whole("draws", draws, 20)
        sample, notices = _draw(values[0], cov, multiplier, int(draws), seed)
        values = np.vstack([values, sample])
    # A last column of zeros stands for whatever the model lacks.
    values, names = np.column_stack([values, np.zeros(len(values))]), design.regressors
    places = {name: place for place, name in enumerate(cov.index.tolist())}
    beta = values[:, [places[name] for name in names]]
    theta = values[:, [places[f"W_{name}"] if name in design.lagged else -1 for name in names]]
    parameter = multiplier.parameters(values, cov.index)
    own, own_lagged, everyone, everyone_lagged = (part[:, None] for part in multiplier.averages(parameter))
    direct, total = beta * own + theta * own_lagged, beta * everyone + theta * everyone_lagged
    kinds = np.stack([direct, total - direct, total], axis=-1)
    index = pd.Index(names)
    direct, indirect, total, beta, theta = (pd.Series(row, index) for row in (*kinds[0].T, beta[0], theta[0]))
    return Impacts(direct, indirect, total, beta, theta, multiplier, kinds[1:] if draws else None, notices)


def _draw(
    centre: np.ndarray, cov: pd.DataFrame, multiplier: Multiplier, count: int, seed: int
) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """Normal draws of all parameters, without those whose λ is out of range."""
    rng, scale = np.random.default_rng(require_whole("seed", seed, 0)), np.sqrt(np.diag(cov))
    # The symmetric root of the correlations depends neither on units nor on the signs of eigenvectors.
    values, vectors = np.linalg.eigh(cov.to_numpy() / np.outer(scale, scale))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * scale
    kept, tried = np.empty((0, len(centre))), 0
    while len(kept) < count:
        if tried >= 200 * count:
            raise InputError(
                "λ is too uncertain for intervals of the impacts. Estimate by maximum likelihood."
            )
        batch, tried = centre + rng.standard_normal((count, len(centre))) @ root, tried + count
        if multiplier.name:
            batch = batch[multiplier.allows(multiplier.parameters(batch, cov.index))]
        kept = np.vstack([kept, batch])
    lost = 1 - len(kept) / tried
    text = f"{lost:.0%} of the draws put λ outside its range and were replaced, so the intervals are rough."
    return kept[:count], (Notice(text),) if lost >= 0.01 else ()


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level = {level} cannot be used. Give a share between 0 and 1.")
