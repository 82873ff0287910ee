"""The three views of `/transitions`: catching up, moves between classes, and moves given the neighbours."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui import maps
from spatial_ui.chapters.panels import label_of
from spatial_ui.charts import transitions as charts
from spatial_ui.display import boxes, layout, palette, tabular
from spatial_ui.display.text import latex_number, number, p_value, percent
from spatial_ui.inputs import controls
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime.calls import run

VIEWS = {"growth": "Catching up", "moves": "Moves", "neighbours": "Neighbours"}
_MODELS = {"error": "Spatial error", "ols": "OLS"}
_CLASSES = {
    "relative": "Ratio to the period's mean",
    "rank": "Rank in each period",
    "level": "The value itself",
}
_LOGGED = re.compile(r"(log|ln)($|[_ (])|.*[_ ](log|ln)$", re.IGNORECASE)
_ENOUGH_MOVES = 20  # for a share to be drawn or quoted
_SAME_SPREAD = 0.1  # a smaller relative change of σ is called none
_LARGE_PANEL = 100_000  # rows; beyond it there are fewer shuffles


@dataclass(frozen=True)
class Subject:
    """The variable that is followed: `name` is its column, and `truth` is that of a planted panel."""

    study: Study
    panel: pd.DataFrame
    name: str
    title: str
    truth: dict[str, float] | None = None

    @property
    def is_amount(self) -> bool:
        """Whether logs and ratios make sense."""
        return not _LOGGED.match(self.name) and not (self.panel[self.name] <= 0).any()

    @property
    def periods(self) -> list[Any]:
        return sc.panel.periods_of(self.panel[[self.name]].dropna()).tolist()


def choose_variable(study: Study) -> str:
    """It opens on the data's own y, or on the amount of which that is the log."""
    title, panel = study.data.about.title, study.data.panel
    if panel is None:
        raise layout.Unfit(f"{title} has no time column. Choose a panel, or plant a truth.", study.example)
    columns = {name: study.label(name) for name in sc.data.numeric_columns(panel)}
    if not columns:
        raise layout.Unfit(f"{title} has no variable that changes over time.", study.example)
    usual = study.data.about.y or ""
    amount = usual.removeprefix("log_")
    return controls.choice("y", "Variable y", columns, amount if amount in columns else usual)


def _period(name: str, label: str, periods: list[Any], low: int, high: int, usual: int, play: bool) -> int:
    """A slider over the periods at positions `low` to `high`. The address counts them from one."""
    labels = [label_of(period) for period in periods[low : high + 1]]
    return controls.slider(name, label, low + 1, high + 1, usual + 1, labels=labels, play=play) - 1


def growth(subject: Subject, slot: Any) -> "sc.panel.Convergence":
    study, periods = subject.study, subject.periods
    end = len(periods) - 1
    if end < 1:
        raise sc.InputError(
            f"“{subject.name}” has values in fewer than two periods. Choose another variable."
        )
    with boxes.sidebar():
        begin = _period("from", "t₀  from", periods, 0, end - 1, 0, False) if end > 1 else 0
        model = controls.choice("growth_model", "Regression", _MODELS, buttons=True)
        log = controls.checkbox("log", "Take logs", subject.is_amount)
    with slot:
        first, last = periods[begin], periods[_period("t", "t  up to", periods, begin + 1, end, end, True)]
    found = run(
        sc.panel.convergence, subject.panel, subject.name, study.w, model, log=log, time_range=(first, last)
    )

    # Without its mean, growth stays on one scale while t moves.
    ahead = found.values.iloc[:, begin + 1 :].sub(found.values[first], axis=0)
    ahead = (ahead - ahead.mean()).to_numpy()
    left, middle, right = boxes.picture_row([1.2, 1, 1])
    with left:
        title = f"Growth above the mean, {label_of(first)} to {label_of(last)}"
        maps.choropleth(study, found.growth - found.growth.mean(), title, diverging=True, reference=ahead)
    with middle:
        planted = _planted_beta(subject, first, last) if log else None
        start = f"{'log ' if log else ''}{subject.title} at the start"
        charts.beta(study, found, start, ahead, planted)
    with right:
        charts.sigma(found.sigma, first, last, "log y" if log else "y")

    y = r"\log y" if log else "y"
    before, after = found.sigma[first], found.sigma[last]
    layout.reading(
        rf"\Delta {y} = \alpha {latex_number(found.beta, palette.DATA, True)}\,{y}_0 + u, \qquad "
        rf"\sigma\colon {latex_number(before)} \to {latex_number(after, palette.DATA)}",
        _growth_words(found, before, after, _unit(subject)) + _truth_words(found, planted),
        "y₀: y at the start",
        f"σ: the standard deviation of {'log y' if log else 'y'} across regions",
    )
    return found


def _truth_words(found: "sc.panel.Convergence", planted: float | None) -> str:
    if planted is None:
        return ""
    verdict = "covers" if found.low <= planted <= found.high else "misses"
    return f" The 95% interval of β {verdict} the planted {number(planted)}."


def _planted_beta(subject: Subject, first: Any, last: Any) -> float | None:
    if subject.truth is None or "beta" not in subject.truth:
        return None
    return float(np.expm1(-subject.truth["speed"] * (last - first)))


def _unit(subject: Subject) -> str:
    """What a half-life is counted in."""
    numbers = pd.to_numeric(pd.Index(subject.periods).astype(str), errors="coerce")
    if ((numbers >= 1500) & (numbers <= 2200)).all():
        return "years"
    return "periods" if numbers.hasnans or (np.diff(numbers) == 1).all() else "units of time"


def _pace_words(half_life: float, unit: str) -> str:
    if np.isnan(half_life):
        return ", by enough to overtake those that started higher."
    return f": half a gap closes in {half_life:,.{0 if half_life >= 10 else 1}f} {unit}."


def _growth_words(found: "sc.panel.Convergence", before: float, after: float, unit: str) -> str:
    p = p_value(found.pvalue)
    catching_up = found.pvalue < 0.05 and found.beta < 0
    if catching_up:
        words = f"Regions that started lower **grew faster** ({p}){_pace_words(found.half_life, unit)}"
    elif found.pvalue < 0.05:
        words = f"Regions that started higher **pulled further ahead** ({p})."
    else:
        words = f"There is **no evidence** that regions which started lower grew faster ({p})."
    change = after / before - 1
    if change <= -_SAME_SPREAD:
        return f"{words} The spread between regions **fell** by {percent(-change)}."
    spread = f"**rose** by {percent(change)}" if change >= _SAME_SPREAD else "**hardly changed**"
    if catching_up:
        return f"{words} Yet the spread {spread}: new shocks reopen the gaps as the old ones close."
    return f"{words} The spread between regions {spread}."


def growth_table(found: "sc.panel.Convergence") -> None:
    cells = {"β": found.beta, "2.5%": found.low, "97.5%": found.high, "p": found.pvalue}
    cells |= {"Speed": found.speed, "Half-life": found.half_life}
    if "rho" in found.fit.spatial:
        cells["ρ"] = found.fit.spatial["rho"]
    tabular.table(pd.DataFrame([cells], [_MODELS[found.fit.model]]), "β-convergence", p_values=["p"])
    layout.download("σ by period", found.sigma)


def _classes(subject: Subject) -> dict[str, Any]:
    """The controls of a chain, as keywords."""
    with boxes.sidebar():
        k = controls.slider("states", "k  classes", 2, 7, 5)
        by = controls.choice("states_by", "Classes of", _CLASSES, "relative" if subject.is_amount else "rank")
    return {"k": k, "classes": "per_period" if by == "rank" else "pooled", "relative": by == "relative"}


def _class_map(subject: Subject, states: pd.DataFrame, k: int, title: str, slot: Any, place: Any) -> Any:
    periods = states.columns.tolist()
    with slot:
        period = periods[_period("t", "t  period", periods, 0, len(periods) - 1, 0, True)]
    names = charts.class_names(k)
    colours = dict(zip(names, palette.ramp(palette.SEQUENTIAL, k), strict=True))
    with place:
        labels = states[period].map(dict(enumerate(names)))
        maps.categories(subject.study, labels, f"{title}, t = {label_of(period)}", colours)
    return period


def moves(subject: Subject, slot: Any) -> "sc.panel.Markov":
    chain = run(sc.panel.markov, subject.panel, subject.name, **(options := _classes(subject)))
    k = len(chain.p)
    left, middle, right = boxes.picture_row([1.2, 1, 1])
    period = _class_map(subject, chain.states, k, f"Class of {subject.title}", slot, left)
    with middle:
        charts.matrix(chain.transitions, chain.p, "Chance of each move (%)")
    with right:
        charts.shares(chain, period)
    words = f"From one period to the next, **{percent(chain.staying)}** of regions stay in their class."
    if 0 < (stay := chain.p[0, 0]) < 1:
        words += f" A spell at the bottom lasts {1 / (1 - stay):,.1f} periods on average."
    if np.isnan(chain.steady_state).any():
        words += " Some classes are never left or never reached from others, so there is no single long run."
    elif options["classes"] == "per_period":
        words += " Classes by rank always hold equal shares, so their long run says nothing of convergence."
    else:
        now = (chain.states[period].dropna() == 0).mean()
        words += (
            f" The lowest class holds {percent(now)} of regions on this map, and would hold "
            f"{percent(chain.steady_state[0])} in the long run if these chances lasted."
        )
    layout.reading(
        rf"p_{{11}} = {latex_number(chain.p[0, 0], palette.DATA)}, \qquad "
        rf"p_{{{k}{k}}} = {latex_number(chain.p[-1, -1], palette.DATA)}, \qquad s = sP",
        words,
        "pᵢⱼ: the chance of a move from class i to class j",
        "s: the shares of the classes in the long run",
    )
    return chain


def neighbours(subject: Subject, slot: Any, other_slot: Any) -> "sc.panel.SpatialMarkov":
    options = _classes(subject)
    options["permutations"] = 199 if len(subject.panel) <= _LARGE_PANEL else 39
    chain = run(sc.panel.spatial_markov, subject.panel, subject.name, subject.study.w, **options)
    k = len(chain.p)
    names = charts.class_names(k)
    left, middle, right = boxes.picture_row([1.2, 1, 1])
    _class_map(subject, chain.lag_states, k, "Class of the neighbours' mean", slot, left)
    with other_slot:
        given = controls.slider("given", "c  neighbours' class", 1, k, 1, labels=names, play=True) - 1
    by_class = run(chain.moves)
    trusted = by_class[by_class["moves"] >= _ENOUGH_MOVES]
    with middle:
        title = f"Moves with neighbours in class {given + 1} (%)"
        charts.matrix(chain.conditional_transitions[given], chain.conditional_p[given], title)
    with right:
        charts.moving_up(trusted["up"], k, given)

    assert chain.shuffled is not None
    p = f"{p_value(chain.shuffled.pvalue)} by shuffling"
    if chain.shuffled.pvalue < 0.05:
        words = (
            f"A region's chances **differ with its neighbours' class** ({p}).{_contrast(trusted['up'], k)}"
        )
        words += " Shared shocks can cause this as well as influence."
    else:
        words = f"There is **no evidence** that a region's chances differ with its neighbours' class ({p})."
    if subject.truth:
        words += f" The planted pull is {number(subject.truth['pull'])}."
    layout.reading(
        rf"LR = {latex_number(chain.lr.statistic, palette.LAM)}, \qquad "
        rf"\text{{on shuffled maps about }} {latex_number(chain.shuffled.expected or 0.0)}",
        words,
        "LR: how much better a chain for each class of neighbours fits than one for all",
    )
    return chain


def _contrast(up: pd.Series, k: int) -> str:
    """For the lowest class that often has different kinds of neighbours."""
    for own, shares in up.groupby("own"):
        if own < k - 1 and len(shares) > 1:
            (_, low), (_, high) = shares.index[[0, -1]]
            return (
                f" From class {own + 1}, {percent(shares.iloc[0])} move up with neighbours in class "
                f"{low + 1}, and {percent(shares.iloc[-1])} with neighbours in class {high + 1}."
            )
    return ""


def chain_tables(chain: "sc.panel.Markov") -> None:
    names = charts.class_names(len(chain.p))
    counts = pd.DataFrame(chain.transitions, names, [f"To {name}" for name in names]).rename_axis("From")
    counts["Long-run share"] = chain.steady_state
    if chain.cutoffs.ndim == 1:
        counts["Upper limit"] = [*chain.cutoffs, np.nan]
    tabular.table(counts, "Number of moves")
    if not isinstance(chain, sc.panel.SpatialMarkov) or chain.shuffled is None:
        return
    long_run = pd.DataFrame(chain.conditional_steady_state, names, names).rename_axis("Neighbours' class")
    tabular.table(long_run, "Long-run shares, if the neighbours stayed in their class")
    tests = {
        "Likelihood ratio, shuffled": chain.shuffled,
        "Likelihood ratio, χ²": chain.lr,
        "Pearson's Q, χ²": chain.q,
    }
    rows = [(test.statistic, test.df or np.nan, test.pvalue) for test in tests.values()]
    tabular.table(
        pd.DataFrame(rows, list(tests), ["Statistic", "df", "p"]), "One chain for all?", p_values=["p"]
    )
    layout.caption("The χ² tests take every move as independent of the others, and the shuffles do not.")
    index = pd.MultiIndex.from_product([names, names], names=["Neighbours' class", "From"])
    moves_given = chain.conditional_transitions.reshape(len(index), -1)
    layout.download("Moves by the neighbours' class", pd.DataFrame(moves_given, index, names))
