"""Starting the app and driving it in Chromium, for tests and benchmarks."""

import contextlib
import hashlib
import os
import shutil
import socket
import subprocess
import sys
import time
import weakref
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--enable-unsafe-swiftshader",
]
IDLE = """() => document.querySelector('[data-testid=stApp]')?.dataset.testScriptState === 'notRunning'
    && document.querySelector('[data-testid=stMain] [data-testid=stElementContainer]') !== null
    && document.querySelector('[data-testid=stSkeleton]') === null
    && !document.querySelector(':is(.so-map, .so-chart, .so-reading, .so-slider):empty')
    && !document.querySelector('.so-map > .so-title:empty, [data-plotting]')
    && (document.documentElement.dataset.soFrames ?? 'current') === 'current'"""
_ANSWERED = (b"\x5a", b"\x82\x01")  # how Streamlit's requests for a run and for a place to upload begin
_UNANSWERED = weakref.WeakKeyDictionary()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def running(command, port, cwd=ROOT, **environment):
    """Run a server until the block ends. Yields the process."""
    process = subprocess.Popen(command, cwd=cwd, env=os.environ | environment, stdout=subprocess.DEVNULL)
    try:
        for _ in range(3000):
            assert process.poll() is None, "the server stopped"
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.03)
        yield process
    finally:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(5)
        process.kill()


def app_command(port, *arguments):
    return [sys.executable, "-m", "spatial_ui.cli", "--no-browser", "--port", str(port), *arguments]


@contextlib.contextmanager
def serving(*arguments, **environment):
    """The app on a free port. Yields its address."""
    port = free_port()
    with running(app_command(port, *arguments), port, **environment):
        yield f"http://127.0.0.1:{port}"


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


def watch(page):
    """Let `settle` know what the page still waits for. The page itself shows no sign of a script that is on
    its way, or of a run that the server has yet to begin, and a busy machine outlasts any fixed pause."""
    waiting = _UNANSWERED[page] = set()

    def asked(request):
        if request.resource_type == "document":
            waiting.clear()
        elif request.resource_type in ("script", "stylesheet", "font", "xhr"):
            waiting.add(request)

    def connected(channel):
        channel.on("framesent", lambda message: message.startswith(_ANSWERED) and waiting.add(channel))
        channel.on("framereceived", lambda _: waiting.discard(channel))
        channel.on("close", lambda _: waiting.discard(channel))

    page.on("request", asked)
    page.on("requestfinished", lambda request: waiting.discard(request))
    page.on("requestfailed", lambda request: waiting.discard(request))
    page.on("websocket", connected)


def settle(page, seconds=120):
    """Wait until nothing has been running, loading or drawing for half a second."""
    deadline, idle = time.monotonic() + seconds, 0
    while idle < 5:
        assert time.monotonic() < deadline, "the app is still running"
        page.wait_for_timeout(100)
        idle = idle + 1 if page.evaluate(IDLE) and not _UNANSWERED.get(page) else 0


def slow_down(page, milliseconds):
    """From now on, every answer to this page comes so much later."""
    session = page.context.new_cdp_session(page)
    session.send("Network.enable")
    unlimited = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    session.send("Network.emulateNetworkConditions", {"latency": milliseconds, **unlimited})


def slider(page, symbol):
    return page.locator(f"input[type=range][aria-label^='{symbol}']")


def map_pixels(page):
    """A digest of all maps on the screen."""
    pictures = page.locator(".so-map canvas").evaluate_all("all => all.map((canvas) => canvas.toDataURL())")
    assert pictures, "there is no map"
    return hashlib.sha256("".join(pictures).encode()).hexdigest()


def upload(page, *files):
    page.locator("[data-testid=stMain] input[type=file]").first.set_input_files(files)
    settle(page)


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.keyboard.type(option)
    page.get_by_role("option", name=option).first.click()
    page.keyboard.press("Escape")
    settle(page)


@contextlib.contextmanager
def two_copies_behind_nginx(folder):
    front, *copies = (free_port() for _ in range(3))
    shipped = (ROOT / "deploy/nginx.conf").read_text().replace("listen 8080", f"listen 127.0.0.1:{front}")
    shipped = shipped.replace("8511", str(copies[0])).replace("8512", str(copies[1]))
    shipped = shipped.replace("/var/cache/spillover", f"{folder}/cache")
    paths = "".join(
        f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    log = f"log_format copy '$cookie_spillover_copy $upstream_addr'; access_log {folder}/access.log copy;"
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{ worker_connections 4096; }} "
        f"http {{ {paths} {log} {shipped} }}"
    )
    with contextlib.ExitStack() as stack:
        for port in copies:
            stack.enter_context(running(app_command(port, "--base-path", "spillover"), port))
        stack.enter_context(running(["nginx", "-e", "stderr", "-c", folder / "nginx.conf"], front))
        yield f"http://127.0.0.1:{front}/spillover"
