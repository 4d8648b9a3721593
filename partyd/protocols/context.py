"""What a protocol knows of the world: who it is, which step it is at, and how to send and receive."""

import functools
import math
import struct
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import numpy as np
from google.protobuf.message import Message
from numpy.typing import DTypeLike

from partyd.base.errors import PeerError
from partyd.crypto.arrays import Array, Words
from partyd.crypto.prg import Stream, derive, expand
from partyd.protocols.meter import Meter
from partyd.wire.costs import Block
from partyd.wire.pb.peer_pb2 import Announcement, Frame

M = TypeVar("M", bound=Message)
P = ParamSpec("P")
T = TypeVar("T")

_FIELDS = {field.message_type.name: field.name for field in Frame.DESCRIPTOR.fields if field.message_type}


class Transport(Protocol):
    async def send(self, receiver: str, frame: Frame) -> int:
        """Queue the frame, and give its size in bytes."""

    async def receive(self, sender: str, step: str, kind: str) -> Frame:
        """Wait for the sender's frame for this step whose body is the field named `kind`."""


class Context:
    """One step of a protocol at one party. A step has each sub-step, message and key stream at most once."""

    def __init__(self, me: str, transport: Transport, meter: Meter, step: str = "", block: Block = "other") -> None:
        self.me = me
        self.step = step
        self.block = block
        self.meter = meter
        self._transport = transport
        self._used: set[object] = set()

    def _use(self, what: object) -> None:
        if what in self._used:
            raise RuntimeError(f"something is used twice in step {self.step}")
        self._used.add(what)

    def at(self, name: str) -> "Context":
        self._use(name)
        return Context(self.me, self._transport, self.meter, f"{self.step}/{name}".lstrip("/"), self.block)

    def key(self, shared_key: bytes) -> bytes:
        """A key for this step alone, which all holders of the shared key derive alike."""
        self._use(shared_key)
        return derive(shared_key, self.step)

    def stream(self, shared_key: bytes) -> Stream:
        return Stream(self.key(shared_key))

    def mask(self, shared_key: bytes, like: Array) -> Words:
        """Uniform words, which all holders of the shared key draw alike."""
        return expand(self.key(shared_key), like)

    def malformed(self, sender: str, kind: type[Message]) -> PeerError:
        return PeerError(sender, f"sent a truncated, oversized or malformed {kind.__name__} in step {self.step}")

    async def send(self, receiver: str, message: Message) -> None:
        frame = Frame(step=self.step)
        getattr(frame, _FIELDS[type(message).__name__]).CopyFrom(message)
        await self._post(receiver, frame)

    async def send_array(self, receiver: str, kind: type[Message], array: Array) -> None:
        await self.send_bytes(receiver, kind, array.tobytes())

    async def send_bytes(self, receiver: str, kind: type[Message], data: bytes) -> None:
        frame = Frame(step=self.step)
        getattr(frame, _FIELDS[kind.__name__]).data = data
        await self._post(receiver, frame)

    async def _post(self, receiver: str, frame: Frame) -> None:
        self._use((receiver, frame.WhichOneof("body")))
        self.meter.charge_time_if_due(self.block)
        size = await self._transport.send(receiver, frame)
        if receiver != self.me:
            self.meter.count_message(self.block, size)

    async def receive(self, sender: str, kind: type[M]) -> M:
        field = _FIELDS[kind.__name__]
        self.meter.charge_time_if_due(self.block)
        message: M = getattr(await self._transport.receive(sender, self.step, field), field)
        return message

    async def receive_bytes(self, sender: str, kind: type[Message], size: int | None = None) -> bytes:
        message: Any = await self.receive(sender, kind)
        data: bytes = message.data
        if size is not None and len(data) != size:
            raise self.malformed(sender, kind)
        return data

    async def receive_array(self, sender: str, kind: type[Message], shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """The array is read-only."""
        data = await self.receive_bytes(sender, kind, math.prod(shape) * np.dtype(dtype).itemsize)
        return np.frombuffer(data, dtype).reshape(shape)

    async def receive_like(self, sender: str, kind: type[Message], like: Array) -> Array:
        return await self.receive_array(sender, kind, like.shape, like.dtype)

    async def announce(self, receivers: Iterable[str], numbers: Iterable[int]) -> None:
        """Tell numbers in the clear."""
        message = Announcement(numbers=numbers)
        for receiver in receivers:
            await self.send(receiver, message)

    async def hear(self, sender: str, count: int | None = None) -> list[int]:
        numbers = list((await self.receive(sender, Announcement)).numbers)
        if count is not None and len(numbers) != count:
            raise self.malformed(sender, Announcement)
        return numbers

    async def announce_real(self, receivers: Iterable[str], number: float) -> None:
        await self.announce(receivers, struct.unpack("<Q", struct.pack("<d", number)))

    async def hear_real(self, sender: str) -> float:
        """A finite number that is not negative."""
        number: float = struct.unpack("<d", struct.pack("<Q", *await self.hear(sender, 1)))[0]
        if not 0 <= number < math.inf:
            raise self.malformed(sender, Announcement)
        return number


def building_block(
    block: Block,
) -> Callable[
    [Callable[Concatenate[Context, P], Awaitable[T]]], Callable[Concatenate[Context, P], Coroutine[Any, Any, T]]
]:
    """Book a protocol's costs to this block, unless it runs as a part of another."""

    def decorate(
        protocol: Callable[Concatenate[Context, P], Awaitable[T]],
    ) -> Callable[Concatenate[Context, P], Coroutine[Any, Any, T]]:
        @functools.wraps(protocol)
        async def run(ctx: Context, /, *args: P.args, **kwargs: P.kwargs) -> T:
            if is_outermost := ctx.block == "other":
                ctx.meter.charge_time(ctx.block)
                ctx.block = block
            result = await protocol(ctx, *args, **kwargs)
            (ctx.meter.charge_time if is_outermost else ctx.meter.charge_time_if_due)(ctx.block)
            return result

        return run

    return decorate
