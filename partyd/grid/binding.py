"""Noticing that a daemon listens where only its own host can reach it."""

import ipaddress
import socket

from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid
from partyd.grid.identity import COORDINATOR


def loopback_warning(name: str, config: DaemonConfig, grid: Grid) -> str | None:
    """This looks up host names, which has no time limit."""
    address = config.listen or grid.address(name)
    if not (bound := _loopback_of(address)):
        return None
    host, _, port = address.rpartition(":")
    # Debian and its kin map the host's own name to 127.0.1.1. Other hosts know that name by another address.
    is_disguised = host != bound and bound == "127.0.1.1"
    if not is_disguised and all(_loopback_of(grid.address(member)) for member in [COORDINATOR, *grid.members]):
        return None
    place = address if host.strip("[]") == bound else f"{address}, which is {bound} on this host"
    return (
        f"{name} listens only on {place}. Other hosts cannot reach a loopback address. "
        f"Unless a tunnel on this host passes their calls on, set `listen: 0.0.0.0:{port}` in its config."
    )


def _loopback_of(address: str) -> str | None:
    """The first IP address that this stands for, if all of them are loopback."""
    try:
        entries = socket.getaddrinfo(address.rpartition(":")[0].strip("[]"), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return None
    found = [str(entry[4][0]) for entry in entries]
    return found[0] if all(ipaddress.ip_address(one).is_loopback for one in found) else None
