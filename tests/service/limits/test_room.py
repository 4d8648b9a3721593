"""Which queries run at once."""

import asyncio
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from partyd.base.errors import Unreachable
from partyd.service.limits import room as module
from partyd.service.limits.room import Job, Room

LARGE, SMALL = Job("m", 10_000, 32 << 20), Job("m", 1, 1 << 17)


class Query:
    def __init__(self, room, job):
        self.runs, self.end = False, asyncio.Event()
        self.task = asyncio.create_task(self.run(room, job))

    async def run(self, room, job):
        async with room.turn(job):
            self.runs = True
            await self.end.wait()


async def settle():
    for _ in range(5):
        await asyncio.sleep(0)


def test_large_queries_take_turns_small_ones_go_ahead_and_the_queue_has_an_end():
    async def run():
        room = Room("p11", 128)
        large, small = [Query(room, LARGE) for _ in range(40)], Query(room, SMALL)
        await settle()
        assert small.runs and [one.runs for one in large] == [True] + [False] * 39
        refused = [one.task.exception() for one in large if one.task.done()]
        assert 0 < len(refused) <= 16 and all("p11 is busy" in str(error) for error in refused)
        large[0].end.set()
        large[1].task.cancel()
        await settle()
        assert [one.runs for one in large[1:4]] == [False, True, False]

    asyncio.run(run())


@pytest.mark.parametrize("steps", range(4))
def test_a_caller_that_leaves_as_its_turn_comes_passes_it_on(steps):
    async def run():
        room = Room("p11", 128)
        first, second, third = (Query(room, LARGE) for _ in range(3))
        await settle()
        first.end.set()
        for _ in range(steps):
            await asyncio.sleep(0)
        second.task.cancel()
        await settle()
        assert third.runs

    asyncio.run(run())


def test_a_query_that_would_miss_its_deadline_is_not_begun(monkeypatch):
    monkeypatch.setattr(module, "time", clock := SimpleNamespace(monotonic=lambda: 0))

    async def run():
        room = Room("p11", 128)
        first, hurried, patient = (Query(room, Job("m", 10_000, 1, deadline)) for deadline in (6, 6, 60))
        await settle()
        clock.monotonic = lambda: 4
        first.end.set()
        await settle()
        assert patient.runs and not hurried.runs and "before its deadline" in str(hurried.task.exception())

    asyncio.run(run())


def test_a_partner_never_waits_and_keeps_room_for_small_queries():
    room = Room("p21", 128)
    with ExitStack() as running:
        for _ in range(8):
            running.enter_context(room.taking_part(LARGE))
        with pytest.raises(Unreachable, match="p21 is busy"):
            running.enter_context(room.taking_part(LARGE))
        running.enter_context(room.taking_part(SMALL))
    room.check_fits(LARGE)
