"""GET project/<screen>, the .spillover file of an address, and GET picture/<screen>, one of its maps as SVG.

`_key` names the map, and `_title` gives it another title.
"""

from collections.abc import Callable
from dataclasses import replace

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

import spatial_core as sc
from spatial_ui.inputs import project_files
from spatial_ui.maps import svg
from spatial_ui.runtime import work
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


async def picture(request: Request) -> Response:
    def make(now: Visit) -> str:
        sheet = now.sheets.get(request.query_params.get("_key", ""))
        if sheet is None:
            raise sc.InputError(now.refusal or "This screen no longer shows that map.")
        return svg.render(replace(sheet, title=request.query_params.get("_title", sheet.title)[:200]))

    return await _file(request, make, "image/svg+xml", whole=True)
