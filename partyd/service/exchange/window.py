"""How much of a stream may be on its way at once.

The aim is that of `partyd.wire.pieces`, but a stream must also keep a long, fast link full, so several pieces travel
together. A small call that follows them on the same connection is their receipt, since it cannot overtake them.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from typing import Self

import grpc

from partyd.base.tasks import stop
from partyd.wire.pb.peer_pb2 import Fragment, Frame
from partyd.wire.pb.session_pb2 import Nothing
from partyd.wire.pb.session_pb2_grpc import MemberStub
from partyd.wire.pieces import FIRST_BYTES, FRAGMENT_BYTES, GROWTH, LEAST_BYTES, headroom

MOST_BYTES = 32 << 20

_PIECES = 4  # in a window, each with its receipt, so that some travel while others are confirmed
_STALE_SECONDS = 10  # after a pause this long, others may have taken the link


def _fragment(data: memoryview, *, last: bool) -> bytes:
    """`Frame(fragment=Fragment(data=data, last=last))`, serialised with one copy of the data instead of five."""
    head, tail = _field_head(Fragment.DATA_FIELD_NUMBER, len(data)), Fragment(last=last).SerializeToString()
    return b"".join([_field_head(Frame.FRAGMENT_FIELD_NUMBER, len(head) + len(data) + len(tail)), head, data, tail])


def _field_head(number: int, size: int) -> bytes:
    """What protobuf writes before a field of this many bytes: its tag, and the size seven bits at a time."""
    head = bytearray([number << 3 | 2])
    while size >= 128:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes([*head, size])


class Window:
    def __init__(self, receipt: Callable[[], Awaitable[object]], clock: Callable[[], float] = time.monotonic) -> None:
        self.size = FIRST_BYTES
        self._receipt = receipt
        self._clock = clock
        self._sent = self._asked = self._arrived = 0  # positions in the stream
        self._is_quick = True  # the link is far from full, so few large pieces serve as well, for less CPU
        self._calm_since = 0  # the position after which there was no pause, and no receipt was slow
        self._last_active = clock()
        self._waits: set[asyncio.Task[None]] = set()
        self._news = asyncio.Event()

    @classmethod
    def on(cls, channel: grpc.aio.Channel) -> Self:
        """For a stream on this channel. Every release answers `Hello`."""
        member = MemberStub(channel)

        async def receipt() -> None:
            with suppress(grpc.RpcError):  # the stream fails with the connection, and tells why
                await member.Hello(Nothing())

        return cls(receipt)

    def cut(self, frame: bytes) -> Iterator[bytes]:
        """A serialised frame, whole or in fragments. Write each, and await `wrote`, before asking for the next."""
        self.resume()
        if len(frame) <= self.piece:
            yield frame
            return
        start = 0
        while start < len(frame):
            end = start + self.piece
            yield _fragment(memoryview(frame)[start:end], last=end >= len(frame))
            start = end

    def resume(self) -> None:
        """Begin a message. The stream may have paused since the last."""
        if self._clock() - self._last_active > _STALE_SECONDS:
            self.size = min(self.size, FIRST_BYTES)
            self._calm_since = self._asked = self._arrived = self._sent  # what went before says nothing of the link

    @property
    def piece(self) -> int:
        """The most bytes to write at once."""
        free = self.size - (self._sent - self._arrived)
        return min(max(self.size // _PIECES, free if self._is_quick else 0), FRAGMENT_BYTES)

    async def wrote(self, count: int) -> None:
        """Count a piece that has set off, and wait until the next one may."""
        self._sent += count
        self._last_active = self._clock()
        if self._sent - self._asked >= self.size // _PIECES:
            self._ask_for_receipt()
        while self._sent - self._arrived >= self.size:
            self._ask_for_receipt()
            self._news.clear()
            await self._news.wait()

    def _ask_for_receipt(self) -> None:
        if self._asked < self._sent:
            self._asked = self._sent
            wait = asyncio.create_task(self._confirm(self._sent, self._sent - self._arrived, self.size))
            self._waits.add(wait)
            wait.add_done_callback(self._waits.discard)

    async def _confirm(self, position: int, under_way: int, size_then: int) -> None:
        started = self._clock()
        await self._receipt()
        self._last_active = self._clock()
        speed = headroom(self._last_active - started)
        self._is_quick = speed >= GROWTH
        if speed >= 1:
            proven = max(under_way, position - self._calm_since)
            size = max(self.size, min(under_way * speed, GROWTH * proven))
        else:
            size, self._calm_since = min(self.size, size_then * speed), self._sent
        self.size = min(max(int(size), LEAST_BYTES), MOST_BYTES)
        self._arrived = max(self._arrived, position)
        self._news.set()

    async def close(self) -> None:
        await stop(list(self._waits))
