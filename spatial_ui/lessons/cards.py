"""The lessons as cards, on the shelf and in the syllabus. The browser adds the student's ticks."""

import tomllib
from typing import Any

from spatial_ui.lessons import panel, shelf
from spatial_ui.lessons.places import Place
from spatial_ui.shell.screens import ROOT


def _cards() -> dict[str, dict[str, Any]]:
    """Only the built-in lessons have numbers, so a lecturer's own never change them."""
    course = [name for name, lesson in shelf.built_in().items() if not lesson.is_exercise]
    return {
        name: {
            "name": name,
            "number": course.index(name) + 1 if name in course else None,
            "title": lesson.title,
            "summary": lesson.summary,
            "exercise": lesson.is_exercise,
            "steps": [Place(name, lesson, number).link() for number in range(1, len(lesson.steps) + 1)],
        }
        for name, lesson in shelf.listed().items()
    }


def show_shelf() -> None:
    cards = _cards()
    ours = [card for name, card in cards.items() if name in shelf.built_in()]
    groups = {
        "From your lecturer": [card for name, card in cards.items() if name not in shelf.built_in()],
        "The course": [card for card in ours if not card["exercise"]],
        "Exercises": [card for card in ours if card["exercise"]],
    }
    panel.mount("shelf", groups=[{"title": title, "cards": held} for title, held in groups.items() if held])


def weeks() -> list[dict[str, Any]]:
    return tomllib.loads((ROOT / "lessons/syllabus.toml").read_text(encoding="utf-8"))["week"]


def show_syllabus() -> None:
    cards = _cards()
    groups = [
        {
            "title": f"Week {number}: {week['title']}",
            "note": f"{week['aim']} Reading: {week['reading']}",
            "cards": [cards[name] for name in week["work"]],
        }
        for number, week in enumerate(weeks(), 1)
    ]
    panel.mount("shelf", groups=groups)
