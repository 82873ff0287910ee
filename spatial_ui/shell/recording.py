"""Running a screen without Streamlit, and what a browser needs of the result."""

import hashlib
import json
from collections.abc import Collection
from typing import Any

from spatial_ui.runtime import parts, state, visit, work
from spatial_ui.runtime.parts import Part
from spatial_ui.runtime.visit import Visit
from spatial_ui.shell import page, screens


def record(
    screen: screens.Screen,
    settings: state.Values,
    *,
    whole: bool = True,
    early: bool = False,
    moved: bool = False,
    folds: Collection[str] = (),
    doing: work.Work | None = None,
) -> Visit:
    """The parts of an address. Unless `whole`, the screen ends at its presets, or if `early`, at
    its first maps.

    `moved` says that a control led here and not a link, so a setting that no longer fits gives way.
    """
    doing = doing or work.Work(work.FRAMES)
    now = Visit(parts.Side(folds, whole, early), state.Store(), doing, Part("main"), Part("sidebar"))
    with visit.running(now), doing.doing():
        state.read_address(screen.address, settings, acted=moved)
        try:
            page.show(screen)
        except parts.Enough:
            pass
        else:
            now.side.whole = True  # it had no presets, or ended before them
    return now


def every(now: Visit, kind: str) -> list[Part]:
    return [part for root in (now.main, now.sidebar) for part in root.walk() if part.kind == kind]


def shape(now: Visit) -> str:
    """A digest of all that Streamlit lays out. The browser asks for a run only when it changes."""
    return digest(json.dumps([now.main.shape(), now.sidebar.shape()], default=str).encode())


def digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()


def stamped(part: Part) -> tuple[str, str]:
    """A live part's data as JSON, and a stamp by which the browser skips one that has not changed."""
    text = json.dumps(part.props["data"], ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return text, digest(text.encode())


def frame(now: Visit, asked: state.Values) -> bytes:
    """The live parts as JSON. `corrected` holds the settings that the screen changed; null removes one."""
    entries = []
    for part in every(now, parts.LIVE):
        text, stamp = stamped(part)
        entries.append(f'{json.dumps(part.props["key"])}:{{"stamp":"{stamp}","data":{text}}}')
    values = now.store.values
    corrected = {name: values.get(name) for name in asked | values if asked.get(name) != values.get(name)}
    head: dict[str, Any] = {"shape": shape(now) if now.side.whole else None}
    head |= {"corrected": corrected, "refusal": now.refusal, "early": now.has_early_maps}
    return f'{json.dumps(head)[:-1]},"parts":{{{",".join(entries)}}}}}'.encode()
