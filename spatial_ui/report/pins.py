"""Pins: screens that the visitor has set aside. Each `pin` in the address is one, so none can be lost.

A pin holds its screen's settings and no results. Those are computed again, on the data that are open.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

from spatial_core.errors import counted
from spatial_ui.runtime import packing, settings, state, visit
from spatial_ui.shell import screens
from spatial_ui.shell.replay import replay

MOST = 20
LONGEST_TITLE = 60
LONGEST_NOTE = 1000
_LONGEST_ADDRESS = 30_000  # the app and nginx take 64,000 characters, with the browser's other headers


@dataclass(frozen=True)
class Pin:
    screen: str
    values: state.Values
    title: str = ""
    note: str = ""
    in_table: bool = True

    def word(self) -> str:
        return "1." + packing.pack(asdict(self))

    def address(self) -> state.Values:
        """Its settings, on the data and with the labels that the visitor has now."""
        now = state.snapshot()
        return self.values | {name: now[name] for name in ("data", "label") if name in now}

    def link(self) -> state.Values:
        """The way back to its screen, which keeps the other pins and any later columns."""
        now = state.along(self.screen)
        kept = {name: texts for name, texts in now.items() if "." in name or name in settings.WORK}
        columns = list(dict.fromkeys([*self.values.get("derive", []), *now.get("derive", [])]))
        return kept | self.address() | ({"derive": columns} if columns else {})

    def replayed(self, data: str, whole: bool = False) -> visit.Visit:
        return replay(self.screen, self.address() | {"data": [data]}, whole)


def checked(fields: Any) -> Pin:
    """Raises a ValueError unless these are the fields of a pin."""
    try:
        pin = Pin(**fields)
        known = pin.screen in screens.SCREENS and pin.screen not in screens.WITHOUT_PINS
    except TypeError as error:
        raise ValueError from error
    if not (
        known and packing.is_values(pin.values) and isinstance(pin.title, str) and isinstance(pin.note, str)
    ):
        raise ValueError
    return replace(pin, values=settings.of_one_screen(pin.values, pin.screen))


def from_words(words: list[str]) -> list[Pin]:
    """A damaged pin, as in a link that was cut short, takes only itself away."""
    pins = []
    for word in words[:MOST]:
        try:
            pins.append(checked(packing.unpack(word.removeprefix("1."))))
        except ValueError:
            continue
    return pins


def listed() -> list[Pin]:
    words = state.snapshot().get("pin", [])
    pins = from_words(words)
    if len(pins) < len(words):
        state.announce("A pin of this link is damaged, and was left out. Perhaps the link was cut short.")
        state.put("pin", [pin.word() for pin in pins] or None)
    return pins


def _keep(pins: list[Pin]) -> bool:
    words = [pin.word() for pin in pins]
    if len(pins) > MOST or sum(map(len, words)) > _LONGEST_ADDRESS:
        state.announce("There is no room for more pins or notes. Remove one under Report first.")
        return False
    state.change({"pin": words or None})
    return True


def add(screen: str, data: str, defaults: state.Values) -> None:
    """Pin the screen as it is now. Its data are chosen from now on, even if they were only its example."""
    now = visit.current()
    state.put("data", data)
    values = settings.of_one_screen(defaults | state.snapshot(), screen)
    values.pop("label", None)
    pins = listed()
    if any((pin.screen, pin.values) == (screen, values) for pin in pins):
        now.side.announce("This is pinned already.")
    elif _keep([*pins, Pin(screen, values)]):
        now.side.announce(f"Pinned. Report now has {counted(len(pins) + 1, 'pin')}.")


def edit(number: int, field: str, value: Any) -> None:
    """Change one field of the pin of that number, counted from 1."""
    _keep([replace(pin, **{field: value}) if at == number else pin for at, pin in enumerate(listed(), 1)])


def remove(number: int) -> None:
    _keep([pin for at, pin in enumerate(listed(), 1) if at != number])
