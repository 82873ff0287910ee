"""How far each setting reaches. Its control says how it is parsed and what its default is.

A setting that is not declared here belongs to the screen that set it. A family's settings have their plain
names on its own screens. Elsewhere the address keeps them under the family's name, as in
`regression.model=error`, since `model` may mean something else there.
"""

from dataclasses import dataclass
from typing import Literal

Values = dict[str, list[str]]
Scope = Literal["visitor", "data", "family", "screen"]


@dataclass(frozen=True)
class Group:
    """Settings of one scope. `portable` ones keep their meaning on another data set.

    A screen that could use a group with a `title`, and reads none of it, says so.
    """

    names: str
    scope: Scope
    portable: bool = False
    family: str = ""
    title: str = ""

    def __contains__(self, name: str) -> bool:
        return name in self.names.split()


FAMILIES = {
    "regression": (
        *("models", "compare", "impacts", "influence"),
        *("higher-order", "robustness", "prediction", "regimes"),
    ),
    "panel": ("panels", "panel-tests", "sur"),
    "variogram": ("variogram", "kriging", "cross-validation"),
}

ACTIVITY = Group("present lesson step answer variant whole copy", "visitor", portable=True)
W_ANYWHERE = Group(
    "style islands w_order w_cumulative w_symmetric w_power w_alpha w_beta w_kernel w_adaptive",
    "data",
    portable=True,
)
W_HERE = Group(  # in one map's units or columns
    "snap metric lower w_scale w_cutoff w_all w_mass w_group w_attribute w_columns w_east w_north", "data"
)
TERMS = Group("logged squared standardised categorical interact", "data", title="transformed terms")
WORK = Group("derive label pin", "data")
GROUPS = (
    ACTIVITY,
    W_ANYWHERE,
    W_HERE,
    TERMS,
    WORK,
    Group("data size w k classes class_count palette names hatch", "data", portable=True),
    Group("y x upper draw unbalanced correction permutations sel drop where breaks reshape", "data"),
    Group("lam rho seed model estimator", "screen", portable=True),
    Group("model", "family", portable=True, family="regression"),
    Group("estimator", "family", portable=True, family="regression", title="estimator"),
    Group(
        "cov kernel reach kernel_k bandwidth wx variance_by w_lags iterate efficient endogenous instruments "
        "w_error k_error upper_error",
        "family",
        family="regression",
        title="options for the model",
    ),
    Group("model estimator effects", "family", portable=True, family="panel"),
    Group(
        "cov wx lee_yu period_variances serial error_form moments dynamic bias_correction",
        "family",
        family="panel",
    ),
    Group("model", "family", portable=True, family="variogram"),
    Group(
        "nugget psill range angle ratio kappa trend mean axes bins cutoff binning estimator fit_weights nmax "
        "coincident power radius covariables cut",
        "family",
        family="variogram",
    ),
)

_OWN = Group("", "screen")
_BY_NAME = {(group.family, name): group for group in GROUPS for name in group.names.split()}
_FAMILY_OF = {screen: family for family, screens in FAMILIES.items() for screen in screens}


def family_of(screen: str | None) -> str:
    return _FAMILY_OF.get(screen or "", "")


def group_of(name: str, screen: str | None) -> Group:
    """The declaration of a name as it is spelled in the address of this screen."""
    family, _, bare = name.rpartition(".")
    if family:
        return _BY_NAME.get((family, bare), _OWN)
    return _BY_NAME.get((family_of(screen), name)) or _BY_NAME.get(("", name), _OWN)


def carried(values: Values, source: str | None, target: str) -> Values:
    """The settings that go along from one screen to another, as the other spells them."""
    found = {}
    for name, texts in values.items():
        group = group_of(name, source)
        bare = name.rpartition(".")[2]
        if group.scope == "family":
            found[bare if group.family == family_of(target) else f"{group.family}.{bare}"] = texts
        elif group.scope != "screen" or source == target:
            found[name] = texts
    return found


def of_one_screen(values: Values, screen: str) -> Values:
    """What redraws this screen on given data: no other family's settings, no pins and no lesson."""
    return {
        name: texts
        for name, texts in values.items()
        if "." not in name and name not in ACTIVITY and name not in ("data", "pin", "pending")
    }
