"""Loopback ports that are still free when a trial grid's daemons start."""

import random
import socket
from pathlib import Path

from partyd.base.errors import ConfigError

HOST = "127.0.0.1"


def reserve_ports(count: int) -> list[int]:
    """Pick ports that the kernel gives to no outgoing connection, and that no other trial grid has just taken."""
    ephemeral = _ephemeral_ports()
    candidates = [port for port in range(10_000, 65_536) if port not in ephemeral] or list(ephemeral)
    ports = []
    for port in random.SystemRandom().sample(candidates, min(len(candidates), 20 * count + 200)):
        if _reserve(port):
            ports.append(port)
        if len(ports) == count:
            return ports
    raise ConfigError(f"Cannot find {count} free ports on {HOST}. Check that the loopback interface is up.")


def _ephemeral_ports() -> range:
    try:
        low, high = map(int, Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split())
    except (OSError, ValueError):
        low, high = 32_768, 65_535
    return range(low, high + 1)


def _reserve(port: int) -> bool:
    """Leave the port in TIME_WAIT. For a minute a plain bind like this one fails, and a server's bind succeeds."""
    try:
        with socket.socket() as listener:
            listener.settimeout(5)
            listener.bind((HOST, port))
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.listen()
            with socket.create_connection((HOST, port), timeout=5) as caller:
                listener.accept()[0].close()  # the end that closes first keeps the port
                caller.recv(1)
    except OSError:
        return False
    return True
