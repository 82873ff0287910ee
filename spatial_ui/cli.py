"""The `spillover` command."""

import argparse
import contextlib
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
from spatial_ui.lessons import shelf
from spatial_ui.shell import serving
from spatial_ui.shell.screens import ROOT

_EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_SHAPEFILE_PARTS = {".shx", ".dbf", ".prj", ".cpg"}


def parser() -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(
        "spillover",
        description="A browser laboratory for spatial econometrics.",
        epilog="Without a browser, spillover report writes an analysis and spillover export saves a "
        "screen as a web page. Each has its own --help.",
    )
    add = command.add_argument
    add(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="open the app on these maps, and offer them to all",
    )
    add("--port", type=int, default=8501, metavar="N", help="port to listen on (default 8501)")
    add("--host", default="127.0.0.1", metavar="H", help="0.0.0.0 lets other machines in")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--lessons", type=Path, metavar="DIR", help="offer the lesson files (.txt) of this folder")
    add("--public-url", metavar="URL", help="the address to give out, for links and QR codes")
    add("--base-path", default="", metavar="PATH", help="serve under this path, as behind a proxy")
    add("--version", action="version", version=f"spillover {sc.__version__}")
    return command


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        if list(arguments[:1]) == ["report"]:
            from spatial_ui.report import command

            return command.main(arguments[1:])
        if list(arguments[:1]) == ["export"]:
            from spatial_ui.standalone import command as export

            return export.main(arguments[1:])
        options = parser().parse_args(arguments)
        serving.require_free(options.host, options.port)
        if options.lessons:
            shelf.add_folder(options.lessons)
        _serve(options, _publish(options.files))
    except sc.InputError as error:
        sys.exit(f"spillover: {error}")


def _needs_a_map(file: Path) -> bool:
    """Whether this is a weights file, or a table without coordinates."""
    try:
        if file.suffix.lower() in (".csv", ".xlsx", ".gal", ".gwt"):
            sc.read(file)
    except sc.InputError as error:
        return getattr(error, "keyword", "onto") == "onto"
    return False


def _publish(files: list[Path]) -> str:
    """Offer the files as data sets, and return the address that shows the first."""
    from spatial_ui.inputs import uploads

    groups: list[list[Path]] = []
    for file in sorted(files, key=lambda file: file.suffix.lower() in _SHAPEFILE_PARTS):
        owners = [g for g in groups if g[0].with_suffix("") == file.with_suffix("")]
        if owners and file.suffix.lower() in _SHAPEFILE_PARTS:
            owners[0].append(file)
        elif groups and _needs_a_map(file):
            groups[-1].append(file)
        else:
            groups.append([file])
    for group in groups:
        with contextlib.suppress(sc.AmbiguousInput):  # the app asks it
            sc.read(group)
    names = [uploads.publish(group).name for group in groups]
    return f"data?data={names[0]}" if names else ""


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
