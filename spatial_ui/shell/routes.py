"""What the browser fetches once and keeps: our scripts, Plotly, and the outlines of each map."""

import contextlib
import gc
import hashlib
import importlib.util
import io
import sys
from collections.abc import AsyncIterator
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import streamlit as st
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route
from threadpoolctl import threadpool_limits

WEB = Path(__file__).parents[1] / "web"
GEOMETRIES: WeakValueDictionary[str, Any] = WeakValueDictionary()
_FOREVER = {"Cache-Control": "private, max-age=31536000, immutable"}


def url(path: str) -> str:
    """st.App does not put the base path before our routes, so we do."""
    return "/" + "/".join(filter(None, [st.get_option("server.baseUrlPath").strip("/"), path]))


@cache
def _assets() -> dict[str, Path]:
    plotly = importlib.util.find_spec("plotly")
    assert plotly and plotly.origin
    library = Path(plotly.origin).parent / "package_data/plotly.min.js"
    return {file.name: file for file in (*sorted(WEB.glob("*.js")), library)}


@cache
def asset_url(name: str) -> str:
    """The address changes with any of the files, so browsers may keep them for ever."""
    stamps = [(file.name, file.stat().st_size) for file in _assets().values()]
    ours = b"".join(file.read_bytes() for file in sorted(WEB.glob("*.js")))
    return url(f"web/{hashlib.blake2b(repr(stamps).encode() + ours, digest_size=6).hexdigest()}/{name}")


async def _asset(request: Request) -> Response:
    file = _assets().get(request.path_params["name"])
    return FileResponse(file, media_type="text/javascript", headers=_FOREVER) if file else Response(None, 404)


async def _geometry(request: Request) -> Response:
    geometry = GEOMETRIES.get(request.path_params["key"])
    if geometry is None:
        return Response(None, 404)
    return Response(geometry.payload, media_type="application/octet-stream", headers=_FOREVER)


def _qr(request: Request) -> Response:
    import segno

    text, image = request.query_params.get("text", ""), io.BytesIO()
    if len(text.encode()) > 2000:
        return Response(None, 400)
    segno.make_qr(text).save(image, kind="png", scale=8, border=2)
    return Response(image.getvalue(), media_type="image/png")


def routes() -> list[Route]:
    return [
        Route(url("web/{version}/{name}"), _asset),
        Route(url("geometry/{key}"), _geometry),
        Route(url("qr"), _qr),
    ]


@contextlib.asynccontextmanager
async def lifespan(_: Any) -> AsyncIterator[None]:
    # Modules live for ever, so the collector need not walk them again during a drag.
    gc.freeze()
    # Visitors share the cores: each gets one thread of linear algebra, and short turns at the interpreter.
    threadpool_limits(1)
    sys.setswitchinterval(0.001)
    yield
