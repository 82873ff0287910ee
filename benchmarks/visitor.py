"""A visitor without a browser: it speaks the app's websocket protocol, to a server on this machine."""

import asyncio
import base64
import json
import time
import urllib.request
from typing import Any

import numpy as np
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect


class Visitor:
    """`shown` holds the data of each of our components by key, and `errors` any traceback or refusal."""

    def __init__(self, port: int, link: str) -> None:
        self.port = port
        self.screen, _, self.query = link.partition("?")
        self.shown: dict[str, dict[str, Any]] = {}
        self.ids: dict[str, str] = {}
        self.errors: list[str] = []
        self.session, self.moves = "", 0

    async def __aenter__(self) -> "Visitor":
        address = f"ws://127.0.0.1:{self.port}/_stcore/stream"
        self.socket = await connect(address, max_size=None, ping_interval=None, proxy=None, open_timeout=60)
        await self.rerun(BackMsg())
        return self

    async def __aexit__(self, *_: Any) -> None:
        await self.socket.close()

    async def move(self, name: str, value: Any) -> float:
        """Release a slider at a value. Returns the seconds until the screen is complete."""
        self.moves += 1
        message, start = BackMsg(), time.perf_counter()
        event = {"settings": {name: str(value)}, "dragging": False, "number": self.moves}
        message.rerun_script.widget_states.widgets.add(
            id=self.ids[f"slider-{name}"], json_value=json.dumps({"event": event})
        )
        await self.rerun(message)
        return time.perf_counter() - start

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
            key = element.bidi_component.id.split("-", 2)[2]
            self.ids[key], self.shown[key] = (
                element.bidi_component.id,
                json.loads(element.bidi_component.json),
            )
        elif kind == "file_uploader":
            self.ids["uploader"] = element.file_uploader.id
        elif kind == "exception":
            self.errors.append(element.exception.message)
        elif kind == "alert" and element.alert.format in (element.alert.ERROR, element.alert.WARNING):
            self.errors.append(element.alert.body)

    def array(self, key: str, name: str) -> np.ndarray:
        packed = self.shown[key][name]
        return np.frombuffer(base64.b64decode(packed["bdata"]), f"<{packed['dtype']}")
