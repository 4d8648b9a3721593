"""Who may call what. Every RPC of both daemons passes this gate, and one that no rule names is denied to all."""

import functools
import inspect
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, NoReturn

import grpc
from cryptography import x509
from google.protobuf.message import DecodeError

from partyd.base.errors import Denied, GridError, OpenError, PeerError, Unavailable, Unreachable
from partyd.base.files import stamp
from partyd.grid.grid_file import Grid, load_grid
from partyd.grid.identity import Identity
from partyd.grid.revoked import Revoked
from partyd.wire import pieces
from partyd.wire.metrics.recorder import Outcome, Recorder, outcome_of
from partyd.wire.pb.peer_pb2 import Fragment
from partyd.wire.tls.certificates import common_name

log = logging.getLogger(__name__)

Call = grpc.aio.ServicerContext[Any, Any]
Role = Literal["operator", "coordinator", "party", "client", "monitor"]  # the operator has the daemon's certificate
Rules = Mapping[str, set[Role]]  # by the service's full name

_SCRAPERS: set[Role] = {"operator", "monitor"}
_MAX_DETAIL = 2000  # gRPC drops a status with over 8 KB, and escapes each byte that is not ASCII

_HANDLERS: dict[str, Callable[..., Any]] = {
    "unary_unary": grpc.unary_unary_rpc_method_handler,
    "unary_stream": grpc.unary_stream_rpc_method_handler,
    "stream_unary": grpc.stream_unary_rpc_method_handler,
    "stream_stream": grpc.stream_stream_rpc_method_handler,
}


class _Credentials(NamedTuple):
    identity: Identity | None
    certificate: x509.Certificate
    expires: float


@functools.lru_cache(1024)
def _parse(common_name: bytes, pem: bytes) -> _Credentials:
    identity, certificate = Identity.parse(common_name.decode(errors="replace")), x509.load_pem_x509_certificate(pem)
    return _Credentials(identity, certificate, certificate.not_valid_after_utc.timestamp())


def _credentials(call: Call) -> _Credentials:
    facts: Mapping[str, Any] = call.auth_context()
    return _parse(facts.get("x509_common_name", [b""])[0], facts["x509_pem_cert"][0])


def caller_of(call: Call) -> Identity:
    """The caller, as its certificate names it."""
    identity = _credentials(call).identity
    assert identity  # or the gate would have denied it
    return identity


def for_outsiders(me: str, error: GridError) -> str:
    """What others may hear of an error."""
    if isinstance(error, OpenError):
        return str(error)
    return f"{me} cannot go on: {error.public}. Its own log gives the details and the mend."


async def _answer_in_pieces(handler: Any, _: object, call: Call) -> None:
    await call.write(Fragment())
    request = handler.request_deserializer(await pieces.receive(call))
    await pieces.send(call, handler.response_serializer(await handler.unary_unary(request, call)))


class Gate(grpc.aio.ServerInterceptor):
    def __init__(
        self, me: str, grid_file: Path, grid: Grid, rules: Rules, on_denial: Callable[[str, str], None]
    ) -> None:
        self._me = Identity.of_daemon(me)
        self._grid_file = grid_file
        self._grid = grid
        self._stamp = stamp(grid_file)
        self._rules = rules
        self._on_denial = on_denial
        self._guarded: dict[str, Any] = {}
        self._streams: set[str] = set()
        self._reloading = threading.Lock()  # scrapes come on threads of their own
        self.metrics = Recorder()

    def _current_grid(self) -> Grid:
        """Removing a party or revoking a certificate takes effect without a restart."""
        try:
            with self._reloading:
                if (now := stamp(self._grid_file)) != self._stamp:
                    self._stamp = now
                    self._grid = load_grid(self._grid_file)
        except GridError as error:
            log.warning(f"keeping the earlier grid file: {error}")
        return self._grid

    def revoked(self) -> Revoked:
        return self._current_grid().revoked_certificates

    def is_revoked(self, certificate: x509.Certificate) -> bool:
        return certificate in self.revoked()

    def _role(self, identity: Identity | None, certificate: x509.Certificate, expires: float) -> Role:
        grid = self._current_grid()
        if identity is None:
            raise Denied("its certificate names no member of a grid")
        if time.time() > expires:  # a connection outlives the handshake that checked this
            raise Denied("its certificate has expired")
        if certificate in grid.revoked_certificates:
            raise Denied("its certificate is revoked")
        if identity.role == "party" and identity.name not in grid.members:
            raise Denied("the grid file does not list it")
        if not identity.is_daemon and identity.party != self._me.name:
            raise Denied(f"it is a {identity.role} of {identity.party}")
        return "operator" if identity == self._me else identity.role

    def _check(self, method: str, credentials: _Credentials, allowed: set[Role]) -> Role:
        try:
            if (role := self._role(*credentials)) not in allowed:
                raise Denied(f"that call is only for: {', '.join(sorted(allowed))}")
        except Denied as reason:
            who = str(credentials.identity or "an unknown caller")
            log.warning(message := f"{self._me} denied {method} to {who}: {reason}.")
            self._on_denial(who, method)
            self.metrics.request(method, "denied", None)
            raise Denied(message) from None
        return role

    async def _admit(self, method: str, call: Call) -> Role:
        try:
            return self._check(method, _credentials(call), self._rules.get(method.split("/")[1], set()))
        except Denied as denial:
            await call.abort(grpc.StatusCode.PERMISSION_DENIED, str(denial))

    def admit_scrape(self, der: bytes) -> None:
        """Raise `Denied` unless the holder of this certificate, which TLS has verified, may read the metrics."""
        certificate = x509.load_der_x509_certificate(der)
        identity, expires = Identity.parse(common_name(certificate)), certificate.not_valid_after_utc.timestamp()
        self._check("/metrics", _Credentials(identity, certificate, expires), _SCRAPERS)

    async def _refuse(self, call: Call, role: Role, error: Exception) -> NoReturn:
        """gRPC would send an exception's text to the caller, and that may quote data."""
        if not isinstance(error, GridError):
            log.error("a call failed", exc_info=error)
            error = GridError(f"{self._me} hit an internal fault; see its log.")
        else:
            log.warning(error)
        codes = {Denied: grpc.StatusCode.PERMISSION_DENIED, Unreachable: grpc.StatusCode.ABORTED}
        codes[Unavailable] = grpc.StatusCode.ABORTED
        message = str(error) if role == "operator" else for_outsiders(self._me.name, error)
        detail = message.encode()[:_MAX_DETAIL].decode(errors="ignore")
        await call.abort(codes.get(type(error), grpc.StatusCode.FAILED_PRECONDITION), detail)

    async def intercept_service(self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any) -> Any:
        method = handler_call_details.method
        if method not in self._guarded and method.endswith(pieces.SUFFIX):
            plain = type(handler_call_details)(method.removesuffix(pieces.SUFFIX), ())  # gRPC takes no other type
            if (handler := await continuation(plain)) is None or not inspect.iscoroutinefunction(handler.unary_unary):
                return None
            guarded = self._guard(plain.method, functools.partial(_answer_in_pieces, handler), None)
            self._guarded[method] = _HANDLERS["stream_stream"](guarded, Fragment.FromString, Fragment.SerializeToString)
        elif method not in self._guarded:
            if (handler := await continuation(handler_call_details)) is None:
                return None
            kind = next(kind for kind in _HANDLERS if getattr(handler, kind))
            # Our handlers are coroutines, so that cancelling reaches them. Any other is a stub's unfilled method.
            if not inspect.iscoroutinefunction(getattr(handler, kind)):
                return None
            if kind != "unary_unary":
                self._streams.add(method)
            # A single request is parsed only once its caller is admitted.
            parse = handler.request_deserializer
            by_grpc, by_guard = (parse, None) if handler.request_streaming else (None, parse)
            guarded = self._guard(method, getattr(handler, kind), by_guard)
            self._guarded[method] = _HANDLERS[kind](guarded, by_grpc, handler.response_serializer)
        return self._guarded[method]

    def _guard(
        self, method: str, behaviour: Callable[[Any, Call], Awaitable[Any]], parse: Callable[[bytes], Any] | None
    ) -> Callable[..., Any]:
        async def guarded(request: Any, call: Call) -> Any:
            role = await self._admit(method, call)
            outcome: Outcome = "cancelled"
            started = time.monotonic()
            try:
                reply = await behaviour(parse(request) if parse else request, call)
                outcome = "ok"
                return reply
            except DecodeError:
                outcome = "failed"
                await self._refuse(call, role, PeerError(str(caller_of(call)), "sent a truncated or malformed message"))
            except grpc.aio.BaseError:  # the call is aborted, or its caller is gone
                raise
            except Exception as error:
                outcome = outcome_of(error)
                await self._refuse(call, role, error)
            finally:
                self.metrics.request(method, outcome, None if method in self._streams else time.monotonic() - started)

        return guarded
