"""Secure sums, and the questions that a group asks of them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.grid.rings import different_rings
from partyd.protocols.keys import pair_keys
from partyd.protocols.sums.quantiles import pooled_bins
from partyd.protocols.sums.secure_sum import masked_sum, neighbours, ring_sum, split_sum
from partyd.protocols.sums.tally import Tally
from partyd.wire.pb.peer_pb2 import RingPass
from tests.support.reference import plain_bins
from tests.support.uniform import looks_uniform
from tests.support.world import World

NAMES = list("abcdefgh")


async def with_pair_keys(ctx, ring, mine):
    return await masked_sum(ctx.at("sum"), await pair_keys(ctx.at("keys"), ring), ring, mine)


async def in_three_parts(ctx, ring, mine):
    return await split_sum(ctx, ring, mine, 3)


every_sum = pytest.mark.parametrize("protocol", [ring_sum, in_three_parts, with_pair_keys])


@every_sum
@given(st.integers(2, 8), st.integers(0, 999))
def test_the_ends_share_the_total(protocol, parties, seed):
    ring = NAMES[:parties]
    inputs = np.random.default_rng(seed).integers(0, 2**32, (parties, 3, 5), np.uint32)
    first, *middle, last = World().run(ring, lambda ctx: protocol(ctx, ring, inputs[ring.index(ctx.me)])).values()
    assert (first + last == inputs.sum(axis=0, dtype=np.uint32)).all()
    assert all(share is None for share in middle)


@every_sum
def test_every_party_sees_uniform_words_only(protocol):
    world, ring = World(), NAMES[:5]
    shares = world.run(ring, lambda ctx: protocol(ctx, ring, np.ones(2000, np.uint32)))
    seen = [one.body.data for one in world.sent if one.kind != "shared_key"]
    assert len(seen) >= 3
    assert all(map(looks_uniform, [*seen, shares["a"].tobytes(), shares["e"].tobytes()]))


@pytest.mark.parametrize(("parts", "is_exposed"), [(1, True), (2, False), (3, False)])
def test_splitting_defeats_a_partys_two_neighbours(parts, is_exposed):
    world, ring, secret = World(), NAMES[:6], np.arange(50, dtype=np.uint32)
    world.run(ring, lambda ctx: split_sum(ctx, ring, secret, parts))
    colluders, guess = neighbours("c", ring, 1), np.zeros_like(secret)
    for one in world.sent:
        if one.sender == "c" and one.receiver in colluders:
            guess += np.frombuffer(one.body.data, np.uint32)
        if one.receiver == "c" and one.sender in colluders:
            guess -= np.frombuffer(one.body.data, np.uint32)
    assert len(colluders) == 2
    assert (guess == secret).all() == is_exposed


@pytest.mark.parametrize("parties", range(4, 9))
def test_a_second_ring_adds_a_neighbour_for_everyone_in_the_middle(parties):
    ring = NAMES[:parties]
    assert all(sorted(order) == ring and order[0] == "a" for order in different_rings(ring, 16))
    assert all(len(neighbours(party, ring, 2)) > 2 for party in ring[1:-1])


@settings(max_examples=8)
@given(st.integers(1, 5), st.integers(0, 999))
def test_a_tally_answers_as_the_plain_sums_do(parties, seed):
    rng, group = np.random.default_rng(seed), NAMES[:parties]
    flags, numbers = rng.random((parties, 99)) < rng.random(99), rng.integers(-3, 4, (parties, 9, 11))

    async def ask(ctx):
        tally, me = await Tally.start(ctx.at("start"), group, 2), group.index(ctx.me)
        return await tally.any(ctx.at("any"), flags[me]), await tally.negative(ctx.at("sign"), numbers[me], 3 * parties)

    for any_set, negative in World().run(group, ask).values():
        assert (any_set == flags.any(axis=0)).all()
        assert (negative == (numbers.sum(axis=0) < 0)).all()


def find_bins(numbers, layer_of, layers, bins, world=None):
    group = NAMES[:layers]

    async def search(ctx):
        mine = [values[layer_of[: len(values)] == group.index(ctx.me)] for values in numbers]
        return await pooled_bins(ctx.at("bins"), await Tally.start(ctx.at("start"), group, 1), mine, bins, 999)

    return (world or World()).run(group, search).values()


spiky = st.one_of(st.sampled_from([0.0, -0.0, 1.0, -7.5]), st.floats(allow_nan=False, allow_infinity=False))


@settings(max_examples=12)
@given(
    st.lists(st.lists(spiky, max_size=40), min_size=1, max_size=10),
    st.integers(1, 3),
    st.integers(2, 5),
    st.integers(0, 99),
)
def test_edges_are_the_pooled_ones_however_rows_fall(attributes, layers, bins, seed):
    layer_of = np.random.default_rng(seed).integers(0, layers, 40)
    for found in find_bins([np.array(values, float) for values in attributes], layer_of, layers, bins):
        assert [(one.edges, one.top) for one in found] == [plain_bins(values, bins) for values in attributes]


def test_a_spike_uses_one_bin_at_either_end():
    amounts = np.array([0.0] * 90 + list(range(1, 10)))
    ((low, high),) = find_bins([amounts, -amounts], np.zeros(99), 1, 4)
    assert (low.edges, low.top) == ([0, 3, 6], None)
    assert (high.edges, high.top) == ([-7, -4, -1], 0)


def test_binning_sends_only_masked_sums_and_circuits():
    world = World()
    find_bins([np.arange(60.0)], np.arange(60) % 3, 3, 2, world)
    messages = world.received(step="bins")
    assert {one.kind for one in messages} == {"ring_pass", "ot_extension", "garbled_circuit", "output_share"}
    assert all(looks_uniform(one.body.data) for one in messages if one.kind != "output_share")


@pytest.mark.parametrize(
    "use",
    [lambda ctx: ctx.at("step"), lambda ctx: ctx.key(b"k" * 16), lambda ctx: ctx.send("a", RingPass())],
    ids=["step", "key", "message"],
)
def test_nothing_is_used_twice_in_a_step(use):
    async def twice(ctx):
        for _ in range(2):
            if hasattr(result := use(ctx), "__await__"):
                await result

    with pytest.raises(RuntimeError, match="used twice"):
        World().run(["a"], twice)
