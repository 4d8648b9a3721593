"""A large request and its reply travel in pieces, each sent once the one before has arrived.

A proxy or a VPN takes in megabytes that a thin link then needs minutes for, and all that shares the link waits behind
them: pings, handshakes, the coordinator's instructions. So no sender has more under way than the link clears in about
a second. Each call `M` with one request and one reply has a twin, `rpc MInPieces(stream Fragment) returns (stream
Fragment)`. The callee opens it with an empty fragment, and another confirms each piece but the last. A daemon that
lacks the twin gets the plain call.
"""

import asyncio
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from partyd.base.errors import OpenError
from partyd.wire.pb.peer_pb2 import Fragment

SUFFIX = "InPieces"
MAX_MESSAGE_BYTES = 4 << 20
MAX_REPLY_BYTES = 16 * MAX_MESSAGE_BYTES  # a batch of long labels is a large reply
FRAGMENT_BYTES = 3 << 20
LEAST_BYTES = 8 << 10  # which is never cut
FIRST_BYTES = 32 << 10  # what may be under way on a link that is yet to be measured
GROWTH = 4  # no more than this many times what has arrived, since a thin link may let a first burst through

_QUEUE_SECONDS = 1.0


def headroom(seconds: float) -> float:
    """How many times as much the link can have under way, if it took this long to arrive."""
    return _QUEUE_SECONDS / max(seconds, 1e-3)


def cut(data: bytes) -> Iterator[Fragment]:
    """Ask for each piece when the one before is confirmed, since that time sets its size."""
    size, start = FIRST_BYTES, 0
    while start + size < len(data):
        sent = time.monotonic()
        yield Fragment(data=data[start : start + size])
        start += size
        size = int(size * min(headroom(time.monotonic() - sent), GROWTH))
        size = min(max(size, LEAST_BYTES), FRAGMENT_BYTES)
    yield Fragment(data=data[start:], last=True)


def _add(whole: bytearray, piece: object, limit: int) -> bool:
    """Whether it was the last."""
    if not isinstance(piece, Fragment):
        raise OpenError("A message was truncated or malformed. Run the same gridid3 release on both sides.")
    whole += piece.data
    if len(whole) > limit:
        raise OpenError(f"A message was over {limit >> 20} MiB. Send less at a time, from the same release.")
    return piece.last


async def send(call: Any, data: bytes) -> None:
    """`call` is either end of an asynchronous stream of fragments."""
    for piece in cut(data):
        await call.write(piece)
        if not piece.last:
            await call.read()


async def receive(call: Any, limit: int = MAX_MESSAGE_BYTES) -> bytes:
    whole = bytearray()
    while not _add(whole, await call.read(), limit):
        await call.write(Fragment())
    return bytes(whole)


async def _ask(twin: Callable[..., Any], request: bytes, **options: Any) -> bytes:
    call = twin(**options)
    try:
        try:
            await call.read()  # gRPC hides why a call has ended if that happens during a write
            await send(call, request)
            reply = await receive(call)
        except (grpc.RpcError, asyncio.InvalidStateError):  # the call has ended, and reading tells why
            await call.read()
            raise
        await call.code()
        return reply
    finally:
        call.cancel()


def _ask_blocking(twin: Callable[..., Any], request: bytes, **options: Any) -> bytes:
    outgoing: queue.SimpleQueue[Fragment | None] = queue.SimpleQueue()
    call, whole = twin(iter(outgoing.get, None), **options), bytearray()
    try:
        next(call, None)
        for piece in cut(request):
            outgoing.put(piece)
            if not piece.last:
                next(call, None)
        while not _add(whole, next(call, None), MAX_REPLY_BYTES):
            outgoing.put(Fragment())
        call.code()
        return bytes(whole)
    finally:
        call.cancel()
        outgoing.put(None)


class _Method:
    """A stub's method with one request and one reply. Say `large_reply` if a small request may get one."""

    def __init__(self, channel: Any, name: str, plain: Any, parse: Callable[[bytes], Any]) -> None:
        self._channel, self._name, self._plain, self._parse = channel, name, plain, parse

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def __call__(self, request: Any, *, large_reply: bool = False, **options: Any) -> Any:
        if request.ByteSize() <= LEAST_BYTES and not large_reply:
            return self._plain(request, **options)
        twin = self._channel.stream_stream(self._name + SUFFIX, Fragment.SerializeToString, Fragment.FromString)
        if isinstance(self._channel, grpc.aio.Channel):
            return self._call(twin, request, options)
        with _unless_unknown():
            return self._parse(_ask_blocking(twin, request.SerializeToString(), **options))
        return self._plain(request, **options)

    async def _call(self, twin: Any, request: Any, options: dict[str, Any]) -> Any:
        with _unless_unknown():
            return self._parse(await _ask(twin, request.SerializeToString(), **options))
        return await self._plain(request, **options)


@contextmanager
def _unless_unknown() -> Iterator[None]:
    """Go on after this block if the daemon lacks the call in it."""
    try:
        yield
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.UNIMPLEMENTED:
            raise


class PacedChannel:
    """A channel, blocking or not, whose stubs send their large requests in pieces."""

    def __init__(self, channel: Any) -> None:
        self._channel = channel

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)

    def __enter__(self) -> "PacedChannel":
        return self

    def __exit__(self, *_: object) -> None:
        self._channel.close()

    def unary_unary(self, name: str, *words: Any, **options: Any) -> Any:
        plain = self._channel.unary_unary(name, *words, **options)
        parse = options.get("response_deserializer")
        return _Method(self._channel, name, plain, parse) if parse else plain
