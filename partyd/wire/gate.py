"""Who may call what. Every RPC of both daemons passes this gate, and one that no rule names is denied to all."""

import functools
import inspect
import logging
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path
from typing import Any, Literal, NoReturn

import grpc

from partyd.wire.certificates import serial_of
from partyd.wire.errors import Denied, GridError, OpenError, Unreachable
from partyd.wire.files import stamp
from partyd.wire.grid import Grid, load_grid
from partyd.wire.identity import Identity

log = logging.getLogger(__name__)

Call = grpc.aio.ServicerContext[Any, Any]
Role = Literal["operator", "coordinator", "party", "client"]  # the operator holds the daemon's own certificate
Rules = Mapping[str, set[Role]]  # by the service's full name

_MAX_DETAIL = 2000  # gRPC drops a status with over 8 KB, and escapes each byte that is not ASCII

_HANDLERS: dict[str, Callable[..., Any]] = {
    "unary_unary": grpc.unary_unary_rpc_method_handler,
    "unary_stream": grpc.unary_stream_rpc_method_handler,
    "stream_unary": grpc.stream_unary_rpc_method_handler,
    "stream_stream": grpc.stream_stream_rpc_method_handler,
}


@functools.lru_cache(1024)
def _parse(common_name: bytes, pem: bytes) -> tuple[Identity | None, int]:
    return Identity.parse(common_name.decode(errors="replace")), serial_of(pem)


def _credentials(call: Call) -> tuple[Identity | None, int]:
    facts: Mapping[str, Any] = call.auth_context()
    return _parse(facts.get("x509_common_name", [b""])[0], facts["x509_pem_cert"][0])


def caller_of(call: Call) -> Identity:
    """The caller, as its certificate names it."""
    identity, _ = _credentials(call)
    assert identity  # or the gate would have denied it
    return identity


def for_outsiders(me: str, error: GridError) -> str:
    """What others may hear of an error."""
    if isinstance(error, OpenError):
        return str(error)
    return f"{me} cannot go on: {error.public}. Its own log and `partyd status` give the details and the mend."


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

    def _current_grid(self) -> Grid:
        """Removing a party or revoking a certificate takes effect without a restart."""
        try:
            if (now := stamp(self._grid_file)) != self._stamp:
                self._stamp = now
                self._grid = load_grid(self._grid_file)
        except GridError as error:
            log.warning(f"keeping the earlier grid file: {error}")
        return self._grid

    def _role(self, identity: Identity | None, serial: int) -> Role:
        grid = self._current_grid()
        if identity is None:
            raise Denied("its certificate names no member of a grid")
        if any(serial == int(revoked, 16) for revoked in grid.revoked):
            raise Denied("its certificate is revoked")
        if identity.role == "party" and identity.name not in grid.names:
            raise Denied("the grid file does not list it")
        if identity.role == "client" and identity.party != self._me.name:
            raise Denied(f"it is a client of {identity.party}")
        return "operator" if identity == self._me else identity.role

    async def _admit(self, method: str, call: Call) -> Role:
        identity, serial = _credentials(call)
        allowed = self._rules.get(method.split("/")[1], set())
        try:
            if (role := self._role(identity, serial)) not in allowed:
                raise Denied(f"that call is only for: {', '.join(sorted(allowed))}")
        except Denied as reason:
            who = str(identity or "an unknown caller")
            log.warning(message := f"{self._me} denied {method} to {who}: {reason}.")
            self._on_denial(who, method)
            await call.abort(grpc.StatusCode.PERMISSION_DENIED, message)
        return role

    async def _refuse(self, call: Call, role: Role, error: Exception) -> NoReturn:
        """gRPC would send an exception's text to the caller, and that may quote data."""
        if not isinstance(error, GridError):
            log.error("a call failed", exc_info=error)
            error = GridError(f"{self._me} hit an internal fault; see its log.")
        else:
            log.warning(error)
        codes = {Denied: grpc.StatusCode.PERMISSION_DENIED, Unreachable: grpc.StatusCode.ABORTED}
        message = str(error) if role == "operator" else for_outsiders(self._me.name, error)
        detail = message.encode()[:_MAX_DETAIL].decode(errors="ignore")
        await call.abort(codes.get(type(error), grpc.StatusCode.FAILED_PRECONDITION), detail)

    async def intercept_service(self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any) -> Any:
        method = handler_call_details.method
        if method not in self._guarded:
            if (handler := await continuation(handler_call_details)) is None:
                return None
            kind = next(kind for kind in _HANDLERS if getattr(handler, kind))
            guarded = self._guard(method, getattr(handler, kind))
            self._guarded[method] = _HANDLERS[kind](guarded, handler.request_deserializer, handler.response_serializer)
        return self._guarded[method]

    def _guard(self, method: str, behaviour: Callable[[Any, Call], Awaitable[Any]]) -> Callable[..., Any]:
        assert inspect.iscoroutinefunction(behaviour)  # streams write to the call, so that cancelling reaches them

        async def guarded(request: Any, call: Call) -> Any:
            role = await self._admit(method, call)
            try:
                return await behaviour(request, call)
            except grpc.aio.BaseError:  # the call is aborted, or its caller is gone
                raise
            except Exception as error:
                await self._refuse(call, role, error)

        return guarded
