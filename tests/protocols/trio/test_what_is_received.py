"""Whatever a member receives is uniform, even given all that it holds itself.

Each step runs on shares that are all zero, with the masks that the watched member knows set to zero too. So only a mask
that it lacks can make a message look uniform.
"""

from itertools import combinations

import numpy as np
import pytest

from partyd.protocols.trio import lookup, words
from partyd.protocols.trio.shares import Trio
from tests.support.trio import MEMBERS, OUTSIDER, run_trio
from tests.support.uniform import looks_uniform
from tests.support.world import World

ZEROS = np.zeros(1024, np.uint32)
TABLE = lookup.PublicTable(np.arange(32, dtype=np.uint32).reshape(16, 2))


def among_members(step):
    async def protocol(ctx, trio):
        return await step(ctx, trio) if ctx.me in MEMBERS else None

    return protocol


STEPS = {
    **{
        f"input of {owner}": lambda ctx, trio, owner=owner: words.share_words(ctx, trio, owner, ZEROS)
        for owner in [*MEMBERS, OUTSIDER]
    },
    "reshare": among_members(lambda ctx, trio: words.reshare(ctx, trio, ZEROS)),
    "part to half": among_members(lambda ctx, trio: words.part_to_half(ctx, trio, ZEROS)),
    "half to shares": among_members(lambda ctx, trio: words.half_to_shares(ctx, trio, ZEROS)),
    "look up": among_members(lambda ctx, trio: lookup.look_up(ctx, trio, ZEROS, TABLE)),
    "interpolate": among_members(lambda ctx, trio: lookup.interpolate(ctx, trio, ZEROS, ZEROS, TABLE)),
}


def view_is_uniform(monkeypatch, protocol, watched, drawn, dropped=None):
    real, world = Trio.mask, World()

    def mask(self, ctx, partner, like):
        drawn.add(which := (ctx.step, frozenset([ctx.me, partner])))
        return np.zeros_like(like) if watched in which[1] or which == dropped else real(self, ctx, partner, like)

    with monkeypatch.context() as patch:
        patch.setattr(Trio, "mask", mask)
        run_trio(protocol, world)
    got = [np.frombuffer(one.body.data, np.uint32) for one in world.received(watched, step="run")]
    mixed = [mix for a, b in combinations(got, 2) if len(a) == len(b) for mix in (a + b, a - b)]
    return all(looks_uniform(array.tobytes()) for array in got + mixed)


@pytest.mark.parametrize("name", STEPS)
def test_each_view_is_uniform_and_each_mask_is_needed_for_that(monkeypatch, name):
    drawn = set()
    assert all(view_is_uniform(monkeypatch, STEPS[name], member, drawn) for member in MEMBERS)
    assert drawn
    for dropped in list(drawn):
        assert not all(view_is_uniform(monkeypatch, STEPS[name], member, set(), dropped) for member in MEMBERS), dropped
