"""The messages that one peer has sent for one attempt, until the protocol asks for them."""

import asyncio
from collections.abc import AsyncIterator

from google.protobuf.message import DecodeError

from partyd.base.errors import PeerError
from partyd.wire.pb.peer_pb2 import Frame

MAX_HELD_BYTES = 1 << 30  # which is also the largest message
MAX_HELD_MESSAGES = 1 << 14
# With this much unread, the stream is left alone, and gRPC's flow control makes the peer wait.
_FULL_BYTES = 16 << 20
_FULL_MESSAGES = 8


class Mailbox:
    def __init__(self, peer: str) -> None:
        self._peer = peer
        self._held: dict[tuple[str, str], tuple[Frame, int]] = {}
        self._held_bytes = 0
        self._room = asyncio.Event()
        self.awaited: dict[tuple[str, str], asyncio.Future[Frame]] = {}  # by step and kind

    async def fill(self, chunks: AsyncIterator[bytes]) -> None:
        """Read the peer's stream of serialised frames to its end."""
        pieces: list[bytes] = []
        size = 0
        async for chunk in chunks:
            frame, size = self._parse(chunk), size + len(chunk)
            if self._held_bytes + size > MAX_HELD_BYTES or len(self._held) >= MAX_HELD_MESSAGES:
                raise PeerError(self._peer, "sent an oversized message, or too many that were not asked for")
            if frame.HasField("fragment"):
                pieces.append(frame.fragment.data)
                if not frame.fragment.last:
                    continue
                frame, pieces = self._parse(b"".join(pieces)), []
            elif pieces:
                raise PeerError(self._peer, "sent a truncated message")
            self.put(frame, size)
            size = 0
            while self._held_bytes > _FULL_BYTES and len(self._held) >= _FULL_MESSAGES and not self.awaited:
                self._room.clear()
                await self._room.wait()

    def _parse(self, data: bytes) -> Frame:
        try:
            frame = Frame.FromString(data)
        except DecodeError:
            frame = Frame()
        if frame.WhichOneof("body") is None:
            raise PeerError(self._peer, "sent a truncated or malformed message")
        return frame

    def put(self, frame: Frame, size: int) -> None:
        key = frame.step, frame.WhichOneof("body") or ""
        if key in self._held:
            raise PeerError(self._peer, "sent one message twice")
        if (waiter := self.awaited.pop(key, None)) and not waiter.done():
            waiter.set_result(frame)
        else:
            self._held[key] = frame, size
            self._held_bytes += size

    async def take(self, step: str, kind: str) -> Frame:
        self._room.set()
        if (step, kind) in self._held:
            frame, size = self._held.pop((step, kind))
            self._held_bytes -= size
            return frame
        self.awaited[step, kind] = asyncio.get_running_loop().create_future()
        return await self.awaited[step, kind]
