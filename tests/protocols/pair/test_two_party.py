"""Oblivious transfer, Yao's circuits and x ln x, each between two parties."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import PeerError
from partyd.crypto.arrays import to_bits, weigh
from partyd.crypto.circuits import add
from partyd.crypto.labels import low_bits
from partyd.protocols.keys import pair_keys
from partyd.protocols.pair.ot import choose_labels, offer_labels
from partyd.protocols.pair.reveal import reveal_to_each, reveal_to_group
from partyd.protocols.pair.shared_bits import from_shares, shift_down, times
from partyd.protocols.pair.xlnx import ERROR_BITS, FRACTION_BITS, MAX_BITS, xlnx
from partyd.protocols.pair.yao import run_circuit
from partyd.table.limits import MAX_ROWS
from tests.support.pair import ENDS, run_pair
from tests.support.uniform import looks_uniform
from tests.support.world import World

seeds = st.integers(0, 999)


def split(rng, values):
    mask = rng.integers(0, 2**64, values.shape, np.uint64).astype(values.dtype)
    return mask, values - mask


@given(st.integers(1, 3000), st.booleans(), seeds)
def test_the_receiver_gets_the_chosen_label_in_either_direction(count, leader_sends, seed):
    choices = np.random.default_rng(seed).integers(0, 2, count, np.uint8)

    async def transfer(ctx, pair, _):
        if pair.leads == leader_sends:
            return pair.sender.offset.both(await offer_labels(ctx, pair, (count,)))
        return await choose_labels(ctx, pair, choices)

    offered, chosen = run_pair(transfer, None, None)[:: 1 if leader_sends else -1]
    assert (chosen == offered[choices, np.arange(count)]).all()
    assert len(np.unique(offered)) == offered.size


@given(st.integers(1, 7), st.sampled_from([np.uint32, np.uint64]), seeds)
def test_bits_times_vectors(width, word, seed):
    rng = np.random.default_rng(seed)
    bits, values = rng.integers(0, 2, (2, 40), np.uint8), rng.integers(0, np.iinfo(word).max, (40, width), word)

    async def multiply(ctx, pair, mine):
        return await times(ctx.at("times"), pair, await from_shares(ctx.at("bits"), pair, mine[0]), mine[1])

    first, second = run_pair(multiply, *zip(bits, split(rng, values), strict=True))
    assert (first + second == values * (bits[0] ^ bits[1])[:, None]).all()


@given(st.integers(1, 40), seeds)
def test_shift_down_is_never_off_by_more_than_one(distance, seed):
    rng = np.random.default_rng(seed)
    values = np.array([0, -1, 2**62 - 1, -(2**62), *rng.integers(-(2**62), 2**62, 300)])
    shares = split(rng, values.view(np.uint64))
    first, second = run_pair(lambda ctx, pair, mine: shift_down(ctx, pair, mine, distance), *shares)
    assert set(((values >> distance) - (first + second).view(np.int64)).tolist()) <= {0, 1}


async def add_and_open(ctx, pair, mine):
    (total,) = await run_circuit(ctx.at("circuit"), pair, lambda g, both: [add(g, *both)], to_bits(mine, 32))
    return weigh(await reveal_to_group(ctx.at("reveal"), list(ENDS), low_bits(total), total.shape[:-1]))


@pytest.mark.parametrize("count", [1, 300, 5000])
def test_a_garbled_circuit_adds(count):
    a, b = np.random.default_rng(count).integers(0, 2**32, (2, count), np.uint32)
    assert all((total == a + b).all() for total in run_pair(add_and_open, a, b))


@pytest.mark.parametrize("kind", ["garbled_circuit", "ot_extension", "output_share"])
@pytest.mark.parametrize("change", [lambda data: data[:-32], lambda data: data + bytes(32)], ids=["short", "long"])
def test_a_message_of_the_wrong_size_names_its_sender(kind, change):
    culprit = "evaluator" if kind == "ot_extension" else "garbler"

    def tamper(sender, _, frame):
        if frame.HasField(kind) and sender == culprit:
            getattr(frame, kind).data = change(getattr(frame, kind).data)

    with pytest.raises(PeerError, match=f"{culprit} sent a truncated, oversized"):
        run_pair(add_and_open, np.zeros(9, np.uint32), np.zeros(9, np.uint32), World(tamper))


def test_each_party_gets_its_own_output_and_the_evaluator_reads_no_other():
    names, world, rng = [*ENDS, "third", "fourth"], World(), np.random.default_rng(0)
    outputs = {name: np.full((1000, 5 + n), n % 2, np.uint8) for n, name in enumerate(names)}
    first = {name: rng.integers(0, 2, bits.shape, np.uint8) for name, bits in outputs.items()}
    shares = {"garbler": first, "evaluator": {name: first[name] ^ outputs[name] for name in names}}

    async def party(ctx):
        keys = await pair_keys(ctx.at("keys"), names)
        return await reveal_to_each(ctx.at("reveal"), ENDS, keys, shares.get(ctx.me, {}), outputs[ctx.me].shape)

    assert all((opened == outputs[name]).all() for name, opened in world.run(names, party).items())
    (handed,) = world.received("evaluator", "output_share")
    own = np.concatenate([np.packbits(share) for share in shares["evaluator"].values()])
    assert looks_uniform((own ^ np.frombuffer(handed.body.data, np.uint8)).tobytes())


def secure_xlnx(x, bits, seed=0, world=None):
    shares = split(np.random.default_rng(seed), x.astype(np.uint32))
    return run_pair(lambda ctx, pair, mine: xlnx(ctx, pair, mine, bits), *shares, world)


@pytest.mark.parametrize("bits", range(2, MAX_BITS + 1))
def test_xlnx_keeps_to_its_error_bound(bits):
    corners = [(start << shift) + step for start in range(32, 65) for shift in range(bits) for step in (-1, 0)]
    x = np.array([*range(130), *corners, *np.random.default_rng(bits).integers(0, 2**bits, 500), 2**bits - 1])
    x = x[x < 2**bits]
    first, second = secure_xlnx(x, bits)
    found = (first + second).view(np.int64).astype(np.longdouble) / 2**FRACTION_BITS
    error = np.abs(found - x * np.log(np.maximum(x, 1).astype(np.longdouble)))
    assert (error <= x * 2.0**-ERROR_BITS).all()


def test_xlnx_covers_the_row_limit_and_several_slabs():
    assert 16_000_000 <= MAX_ROWS < 2**MAX_BITS
    first, second = secure_xlnx(np.full(9000, MAX_ROWS), MAX_BITS)
    assert np.allclose((first + second) / 2**FRACTION_BITS, MAX_ROWS * np.log(MAX_ROWS), rtol=1e-9, atol=0)


def test_xlnx_shows_neither_side_anything_of_x():
    world = World()
    zeros = np.zeros(600, np.uint32)
    shares = run_pair(lambda ctx, pair, mine: xlnx(ctx, pair, mine, 14), zeros, zeros, world)
    assert len(world.sent) > 10
    assert all(looks_uniform(message.body.data) for message in world.sent)
    assert all(looks_uniform(share.tobytes()) for share in shares)
