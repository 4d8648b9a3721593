"""A loopback proxy that holds everything back for a while, as a long or thin link does. Its buffer has no limit."""

import asyncio
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import uvloop

HOST = "127.0.0.1"
_PACKET_SECONDS = 0.01  # a thin link hands over this much of its time's worth at once


@dataclass
class _Line:
    """One direction of a link. What is put on it leaves in order."""

    free_at: float = 0.0


class DelayingProxy:
    """Its attributes may be changed at any time, and apply to the bytes that come in from then on."""

    def __init__(self) -> None:
        self.round_trip = 0.0  # seconds; each direction gets half
        self.bandwidth: float | None = None  # bits a second in each direction
        self.shared = False  # whether all connections wait in one queue for that bandwidth, or each has its own
        self.longest_queue = 0.0  # the most seconds that a byte has waited for bandwidth
        self._lines = _Line(), _Line()
        self._loop = uvloop.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def in_front_of(self, address: str) -> str:
        """A new address that leads to this loopback one."""
        start = asyncio.start_server(partial(self._link, int(address.rpartition(":")[2])), HOST, 0, limit=1 << 22)
        server = asyncio.run_coroutine_threadsafe(start, self._loop).result()
        return f"{HOST}:{server.sockets[0].getsockname()[1]}"

    async def _link(self, port: int, from_caller: asyncio.StreamReader, to_caller: asyncio.StreamWriter) -> None:
        try:
            from_callee, to_callee = await asyncio.open_connection(HOST, port, limit=1 << 22)
        except OSError:  # that daemon has yet to start
            to_caller.close()
            return
        there, back = self._lines
        await asyncio.gather(self._carry(from_caller, to_callee, there), self._carry(from_callee, to_caller, back))

    def _packets(self, data: bytes, line: _Line) -> list[tuple[float, bytes]]:
        """The data in pieces, each with the time at which it arrives."""
        now, bandwidth = self._loop.time(), self.bandwidth
        if bandwidth is None:
            return [(now + self.round_trip / 2, data)]
        packets, size = [], max(1, int(bandwidth / 8 * _PACKET_SECONDS))
        for start in range(0, len(data), size):
            packet = data[start : start + size]
            line.free_at = max(line.free_at, now) + 8 * len(packet) / bandwidth
            packets.append((line.free_at + self.round_trip / 2, packet))
        self.longest_queue = max(self.longest_queue, line.free_at - now)
        return packets

    async def _carry(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter, shared_line: _Line) -> None:
        under_way: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()
        own_line = _Line()

        async def take_in() -> None:
            with suppress(OSError):
                while data := await source.read(1 << 22):
                    for packet in self._packets(data, shared_line if self.shared else own_line):
                        under_way.put_nowait(packet)
            under_way.put_nowait((0, b""))

        reading = asyncio.create_task(take_in())
        while (item := await under_way.get())[1] and not sink.is_closing():
            if (wait := item[0] - self._loop.time()) > 0:
                await asyncio.sleep(wait)
            if not sink.is_closing():
                sink.write(item[1])
        sink.close()
        await reading
