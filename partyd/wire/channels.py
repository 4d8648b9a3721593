"""Calling another daemon: mutual TLS channels, and what their failures mean."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

import grpc

from partyd.base.errors import Denied, GridError, OpenError, Unreachable
from partyd.base.text import printable
from partyd.grid.daemon_config import DaemonConfig, Pem, TlsFiles
from partyd.grid.identity import Identity
from partyd.wire.pb.session_pb2 import Nothing
from partyd.wire.pb.session_pb2_grpc import MemberStub
from partyd.wire.pieces import MAX_MESSAGE_BYTES, MAX_REPLY_BYTES, PacedChannel

CALL_SECONDS = 20  # the deadline of a call that waits for nobody
START_SECONDS = 10  # how long a command that waits anyway gives its own daemon to start

Options = list[tuple[str, int | str]]

# A peer that is frozen or cut off shows within 5 + 15 seconds, however busy Python is at either end.
# A ping waits behind all that is under way, so senders keep that short: see `pieces`.
KEEPALIVE: Options = [
    ("grpc.keepalive_time_ms", 5_000),
    ("grpc.keepalive_timeout_ms", 15_000),
    ("grpc.http2.ping_timeout_ms", 15_000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
]

# Text in gRPC's description of a failed connection, and the cause that it stands for.
_CAUSES = [
    ("certificate has expired", "its certificate has expired. It must renew it"),
    ("not yet valid", "its certificate is not valid yet. Check both clocks"),
    (
        "hostname verification",
        "the certificate there lacks the dialled name {name}. Check the address in the grid file",
    ),
    ("unsupported certificate purpose", "its certificate is not for server use. `partyd doctor` there tells more"),
    ("certificate_verify_failed", "its certificate is from another CA. Both must use the grid's CA"),
    ("http proxy", "the proxy does not pass the connection on. Check `proxy`, and the proxy's rules"),
    ("connection refused", "nothing listens there. Start its daemon, or check the address"),
    ("deadline exceeded", "the call timed out. It is overloaded, frozen or cut off; ask again"),
    ("errors resolving", "that host name is unknown. Check the address in the grid file"),
]


def ignore_no_proxy() -> None:
    """gRPC lets `no_proxy` overrule even a proxy that it is given, unless this variable of its own is set.

    Call this before any thread can be reading the environment.
    """
    os.environ["no_grpc_proxy"] = "no-host.invalid"  # noqa: SIM112


def _settings(name: str, pem: Pem, proxy: str | None) -> tuple[grpc.ChannelCredentials, Options]:
    ca, certificate, key = pem
    options: Options = [
        *KEEPALIVE,
        # The server must prove that it is this daemon. A host name would not tell apart two that share a host.
        ("grpc.ssl_target_name_override", Identity.of_daemon(name).common_name),
        ("grpc.http_proxy", proxy) if proxy else ("grpc.enable_http_proxy", 0),
        ("grpc.initial_reconnect_backoff_ms", 200),
        ("grpc.min_reconnect_backoff_ms", 20_000),  # despite its name, the time allowed for connecting
        ("grpc.max_reconnect_backoff_ms", 2_000),
        ("grpc.dns_min_time_between_resolutions_ms", 1_000),
        ("grpc.enable_retries", 0),
        ("grpc.service_config_disable_resolution", 1),
        ("grpc.use_local_subchannel_pool", 1),
    ]
    return grpc.ssl_channel_credentials(ca, key, certificate), options


def dial(name: str, address: str, tls: TlsFiles, proxy: str | None = None) -> grpc.Channel:
    """A blocking channel to the daemon of this name."""
    credentials, options = _settings(name, tls.read(), proxy)
    roomy = {**dict(options), "grpc.max_receive_message_length": MAX_REPLY_BYTES}  # only a party's own users dial so
    return cast(grpc.Channel, PacedChannel(grpc.secure_channel(f"dns:///{address}", credentials, list(roomy.items()))))


def dial_async(name: str, address: str, pem: Pem, proxy: str | None = None) -> grpc.aio.Channel:
    channel = grpc.aio.secure_channel(f"dns:///{address}", *_settings(name, pem, proxy))
    return cast(grpc.aio.Channel, PacedChannel(channel))


def explain(name: str, address: str, error: grpc.RpcError) -> GridError:
    """Turn a failed call into an error that names the daemon, the cause and the mend."""
    code, details = error.code(), printable(error.details() or "")
    if code == grpc.StatusCode.PERMISSION_DENIED:
        return Denied(details)
    if code == grpc.StatusCode.FAILED_PRECONDITION:
        return OpenError(details)
    if code == grpc.StatusCode.ABORTED:  # the daemon answers, and another that it needs does not
        return Unreachable(name, details)
    if code == grpc.StatusCode.UNIMPLEMENTED:
        return OpenError(f"{name} does not know this call. Run the same gridid3 release on both sides.")
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED:
        return OpenError(f"A message to or from {name} was over 4 MiB. Send less at a time, from the same release.")
    causes = (cause for clue, cause in _CAUSES if clue in details.lower())
    cause = next(causes, "it is down, frozen or cut off, or it refuses our certificate. `partyd doctor` tells which")
    cause = cause.format(name=Identity.of_daemon(name).common_name)
    return Unreachable(name, f"{name} does not answer at {address}: {cause}.")


@contextmanager
def calling(name: str, address: str, tls: TlsFiles | None = None) -> Iterator[None]:
    """Explain any call that fails in this block. A server hangs up on a bad certificate, so `tls` is checked here."""
    try:
        yield
    except grpc.RpcError as error:
        if tls and error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.INTERNAL):
            _check_files(tls)
        raise explain(name, address, error) from None


def _check_files(tls: TlsFiles) -> None:
    from partyd.wire.tls.certificates import check_own, common_name, parse_certificates  # slow to load

    if identity := Identity.parse(common_name(parse_certificates(tls.read()[1], tls.certificate)[0])):
        check_own(tls, identity)


@contextmanager
def own_daemon(config: DaemonConfig, name: str, listed: str, patience: float = 0) -> Iterator[grpc.Channel]:
    """A channel for a command of the daemon's own operator. It waits `patience` seconds for the daemon to start."""
    address = config.local_address(listed)
    with dial(name, address, config.tls) as channel, calling(name, address, config.tls):
        if patience:
            with suppress(grpc.RpcError):  # the command's own call then says what is wrong
                MemberStub(channel).Hello(Nothing(), wait_for_ready=True, timeout=patience)
        yield channel
