"""Calls going out, to a server whose certificate is revoked or renewed. They pass a proxy, which counts connections."""

import asyncio
from contextlib import closing
from types import SimpleNamespace

import grpc
import pytest

from partyd.admin import pki
from partyd.base.errors import Unreachable
from partyd.grid.identity import COORDINATOR, Identity
from partyd.trial.ports import reserve_ports
from partyd.wire.links import Links
from partyd.wire.tls.presented import presented_serial
from tests.support.relay import Relay

CA = pki.Authority.create()


async def start(address, authority=CA):
    key, certificate = authority.issue(Identity.of_daemon(COORDINATOR))
    server, pair = grpc.aio.server(), (pki.pem(key), pki.pem(certificate))
    server.add_secure_port(address, grpc.ssl_server_credentials([pair], pki.pem(CA.certificate), True))
    await server.start()
    return server, certificate.serial_number


def test_a_peer_is_checked_when_the_list_changes_and_on_connecting_and_not_for_each_call(tmp_path, monkeypatch):
    monkeypatch.setenv("no_grpc_proxy", "no-host.invalid")
    key, certificate = CA.issue(Identity.of_daemon("p11"))
    pem, address = (pki.pem(CA.certificate), pki.pem(certificate), pki.pem(key)), f"127.0.0.1:{reserve_ports(1)[0]}"
    grid, revoked = SimpleNamespace(members=["p11"], address=lambda name: address), set()

    async def check(proxy):
        # The key's file is missing, as in a renewal that went wrong.
        tls = SimpleNamespace(key=tmp_path / "key")
        config = SimpleNamespace(proxy=f"http://{proxy.address}", state=tmp_path, tls=tls)
        server, serial = await start(address)
        links = Links("p11", grid, config, pem, lambda: frozenset(revoked))

        async def connections():
            for _ in range(3):
                await asyncio.wait_for((await links.vetted(COORDINATOR)).channel_ready(), 30)
            return proxy.targets[address]

        assert await connections() == 1
        revoked.add(1)
        assert await connections() == await connections() == 3
        revoked.add(serial)
        with pytest.raises(Unreachable, match="is revoked"):
            await links.vetted(COORDINATOR)
        with pytest.raises(Unreachable, match="is revoked"):
            links.check_still_sound(COORDINATOR)

        await server.stop(0)
        server, _ = await start(address)
        await connections()
        channel = links.channel(COORDINATOR)
        await server.stop(0)
        await channel.wait_for_state_change(grpc.ChannelConnectivity.READY)
        server, _ = await start(address, pki.Authority.create())
        for look in (links.vetted(COORDINATOR), presented_serial(COORDINATOR, address, pem, config)):
            with pytest.raises(Unreachable, match="cannot be checked"):
                await look
        await links.close()
        await server.stop(0)

    with closing(Relay()) as proxy:
        asyncio.run(check(proxy))
