"""Every party of a protocol in one process, with each message recorded."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass

from msgspec.structs import replace

from partyd.base.tasks import together
from partyd.grid.grid_file import Grid, Helper, Seat
from partyd.protocols.context import Context
from partyd.protocols.meter import Meter
from partyd.wire.pb.peer_pb2 import Frame


@dataclass
class Sent:
    sender: str
    receiver: str
    step: str
    kind: str
    raw: bytes

    @property
    def body(self):
        return getattr(Frame.FromString(self.raw), self.kind)


class World:
    """`tamper` may change a frame on its way."""

    def __init__(self, tamper=None, record=True):
        self.sent = []
        self.tamper = tamper
        self.record = record
        self.slots = defaultdict(lambda: asyncio.get_running_loop().create_future())

    def new_loop(self):
        return asyncio.new_event_loop()

    def deliver(self, sent):
        self.slots[sent.sender, sent.receiver, sent.step, sent.kind].set_result(sent.raw)

    def context(self, me):
        return Context(me, _Link(self, me), Meter())

    def run(self, names, protocol):
        """Run `protocol(ctx)` as each party, and give the results by name. No message may be left unread."""

        async def main():
            async with asyncio.timeout(600):
                return await together(protocol(self.context(name)) for name in names)

        with asyncio.Runner(loop_factory=self.new_loop) as runner:
            results = dict(zip(names, runner.run(main()), strict=True))
        assert not self.slots, f"unread: {list(self.slots)[:5]}"
        return results

    def received(self, receiver=None, kind=None, step=""):
        return [
            one
            for one in self.sent
            if receiver in (None, one.receiver) and kind in (None, one.kind) and step in one.step
        ]


class _Link:
    def __init__(self, world, me):
        self.world, self.me = world, me

    async def send(self, receiver, frame):
        if self.world.tamper:
            self.world.tamper(self.me, receiver, frame)
        sent = Sent(self.me, receiver, frame.step, frame.WhichOneof("body"), frame.SerializeToString())
        if receiver != self.me and self.world.record:
            self.world.sent.append(sent)
        self.world.deliver(sent)
        return len(sent.raw)

    async def receive(self, sender, step, kind):
        raw = await self.world.slots[sender, self.me, step, kind]
        del self.world.slots[sender, self.me, step, kind]
        return Frame.FromString(raw)


def make_grid(columns, layers, helpers=0, firms=None, **roles):
    """`firms` has a letter for each party's organisation, column by column."""
    cells = [(column, layer) for column in range(1, columns + 1) for layer in range(1, layers + 1)]
    seats = [Seat(name=f"p{c}{j}", column=c, layer=j, address="127.0.0.1:1") for c, j in cells]
    if firms:
        seats = [replace(seat, organisation=firm) for seat, firm in zip(seats, firms, strict=True)]
    others = [Helper(name=f"h{n}", address="127.0.0.1:1") for n in range(1, helpers + 1)]
    version = 3 if len(roles.get("judges", ())) == 3 else 2 if helpers or firms else 1
    return Grid(version=version, coordinator="127.0.0.1:1", parties=seats, helpers=others, **roles)


def dealt_grid(columns, layers, helpers=0):
    """Each column is one organisation, whose IDs are dealt to its layers."""
    grid = make_grid(columns, layers, helpers)
    seats = [replace(seat, organisation=f"firm {seat.column}") for seat in grid.parties]
    return Grid(version=2, coordinator=grid.coordinator, parties=seats, helpers=grid.helpers, dealing="sha256")
