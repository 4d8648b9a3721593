"""Serving the console on loopback. No request is logged, so neither is the token."""

import logging
import socket
from collections.abc import Callable
from pathlib import Path

from waitress.server import create_server

from partyd.base.errors import ConfigError
from partyd.console.app import make_app
from partyd.console.guard import LOOPBACK, Guard
from partyd.console.proxy import Proxy

_THREADS = 8  # a page may wait for a daemon that does not answer
_MOST_BYTES = 64 << 10  # of a form, and of a request's headers


def serve(config_path: Path, port: int, proxy: Proxy | None, ready: Callable[[str, int], None]) -> None:
    """Until Ctrl-C. `ready` gets the address to open, and the port, which is any free one if `port` is 0."""
    app = make_app(config_path, proxy.approver_header if proxy else None)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise ConfigError(f"Cannot listen on port {port}: {error.strerror}. Give another --port, or none.") from None
    with listener:
        guard = Guard(app, port := listener.getsockname()[1], proxy)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        server = create_server(
            guard,
            sockets=[listener],
            threads=_THREADS,
            max_request_body_size=_MOST_BYTES,
            max_request_header_size=_MOST_BYTES,
            ident="partyd",
        )
        ready(guard.address, port)
        server.run()
