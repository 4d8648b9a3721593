from types import SimpleNamespace

from partyd.protocols import meter
from partyd.protocols.context import building_block
from partyd.wire.costs import by_block
from tests.support.world import World


def test_time_goes_to_its_block_though_the_clock_is_not_read_for_each_message(monkeypatch):
    clock = SimpleNamespace(microseconds=0, readings=0)

    def process_time_ns():
        clock.readings += 1
        return 1000 * clock.microseconds

    times = SimpleNamespace(process_time_ns=process_time_ns, monotonic=lambda: clock.microseconds / 1e6)
    monkeypatch.setattr(meter, "time", times)

    async def chat(ctx):
        for number in range(100):
            clock.microseconds += 130
            await (step := ctx.at(str(number))).announce([ctx.me], [number])
            await step.hear(ctx.me)

    async def party(ctx):
        await chat(ctx.at("before"))
        await building_block("binning")(chat)(ctx.at("bins"))
        await building_block("xlnx")(chat)(ctx.at("logarithms"))
        return {cost.block: cost.cpu_seconds for cost in by_block(ctx.meter.words)}

    assert World().run(["a"], party)["a"] == dict.fromkeys(["other", "binning", "xlnx"], 0.013)
    assert clock.readings < 30
