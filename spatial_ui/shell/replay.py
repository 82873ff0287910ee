"""Running one screen inside another, unseen: for a pin, or for a column made from a result."""

import spatial_core as sc
from spatial_ui.runtime import parts, state, visit
from spatial_ui.runtime.parts import Part
from spatial_ui.shell import screens


def replay(address: str, values: state.Values, whole: bool = False) -> visit.Visit:
    """The parts and results of that address. Unless `whole`, it ends at its presets.

    If a setting no longer fits, the result is not the one that was meant, and `refusal` says so.
    """
    inner = visit.Visit(
        parts.Side(whole=whole), state.Store(), visit.current().work, Part("main"), Part("sidebar")
    )
    with visit.running(inner):
        state.read_address(address, values)
        try:
            screens.SCREENS[address].run()
        except parts.Enough:
            pass
        except sc.InputError as error:
            inner.refusal = str(error)
    if inner.announced and not inner.refusal:
        inner.refusal = (
            inner.announced[0].replace("The link's", "Its").replace(", so the default is shown", "")
        )
    return inner
