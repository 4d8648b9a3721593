"""No key of the pair's hash serves so many blocks that one guess at the offset could be tried against them all."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.crypto import labels
from partyd.crypto.prg import BlockCipher, random_like
from partyd.protocols.pair.ot import connect
from partyd.protocols.pair.yao import run_circuit
from tests.support.world import World

ENDS = ("garbler", "evaluator")
KEY = bytes(range(16))
GATES = 70_000


def as_a_release(sender, receiver, frame):
    if frame.HasField("base_ot_keys"):
        frame.base_ot_keys.CopyFrom(type(frame.base_ot_keys)(data=frame.base_ot_keys.data))


@pytest.mark.parametrize(("tamper", "most"), [(None, 2**15), (as_a_release, 2 * GATES)])
def test_a_long_circuit_is_garbled_under_many_keys_unless_the_peer_is_released(monkeypatch, tamper, most):
    blocks = Counter()

    class Counted(BlockCipher):
        def __init__(self, key):
            super().__init__(key)
            self.key = key

        def __call__(self, array):
            blocks[self.key] += array.size // 2
            return super().__call__(array)

    monkeypatch.setattr(labels, "BlockCipher", Counted)
    bits = dict(zip(ENDS, np.random.default_rng(0).integers(0, 2, (2, GATES), np.uint8), strict=True))

    async def party(ctx):
        pair = await connect(ctx.at("connect"), ENDS)
        blocks.clear()
        (output,) = await run_circuit(ctx.at("and"), pair, lambda g, x: [g.and_(*x)], bits[ctx.me])
        return labels.low_bits(output)

    shares = World(tamper).run(ENDS, party)
    assert (shares["garbler"] ^ shares["evaluator"] == bits["garbler"] & bits["evaluator"]).all()
    # Each hash is two calls of the cipher. The garbler hashes two labels of a wire, and the evaluator one.
    assert max(blocks.values()) == 6 * most


@settings(max_examples=15)
@given(st.lists(st.sampled_from([0, 1, 5, 2**15 - 1, 2**15, 40_000]), min_size=1, max_size=4))
def test_a_hash_depends_on_its_place_and_not_on_how_the_calls_are_cut(sizes):
    blocks = random_like(np.empty((2, sum(sizes), 2), np.uint64))
    whole, in_parts = labels.TweakedHash(KEY)(blocks), labels.TweakedHash(KEY)
    parts = [in_parts(part) for part in np.split(blocks[1:], np.cumsum(sizes)[:-1], axis=1)]
    assert (np.concatenate(parts, axis=1) == whole[1]).all()
    is_as_released = (labels.TweakedHash(KEY, renews_key=False)(blocks) == whole).all(axis=(0, 2))
    assert (is_as_released == (np.arange(sum(sizes)) < 2**15)).all()
