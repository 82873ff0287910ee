"""The `spillover` command."""

import argparse
import contextlib
import errno
import runpy
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Sequence
from pathlib import Path

import spatial_core as sc
from spatial_ui.screens import ROOT

_SHAPEFILE_PARTS = {".shx", ".dbf", ".prj", ".cpg"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "spillover", description="A browser laboratory for spatial econometrics."
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="open the app on these maps")
    parser.add_argument(
        "--port", type=int, default=8501, metavar="N", help="port to listen on (default 8501)"
    )
    parser.add_argument("--host", default="127.0.0.1", metavar="H", help="0.0.0.0 lets other machines in")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--version", action="version", version=f"spillover {sc.__version__}")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    try:
        _require_free(options.host, options.port)
        _serve(options, _publish(options.files))
    except sc.InputError as error:
        sys.exit(f"spillover: {error}")


def _require_free(host: str, port: int) -> None:
    if not 0 < port < 65536:
        raise sc.InputError(f"{port} is not a port. Choose one from 1024 to 65535.")
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise sc.InputError(
                f"port {port} is in use. Choose another, such as --port {port + 1}."
            ) from None
        raise sc.InputError(f"cannot listen on {host}, port {port}. Check --host and --port.") from None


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
    from spatial_ui import uploads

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


def _serve(options: argparse.Namespace, path: str) -> None:
    host = "127.0.0.1" if options.host == "0.0.0.0" else options.host
    address = f"http://{f'[{host}]' if ':' in host else host}:{options.port}/{path}"
    print(f"Spillover is at {address}\nPress Ctrl+C to stop.", flush=True)
    if not options.no_browser:
        threading.Thread(target=_open_when_up, args=(host, options.port, address), daemon=True).start()
    # Streamlit's own welcome would ask another host for this machine's public address.
    flags = [f"--server.address={options.host}", f"--server.port={options.port}", "--server.headless=true"]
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
