"""What the server offers beside Streamlit's page."""

import contextlib
import gc
import gzip
import io
import sys
import threading
from collections.abc import AsyncIterator
from functools import cache
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from threadpoolctl import threadpool_limits

from spatial_ui.inputs import keeping, long_selections, uploads
from spatial_ui.lessons import routes as lessons
from spatial_ui.maps import geometry
from spatial_ui.shell import assets, frames, search, serving
from spatial_ui.standalone import files
from spatial_ui.standalone.route import saved

_FOREVER = {"Cache-Control": "private, max-age=31536000, immutable"}


@cache
def _compressed(name: str) -> bytes:
    """Once for all visitors: Plotly would take a tenth of a second for each."""
    return gzip.compress(assets.text(name).encode(), 6)


def _script(request: Request) -> Response:
    name = request.path_params["name"]
    if name not in (assets.ENTRY, *assets.scripts()):
        return Response(None, 404)
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(assets.text(name).encode(), 200, _FOREVER, "text/javascript")
    return Response(_compressed(name), 200, _FOREVER | {"Content-Encoding": "gzip"}, "text/javascript")


async def _geometry(request: Request) -> Response:
    shapes = geometry.SERVED.get(request.path_params["key"])
    if shapes is None:
        return Response(None, 404)
    # Naming an encoding keeps Streamlit from compressing it anew for each visitor, for little gain.
    return Response(
        shapes.payload, 200, _FOREVER | {"Content-Encoding": "identity"}, "application/octet-stream"
    )


def _qr(request: Request) -> Response:
    import segno

    text, image = request.query_params.get("text", ""), io.BytesIO()
    if len(text.encode()) > 2000:
        return Response(None, 400)
    segno.make_qr(text).save(image, kind="png", scale=8, border=2)
    return Response(image.getvalue(), media_type="image/png")


async def _selection(request: Request) -> Response:
    """The content type is one that another site's page cannot send without our leave."""
    size = request.headers.get("content-length", "")
    ours = request.headers.get("content-type") == "application/x-spillover-selection"
    if not (ours and size.isdecimal() and int(size) <= long_selections.MOST_CHARACTERS):
        return Response(None, 400)
    try:
        return PlainTextResponse(await run_in_threadpool(long_selections.keep, await request.body()))
    except (ValueError, OSError):
        return Response(None, 400)


def routes() -> list[Route]:
    return [
        Route(serving.route("frame/{screen:path}"), frames.frame),
        Route(serving.route("progress/{screen:path}"), frames.progress),
        Route(serving.route("saved/{screen:path}"), saved),
        Route(serving.route("project/{screen:path}"), files.project),
        Route(serving.route("open"), files.open_project, methods=["POST"]),
        Route(serving.route("picture/{screen:path}"), files.picture),
        Route(serving.route("search/{screen:path}"), search.search),
        Route(serving.route("web/{version}/{name:path}"), _script),
        Route(serving.route("geometry/{key}"), _geometry),
        Route(serving.route("qr"), _qr),
        Route(serving.route("selection"), _selection, methods=["POST"]),
        *lessons.routes(),
    ]


@contextlib.asynccontextmanager
async def lifespan(_: Any) -> AsyncIterator[None]:
    serving.send_without_delay()
    frames.version()
    threading.Thread(target=_compressed, args=("plotly.min.js",), daemon=True).start()
    # Modules live for ever, so the collector need not walk them again during a drag.
    gc.freeze()
    # Visitors share the cores: each gets one thread of linear algebra, and short turns at the interpreter.
    threadpool_limits(1)
    sys.setswitchinterval(0.0003)
    threading.Thread(target=uploads.sweep_for_ever, daemon=True).start()
    yield
    with contextlib.suppress(OSError):
        uploads.sweep()
        keeping.sweep_later(uploads.root())
