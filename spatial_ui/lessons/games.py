"""The bar above a game. The level is in the address; the score is in the browser: see web/lessons/game.js."""

from typing import Any

from spatial_ui.inputs import controls
from spatial_ui.lessons import panel
from spatial_ui.runtime import state


def level(levels: int) -> int:
    return state.get("difficulty", 1, controls.within(1, levels, int))


def bar(game: str, round_: list[Any], level: int, levels: int, won: bool | None, **facts: Any) -> None:
    """`round_` holds what makes this round, so that it is scored once. `won` is None until the reveal."""
    panel.mount(
        "game", game=game, round=" ".join(map(str, round_)), level=level, levels=levels, won=won, **facts
    )
