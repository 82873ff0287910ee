"""Two games that train the eye."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.autocorrelation import moran
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_whole
from spatial_core.notices import inherited, warns
from spatial_core.seeds import Seed, generator, whole_seed
from spatial_core.simulate.processes import draw
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import variable


@dataclass(frozen=True, eq=False, repr=False)
class LineUp(Result):
    """`maps` has a column for each map, numbered from 1; `real` is the one that was not shuffled."""

    real: int
    moran: pd.Series
    maps: pd.DataFrame
    notices: tuple[Notice, ...]


@warns
@takes_libpysal
def line_up(values: Any, w: Weights, maps: int = 8, seed: Seed = 1, blur: float = 0.0) -> LineUp:
    """Hide a map among shuffles of it, with Moran's I of each. See Buja and others (2009).

    `blur` is the share of the real map's regions that are shuffled too, which makes it harder to find.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    maps : int
        How many there are in all.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    blur : float
        The share of the real map that is shuffled.

    Returns
    -------
    LineUp
        The `maps`, and which is the `real` one.

    Examples
    --------
    >>> sc.simulate.line_up(columbus["crime"], w).maps.shape
    (49, 8)
    """
    if not 0 <= blur < 1:
        raise InputError(f"blur = {blur} cannot be used. Give a share from 0 to below 1.")
    sample = variable(values, w)
    rng = generator(seed)
    real = int(rng.integers(require_whole("maps", maps, 2, 100))) + 1
    columns = {i: sample.values if i == real else rng.permutation(sample.values) for i in range(1, maps + 1)}
    moved = rng.choice(len(sample.values), int(blur * len(sample.values)), replace=False)
    columns[real] = sample.values.copy()
    columns[real][np.sort(moved)] = sample.values[moved]
    statistics = pd.Series({i: moran(column, sample.w).statistic for i, column in columns.items()})
    return LineUp(real, statistics, pd.DataFrame(columns, sample.w.ids), sample.notices)


@dataclass(frozen=True, eq=False, repr=False)
class Mystery(Result):
    lam: float
    y: np.ndarray
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """The map."""
        return pd.DataFrame({"y": self.y})


@takes_libpysal
def mystery(w: Weights, seed: Seed = 1) -> Mystery:
    """y = λWy + ε for a λ that the seed picks, on other noise than `draw` has for that seed.

    Parameters
    ----------
    w : Weights
        The neighbours.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.

    Returns
    -------
    Mystery
        The map `y`, and its `lam`.

    Examples
    --------
    >>> sc.simulate.mystery(w, seed=3).y.shape
    (49,)
    """
    share = np.random.default_rng([whole_seed(seed), 9]).integers(-14, 20) / 20
    lam = float(share * w.operator.end(1))
    return Mystery(lam, draw(w, "pure", lam=lam, seed=seed, replication=1).y, inherited(w))
