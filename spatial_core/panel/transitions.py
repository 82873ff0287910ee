"""Markov chains of the moves between classes, also given the neighbours' class. See Quah (1993), Rey (2001).

    pᵢⱼ = nᵢⱼ / Σⱼ nᵢⱼ

nᵢⱼ counts the moves from class i in one period to class j in the next, over all regions and periods.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special
from scipy.sparse import csgraph

from spatial_core.cancelling import checkpoint
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_choice, require_whole
from spatial_core.notices import warns
from spatial_core.panel.histories import by_period, elapsed
from spatial_core.results import TestResult
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

CLASSES = ("pooled", "per_period")
_MOST_CLASSES = 10  # the table of moves grows with their cube
_UNKNOWN = -1  # the class of a gap
_UNEVEN = 1.2  # longest step between periods over the shortest; months differ by less
_FEW_EXPECTED = 5  # Cochran's rule: χ² needs so many moves expected in four cells out of five
_SPARSE_SHARE = 0.2
_MOST_FALSE_ALARMS = 0.1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Markov(Result):
    """`transitions[i, j]` counts the moves from class i to j, and `p` divides each row by its sum.

    Class 0 is the lowest. `steady_state` is the s with s p = s, and NaN if the moves do not settle it.
    `states` has each region's class by period. `cutoffs` has a row for each period if classes are per period.
    """

    transitions: np.ndarray
    p: np.ndarray
    steady_state: np.ndarray
    cutoffs: np.ndarray
    states: pd.DataFrame
    notices: tuple[Notice, ...] = ()

    @property
    def staying(self) -> float:
        """The share of all moves that end in the class where they began."""
        return float(np.trace(self.transitions) / self.transitions.sum())

    def table(self) -> pd.DataFrame:
        """The chances of each move, with the number of moves from each class and its long-run share."""
        table = pd.DataFrame(self.p).rename_axis(index="from", columns="to")
        return table.assign(moves=self.transitions.sum(axis=1), steady_state=self.steady_state)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpatialMarkov(Markov):
    """Entry c of each `conditional_` array is for the moves that began with the spatial lag in class c.

    `q` and `lr` test by χ² that one chain serves all classes of the lag. `shuffled` refers the likelihood
    ratio to maps on which the regions, each with its whole history, have changed places.
    """

    conditional_transitions: np.ndarray
    conditional_p: np.ndarray
    conditional_steady_state: np.ndarray
    lag_cutoffs: np.ndarray
    lag_states: pd.DataFrame
    q: TestResult
    lr: TestResult
    shuffled: TestResult | None

    def moves(self) -> pd.DataFrame:
        """By own class and class of the lag: the number of moves, and the shares that go up and down."""
        k = len(self.p)
        counts = self.conditional_transitions
        index = pd.MultiIndex.from_product([range(k), range(k)], names=["own", "lag"])
        table = pd.DataFrame({"moves": counts.sum(axis=2).T.ravel()}, index)
        table["up"] = np.triu(counts, 1).sum(axis=2).T.ravel() / table["moves"]
        table["down"] = np.tril(counts, -1).sum(axis=2).T.ravel() / table["moves"]
        return table


@warns
def markov(
    panel: pd.DataFrame,
    variable: str,
    k: int = 5,
    *,
    classes: Literal["pooled", "per_period"] = "pooled",
    relative: bool = True,
) -> Markov:
    """How regions move between the quantile classes of a variable from one period to the next.

    Parameters
    ----------
    panel : DataFrame
        Indexed by unit and time. A move counts only if the region has a value at both ends.
    variable : str
    k : int
        The number of classes. A value that equals a cutoff is in the lower class.
    classes : {"pooled", "per_period"}
        Whether the quantiles are taken once from all periods, or afresh in each.
    relative : bool
        Whether each value is first divided by the mean of its period.

    Returns
    -------
    Markov

    Examples
    --------
    >>> chain = sc.panel.markov(sc.load("us_income").panel, "income")
    >>> chain.transitions[0].tolist()
    [707, 58, 7, 1, 0]
    """
    values, notices = _values(panel, variable, None, relative)
    return Markov(**_chain(values, k, classes, notices))


@warns
@takes_libpysal
def spatial_markov(
    panel: pd.DataFrame,
    variable: str,
    w: Weights,
    k: int = 5,
    *,
    classes: Literal["pooled", "per_period"] = "pooled",
    relative: bool = True,
    permutations: int = 199,
    seed: Seed = 1,
) -> SpatialMarkov:
    """A Markov chain for each class of the spatial lag, with tests of whether they differ.

    Parameters
    ----------
    panel : DataFrame
        Indexed by unit and time. A move counts only if the region has a value at both ends.
    variable : str
    w : Weights
        The lag is taken over the neighbours that have a value. A region without any has no class of the lag.
    k : int
        The number of classes, of the variable and of its lag.
    classes : {"pooled", "per_period"}
        Whether the quantiles are taken once from all periods, or afresh in each.
    relative : bool
        Whether each value is first divided by the mean of its period.
    permutations : int
        How many times the regions are shuffled. With 0 there is no `shuffled` test.
    seed : int or Generator

    Returns
    -------
    SpatialMarkov

    Notes
    -----
    The χ² tests are those of Bickenbach and Bode (2003). They take each move as independent of all others,
    given its classes. Chains that differ do not show that neighbours influence each other: shared shocks
    also make a region's lag say something of its next move.

    Examples
    --------
    >>> data = sc.load("us_income")
    >>> chains = sc.panel.spatial_markov(data.panel, "income", sc.weights.queen(data.frame))
    >>> round(chains.lr.statistic, 1), chains.lr.df
    (170.7, 60)
    """
    values, notices = _values(panel, variable, w, relative)
    w.require_links()
    permutations = require_whole("permutations", permutations, 0, 99_999)
    chain = _chain(values, k, classes, notices)
    k = len(chain["p"])
    numbers = values.to_numpy()
    states = chain["states"].fillna(_UNKNOWN).to_numpy(dtype=int)
    lag_states, lag_cutoffs = _classify(_lag(numbers, w), k, classes)
    counts = _count(states, k, lag_states)
    q, lr = _homogeneity(counts)
    shuffled = None
    if permutations:
        shuffled = _shuffled(lr, numbers, states, w, k, classes, permutations, generator(seed))
        doubts = lr.notices + _false_alarms(shuffled.draws, lr.df)
        q = replace(q, notices=doubts)
        lr = replace(lr, notices=doubts)
    chain["notices"] += _lag_notices(w, int(chain["transitions"].sum() - counts.sum()))
    return SpatialMarkov(
        **chain,
        conditional_transitions=counts,
        conditional_p=_chances(counts),
        conditional_steady_state=np.array([_steady_state(one) for one in counts]),
        lag_cutoffs=lag_cutoffs,
        lag_states=_as_table(lag_states, values),
        q=q,
        lr=lr,
        shuffled=shuffled,
    )


def _values(
    panel: pd.DataFrame, variable: str, w: Weights | None, relative: bool
) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    values, notices = by_period(panel, variable, w)
    if relative and ((values < 0).any(axis=None) or not (values.mean() > 0).all()):
        raise InputError(
            f"“{variable}” is not positive throughout, so its ratio to the mean says nothing. "
            "Take the classes afresh in each period, from the values as they are."
        )
    if gaps := int(values.isna().sum().sum()):
        text = f"The panel has {counted(gaps, 'gap')}. A move counts only if both of its ends are known."
        notices += (Notice(text, code="gaps", gravity="caution"),)
    steps = np.diff(elapsed(values.columns))
    if steps.max() > _UNEVEN * steps.min():
        text = "The periods are unevenly spaced, and each step from one to the next counts as one move."
        notices += (Notice(text, code="uneven_periods", gravity="caution"),)
    return values / values.mean() if relative else values, notices


def _chain(values: pd.DataFrame, k: int, classes: str, notices: tuple[Notice, ...]) -> dict[str, Any]:
    """The fields of a `Markov`."""
    require_choice("classes", classes, CLASSES)
    k = require_whole("k", k, 2, _MOST_CLASSES)
    states, cutoffs = _classify(values.to_numpy(), k, classes)
    counts = _count(states, k, np.zeros_like(states))[0]
    if not counts.any():
        raise InputError("No region has a value in two periods in a row, so there is no move to count.")
    used = len(np.unique(states[states != _UNKNOWN]))
    if used < 2:
        raise InputError("So many values are equal that all fall into one class. Choose another variable.")
    if used < k:
        text = f"Only {used} of the {k} classes are used, since the values are few or many are equal."
        notices += (Notice(text, code="empty_classes", gravity="caution"),)
    return {
        "transitions": counts,
        "p": _chances(counts),
        "steady_state": _steady_state(counts),
        "cutoffs": cutoffs,
        "states": _as_table(states, values),
        "notices": notices,
    }


def _as_table(states: np.ndarray, like: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(np.where(states == _UNKNOWN, np.nan, states), like.index, like.columns)


def _classify(values: np.ndarray, k: int, classes: str) -> tuple[np.ndarray, np.ndarray]:
    """The class of a value is the number of cutoffs below it."""
    ordered = np.sort(values.reshape(-1, 1) if classes == "pooled" else values, axis=0)  # gaps go last
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    # Quantile j lies at position j(N − 1)/k. In whole numbers, one that falls on a value equals it exactly.
    position, remainder = np.divmod(np.arange(1, k)[:, None] * last, k)
    below = np.take_along_axis(ordered, position, axis=0)
    above = np.take_along_axis(ordered, np.minimum(position + 1, last), axis=0)
    cutoffs = below + (above - below) * remainder / k
    states = np.where(np.isnan(values), _UNKNOWN, (values > cutoffs[:, None]).sum(axis=0))
    return states, cutoffs[:, 0] if classes == "pooled" else cutoffs.T


def _lag(values: np.ndarray, w: Weights) -> np.ndarray:
    """Wy. The weight of a neighbour without a value is shared among the others."""
    known = ~np.isnan(values)
    present = w.matrix @ known.astype(float)
    whole = w.matrix @ np.ones((w.n, 1))
    return w.matrix @ np.where(known, values, 0) * (whole / np.where(present > 0, present, np.nan))


def _count(states: np.ndarray, k: int, given: np.ndarray) -> np.ndarray:
    """n[c, i, j]: the moves from i to j that began with `given` in class c."""
    c = given[:, :-1]
    i = states[:, :-1]
    j = states[:, 1:]
    known = (c != _UNKNOWN) & (i != _UNKNOWN) & (j != _UNKNOWN)
    return np.bincount(((c * k + i) * k + j)[known], minlength=k**3).reshape(k, k, k)


def _chances(counts: np.ndarray) -> np.ndarray:
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)


def _steady_state(counts: np.ndarray) -> np.ndarray:
    """It is unique if exactly one group of classes is never left. All regions end up there."""
    k = len(counts)
    _, group = csgraph.connected_components(counts > 0, connection="strong")
    start, end = counts.nonzero()
    closed = set(group[end]) - set(group[start[group[start] != group[end]]])
    inside = np.isin(group, list(closed))
    if len(closed) != 1 or not counts[inside].any():
        return np.full(k, np.nan)
    # s(I − P) = 0 and s1 = 1 together give s(I − P + 11′) = 1′.
    p = _chances(counts)[inside][:, inside]
    shares = np.zeros(k)
    shares[inside] = np.linalg.solve((np.eye(len(p)) - p + 1).T, np.ones(len(p)))
    return shares


def _expected(counts: np.ndarray) -> np.ndarray:
    """e[c, i, j]: the moves that one chain for all classes of the lag would give."""
    return counts.sum(axis=2, keepdims=True) * _chances(counts.sum(axis=0))


def _likelihood_ratio(counts: np.ndarray) -> float:
    """LR = 2 Σ n log(n/e)"""
    return float(2 * special.rel_entr(counts, _expected(counts)).sum())


def _homogeneity(counts: np.ndarray) -> tuple[TestResult, TestResult]:
    expected = _expected(counts)
    possible = expected > 0
    ends = (counts.sum(axis=0) > 0).sum(axis=1)
    lags = (counts.sum(axis=2) > 0).sum(axis=0)
    df = int((np.maximum(ends - 1, 0) * np.maximum(lags - 1, 0)).sum())
    if df == 0:
        raise InputError(
            "No class is left by regions with different kinds of neighbours, so there are no chains to "
            "compare. Use more periods, or another number of classes."
        )
    # Q = Σ (n − e)² / e
    q = ((counts - expected)[possible] ** 2 / expected[possible]).sum()
    notices: tuple[Notice, ...] = ()
    if (share := (expected[possible] < _FEW_EXPECTED).mean()) > _SPARSE_SHARE:
        text = (
            f"Fewer than {_FEW_EXPECTED} moves are expected in {share:.0%} of the cells, so the χ² p-values "
            "are rough. That of the shuffles does not need many moves."
        )
        notices = (Notice(text, code="small_sample", gravity="caution"),)
    return (
        TestResult.chi_squared("Pearson's Q", q, df, notices=notices),
        TestResult.chi_squared("Likelihood ratio", _likelihood_ratio(counts), df, notices=notices),
    )


def _shuffled(
    lr: TestResult,
    values: np.ndarray,
    states: np.ndarray,
    w: Weights,
    k: int,
    classes: str,
    permutations: int,
    rng: np.random.Generator,
) -> TestResult:
    """Whole histories move, so the test holds however a region's next move depends on its own past."""
    present = np.flatnonzero((states != _UNKNOWN).any(axis=1))
    rows = np.arange(w.n)
    draws = np.empty(permutations)
    for number in range(permutations):
        checkpoint()
        rows[present] = rng.permutation(present)
        lag_states, _ = _classify(_lag(values[rows], w), k, classes)
        draws[number] = _likelihood_ratio(_count(states[rows], k, lag_states))
    as_large = (draws >= lr.statistic) | np.isclose(draws, lr.statistic)
    return TestResult(
        name=lr.name,
        statistic=lr.statistic,
        pvalue=float((as_large.sum() + 1) / (permutations + 1)),
        inference="permutation",
        alternative="greater",
        expected=float(draws.mean()),
        draws=draws,
    )


def _false_alarms(draws: Any, df: Any) -> tuple[Notice, ...]:
    """On a shuffled map the neighbours cannot matter, so a 5% test should seldom reject there."""
    share = (special.chdtrc(df, draws) < 0.05).mean()
    if share <= _MOST_FALSE_ALARMS:
        return ()
    text = (
        f"The χ² test also rejects on {share:.0%} of the shuffled maps, so its p-value is too small. "
        "Use that of the shuffles."
    )
    return (Notice(text, code="dependent_moves", gravity="grave"),)


def _lag_notices(w: Weights, lost: int) -> tuple[Notice, ...]:
    notices = []
    if lost:
        text = f"The chains by neighbours leave out {counted(lost, 'move')} of regions without any."
        notices.append(Notice(text, code="no_lag", gravity="caution"))
    if w.style != "row" and not w.has_even_rows:
        text = (
            "The rows of this W have different sums, so a high class of the lag may only mean many "
            "neighbours. Standardise the rows."
        )
        notices.append(Notice(text, code="uneven_rows", gravity="caution"))
    return tuple(notices)
