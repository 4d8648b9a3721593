"""Streams on a simulated link, in simulated time."""

import asyncio
import selectors
from random import Random

import pytest

from partyd.service.exchange.window import Window
from partyd.wire.pb.peer_pb2 import Fragment, Frame


class Skipping(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        self.now += timeout
        return super().select(0)


class Link:
    """One queue for all streams, without a limit."""

    def __init__(self, megabits, round_trip):
        self.rate, self.round_trip = megabits * 1e6 / 8, round_trip
        self.free_at = self.longest_queue = 0
        self._time = Skipping()

    def now(self):
        return self._time.now

    def window(self):
        return Window(lambda: asyncio.sleep(max(0, self.free_at - self.now()) + self.round_trip), self.now)

    async def carry(self, window, count):
        window.resume()
        while count > 0:
            count -= (piece := window.piece)
            self.free_at = max(self.free_at, self.now()) + piece / self.rate
            self.longest_queue = max(self.longest_queue, self.free_at - self.now())
            await asyncio.sleep(0)  # as a write does, so a receipt may set off a piece late
            await window.wrote(piece)

    def run(self, job):
        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(self._time)) as runner:
            runner.get_loop().time = self.now
            runner.run(job())


@pytest.mark.parametrize(
    ("megabits", "round_trip", "streams"),
    [(0.1, 0.2, 1), (1, 0.2, 1), (1, 0.2, 18), (2, 0, 3), (10, 0.3, 1), (100, 0.04, 1), (1000, 0.04, 1)],
)
def test_the_link_stays_full_and_its_queue_short(megabits, round_trip, streams):
    link = Link(megabits, round_trip)
    link.run(lambda: asyncio.wait_for(together(link, streams), 1000))
    assert link.free_at < 132 and link.longest_queue < (10 if streams > 3 else 5)


async def together(link, streams):
    await asyncio.gather(*(link.carry(link.window(), 120 * link.rate / streams) for _ in range(streams)))


def test_a_link_that_narrows_in_a_pause_is_measured_anew():
    link = Link(1000, 0.04)

    async def job():
        await link.carry(window := link.window(), 10**8)
        await asyncio.sleep(20)
        link.rate = 125_000
        await link.carry(window, 10**7)

    link.run(job)
    assert link.longest_queue < 5


@pytest.mark.parametrize("last_size", [1, 123, 124, 126, 127, 128, 16_379, 16_383, 16_384, 2**21 - 1, 2**21])
def test_fragments_are_written_as_protobuf_writes_them(last_size):
    window = Window(lambda: asyncio.sleep(0))
    window.size = 2**21
    data = Random(0).randbytes(2**21 + last_size)
    expected = [Fragment(data=data[: 2**21]), Fragment(data=data[2**21 :], last=True)]
    assert list(window.cut(data)) == [Frame(fragment=one).SerializeToString() for one in expected]
