"""Routes for files.

GET project/<screen> gives the .spillover file of an address, and POST open takes one and gives its address.
GET picture/<screen> gives a map as SVG: `_key` names it, and `_title` gives it another title.
"""

from collections.abc import Callable
from dataclasses import replace

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

import spatial_core as sc
from spatial_core.errors import MAX_UPLOAD_BYTES
from spatial_ui.inputs import project_files, tickets
from spatial_ui.maps import svg
from spatial_ui.runtime import state, work
from spatial_ui.runtime.visit import Visit
from spatial_ui.shell import frames, jobs, recording, screens


async def _file(request: Request, make: Callable[[Visit], bytes | str], kind: str, whole: bool) -> Response:
    asked = frames.asked_for(request)
    if asked is None:
        return Response(None, 404, frames.NO_STORE)

    def compute(doing: work.Work) -> bytes | str:
        screen = screens.SCREENS[asked.screen]
        return make(recording.record(screen, asked.settings, whole=whole, folds=asked.folds, doing=doing))

    try:
        content = await jobs.result(request, str(request.url), compute)
    except sc.InputError as error:
        return PlainTextResponse(str(error), 422, frames.NO_STORE)
    return Response(content, 200, frames.NO_STORE | {"Content-Disposition": "attachment"}, kind)


async def project(request: Request) -> Response:
    return await _file(request, project_files.write, "application/zip", whole=False)


async def open_project(request: Request) -> Response:
    """The content type is one that another site's page cannot send without our leave."""
    size = request.headers.get("content-length", "")
    if request.headers.get("content-type") != "application/x-spillover" or not size.isdecimal():
        return Response(None, 400)
    name = tickets.safe_name(request.query_params.get("name", ""))
    if int(size) > MAX_UPLOAD_BYTES:
        return PlainTextResponse(f"{name} exceeds 200 MB. Open it with: spillover {name}", 422)
    try:
        screen, values = await run_in_threadpool(project_files.opened, name, await request.body())
    except sc.InputError as error:
        return PlainTextResponse(str(error), 422)
    return PlainTextResponse(f"{screen}?{state.query(values)}")


async def picture(request: Request) -> Response:
    def make(now: Visit) -> str:
        sheet = now.sheets.get(request.query_params.get("_key", ""))
        if sheet is None:
            raise sc.InputError(now.refusal or "This screen no longer shows that map.")
        return svg.render(replace(sheet, title=request.query_params.get("_title", sheet.title)[:200]))

    return await _file(request, make, "image/svg+xml", whole=True)
