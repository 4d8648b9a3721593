"""Protocol messages of queries. One lasting stream to each peer carries them all, since streams are slow to open."""

import asyncio
import time
from collections import Counter, OrderedDict
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from partyd.base.errors import OpenError, PeerError, Unreachable
from partyd.service.audit import Traffic
from partyd.service.exchange.window import Window
from partyd.wire.links import Links
from partyd.wire.pb.peer_pb2 import Frame

RELAY = "/gridid3.v1.Scorer/Relay"

_UNCLAIMED_SECONDS = 600  # a peer may start on a query before this party has heard of it
_MOST_UNCLAIMED_BYTES = 256 << 20  # from one peer
_ENDED_QUERIES_KEPT = 4096
_LEAST_FRAME_BYTES = 1024  # what a frame counts for, however short


@dataclass(repr=False)
class _Inbox:
    """One query's messages, by sender, step and kind."""

    opened: float = field(default_factory=time.monotonic)
    frames: dict[tuple[str, str, str], asyncio.Future[Frame]] = field(default_factory=dict)
    unclaimed: Counter[str] = field(default_factory=Counter)  # bytes by sender, until this party takes part
    is_over: bool = False

    def slot(self, key: tuple[str, str, str]) -> asyncio.Future[Frame]:
        if key not in self.frames:
            self.frames[key] = asyncio.get_running_loop().create_future()
        return self.frames[key]


def _parse(peer: str, data: bytes) -> Frame:
    try:
        return Frame.FromString(data)
    except DecodeError:
        raise PeerError(peer, "sent a truncated or malformed message") from None


class Relay:
    def __init__(self, links: Links) -> None:
        self._links = links
        self._streams: dict[str, grpc.aio.StreamUnaryCall[Any, Any]] = {}
        self._channels: dict[str, grpc.aio.Channel] = {}
        self._retired: dict[str, object] = {}  # a call that nothing refers to is cancelled
        self._windows: dict[str, Window] = {}
        self._writing: dict[str, asyncio.Lock] = {}
        self._active: dict[str, _Inbox] = {}
        self._early: dict[str, _Inbox] = {}  # oldest first
        self._unclaimed = Counter[str]()
        self._over = OrderedDict[str, None]()  # the latest queries that ended here, or were refused

    @contextmanager
    def transport(self, query: str, traffic: Traffic) -> Iterator["QueryTransport"]:
        if query in self._active:
            raise OpenError("A query with this ID is under way already. Ask again.")
        self._active[query] = self._claim(query)
        try:
            yield QueryTransport(self, self._active[query], traffic)
        finally:
            self._active.pop(query).is_over = True
            self.end(query)

    def end(self, query: str) -> None:
        """Keep no message of this query, whether it came early or comes late."""
        self._claim(query)
        self._over[query] = None
        if len(self._over) > _ENDED_QUERIES_KEPT:
            self._over.popitem(last=False)

    def _claim(self, query: str) -> _Inbox:
        inbox = self._early.pop(query, None) or _Inbox()
        self._unclaimed.subtract(inbox.unclaimed)
        return inbox

    async def accept(self, peer: str, chunks: AsyncIterator[bytes]) -> None:
        """Take in a peer's stream, for as long as it lasts."""
        pieces = bytearray()
        async for chunk in chunks:
            frame, size = _parse(peer, chunk), len(chunk)
            if frame.HasField("fragment"):
                pieces += frame.fragment.data
                if (size := len(pieces)) > _MOST_UNCLAIMED_BYTES:
                    raise PeerError(peer, "sent an oversized message")
                if not frame.fragment.last:
                    continue
                frame, pieces = _parse(peer, bytes(pieces)), bytearray()
            query = frame.step.partition("/")[0]
            if query in self._over and query not in self._active:
                continue
            inbox = self._active.get(query) or self._hold(query, peer, max(size, _LEAST_FRAME_BYTES))
            slot = inbox.slot((peer, frame.step, frame.WhichOneof("body") or ""))
            if not slot.done():
                slot.set_result(frame)

    def _hold(self, query: str, peer: str, size: int) -> _Inbox:
        while self._early and next(iter(self._early.values())).opened < time.monotonic() - _UNCLAIMED_SECONDS:
            self._claim(next(iter(self._early)))
        if self._unclaimed[peer] + size > _MOST_UNCLAIMED_BYTES:
            raise PeerError(peer, "sent too many messages that were not asked for")
        inbox = self._early.setdefault(query, _Inbox())
        inbox.unclaimed[peer] += size
        self._unclaimed[peer] += size
        return inbox

    async def _retire(self, peer: str) -> None:
        """A renewed certificate comes with a new channel. The stream on the old one delivers what it has, and ends."""
        if peer in self._streams and not self._streams[peer].done():
            self._retired[peer] = self._streams[peer]
            await self._streams[peer].done_writing()

    def _is_open(self, peer: str, channel: grpc.aio.Channel) -> bool:
        return channel is self._channels.get(peer) and not self._streams[peer].done()

    async def _open(self, peer: str) -> None:
        if not self._is_open(peer, channel := await self._links.vetted(peer)):
            await self._retire(peer)
            self._channels[peer] = channel
            self._streams[peer], self._windows[peer] = channel.stream_unary(RELAY)(), Window.on(channel)

    async def stream_to(self, peer: str) -> object:
        async def open_in_turn() -> None:
            async with self._writing.setdefault(peer, asyncio.Lock()):
                await self._open(peer)

        if not self._is_open(peer, await self._links.vetted(peer)):
            await asyncio.shield(open_in_turn())  # to cancel it would end the retiring stream for every query
        return self._streams[peer]

    async def write(self, peer: str, data: bytes, inbox: _Inbox) -> None:
        async with self._writing.setdefault(peer, asyncio.Lock()):
            if inbox.is_over:  # its query has failed, or its caller is gone
                return
            await self._open(peer)
            with self._links.calling(peer):
                try:
                    for chunk in self._windows[peer].cut(data):
                        await self._streams[peer].write(chunk)
                        await self._windows[peer].wrote(len(chunk))
                except asyncio.InvalidStateError:
                    await self._streams[peer]  # its result tells why it ended
                    raise Unreachable(peer, f"{peer} has stopped. Start its daemon, and ask again.") from None


class QueryTransport:
    def __init__(self, relay: Relay, inbox: _Inbox, traffic: Traffic) -> None:
        self._relay = relay
        self._inbox = inbox
        self._writes: list[asyncio.Task[None]] = []
        self._traffic = traffic
        self.failure: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()

    async def send(self, receiver: str, frame: Frame) -> int:
        data = frame.SerializeToString()
        self._traffic.add(receiver, frame.WhichOneof("body") or "", len(data))
        # In a task of its own, since cancelling a write would end the stream for every query.
        self._writes.append(write := asyncio.create_task(self._relay.write(receiver, data, self._inbox)))
        write.add_done_callback(self._note_failure)
        await asyncio.sleep(0)  # lets the message set off before the protocol computes on
        return len(data)

    def _note_failure(self, write: asyncio.Task[None]) -> None:
        if not write.cancelled() and (error := write.exception()) and not self.failure.done():
            self.failure.set_result(error)

    async def receive(self, sender: str, step: str, kind: str) -> Frame:
        frame = await self._inbox.slot((sender, step, kind))
        del self._inbox.frames[sender, step, kind]
        return frame

    async def flush(self) -> None:
        if unfinished := [write for write in self._writes if not write.done()]:
            await asyncio.wait(unfinished)
