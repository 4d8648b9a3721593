"""What each of three judges receives depends on public sizes only, and is uniform even given all that it holds.

The judges work on shares that are all zero, with the masks that the watched one knows set to zero too. So only a mask
that it lacks can make a message, or a half that it puts together, look uniform.
"""

import inspect

import numpy as np
import pytest

from partyd.engines.trio.judges import TrioJudges
from partyd.learners.boosting.sizes import Sizes
from partyd.protocols.trio.dealing.stint import Stint
from partyd.wire.pb.session_pb2 import Terms
from tests.support.engines import COLUMNS, on_judges
from tests.support.trio import MEMBERS, run_trio
from tests.support.uniform import looks_uniform
from tests.support.world import World

SIZES = Sizes(Terms(task="classify", l2=5, max_depth=8), 5000, 2, [20, 10, 10])
ZEROS = SIZES.sums_shape(nodes=64)


async def one_level(ctx, judges, sums):
    best = await judges.best(ctx, await judges.gains(ctx.at("gains"), sums), SIZES.test_owners)
    passing = await judges.pick(ctx, best, sums[..., 1:])
    return await judges.open_best(ctx.at("reveal"), best), await judges.divide(ctx.at("divide"), passing, 0.3)


def test_the_messages_sizes_do_not_depend_on_the_sums():
    transcripts, choices = [], set()
    for seed in range(3):
        dice, world = np.random.default_rng(seed), World()
        sums = dice.integers(1 + 1000 * seed**2, size=ZEROS).astype(np.uint32)
        sums[..., 0] = 4000
        choices.add(on_judges("trio", SIZES.ranges, one_level, sums, SIZES.ranges.sum_bits, 8, world)["dealer"][0])
        transcripts.append(sorted((one.receiver, one.sender, one.step, len(one.raw)) for one in world.sent))
    assert len(choices) > 1 and transcripts[0] == transcripts[1] == transcripts[2]
    assert {one.step for one in world.received("dealer", step="run")} == {"run/reveal"}


class Weakened:
    """A stream that gives zeros to the named methods of a stint, and stays in step."""

    def __init__(self, stream, methods):
        self.stream, self.methods = stream, methods

    def words(self, shape, word):
        return self.stream.words(shape, word) * (inspect.currentframe().f_back.f_code.co_name not in self.methods)


EVERY_USE = {"give", "take", "_mask", "between_players"}


def view_is_uniform(monkeypatch, watched, dropped=()):
    world, halves, start, exchange = World(), [], Stint.__init__, Stint._exchange

    def weakened_start(self, ctx, trio):
        start(self, ctx, trio)
        for partner, stream in self._streams.items():
            self._streams[partner] = Weakened(stream, EVERY_USE if watched in (ctx.me, partner) else dropped)

    async def recorded_exchange(self, *given):
        met = await exchange(self, *given)
        halves.extend(met if self._ctx.me == watched else [])
        return met

    def member(ctx, trio):
        judges = TrioJudges(SIZES.ranges, ctx.me, trio, COLUMNS)
        return one_level(ctx, judges, judges.hold(np.zeros(ZEROS, np.uint32), SIZES.ranges.sum_bits, 8))

    with monkeypatch.context() as patch:
        patch.setattr(Stint, "__init__", weakened_start)
        patch.setattr(Stint, "_exchange", recorded_exchange)
        results = run_trio(member, world)
    got = [one.body.data for one in world.received(watched, step="run") if "reveal" not in one.step]
    # A player's summand of the leaves may be sent to the dealer, who knows all that was dealt.
    got += [results["one"][1].shares[0].tobytes()] if watched == "dealer" else [half.tobytes() for half in halves]
    assert len(got) > (0 if watched == "dealer" else 60)
    return all(map(looks_uniform, got))


@pytest.mark.parametrize("watched", MEMBERS)
def test_each_view_is_uniform(monkeypatch, watched):
    assert view_is_uniform(monkeypatch, watched)


@pytest.mark.parametrize(
    ("watched", "dropped"),
    [("other", {"give", "take"}), ("other", {"_mask"}), ("one", {"_mask"}), ("dealer", {"between_players"})],
)
def test_each_mask_is_needed_for_that(monkeypatch, watched, dropped):
    assert not view_is_uniform(monkeypatch, watched, dropped)
