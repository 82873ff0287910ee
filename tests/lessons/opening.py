"""Opening a step on the recording side, as a frame does."""

from urllib.parse import parse_qs

from spatial_ui.lessons import files, shelf
from spatial_ui.runtime import parts, state
from spatial_ui.shell import recording, screens


def parts_of(now):
    return {part.props["key"]: part.props["data"] for part in recording.every(now, parts.LIVE)}


def open_link(link):
    address, _, query = link.lstrip("/").partition("?")
    return recording.record(screens.SCREENS[address], parse_qs(query, keep_blank_values=True))


def open_step(name, number=1, **changes):
    """The visit of a step's own link, with some settings changed; None removes one."""
    step = shelf.find(name).steps[number - 1]
    settings = step.settings | {"lesson": name, "step": number} | changes
    encoded = {key: state.encode(value) for key, value in settings.items() if value is not None}
    return recording.record(screens.SCREENS[step.address], encoded)


def panel_of(now):
    return next(data for data in parts_of(now).values() if "so-panel" in data["classes"])


def kept(source):
    return shelf.keep(files.parse(source))
