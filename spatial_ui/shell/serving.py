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


REACH = Reach()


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
