"""The port that Prometheus scrapes: HTTPS, with a client's certificate that the gate admits.

The client library's own server would admit any certificate of the CA, and so every other organisation. This one has
threads of its own, so that a daemon that is busy with a round still answers.
"""

import logging
import socket
import socketserver
import ssl
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler

from partyd.base.errors import ConfigError, Denied
from partyd.grid.daemon_config import DaemonConfig, Pem
from partyd.wire.tls.renewal import OwnCertificate

log = logging.getLogger(__name__)

Admit = Callable[[bytes], None]  # given a caller's certificate, it may raise `Denied`

_CONNECTIONS = 16
_PATIENCE_SECONDS = 5
_QUIET_SECONDS = 60


@contextmanager
def serving_metrics(
    address: str, config: DaemonConfig, registry: CollectorRegistry, certificate: OwnCertificate, admit: Admit
) -> Iterator[None]:
    context = _context(config, certificate.in_use.pem)
    try:
        port = _Port(address, context, registry, admit)
    except (OSError, UnicodeError):
        raise ConfigError(
            f"Cannot serve metrics on {address}: the port is taken, or that address is not this host's. "
            "Stop what uses the port, or change `metrics.listen`."
        ) from None

    def renew(pem: Pem) -> None:
        try:
            port.context = _context(config, pem)
        except ConfigError as error:
            log.error(f"the metrics port keeps the earlier certificate: {error}")

    certificate.on_renewal.append(renew)
    with port:
        threading.Thread(target=port.serve_forever, args=[0.25], daemon=True).start()
        log.info(f"serving metrics on {address}")
        try:
            yield
        finally:
            port.shutdown()


def _context(config: DaemonConfig, pem: Pem) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.verify_mode = ssl.CERT_REQUIRED
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # `ca` may hold just a company's intermediate
    try:
        context.load_verify_locations(cadata=pem[0].decode())
        # Python takes a chain only from a file, and the state folder may be the one place that can be written.
        with tempfile.NamedTemporaryFile(dir=config.state, prefix=".draft-", buffering=0) as chain:
            chain.write(pem[1])
            context.load_cert_chain(chain.name, config.tls.key, password="")
    except OSError as error:
        raise ConfigError(
            f"Cannot serve metrics with {config.tls.certificate}: {error}. It needs room in {config.state}, "
            "and a key that Python's `ssl` takes, as one from `partyd request`."
        ) from None
    return context


class _Port(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = _CONNECTIONS

    def __init__(self, address: str, context: ssl.SSLContext, registry: CollectorRegistry, admit: Admit) -> None:
        self.context = context
        self.admit = admit
        self._free = threading.Semaphore(_CONNECTIONS)
        self._complained = float("-inf")
        host, _, number = address.rpartition(":")
        self.address_family, *_, place = socket.getaddrinfo(host.strip("[]"), number, type=socket.SOCK_STREAM)[0]
        super().__init__(place, _Scrape.factory(registry))  # type: ignore[arg-type]

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Callers that never finish a handshake can hold up scrapes, and not the daemon."""
        return self._free.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            request.settimeout(_PATIENCE_SECONDS)
            with suppress(OSError), self._secured(request) as secured:  # the caller is refused, or has gone
                super().finish_request(secured, client_address)
        finally:
            self._free.release()

    def _secured(self, plain: socket.socket) -> ssl.SSLSocket:
        try:
            return self.context.wrap_socket(plain, server_side=True)
        except ssl.SSLError as error:
            is_probe = isinstance(error, ssl.SSLEOFError)
            if not is_probe and time.monotonic() - self._complained > _QUIET_SECONDS:
                self._complained = time.monotonic()
                log.warning(
                    f"denied a connection to the metrics port: {error.reason}. It needs a monitor's certificate"
                )
            raise

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.exception("a scrape failed")


class _Scrape(MetricsHandler):
    """One request for each connection, as HTTP/1.0 has it."""

    server: _Port

    def do_GET(self) -> None:
        try:
            self.server.admit(self.connection.getpeercert(binary_form=True))
        except Denied as denial:
            self.send_error(HTTPStatus.FORBIDDEN, explain=str(denial))
            return
        if self.path.partition("?")[0] == "/metrics":
            super().do_GET()
        else:
            self.send_error(HTTPStatus.NOT_FOUND, explain="Ask for /metrics")

    def log_message(self, format: str, *words: Any) -> None:
        """The gate logs what it denies."""
