"""The `spillover` command."""

import argparse
import re
import runpy
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Sequence
from pathlib import Path

import spatial_core as sc
from spatial_core.reading import projects
from spatial_ui import console
from spatial_ui.inputs import project_files, publishing, replies
from spatial_ui.lessons import shelf
from spatial_ui.maps import tiles
from spatial_ui.shell import serving
from spatial_ui.shell.screens import ROOT

_EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def parser() -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(
        "spillover",
        description="A browser laboratory for spatial econometrics.",
        epilog="Without a browser, spillover report writes an analysis, spillover export saves a screen or a "
        "lesson as web pages, spillover check tries a lesson and spillover grade marks homework. "
        "Each has its own --help.",
    )
    add = command.add_argument
    add(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="open the app on these maps, and offer them to all; tables and weights join their map; "
        "a .spillover file opens its analysis",
    )
    replies.add_flag(command)
    add("--port", type=int, metavar="N", help="port to listen on (default: 8501, or the next that is free)")
    add("--host", default="127.0.0.1", metavar="H", help="0.0.0.0 lets other machines in")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--lessons", type=Path, metavar="DIR", help="offer the lesson files (.txt) of this folder")
    add("--public-url", metavar="URL", help="the address to give out, for links and QR codes")
    add("--base-path", default="", metavar="PATH", help="serve under this path, as behind a proxy")
    add("--tiles", metavar="URL", help="map tiles for the atlas, with {z}, {x} and {y} in their address")
    add("--tiles-credit", metavar="TEXT", help="the attribution to show with those tiles")
    add(
        "--keep-uploads",
        type=_duration,
        metavar="TIME",
        help="remove an upload this long after its last tab has closed: minutes, or such as 90s, 12h, 7d "
        "(default: 30 on a shared server, and never on your own machine)",
    )
    add("--version", action="version", version=f"spillover {sc.__version__}")
    return command


def _duration(text: str) -> float:
    """In seconds."""
    given = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([smhd]?)", text.strip())
    if not given:
        raise argparse.ArgumentTypeError("give minutes, or a time such as 90s, 12h or 7d")
    return float(given[1]) * {"s": 1, "": 60, "m": 60, "h": 3600, "d": 86400}[given[2]]


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    console.spell_out_what_is_missing()
    try:
        if list(arguments[:1]) == ["report"]:
            from spatial_ui.report import command

            return command.main(arguments[1:])
        if list(arguments[:1]) == ["export"]:
            from spatial_ui.standalone import command as export

            return export.main(arguments[1:])
        if list(arguments[:1]) in (["check"], ["grade"]):
            from spatial_ui.lessons import commands

            return getattr(commands, arguments[0])(arguments[1:])
        options = parser().parse_args(arguments)
        tiles.use(options.tiles, options.tiles_credit)
        options.port = serving.free_port(options.host, options.port)
        if options.lessons:
            shelf.add_folder(options.lessons)
        if options.keep_uploads is not None:
            serving.REACH.keep_uploads = options.keep_uploads
            serving.REACH.asked_to_expire = True
        saved = [file for file in options.files if file.suffix.lower() == projects.SUFFIX]
        others = [file for file in options.files if file not in saved]
        addresses = [project_files.open_named(file) for file in saved]
        addresses.append(publishing.publish(others, replies.parsed(options.answer)))
        for file, address in zip(saved[1:], addresses[1:], strict=False):
            print(f"{file.name} is at /{address}")
        _serve(options, addresses[0])
    except sc.InputError as error:
        sys.exit(f"spillover: {error}")


def _announce(options: argparse.Namespace) -> None:
    """Settle and print the address to give out."""
    if options.public_url:
        if not re.fullmatch(r"https?://[^/?#\s]+(/[^?#\s]*)?", options.public_url):
            raise sc.InputError("--public-url must look like https://example.org/spillover/.")
        serving.REACH.public = options.public_url.rstrip("/") + "/"
    hosts = serving.own_addresses() if options.host in _EVERYWHERE else []
    urls = [serving.url(host, options.port, options.base_path) for host in hosts]
    serving.REACH.network = next(iter(urls), "")
    if given := serving.REACH.public or serving.REACH.network:
        print(f"Give your class this address: {given}")
    elif options.host in _EVERYWHERE:
        print("This machine is on no network, so others cannot reach it.")
    if urls[1:] and not options.public_url:
        print(f"If that fails, restart with --public-url and one of: {', '.join(urls[1:])}")


def _serve(options: argparse.Namespace, path: str) -> None:
    host = _EVERYWHERE.get(options.host, options.host)
    address = serving.url(host, options.port, options.base_path) + path
    _announce(options)
    print(f"Spillover is at {address}\nPress Ctrl+C to stop.", flush=True)
    if not options.no_browser:
        threading.Thread(target=_open_when_up, args=(host, options.port, address), daemon=True).start()
    # Streamlit's own welcome would ask another host for this machine's public address.
    flags = [f"--server.address={options.host}", f"--server.port={options.port}", "--server.headless=true"]
    if options.base_path:
        flags.append(f"--server.baseUrlPath={options.base_path.strip('/')}")
    sys.argv = ["streamlit", "run", str(ROOT / "app.py"), *flags, "--logger.hideWelcomeMessage=true"]
    runpy.run_module("streamlit", run_name="__main__")


def _open_when_up(host: str, port: int, address: str) -> None:
    for _ in range(300):
        try:
            socket.create_connection((host, port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            webbrowser.open(address)
            return


if __name__ == "__main__":
    main()
