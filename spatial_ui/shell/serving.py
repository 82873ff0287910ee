"""Where this server can be reached."""

import contextlib
import errno
import gc
import ipaddress
import socket
import sys
from dataclasses import dataclass

import ifaddr

import spatial_core as sc

_VIRTUAL = ("docker", "br-", "veth", "virbr", "vbox", "vmnet", "tun", "utun")
_USUAL_PORTS = range(8501, 8701)
_WINDOWS_TAKEN = (errno.EACCES, 10013, 10048)  # the last two are WSAEACCES and WSAEADDRINUSE


@dataclass
class Reach:
    """`public` was named on the command line, and `network` is what other machines can use."""

    public: str = ""
    network: str = ""
    base_path: str = ""
    keep_uploads: float = 30 * 60
    """The seconds that an upload outlasts its last tab."""
    shared: bool = True
    """False on one's own machine: on loopback, with no sign of a proxy and no limit on keeping uploads."""
    asked_to_expire: bool = False


REACH = Reach()


def settle(host: str | None, base_path: str) -> None:
    """Decide, from where the server listens, whether it serves others."""
    REACH.base_path = base_path
    REACH.shared = not is_loopback(host) or bool(base_path or REACH.public or REACH.asked_to_expire)


def is_loopback(host: str | None) -> bool:
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


def route(path: str) -> str:
    """st.App does not put the base path before our routes, so we do."""
    return "/" + "/".join(filter(None, [REACH.base_path.strip("/"), path]))


def url(host: str, port: int, base_path: str = "") -> str:
    base = base_path.strip("/")
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/{base}{'/' if base else ''}"


def own_addresses() -> list[str]:
    """This machine's IPv4 addresses, the likeliest first.

    They are read from its interfaces: nothing is sent.
    """
    found = [
        (adapter.name.lower().startswith(_VIRTUAL), ipaddress.ip_address(address.ip))
        for adapter in ifaddr.get_adapters()
        for address in adapter.ips
        if isinstance(address.ip, str)
    ]
    found.sort(key=lambda pair: (pair[1].is_link_local, pair[0]))
    return [str(address) for _, address in found if not address.is_loopback]


def free_port(host: str, asked: int | None) -> int:
    """The port that was asked for, or else the first free one from 8501 on."""
    if asked is not None and not 0 < asked < 65536:
        raise sc.InputError(f"{asked} is not a port. Choose one from 1024 to 65535.")
    ports = _USUAL_PORTS if asked is None else [asked]
    for port in ports:
        if not _is_taken(host, port):
            return port
    raise sc.InputError(f"port {ports[0]} is in use. Choose another, such as --port {ports[-1] + 1}.")


def send_without_delay() -> None:
    """Turn Nagle's algorithm off on the listening socket, whose connections inherit that.

    An answer is written in two pieces. The second would wait 40 ms or more for the first to be acknowledged.
    Streamlit makes the socket in a way that asyncio does not know for TCP, and does not hand it out.
    """
    for found in gc.get_objects():
        if type(found) is socket.socket:
            with contextlib.suppress(OSError):  # it is closed, or of another kind
                found.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _is_taken(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        # Windows answers "access denied" for a port that is reserved, or held exclusively.
        if error.errno == errno.EADDRINUSE or (sys.platform == "win32" and error.errno in _WINDOWS_TAKEN):
            return True
        raise sc.InputError(f"cannot listen on {host}, port {port}. Check --host and --port.") from None
    return False
