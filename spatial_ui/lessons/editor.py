"""The server's part in writing a lesson. The draft itself lives in the browser: see web/lessons/editor.js."""

from typing import Any

from spatial_ui.display import results
from spatial_ui.display.text import number
from spatial_ui.lessons import files, numbers, outcomes, panel
from spatial_ui.lessons.outcomes import Outcome
from spatial_ui.runtime import visit
from spatial_ui.shell import screens

_MOST_NUMBERS = 600


def add_step(screen: screens.Screen) -> None:
    """The form at the foot of every screen."""
    panel.mount("add_step", address=screen.address, title=screen.title, data=visit.current().study.name)


def show() -> None:
    panel.mount("editor", mostBytes=files.MAX_BYTES)


def offers(outcome: Outcome) -> dict[str, Any]:
    """What a step on this screen can point at and quote: for each, its name and what it is."""
    controls = {
        name: " ".join(outcomes.look(part)["label"].split()) for name, part in outcome.controls.items()
    }
    pictures = {
        name: outcomes.look(part).get("title", name.capitalize())
        for name, part in outcome.pictures.items()
        if name.startswith(("reading", "figures", "table")) or "title" in outcomes.look(part)
    }
    table = results.all_numbers(outcome.now) if outcome.now.frame is not None else {"name": [], "value": []}
    quotable = [
        (name, number(value))
        for name, value in zip(table["name"], table["value"], strict=True)
        if numbers.PLACE.fullmatch(f"{{{name}}}") and numbers.look_up(name, outcome.results) is not None
    ]
    return {"controls": controls, "pictures": pictures, "numbers": dict(quotable[:_MOST_NUMBERS])}
