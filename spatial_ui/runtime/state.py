"""The one store of settings, mirrored to the address.

Values are kept as the address has them, as lists of strings. Whoever reads one checks it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar
from urllib.parse import urlencode

from spatial_ui.runtime import visit

T = TypeVar("T")
Values = dict[str, list[str]]

# The options of W: those that suit any map, and those in one map's units or columns.
_W_ANYWHERE = {
    "islands",
    "w_order",
    "w_cumulative",
    "w_symmetric",
    "w_power",
    "w_alpha",
    "w_beta",
    "w_kernel",
    "w_adaptive",
}
_W_HERE = {
    "snap",
    "metric",
    "lower",
    "w_scale",
    "w_cutoff",
    "w_all",
    "w_mass",
    "w_group",
    "w_attribute",
    "w_columns",
    "w_east",
    "w_north",
}
# These follow the visitor from screen to screen; all others belong to the screen that set them.
SHARED = {"data", "derive", "draw", "size", "y", "x", "w", "k", "upper", "style", "classes"}
SHARED |= {"logged", "squared", "standardised", "categorical", "interact", "unbalanced"}
SHARED |= {"correction", "permutations"}  # the report flags the clusters that /clusters does
# These keep their meaning on another data set; all others are reset when it changes.
PORTABLE = {"data", "size", "w", "k", "style", "classes", "lam", "rho", "seed", "model", "estimator"}
SHARED |= _W_ANYWHERE | _W_HERE
PORTABLE |= _W_ANYWHERE
# What the visitor is doing with the app outlasts any screen and any data.
_ACTIVITY = {"present", "lesson", "step", "answer", "copy"}
SHARED |= _ACTIVITY
PORTABLE |= _ACTIVITY


@dataclass
class Store:
    """The settings of one tab, or of one frame."""

    values: Values = field(default_factory=dict)
    screen: str | None = None
    dataset: str | None = None
    parked: dict[tuple[str, str], Values] = field(default_factory=dict)
    outdated: list[Values] = field(default_factory=list)
    """Addresses that we have replaced, which the browser may send until it has heard of that."""
    changed: set[str] = field(default_factory=set)
    """The names that the visitor's last action set."""

    def take(self, leave: set[str]) -> Values:
        return {name: self.values.pop(name) for name in list(self.values) if name not in leave}


def _store() -> Store:
    return visit.current().store


def read_address(screen: str, address: Values, acted: bool = False) -> None:
    """Adopt the address, or carry the settings to a screen that was opened without one.

    `acted` says that the visitor has just used a control, whose change comes on top of the address.
    """
    store = _store()
    moved = screen != store.screen
    store.changed = set()
    if moved and store.screen is not None:
        store.parked["screen", store.screen] = store.take(SHARED)
        store.values |= store.parked.pop(("screen", screen), {})
    store.screen = screen
    if not moved and acted and address in store.outdated:
        return
    store.outdated = []
    if moved and not address:
        return
    if moved or address != store.values:
        if moved or address.get("data") != store.values.get("data"):
            store.dataset = None
        store.values = dict(address)
        visit.current().arrived = not acted


def query(values: Values) -> str:
    """The settings as they stand in an address."""
    return urlencode(values, doseq=True)


def get(name: str, default: T, parse: Callable[[str], T]) -> T:
    """A setting, or `default` if it is unset or `parse` raises a ValueError or LookupError."""
    return get_all(name, default, lambda texts: parse(texts[-1]))


def get_all(name: str, default: T, parse: Callable[[list[str]], T]) -> T:
    """The same for a setting that is repeated in the address."""
    values = _store().values
    if name not in values:
        return default
    try:
        return parse(values[name])
    except (ValueError, LookupError, OverflowError):
        text = ", ".join(values.pop(name))[:40]
        if visit.current().arrived:
            announce(f"The link's {name} = “{text}” cannot be used here, so the default is shown.")
        return default


def announce(text: str) -> None:
    """Tell the visitor at once that a setting was changed for them."""
    visit.current().side.announce(text)
    visit.current().announced.append(text)
    visit.current().notices.append(text)


def encode(value: Any) -> list[str]:
    if isinstance(value, list | tuple):
        return [text for item in value for text in encode(item)] or [""]
    if isinstance(value, float):
        return [f"{value:.10g}"]
    return [str(int(value) if isinstance(value, bool) else value)]


def put(name: str, value: Any) -> None:
    """Change one setting during a run; None removes it."""
    if value is None:
        _store().values.pop(name, None)
    else:
        _store().values[name] = encode(value)


def change(settings: Mapping[str, Any]) -> None:
    """Change settings for the visitor. A new data set resets what does not carry over to it."""
    store = _store()
    store.changed |= set(settings)
    if settings.get("data", store.dataset) != store.dataset:
        store.take(PORTABLE)
        store.parked, store.dataset = {}, settings["data"]
    for name, value in settings.items():
        put(name, value)


def start_over(settings: Mapping[str, Any]) -> None:
    """Reset this screen's own settings, then change some. Naming a kind of W resets its options too."""
    _store().take(SHARED - _W_ANYWHERE - _W_HERE - {"style"} if "w" in settings else SHARED)
    change(settings)


def use_dataset(name: str) -> None:
    """Note the set in use. Screens differ in their default set, and each set keeps its own y and x."""
    store = _store()
    if store.dataset not in (None, name):
        local = set(store.values) - SHARED
        store.parked["data", str(store.dataset)] = store.take(PORTABLE | local)
        store.values |= store.parked.pop(("data", name), {})
    store.dataset = name


def snapshot(shared_only: bool = False) -> Values:
    return {name: texts for name, texts in _store().values.items() if name in SHARED or not shared_only}
