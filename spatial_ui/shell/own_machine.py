"""Telling the owner of this machine from anyone else. Only the owner's work is kept and listed.

A web site can point a name of its own at 127.0.0.1 and then read our answers. So on one's own machine the
app answers to no other name than its own.
"""

from collections.abc import Mapping
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from spatial_ui.inputs import uploads
from spatial_ui.shell import serving

_OF_PROXIES = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip", "via")
_REFUSAL = (
    "This Spillover runs for its own machine, and answers only at localhost or 127.0.0.1. "
    "To serve others through a proxy, start it with --public-url."
)


def _host_name(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None


def _is_proxied(headers: Mapping[str, str]) -> bool:
    return any(name in headers for name in _OF_PROXIES)


def _names_us(headers: Mapping[str, str]) -> bool:
    return serving.is_loopback(_host_name("//" + headers.get("host", "")))


def is_owner(headers: Mapping[str, str]) -> bool:
    """Whether a request came straight from one of our own pages on this machine."""
    own = "//" + headers.get("host", "")
    ours = headers.get("origin", own).endswith(own)  # a browser opens a websocket for any site that asks
    return not serving.REACH.shared and not _is_proxied(headers) and _names_us(headers) and ours


class OwnNameOnly:
    """Middleware. A request that a proxy announces is served as on a shared server.

    A web site can announce the same, so that does not hold if files were named on the command line.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or serving.REACH.shared:
            return await self.app(scope, receive, send)
        headers = Headers(scope=scope)
        if _names_us(headers) or (_is_proxied(headers) and not uploads.published()):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)
