"""A link whose upload is gone: it keeps its settings, asks for the files, and knows them by their content."""

from functools import partial

import spatial_core as sc
from spatial_core.errors import listing
from spatial_core.reading import projects
from spatial_ui.display import boxes, layout
from spatial_ui.display.text import plain
from spatial_ui.inputs import tickets, uploads, widgets
from spatial_ui.runtime import state, visit

Files = list[tuple[str, bytes]]


class Gone(sc.InputError):
    """Ends a screen whose data are not here. The shell then calls `ask`."""

    def __init__(self, name: str, example: str) -> None:
        ticket = tickets.parse(name)
        files = (
            [file for file, _ in ticket.files] if ticket and ticket.files else [name.partition("~")[2][:80]]
        )
        super().__init__(
            f"This link needs {listing(f'“{file}”' for file in files)}, which this server does not have. "
            f"Upload {'it' if len(files) == 1 else 'them'} again, and all your settings will be as they were."
        )
        self.name = name
        self.example = example


def ask(gone: Gone) -> None:
    session = visit.current().session
    brought = session.get("brought", {}).get(gone.name, [])
    widgets.files("missing", "The files of this link", partial(_receive, gone.name))
    if refusal := session.pop("refusal", None):
        layout.message("error", refusal)
    with boxes.box(personal=True):
        if brought:
            layout.message("info", _verdict(gone.name, brought))
        with boxes.box(horizontal=True):
            if brought:
                widgets.button("Use what I uploaded, with these settings", partial(_use_instead, gone.name))
            example = plain(sc.data.catalogue()[gone.example].title)
            widgets.button(f"Open {example} instead", {"data": gone.example})


def _recognised(name: str, brought: Files) -> tuple[dict[str, bytes], list[str]]:
    """The link's files among those brought, whatever they are called now, and the names of the others."""
    ticket = tickets.parse(name)
    contents = {tickets.fingerprint(content): content for _, content in brought}
    wanted = ticket.files if ticket else ()
    found = {file: contents[print_] for file, print_ in wanted if print_ in contents}
    return found, [file for file, _ in wanted if file not in found]


def _verdict(name: str, brought: Files) -> str:
    found, lacking = _recognised(name, brought)
    if not found and not lacking:
        return "This link holds no fingerprint of its file, so yours cannot be checked against it."
    known = f"Recognised {listing(found)}. " if found else ""
    if len(brought) > len(found):
        return (
            f"{known}Nothing that you uploaded has the content that {listing(lacking)} had. It may have "
            f"changed."
        )
    return f"{known}Still missing: {listing(lacking)}."


def _receive(name: str, files: Files) -> None:
    session = visit.current().session
    try:
        saved = [projects.read(*file) for file in files if projects.is_project(*file)]
        files = [file for file in files if not projects.is_project(*file)]
        files += [file for project in saved for file in project.files.items()]
        # A second try replaces what was not recognised.
        brought = [*_recognised(name, session.get("brought", {}).get(name, []))[0].items(), *files]
        found, lacking = _recognised(name, brought)
        if found and not lacking and (ticket := tickets.parse(name)):
            uploads.store(ticket, found)
            brought = []
        session["brought"] = {name: brought}
    except sc.InputError as error:
        session["refusal"] = error


def _use_instead(name: str) -> None:
    """If the new files raise a question, /data asks it."""
    session = visit.current().session
    ticket = tickets.parse(name)
    try:
        source = uploads.keep(session["brought"][name], ticket.answers if ticket else None)
    except sc.InputError as error:
        session["refusal"] = error
        return
    del session["brought"]
    state.put("data", source.name)
    visit.current().store.dataset = source.name
    try:
        source.read()
    except sc.InputError:
        state.go("data", state.along("data"))
