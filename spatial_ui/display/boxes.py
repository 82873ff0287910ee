"""Parts that hold other parts. Each is a context manager: what is added within it goes inside."""

from collections.abc import Sequence
from typing import Any

from spatial_ui.runtime import parts, visit
from spatial_ui.runtime.parts import Part


def box(**look: Any) -> Part:
    """`look` may give a `key` for the style sheet, `horizontal`, `border`, `gap` and the alignments."""
    return parts.add("box", **look)


def columns(widths: int | Sequence[float], gap: str = "medium", align: str = "top") -> list[Part]:
    shares = [1.0] * widths if isinstance(widths, int) else list(widths)
    with parts.add("columns", widths=shares, gap=gap, align=align):
        return [parts.add("column", number=number) for number in range(len(shares))]


def control_row(widths: int | Sequence[float]) -> list[Part]:
    return columns(widths, align="bottom")


def picture_row(widths: int | Sequence[float] = 2) -> list[Part]:
    return columns(widths)


def sidebar() -> Part:
    return visit.current().sidebar


def group(label: str) -> Part:
    """Rarer controls, tucked away. They are read whether it is open or not."""
    return parts.add("group", label=label)


def popover(
    label: str, icon: str | None = None, width: int | None = None, disabled: bool = False, fill: bool = True
) -> Part:
    """A button that opens further controls. Unless it is to `fill` its place, it is small and plain."""
    look: dict[str, Any] = {"width": "stretch"} if fill else {"type": "tertiary"}
    button = parts.add("popover", label=label, icon=icon, disabled=disabled, **look)
    if width is None:
        return button
    with button:
        return box(width=width, gap="xsmall")


def more(label: str, icon: str | None = None) -> Part:
    """A fold whose `.open` says whether it is worth computing what goes inside."""
    return parts.add("fold", label=label, icon=icon)
