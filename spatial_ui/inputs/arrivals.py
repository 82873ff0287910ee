"""What a new upload belongs with: the data that are open, or a table that was waiting for its map."""

from spatial_core.data.places import is_drawing
from spatial_core.reading.companions import role_beside
from spatial_ui.inputs import uploads
from spatial_ui.runtime import visit


def placed(new: uploads.Source, current: uploads.Source | None) -> uploads.Source:
    """The files to read: the new ones, together with any earlier ones that they belong with."""
    session = visit.current().session
    waiting = uploads.find(session.pop("waiting table", ""), touch=False)
    data = current.likeliest() if current else None
    if current and data and current.paths[0].name != new.paths[0].name:
        role = role_beside(data.frame, new.paths)
    else:
        role, current = role_beside(None, new.paths), None
    if role == "alone":
        # A table that was read with only its weights is waiting for a map too.
        waiting = current if data and is_drawing(data.frame) else waiting
        arrived = new.likeliest() if waiting else None
        if (
            waiting
            and arrived
            and not is_drawing(arrived.frame)
            and role_beside(arrived.frame, waiting.paths) == "joins"
        ):
            return _together(new, waiting, new)
        return new
    if role == "weights" and current and not waiting:
        return uploads.combined(current, new)
    if role == "weights" and waiting:
        together = uploads.combined(waiting, new)  # a table and its weights, one after the other
        if together.likeliest():
            return together
        uploads.discard(together)
        return uploads.combined(current, new) if current else new
    if role == "stray":
        session["waiting table"] = new.name
    # A stray table is tried with the open map all the same, since that tells which keys were compared.
    return _together(current, new, new) if current else new


def _together(first: uploads.Source, second: uploads.Source, new: uploads.Source) -> uploads.Source:
    together = uploads.combined(first, second)
    visit.current().session["apart"] = together.folder, new.name
    return together


def apart(source: uploads.Source) -> uploads.Source | None:
    """The latest upload by itself, if `source` is that upload joined to earlier files."""
    folder, name = visit.current().session.get("apart", (None, ""))
    return uploads.find(name, touch=False) if folder == source.folder else None


def is_waiting(source: uploads.Source) -> bool:
    return visit.current().session.get("waiting table") == source.name
