"""A visitor without a browser: it opens a session and asks for frames, from a server on this machine."""

import asyncio
import base64
import gzip
import json
import time
import urllib.request
from typing import Any
from urllib.parse import parse_qsl, urlencode

import numpy as np
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect


class Visitor:
    """`shown` holds the data of each of our components by key, and `errors` any traceback or refusal."""

    def __init__(self, port: int, link: str, base: str = "") -> None:
        self.port = port
        self.base = base
        self.screen, _, self.query = link.partition("?")
        self.shown: dict[str, dict[str, Any]] = {}
        self.ids: dict[str, str] = {}
        self.errors: list[str] = []
        self.session = ""

    async def __aenter__(self) -> "Visitor":
        address = f"ws://127.0.0.1:{self.port}{self.base}/_stcore/stream"
        self.socket = await connect(address, max_size=None, ping_interval=None, proxy=None, open_timeout=300)
        await self.rerun(BackMsg())
        return self

    async def __aexit__(self, *_: Any) -> None:
        await self.socket.close()

    async def frame(self, http: "Http", settings: dict[str, Any], whole: bool) -> bytes:
        """The frame of this visitor's address with some settings changed, asked for as a browser does."""
        query = dict(parse_qsl(self.query)) | settings
        options = {"_v": self.shown["run-ended"]["version"], "_moved": 1} | ({} if whole else {"_top": 1})
        return await http.get(f"{self.base}/frame/{self.screen}?{urlencode(options | query, doseq=True)}")

    async def maps(self, http: "Http", slider: str, stops: list[str]) -> bytes:
        """The maps alone at some stops of a slider, in one request."""
        further = {"_along": slider, "_also": stops[1:]} if stops[1:] else {}
        return await self.frame(http, {"_top": "maps", slider: stops[0]} | further, whole=False)

    async def upload(self, name: str, content: bytes) -> None:
        """The server must run without XSRF protection, whose cookie only a browser holds."""
        url = f"/_stcore/upload_file/{self.session}/{(file := str(time.monotonic_ns()))}"
        head = f'--edge\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'
        kind = {"Content-Type": "multipart/form-data; boundary=edge"}
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.port}{url}",
            head.encode() + content + b"\r\n--edge--\r\n",
            kind,
            method="PUT",
        )
        await asyncio.to_thread(urllib.request.build_opener(urllib.request.ProxyHandler({})).open, request)
        message = BackMsg()
        state = message.rerun_script.widget_states.widgets.add(
            id=self.ids["uploader"]
        ).file_uploader_state_value
        state.uploaded_file_info.add(name=name, size=len(content), file_id=file)
        await self.rerun(message)

    async def rerun(self, message: BackMsg) -> None:
        message.rerun_script.page_name, message.rerun_script.query_string = self.screen, self.query
        await self.socket.send(message.SerializeToString())
        while True:
            reply = ForwardMsg.FromString(await asyncio.wait_for(self.socket.recv(decode=False), 300))
            kind = reply.WhichOneof("type")
            if kind == "script_finished" and reply.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                return
            if kind == "new_session":
                self.session = reply.new_session.initialize.session_id
            elif kind == "page_info_changed":
                self.query = reply.page_info_changed.query_string
            elif kind == "delta":
                self._see(reply.delta.new_element)

    def _see(self, element: Any) -> None:
        kind = element.WhichOneof("type")
        if kind == "bidi_component":
            data = json.loads(element.bidi_component.json)
            self.shown[data["key"]] = data
        elif kind == "file_uploader":
            self.ids["uploader"] = element.file_uploader.id
        elif kind == "exception":
            self.errors.append(element.exception.message)
        elif kind == "alert" and element.alert.format in (element.alert.ERROR, element.alert.WARNING):
            self.errors.append(element.alert.body)


class Http:
    """One kept-alive connection. A library would take more of the shared cores than the server does."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self.used = 0.0

    async def get(self, path: str) -> bytes:
        """The compressed body. After a 204 it asks again, as a browser does; any other miss is an error."""
        if self.streams is None or time.monotonic() - self.used > 4:  # the server closes it after five
            self.close()
            self.streams = await asyncio.open_connection("127.0.0.1", self.port)
        reader, writer = self.streams
        writer.write(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept-Encoding: gzip\r\n\r\n".encode())
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        if head.startswith(b"http/1.1 204"):  # behind a cache, work that nobody watches is given up
            return await self.get(path)
        assert head.startswith(b"http/1.1 200"), head
        body = await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
        self.used = time.monotonic()
        return body

    def close(self) -> None:
        if self.streams:
            self.streams[1].close()


def array(frame: bytes, key: str, name: str) -> np.ndarray:
    packed = json.loads(gzip.decompress(frame))["parts"][key]["data"][name]
    return np.frombuffer(base64.b64decode(packed["bdata"]), f"<{packed['dtype']}")
