"""Two judges rank many gains in heats, so that no message grows with the number of tests."""

import numpy as np
import pytest

from partyd.crypto.labels import low_bits
from partyd.crypto.prg import random_like
from partyd.engines.judges import GAIN_FRACTION_BITS
from partyd.engines.pair import tournament
from partyd.protocols.pair.ot import connect
from tests.protocols.pair.test_hash_keys import ENDS, as_a_release
from tests.support.world import World

BITS = GAIN_FRACTION_BITS + 6


def winners(world, gains):
    words = gains.astype(np.uint64) << GAIN_FRACTION_BITS
    shares = dict(zip(ENDS, (mask := random_like(words), words - mask), strict=True))

    async def judge(ctx):
        pair = await connect(ctx.at("connect"), ENDS)
        return low_bits(await tournament.mark_greatest(ctx.at("best"), pair, shares[ctx.me], BITS))

    one, other = world.run(ENDS, judge).values()
    return np.flatnonzero(one ^ other).tolist()


@pytest.mark.parametrize("count", [33, 34, 47, 64, 65, 300])
def test_heats_find_the_first_of_the_greatest(monkeypatch, count):
    monkeypatch.setattr(tournament, "_HEAT", 32)
    gains = np.random.default_rng(count).integers(0, 20, count)
    assert winners(World(), gains) == [gains.argmax()]
    gains[-1] = 63
    assert winners(World(), gains) == [count - 1]


def test_the_largest_message_grows_with_the_tests_only_for_a_released_judge():
    def largest(count, tamper=None):
        world = World(tamper)
        assert winners(world, np.arange(count) == 4000) == [4000]
        return max(len(one.raw) for one in world.sent)

    assert largest(13_000) < 1.01 * largest(4096) < largest(13_000, as_a_release) / 3
