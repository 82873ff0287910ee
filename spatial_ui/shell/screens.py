"""The table of screens: the top menu, the titles and the home page are all made from it."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType

from spatial_ui.runtime.parts import Finished

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries app.py, pages/ and .streamlit/ inside this package.
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


@dataclass(frozen=True)
class Screen:
    """`address` is the part after the slash. It is promised to users: never rename one."""

    address: str
    file: str
    title: str
    question: str

    @property
    def path(self) -> Path:
        return ROOT / "pages" / self.file

    def run(self) -> None:
        """Add its parts to the current visit."""
        with suppress(Finished):
            exec(_compiled(self.path), {"__name__": "__page__", "__file__": str(self.path)})


@cache
def _compiled(path: Path) -> CodeType:
    return compile(path.read_bytes(), path, "exec")


@dataclass(frozen=True)
class Chapter:
    title: str
    icon: str
    screens: tuple[Screen, ...]

    @property
    def menu(self) -> list[Screen]:
        """The main screens first."""
        return sorted(self.screens, key=lambda screen: screen.address in SPECIALIST)


HOME = Screen(
    "",
    "start/home.py",
    "Spillover",
    "A laboratory for spatial econometrics: move a slider and see how places affect their neighbours.",
)

_DATA = (
    Screen("data", "data/explore.py", "Data", "What is on this map?"),
    Screen("explore", "data/linked_views.py", "Explore", "Which regions stand out, and where are they?"),
    Screen("atlas", "data/atlas.py", "Atlas", "Where on earth is it?"),
    Screen("zones", "data/zones.py", "Zones", "Would other boundaries give another answer?"),
)

REPORT = Screen("report", "start/report.py", "Report", "What have you found?")

_WEIGHTS = (
    Screen("weights", "weights/neighbours.py", "Neighbours", "Who counts as whose neighbour?"),
    Screen("lag", "weights/lag.py", "Spatial lag", "What does W do to a variable?"),
    Screen(
        "two-weights",
        "weights/compare.py",
        "Two choices of W",
        "How much depends on the choice of neighbours?",
    ),
)

_AUTOCORRELATION = (
    Screen(
        "autocorrelation",
        "autocorrelation/overall.py",
        "Autocorrelation",
        "Are neighbours more alike than chance would make them?",
    ),
    Screen(
        "clusters",
        "autocorrelation/clusters.py",
        "Clusters",
        "Where are the hot spots, and how many are false alarms?",
    ),
    Screen(
        "correlogram", "autocorrelation/correlogram.py", "Correlogram", "How far does the likeness reach?"
    ),
    Screen(
        "rates",
        "autocorrelation/rates.py",
        "Rates",
        "Is the pattern real, or the noise of small populations?",
    ),
)

_SIMULATION = (
    Screen(
        "simulate", "simulation/simulate.py", "Simulate", "If we plant a truth, which estimator finds it?"
    ),
    Screen(
        "multiplier", "simulation/multiplier.py", "Multiplier", "Where does a shock to one region end up?"
    ),
    Screen("reach", "simulation/reach.py", "Global or local", "How far does correlation reach?"),
    Screen(
        "likelihood", "simulation/likelihood.py", "Likelihood", "Why does least squares pick the wrong λ?"
    ),
    Screen("surfaces", "simulation/surfaces.py", "Two parameters", "What do the estimators climb?"),
    Screen(
        "determinants",
        "simulation/determinants.py",
        "Log-determinants",
        "How is the costly part of the likelihood computed?",
    ),
    Screen(
        "reflection",
        "simulation/reflection.py",
        "Reflection",
        "Do neighbours influence each other, or only resemble each other?",
    ),
    Screen("monte-carlo", "simulation/monte_carlo.py", "Monte Carlo", "What happens over a thousand maps?"),
    Screen(
        "power",
        "simulation/power.py",
        "Bias and power",
        "How do estimators and tests fare as dependence grows?",
    ),
)

_MODELS = (
    Screen(
        "diagnostics", "models/diagnostics.py", "Diagnostics", "Is OLS enough, and if not, what is missing?"
    ),
    Screen("models", "models/fit.py", "Fit a model", "What explains y, once neighbours count?"),
    Screen(
        "compare", "models/compare.py", "Compare models", "Which member of the family do the data prefer?"
    ),
    Screen("impacts", "models/impacts.py", "Impacts", "If x changes here, what happens to y everywhere?"),
    Screen(
        "higher-order",
        "models/higher_order.py",
        "Higher orders",
        "Do distance and direction change spillover?",
    ),
    Screen("influence", "models/influence.py", "Influence", "Which regions drive the result?"),
    Screen(
        "robustness", "models/robustness.py", "Robustness", "Do the findings survive another choice of W?"
    ),
    Screen(
        "prediction", "models/prediction.py", "Prediction", "Do neighbours help to predict unseen regions?"
    ),
    Screen("latent", "discrete/latent.py", "Hidden propensity", "What lies behind a map of yes and no?"),
    Screen("probit", "discrete/probit.py", "Probit", "Does a yes next door make a yes here more likely?"),
    Screen("counts", "discrete/counts.py", "Counts", "Where is the risk high, once chance is allowed for?"),
)

_KRIGING = (
    Screen("variogram", "kriging/variogram.py", "Variogram", "How fast do places stop being alike?"),
    Screen("kriging", "kriging/surface.py", "Kriging", "What lies between the samples, and how sure are we?"),
    Screen(
        "cross-validation", "kriging/validation.py", "Validation", "Which method predicts a sample left out?"
    ),
    Screen(
        "random-field", "kriging/field.py", "A known truth", "How many samples recover a simulated field?"
    ),
    Screen(
        "distance-decay", "kriging/regression.py", "Distance decay", "What if errors are alike by distance?"
    ),
    Screen(
        "space-time",
        "kriging/spacetime.py",
        "Space and time",
        "How does likeness fade with distance and time?",
    ),
)

_FILTERING = (
    Screen(
        "eigenvectors", "filtering/eigenvectors.py", "Eigenvectors", "Which patterns can a map be made of?"
    ),
    Screen(
        "filtering",
        "filtering/selection.py",
        "Eigenvector filter",
        "Can a few patterns absorb the autocorrelation?",
    ),
    Screen(
        "getis", "filtering/getis.py", "Getis filter", "What is left once the neighbourhood is divided out?"
    ),
    Screen("gwr", "filtering/gwr.py", "Local regression", "Does the relationship change across the map?"),
    Screen("regimes", "filtering/regimes.py", "Regimes", "Do groups of regions follow different rules?"),
)

_PANELS = (
    Screen(
        "over-time", "panels/over_time.py", "Over time", "How does the pattern change from period to period?"
    ),
    Screen(
        "transitions",
        "panels/transitions.py",
        "Transitions",
        "Do regions catch up, and do their neighbours matter?",
    ),
    Screen("demeaning", "panels/demeaning.py", "Demeaning", "What do fixed effects take out of the data?"),
    Screen("panel-tests", "panels/choose.py", "Panel tests", "Which effects, and which kind of dependence?"),
    Screen("panels", "panels/fit.py", "Fit a panel", "What explains y across regions and through time?"),
    Screen("sur", "panels/sur.py", "One equation per period", "Do the coefficients stay the same over time?"),
    Screen("policy", "panels/policy.py", "Policy", "What if the treatment spills into the controls?"),
    Screen("panel-simulation", "panels/simulate.py", "Simulate a panel", "When do random effects go wrong?"),
)

_LESSONS = (
    Screen("lessons", "lessons/shelf.py", "Lessons", "Ten minutes each: predict, try, then see why."),
    Screen("syllabus", "lessons/syllabus.py", "Syllabus", "The lessons and exercises as a six-week course."),
    Screen("line-up", "lessons/line_up.py", "Find the real map", "Can you tell a pattern from a shuffle?"),
    Screen("guess", "lessons/guess.py", "Guess λ", "How strong is the spillover in this map?"),
    Screen("glossary", "lessons/glossary.py", "Glossary", "What do the symbols and the terms mean?"),
)

CHAPTERS = tuple(
    Chapter(title, icon, screens)
    for title, icon, screens in [
        ("Data", "map", _DATA),
        ("Weights", "hub", _WEIGHTS),
        ("Patterns", "blur_on", _AUTOCORRELATION),
        ("Simulation", "science", _SIMULATION),
        ("Models", "function", _MODELS),
        ("Kriging", "landscape", _KRIGING),
        ("Filtering", "waves", _FILTERING),
        ("Panels", "history", _PANELS),
        ("Lessons", "school", _LESSONS),
    ]
    if screens
)
SCREENS = {screen.address: screen for screen in (HOME, *(s for c in CHAPTERS for s in c.screens), REPORT)}

# In its menu, each of these comes after a divider.
SPECIALIST = {
    *("two-weights", "correlogram", "rates", "reach", "likelihood", "surfaces", "determinants", "power"),
    *("higher-order", "prediction", "latent", "probit", "counts", "random-field", "distance-decay"),
    *("space-time", "getis", "demeaning", "sur", "panel-simulation"),
}
WITHOUT_PINS = {HOME.address, REPORT.address, *(screen.address for screen in _LESSONS)}
_NEXT = {
    "data": "weights",
    "weights": "autocorrelation",
    "two-weights": "autocorrelation",
    "clusters": "diagnostics",
    "rates": "counts",
    "models": "impacts",
    "compare": "impacts",
    "impacts": "report",
    "probit": "report",
    "cross-validation": "report",
    "panels": "report",
}


def after(screen: Screen) -> Screen | None:
    """The natural next step: along the trail of an analysis, or else down the menu."""
    if screen.address in WITHOUT_PINS:
        return None
    menu = next(chapter.menu for chapter in CHAPTERS if screen in chapter.screens)
    below = [*menu[menu.index(screen) + 1 :], REPORT][0]
    return SCREENS[_NEXT.get(screen.address, below.address)]
