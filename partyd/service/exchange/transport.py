"""Protocol messages over gRPC: for each attempt, one stream from each party to each peer that it has something for."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

import grpc

from partyd.base.errors import GridError, OpenError, PeerError, Unreachable
from partyd.base.tasks import stop
from partyd.service.audit import Traffic
from partyd.service.exchange.mailbox import Mailbox
from partyd.service.exchange.window import Window
from partyd.wire.links import Links
from partyd.wire.pb.peer_pb2 import Frame

EXCHANGE = "/gridid3.v1.Peer/Exchange"

_QUEUED_MESSAGES = 4
# Streams also break when the coordinator ends an attempt. In that case we hear from it within this time.
_GRACE_SECONDS = 2


class BrokenStream(Unreachable):
    """gRPC ends a stream in the same way for a lost link as for a message over its size limit."""


async def _write(call: grpc.aio.StreamUnaryCall[bytes, Any], queue: asyncio.Queue[bytes], window: Window) -> None:
    with suppress(grpc.RpcError, asyncio.InvalidStateError):  # if the call has ended, its result tells why
        while True:
            for chunk in window.cut(await queue.get()):
                await call.write(chunk)
                await window.wrote(len(chunk))


class GrpcTransport:
    def __init__(self, me: str, parties: list[str], links: Links, attempt: str) -> None:
        self._me = me
        self._links = links
        self.attempt = attempt
        self._mailboxes = {party: Mailbox(party) for party in parties}
        self._queues: dict[str, asyncio.Queue[bytes]] = {}
        self._senders: list[asyncio.Task[None]] = []
        self._readers: dict[str, asyncio.Task[None]] = {}
        self.traffic = Traffic()
        self.failure: asyncio.Future[GridError] = asyncio.get_running_loop().create_future()

    def fail(self, error: GridError) -> None:
        if not self.failure.done():
            self.failure.set_result(error)

    def _fail_soon(self, error: GridError) -> None:
        asyncio.get_running_loop().call_later(_GRACE_SECONDS, self.fail, error)

    async def send(self, receiver: str, frame: Frame) -> int:
        if receiver == self._me:
            self._mailboxes[receiver].put(frame, 0)
            return 0
        self._links.check_still_sound(receiver)
        if receiver not in self._queues:
            self._queues[receiver] = asyncio.Queue(_QUEUED_MESSAGES)
            self._senders.append(asyncio.create_task(self._stream_to(receiver)))
        data = frame.SerializeToString()
        self.traffic.add(receiver, frame.WhichOneof("body") or "", len(data))
        await self._queues[receiver].put(data)
        await asyncio.sleep(0)  # lets the message set off before the protocol computes on
        return len(data)

    async def _stream_to(self, peer: str) -> None:
        try:
            channel = await self._links.vetted(peer)
        except Unreachable as error:
            self._fail_soon(error)
            return
        call: Any = channel.stream_unary(EXCHANGE)(metadata=(("attempt", self.attempt),))
        window = Window.on(channel)
        writer = asyncio.create_task(_write(call, self._queues[peer], window))
        try:
            with self._links.calling(peer):
                await call
        except Unreachable as error:
            self._fail_soon(Unreachable(peer, f"The stream to {peer} broke off. {error}"))
        except GridError as error:
            self._fail_soon(error)
        else:
            self._fail_soon(Unreachable(peer, f"{peer} has left this attempt."))
        finally:
            call.cancel()
            await stop([writer])
            await window.close()

    async def receive(self, sender: str, step: str, kind: str) -> Frame:
        return await self._mailboxes[sender].take(step, kind)

    async def accept(self, peer: str, chunks: AsyncIterator[bytes]) -> None:
        """Take in a peer's stream, until it or the attempt ends."""
        if peer in self._readers:
            raise OpenError(f"{peer} has a stream for this attempt already.")
        self._readers[peer] = reader = asyncio.create_task(self._read(peer, chunks))
        try:
            await asyncio.wait([reader])
        finally:
            reader.cancel()
            self._fail_soon(BrokenStream(peer, f"The stream from {peer} broke off. Check its daemon, and the link."))

    async def _read(self, peer: str, chunks: AsyncIterator[bytes]) -> None:
        try:
            await self._mailboxes[peer].fill(chunks)
        except PeerError as error:
            self.fail(error)

    def waiting(self) -> str:
        """Where the protocol stands still, if it does."""
        waits = [f"{peer} in step {step}" for peer, box in self._mailboxes.items() for step, _ in box.awaited]
        return f"waiting for {waits[0]}" if waits else ""

    async def close(self) -> None:
        await stop([*self._senders, *self._readers.values()])
        self._mailboxes.clear()
