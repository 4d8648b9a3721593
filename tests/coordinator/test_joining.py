"""Waiting for joins ends when it is cancelled, whatever else happens at that moment."""

import asyncio

import pytest

from coordinator import joining
from partyd.wire.pb.session_pb2 import Terms


@pytest.mark.parametrize("turns", range(4))
def test_a_cancellation_is_not_lost_as_the_last_party_joins(monkeypatch, turns):
    async def main():
        async def joins(invitations, party):
            await asyncio.sleep(0.01)
            invitations.joined.add(party)
            invitations.news.set()
            for _ in range(turns):
                await asyncio.sleep(0)
            session.cancel()

        async def drive():
            await joining.await_joins(None, ["p11"], Terms(), None, join_timeout=60, lost_timeout=60)
            await asyncio.sleep(0.1)

        async def invite(invitations, party):
            started.append(asyncio.create_task(joins(invitations, party)))

        started = []
        monkeypatch.setattr(joining._Invitations, "keep_inviting", invite)
        session = asyncio.create_task(drive())
        await asyncio.wait([session])
        return session.cancelled()

    assert asyncio.run(main())
