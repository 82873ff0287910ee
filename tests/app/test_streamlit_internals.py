"""What we use of Streamlit beyond its documentation. A release that changes it fails here."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import streamlit
from streamlit.runtime import Runtime
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import ScriptRunContext
from streamlit.runtime.uploaded_file_manager import UploadedFile, UploadedFileRec

from spatial_ui.shell import assets, streamlit_side
from tests.browser.driving import ROOT, free_port


def test_every_name_that_our_styles_and_scripts_look_for_is_in_streamlits_page():
    def names(folder, *suffixes):
        files = [file for file in folder.rglob("*") if file.suffix in suffixes]
        return {name for file in files for name in re.findall(r"\bst[A-Z]\w+", file.read_text("utf-8"))}

    ours = names(Path(assets.__file__).parents[1] / "web", ".css", ".js")
    assert {"stMain", "stSidebar"} <= ours
    assert ours - names(Path(streamlit.__file__).parent / "static", ".js") == set()


def test_an_upload_is_released_from_streamlits_memory(monkeypatch):
    manager = MemoryUploadedFileManager("/upload")
    record = UploadedFileRec("id", "a.csv", "text/csv", b"x")
    manager.add_file("tab", record)
    context = type("Context", (), {"uploaded_file_mgr": manager, "session_id": "tab"})
    monkeypatch.setattr(streamlit_side, "get_script_run_ctx", lambda: context)
    assert manager.get_files("tab", ["id"]) == [record]
    streamlit_side._release([UploadedFile(record, None)])
    assert manager.get_files("tab", ["id"]) == []
    assert {"uploaded_file_mgr", "session_id"} <= {field.name for field in fields(ScriptRunContext)}


def test_the_runtime_tells_whether_a_tab_is_open():
    assert list(inspect.signature(Runtime.is_active_session).parameters) == ["self", "session_id"]


_REPORT_DELAY = """
import gc, os, socket, sys
from spatial_ui import cli
from spatial_ui.shell import frames

def report():
    listening = [s for s in gc.get_objects() if type(s) is socket.socket and s.family == socket.AF_INET]
    print([s.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY) != 0 for s in listening], flush=True)
    os._exit(0)

frames.version = report  # the server calls it as it starts
sys.argv = ["spillover", "--no-browser", "--port", sys.argv[1]]
cli.main()
"""


def test_the_servers_socket_exists_in_time_to_send_without_delay():
    command = [sys.executable, "-c", _REPORT_DELAY, str(free_port())]
    assert subprocess.check_output(command, cwd=ROOT, text=True, timeout=600).endswith("[True]\n")
