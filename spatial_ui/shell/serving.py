"""Where this server can be reached."""

import errno
import ipaddress
import socket
from dataclasses import dataclass

import ifaddr

import spatial_core as sc

_VIRTUAL = ("docker", "br-", "veth", "virbr", "vbox", "vmnet", "tun", "utun")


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


def require_free(host: str, port: int) -> None:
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
