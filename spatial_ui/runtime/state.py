"""The one store of settings, mirrored to the address.

Values are kept as the address has them, as lists of strings. Whoever reads one checks it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar
from urllib.parse import urlencode

from spatial_ui.runtime import settings, visit
from spatial_ui.runtime.settings import Group, Values

T = TypeVar("T")
SHARED = {name for g in settings.GROUPS if g.scope in ("visitor", "data") for name in g.names.split()}
"""The names that mean the same on every screen."""


@dataclass
class Store:
    """The settings of one tab, or of one frame. `settings.py` says which follow the visitor where."""

    values: Values = field(default_factory=dict)
    screen: str | None = None
    dataset: str | None = None
    parked: dict[tuple[str | None, str | None], Values] = field(default_factory=dict)
    """What the address does not hold, by data set and screen. The screen None has the set's analysis."""
    outdated: list[Values] = field(default_factory=list)
    """Addresses that we have replaced, which the browser may send until it has heard of that."""
    changed: set[str] = field(default_factory=set)
    """The names that the visitor's last action set."""

    def only(self, test: Callable[[Group], bool]) -> Values:
        return {
            name: texts for name, texts in self.values.items() if test(settings.group_of(name, self.screen))
        }

    def park(self) -> None:
        self.parked[self.dataset, self.screen] = self.only(lambda group: group.scope == "screen")
        analysis = self.only(lambda group: group.scope in ("data", "family"))
        analysis.pop("data", None)
        self.parked[self.dataset, None] = settings.carried(analysis, self.screen, "")

    def parked_for(self, dataset: str) -> Values | None:
        """The settings that this screen would have on a set that the visitor has used before."""
        if (analysis := self.parked.get((dataset, None))) is None:
            return None
        return settings.carried(analysis, "", self.screen or "") | self.parked.get((dataset, self.screen), {})


def _store() -> Store:
    return visit.current().store


def read_address(screen: str, address: Values, acted: bool = False) -> None:
    """Adopt the address, or carry the settings to a screen that was opened without one.

    `acted` says that the visitor has just used a control, whose change comes on top of the address.
    """
    store = _store()
    moved = screen != store.screen
    store.changed = set()
    if not moved and acted and address in store.outdated:
        return
    store.outdated = []
    if not moved and address == store.values:
        return
    if store.screen is not None:
        store.park()
    if moved and not address:
        store.values = settings_for(screen)
    else:
        if moved or address.get("data") != store.values.get("data"):
            store.dataset = None
        store.values = settings.carried(address, screen, screen)
        visit.current().arrived = not acted
    store.screen = screen


def settings_for(screen: str) -> Values:
    """The settings with which the menu would open that screen."""
    store = _store()
    own = store.parked.get((store.dataset, screen), {}) if screen != store.screen else {}
    return settings.carried(store.values, store.screen, screen) | own


def along(screen: str, **changes: Any) -> Values:
    """The settings of a link to that screen. They depend on nothing but the address."""
    store = _store()
    values: dict[str, Any] = settings.carried(store.values, store.screen, screen)
    values |= {name: None if value is None else encode(value) for name, value in changes.items()}
    return {name: texts for name, texts in values.items() if texts is not None}


def go(screen: str, values: Values) -> None:
    """Open another address once the visitor's action is done."""
    visit.current().going = screen, values


def query(values: Values) -> str:
    """The settings as they stand in an address."""
    return urlencode(values, doseq=True)


def get(name: str, default: T, parse: Callable[[str], T]) -> T:
    """A setting, or `default` if it is unset or `parse` raises a ValueError or LookupError."""
    return get_all(name, default, lambda texts: parse(texts[-1]))


def get_all(name: str, default: T, parse: Callable[[list[str]], T]) -> T:
    """The same for a setting that is repeated in the address."""
    values = _store().values
    visit.current().read.add(name)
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


def change(changes: Mapping[str, Any], fresh: bool = False) -> None:
    """Change settings for the visitor.

    Another data set comes with the settings that it had before. A new one, or a `fresh` start, gets those
    that suit any data.
    """
    store = _store()
    store.changed |= set(changes)
    if (name := changes.get("data", store.dataset)) != store.dataset:
        store.park()
        before = store.parked_for(name)
        if before is None or fresh:
            work = {key: texts for key, texts in (before or {}).items() if key in settings.WORK}
            store.values = store.only(lambda group: group.portable) | work
        else:
            store.values = store.only(lambda group: group.scope == "visitor") | before
        store.dataset = name
    for name, value in changes.items():
        put(name, value)


def start_over(changes: Mapping[str, Any]) -> None:
    """Reset what this screen's controls set, then change some. Naming a kind of W resets its options too."""
    store = _store()
    family = settings.family_of(store.screen)
    reset = (settings.W_ANYWHERE, settings.W_HERE) if "w" in changes else ()

    def stays(group: Group) -> bool:
        return group.scope != "screen" and group not in reset and not (family and group.family == family)

    if changes.get("data", store.dataset) != store.dataset:
        change({"data": changes["data"]}, fresh=True)
    store.values = store.only(stays)
    change({"sel": None, **changes})


def use_dataset(name: str) -> None:
    """Note the set in use. Screens differ in their default set, and each set keeps its own y and x."""
    store = _store()
    if store.dataset not in (None, name):
        store.park()
        before = store.parked_for(name) or {}
        before = {k: v for k, v in before.items() if not settings.group_of(k, store.screen).portable}
        own = store.parked.get((name, store.screen), {})
        store.values = store.only(lambda group: group.portable) | before | own
    store.dataset = name


def snapshot() -> Values:
    return dict(_store().values)


def unused() -> list[str]:
    """The titles of the groups in which the visitor has set something, and the screen has read nothing."""
    now = visit.current()
    groups = {settings.group_of(name, now.store.screen) for name in now.store.values if "." not in name}
    unread = (group for group in groups if now.read.isdisjoint(group.names.split()))
    return sorted(group.title for group in unread if group.title)
