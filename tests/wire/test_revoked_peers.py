"""Calls going out, to a server whose certificate is revoked or renewed. They pass a proxy, which counts connections."""

import asyncio
import socket
from contextlib import closing
from types import SimpleNamespace

import grpc
import pytest

from partyd.admin import pki
from partyd.base.errors import Unreachable
from partyd.grid.identity import COORDINATOR, Identity
from partyd.grid.revoked import Revoked
from partyd.trial.ports import reserve_ports
from partyd.wire.links import Links
from partyd.wire.tls.presented import presented_certificate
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
        links = Links("p11", grid, config, pem, lambda: Revoked(f"{serial:x}" for serial in revoked))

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
        for look in (links.vetted(COORDINATOR), presented_certificate(COORDINATOR, address, pem, config)):
            with pytest.raises(Unreachable, match="cannot be checked"):
                await look
        await links.close()
        await server.stop(0)

    with closing(Relay()) as proxy:
        asyncio.run(check(proxy))


@pytest.mark.parametrize("accepts", [False, True])
def test_a_peer_is_reached_though_its_first_address_is_silent(tmp_path, monkeypatch, accepts):
    key, certificate = CA.issue(Identity.of_daemon("p11"))
    pem, [port] = (pki.pem(CA.certificate), pki.pem(certificate), pki.pem(key)), reserve_ports(1)
    config = SimpleNamespace(proxy=None, state=tmp_path, tls=SimpleNamespace(key=tmp_path / "key"))
    grid = SimpleNamespace(members=["p11"], address=lambda name: f"localhost:{port}")

    async def check():
        server, _ = await start(f"127.0.0.1:{port}")
        links = Links("p11", grid, config, pem, lambda: Revoked(["1"]))
        try:
            await asyncio.wait_for((await links.vetted(COORDINATOR)).channel_ready(), 30)
        finally:
            await links.close()
            await server.stop(0)

    with socket.create_server(("127.0.0.2", port), backlog=0) as silent, socket.socket() as filler:
        if not accepts:
            filler.connect(silent.getsockname())  # the queue is full, so further packets are dropped
        found = [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (host, port)) for host in ("127.0.0.2", "127.0.0.1")]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: found)
        asyncio.run(check())
