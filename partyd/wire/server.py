"""What both daemons do to serve: mutual TLS, the gate, health, metrics, and a clean stop."""

import asyncio
import fcntl
import logging
import signal
import threading
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version

import grpc
from grpc_health.v1 import health, health_pb2_grpc

from partyd.base.errors import ConfigError
from partyd.base.files import private_folder, write_failure
from partyd.base.tasks import stop
from partyd.grid.binding import loopback_warning
from partyd.grid.daemon_config import DaemonConfig, Pem
from partyd.grid.grid_file import Grid
from partyd.grid.identity import Identity
from partyd.wire.channels import KEEPALIVE, ignore_no_proxy
from partyd.wire.gate import Call, Gate, Rules
from partyd.wire.links import Links
from partyd.wire.metrics.recorder import Recorder
from partyd.wire.pb.session_pb2 import DaemonStatus, Nothing
from partyd.wire.pb.session_pb2_grpc import MemberServicer, add_MemberServicer_to_server
from partyd.wire.probe import answer_probes, lock_path
from partyd.wire.tls.renewal import OwnCertificate
from partyd.wire.versions import NEWEST_WIRE_VERSION, WIRE_VERSION

log = logging.getLogger(__name__)

_EVERY_DAEMON: Rules = {
    "gridid3.v1.Member": {"operator", "coordinator", "party"},
    "grpc.health.v1.Health": {"operator", "coordinator", "party"},
}
_OPTIONS = [
    *KEEPALIVE,
    ("grpc.http2.min_ping_interval_without_data_ms", 1_000),
    ("grpc.http2.max_ping_strikes", 0),
    ("grpc.so_reuseport", 0),
]
_WIND_UP_SECONDS = 3


@dataclass
class Serving:
    """What a daemon's services are given."""

    server: grpc.aio.Server
    links: Links
    metrics: Recorder
    at_stop: list[Callable[[], Awaitable[None]]] = field(default_factory=list)  # for work that no call waits for


class _Member(MemberServicer):
    def __init__(self, name: str, grid: Grid) -> None:
        self._status = DaemonStatus(
            name=name,
            release=version("gridid3"),
            wire_version=WIRE_VERSION,
            newest_wire_version=NEWEST_WIRE_VERSION,
            grid_digest=grid.digest,
        )

    async def Hello(self, request: Nothing, context: Call) -> DaemonStatus:
        return self._status


async def serve(
    name: str,
    config: DaemonConfig,
    grid: Grid,
    rules: Rules,
    add_services: Callable[[Serving], None],
    on_denial: Callable[[str, str], None] = lambda caller, method: None,
) -> None:
    """Serve until SIGTERM or SIGINT."""
    gate = Gate(name, config.grid, grid, {**_EVERY_DAEMON, **rules}, on_denial)
    certificate = OwnCertificate(config.tls, Identity.of_daemon(name), gate.is_revoked)
    if config.proxy:
        ignore_no_proxy()
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)

    server = grpc.aio.server(interceptors=[gate], options=_OPTIONS)
    address = config.listen or grid.address(name)
    _bind(server, address, certificate)
    with _sole_use_of_state(config), ExitStack() as stack:
        links = Links(name, grid, config, certificate.in_use.pem, gate.revoked)
        certificate.on_renewal.append(links.renew)
        if config.metrics:
            from partyd.wire.metrics.port import serving_metrics  # slow to load
            from partyd.wire.metrics.prometheus import PrometheusRecorder

            gate.metrics = recorder = PrometheusRecorder(name, certificate, links)
            port = serving_metrics(config.metrics.listen, config, recorder.registry, certificate, gate.admit_scrape)
            stack.enter_context(port)
        add_services(serving := Serving(server, links, gate.metrics))
        add_MemberServicer_to_server(_Member(name, grid), server)
        health_pb2_grpc.add_HealthServicer_to_server(health.aio.HealthServicer(), server)
        await server.start()
        log.info(f"listening on {address}")
        threading.Thread(target=_warn_of_loopback, args=[name, config, grid], daemon=True).start()
        chores = [asyncio.create_task(links.watch()), asyncio.create_task(certificate.watch())]
        chores.append(asyncio.create_task(answer_probes(config.state)))
        await stopping.wait()
        await stop(chores)
        for end in serving.at_stop:
            await end()
        await server.stop(0.5)
        await links.close()
        await _wind_up()
    log.info("stopped")


async def _wind_up() -> None:
    """gRPC's `stop` cancels the handlers and does not wait for them. They still write to the state folder."""
    if others := asyncio.all_tasks() - {asyncio.current_task()}:
        _, late = await asyncio.wait(others, timeout=_WIND_UP_SECONDS)
        if late:
            log.warning(f"cutting off {len(late)} task(s) that did not end in {_WIND_UP_SECONDS} s")


def _bind(server: grpc.aio.Server, address: str, certificate: OwnCertificate) -> None:
    def settings(pem: Pem) -> grpc.ServerCertificateConfiguration:
        ca, chain, key = pem
        return grpc.ssl_server_certificate_configuration([(key, chain)], ca)

    renewed: deque[grpc.ServerCertificateConfiguration] = deque(maxlen=1)
    certificate.on_renewal.append(lambda pem: renewed.append(settings(pem)))
    # gRPC asks before each handshake. Connections that are open stay as they are.
    credentials = grpc.dynamic_ssl_server_credentials(
        settings(certificate.in_use.pem),
        lambda: renewed.pop() if renewed else None,  # type: ignore[arg-type, return-value]
        require_client_authentication=True,
    )
    try:
        server.add_secure_port(address, credentials)
    except RuntimeError:
        raise ConfigError(
            f"Cannot listen on {address}: the port is taken, or that address is not this host's. "
            "Stop what uses the port, or set `listen` to the address to bind."
        ) from None


def _warn_of_loopback(name: str, config: DaemonConfig, grid: Grid) -> None:
    if warning := loopback_warning(name, config, grid):
        log.warning(warning)


@contextmanager
def _sole_use_of_state(config: DaemonConfig) -> Iterator[None]:
    path = lock_path(private_folder(config.state))
    try:
        path.touch(mode=0o600)
    except OSError as error:
        raise write_failure(path, error) from None
    with path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConfigError(
                f"Another daemon uses {config.state}. Stop it, or give this one its own `state`."
            ) from None
        for draft in config.state.rglob(".draft-*"):  # left by a kill in mid-write
            draft.unlink()
        yield
