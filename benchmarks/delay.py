"""A loopback proxy that holds everything back for a while, as a long link does. It does not limit bandwidth."""

import asyncio
import threading
from contextlib import suppress
from functools import partial

import uvloop

HOST = "127.0.0.1"


class DelayingProxy:
    def __init__(self) -> None:
        self.round_trip = 0.0  # seconds; each direction gets half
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
        await asyncio.gather(self._carry(from_caller, to_callee), self._carry(from_callee, to_caller))

    async def _carry(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        under_way: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

        async def take_in() -> None:
            with suppress(OSError):
                while data := await source.read(1 << 22):
                    under_way.put_nowait((self._loop.time() + self.round_trip / 2, data))
            under_way.put_nowait((0, b""))

        reading = asyncio.create_task(take_in())
        while (item := await under_way.get())[1] and not sink.is_closing():
            if (wait := item[0] - self._loop.time()) > 0:
                await asyncio.sleep(wait)
            if not sink.is_closing():
                sink.write(item[1])
        sink.close()
        await reading
