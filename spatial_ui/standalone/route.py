"""GET saved/<screen>: the file of “Save as a web page”. `_slider` names its slider."""

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

import spatial_core as sc
from spatial_ui.shell import frames, jobs, screens
from spatial_ui.standalone import page


async def saved(request: Request) -> Response:
    asked = frames.asked_for(request)
    if asked is None:
        return Response(None, 404, frames.NO_STORE)
    screen, slider = screens.SCREENS[asked.screen], request.query_params.get("_slider") or None
    key = asked, slider or ""  # as frames.job_key has it
    try:
        html = await jobs.result(
            request, key, lambda doing: page.write(screen, asked.settings, slider, doing)
        )
    except sc.InputError as error:
        return PlainTextResponse(str(error), 422, frames.NO_STORE)
    # It is compressed already.
    headers = {"Content-Disposition": "attachment; filename=spillover.html", "Content-Encoding": "identity"}
    return Response(html, 200, frames.NO_STORE | headers, "text/html")
