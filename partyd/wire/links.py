"""A daemon's channels to the other daemons of its grid."""

import asyncio
import logging
from contextlib import AbstractContextManager

import grpc

from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid
from partyd.grid.identity import COORDINATOR
from partyd.wire.channels import calling, dial_async

log = logging.getLogger(__name__)


class Links:
    def __init__(self, me: str, grid: Grid, config: DaemonConfig) -> None:
        self._grid = grid
        self._config = config
        self._pem = config.tls.read()
        self._channels = {name: self._dial(name) for name in [COORDINATOR, *grid.members] if name != me}
        self._closing: set[asyncio.Task[None]] = set()

    def _dial(self, name: str) -> grpc.aio.Channel:
        return dial_async(name, self._grid.address(name), self._pem, self._config.proxy)

    def channel(self, name: str) -> grpc.aio.Channel:
        """A channel that is up, or about to try. One that waits to reconnect would fail calls with a stale error."""
        if self._channels[name].get_state() == grpc.ChannelConnectivity.TRANSIENT_FAILURE:
            # The grace lets calls on it fail by themselves. Cancelling them would cancel the tasks that await them.
            closing = asyncio.create_task(self._channels[name].close(grace=2))
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)
            self._channels[name] = self._dial(name)
        return self._channels[name]

    def calling(self, name: str) -> AbstractContextManager[None]:
        return calling(name, self._grid.address(name))

    def waiting_for(self) -> list[str]:
        ready = grpc.ChannelConnectivity.READY
        return [name for name, channel in self._channels.items() if channel.get_state(True) != ready]

    async def watch(self) -> None:
        """Keep the channels connected, and say for whom this daemon waits."""
        self.waiting_for()
        before = None
        while True:
            await asyncio.sleep(2)
            if (missing := self.waiting_for()) != before:
                log.info(f"waiting for {', '.join(missing)}" if missing else "every daemon of the grid answers")
            before = missing

    async def close(self) -> None:
        await asyncio.gather(*self._closing, *(channel.close(None) for channel in self._channels.values()))
