"""A daemon's channels to the other daemons of its grid."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager

import grpc
from cryptography import x509

from partyd.grid.daemon_config import DaemonConfig, Pem
from partyd.grid.grid_file import Grid
from partyd.grid.identity import COORDINATOR
from partyd.grid.revoked import Revoked
from partyd.wire.channels import calling, dial_async
from partyd.wire.tls.presented import presented_certificate
from partyd.wire.tls.vetting import Vetting

log = logging.getLogger(__name__)

_UNUSED = (grpc.ChannelConnectivity.IDLE, grpc.ChannelConnectivity.TRANSIENT_FAILURE)


class Links:
    def __init__(self, me: str, grid: Grid, config: DaemonConfig, pem: Pem, revoked: Callable[[], Revoked]) -> None:
        self._grid = grid
        self._config = config
        self._pem = pem
        self._revoked = revoked
        self._vetting = Vetting(self._presented, self._redial)
        self._vetting.revoke(revoked())
        self._channels = {name: self._dial(name) for name in [COORDINATOR, *grid.members] if name != me}
        self._closing: set[asyncio.Task[None]] = set()
        self._retired: list[grpc.aio.Channel] = []
        self.answering = dict.fromkeys(self._channels, False)  # at the last look

    def _dial(self, name: str) -> grpc.aio.Channel:
        return dial_async(name, self._grid.address(name), self._pem, self._config.proxy)

    async def _presented(self, name: str) -> x509.Certificate:
        return await presented_certificate(name, self._grid.address(name), self._pem, self._config)

    def _redial(self, name: str) -> None:
        self._retired.append(self._channels[name])
        self._channels[name] = self._dial(name)

    def _state(self, name: str, *, connect: bool = False) -> grpc.ChannelConnectivity:
        """A channel that has lost its connection stays idle until it is used, so the loss shows here first."""
        if (state := self._channels[name].get_state(connect)) != grpc.ChannelConnectivity.READY:
            self._vetting.forget(name)
        return state

    def _follow_revocations(self) -> None:
        """An open connection may have been made under a certificate that is now revoked, so new calls get new ones."""
        if (revoked := self._revoked()) != self._vetting.revoked:
            self._vetting.revoke(revoked)
            self.renew(self._pem)
            for name in self._channels:
                self._vetting.look(name)

    async def vetted(self, name: str) -> grpc.aio.Channel:
        """The channel for IDs, terms or protocol data. It raises if that daemon presents a revoked certificate."""
        self._follow_revocations()
        if self._vetting.revoked:
            self._state(name)
            await self._vetting.check(name)
        return self.channel(name)

    def check_still_sound(self, name: str) -> None:
        """For a stream that is open already. It goes by the last look, and never waits."""
        self._vetting.check_known(name)

    def channel(self, name: str) -> grpc.aio.Channel:
        """A channel that is up, or about to try. One that waits to reconnect would fail calls with a stale error."""
        if self._state(name) == grpc.ChannelConnectivity.TRANSIENT_FAILURE:
            self._close_soon(self._channels[name])
            self._channels[name] = self._dial(name)
        return self._channels[name]

    def _close_soon(self, channel: grpc.aio.Channel) -> None:
        # The grace lets calls on it fail by themselves. Cancelling them would cancel the tasks that await them.
        closing = asyncio.create_task(channel.close(grace=2))
        self._closing.add(closing)
        closing.add_done_callback(self._closing.discard)

    def renew(self, pem: Pem) -> None:
        """New calls go out under this certificate. Those under way keep their channels, for as long as they last."""
        self._pem = pem
        self._retired += self._channels.values()
        self._channels = {name: self._dial(name) for name in self._channels}
        self.waiting_for()

    def calling(self, name: str) -> AbstractContextManager[None]:
        return calling(name, self._grid.address(name))

    def waiting_for(self) -> list[str]:
        ready = grpc.ChannelConnectivity.READY
        return [name for name in self._channels if self._state(name, connect=True) != ready]

    async def watch(self) -> None:
        """Keep the channels connected, and say for whom this daemon waits."""
        self.waiting_for()
        before = None
        while True:
            # gRPC calls a channel idle once its connection is lost, or has carried no call for half an hour.
            for channel in [channel for channel in self._retired if channel.get_state() in _UNUSED]:
                self._retired.remove(channel)
                self._close_soon(channel)
            await asyncio.sleep(2)
            if (missing := self.waiting_for()) != before:
                log.info(f"waiting for {', '.join(missing)}" if missing else "every daemon of the grid answers")
            before, self.answering = missing, {name: name not in missing for name in self._channels}
            self._follow_revocations()
            for name in self._channels.keys() - missing:  # ahead of the calls, which then need not wait
                self._vetting.look(name)

    async def close(self) -> None:
        await self._vetting.close()
        channels = [*self._retired, *self._channels.values()]
        await asyncio.gather(*self._closing, *(channel.close(None) for channel in channels))
