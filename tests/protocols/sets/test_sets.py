"""The secure union, and the intersections."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.base.errors import PeerError
from partyd.crypto import group
from partyd.crypto.set_ciphers import as_points
from partyd.protocols.sets.encrypted_sets import Family, overlap_counts
from partyd.protocols.sets.intersection import all_equal, held_by_all, intersection_sizes
from partyd.protocols.sets.union import secure_union
from partyd.protocols.sums.tally import Tally
from tests.support.world import World

NAMES = list("abcdef")
small_sets = st.sets(st.integers(0, 9))


def unite(lists, world=None):
    ring = NAMES[: len(lists)]

    async def party(ctx):
        return await secure_union(ctx.at("union"), await Tally.start(ctx.at("ot"), ring, 1), lists[ring.index(ctx.me)])

    return list((world or World()).run(ring, party).values())


texts = st.sets(st.one_of(st.sampled_from(["", "a", "é", "a\0"]), st.text(max_size=70)), max_size=6)


@settings(max_examples=12)
@given(st.lists(st.lists(texts, min_size=2, max_size=2), min_size=1, max_size=5))
def test_union(lists):
    assert unite(lists) == [[set().union(*sets) for sets in zip(*lists, strict=True)]] * len(lists)


def test_the_unions_messages_do_not_tell_who_holds_what():
    def transcript(*sets):
        unite([[one] for one in sets], world := World())
        assert not any(b"secret" in one.raw for one in world.sent)
        return sorted((one.sender, one.receiver, one.step, one.kind, len(one.raw)) for one in world.sent)

    x, y, z = "secret-x", "secret-y", "secret-z"
    assert transcript({x}, {y}, {z}) == transcript({x, y, z}, {x, y, z}, {x, y, z}) == transcript(set(), {x, y, z}, {z})


def points(numbers):
    return as_points(group.hash_to_point(bytes([number])) for number in numbers)


@settings(max_examples=15)
@given(st.lists(small_sets, min_size=2, max_size=4), st.integers(0, 3))
def test_sizes_of_intersections_reach_the_collector_only(sets, collector):
    ring = NAMES[: len(sets)]
    collector = ring[collector % len(ring)]

    def party(ctx):
        own = sets[ring.index(ctx.me)]
        odd, even = [n for n in own if n % 2], [n for n in own if not n % 2]
        by_parity = Family(np.array([len(even), len(odd)]), points(even + odd))
        return intersection_sizes(ctx, ring, collector, [Family.single(points(own)), by_parity], [[1, 2]] * len(ring))

    results, common = World().run(ring, party), set.intersection(*sets)
    whole, by_parity = results.pop(collector)
    assert whole.item() == by_parity.sum() == len(common)
    assert by_parity.flat[-1] == sum(n % 2 for n in common)
    assert all(result is None for result in results.values())


def test_items_that_agree_in_their_first_word_are_told_apart():
    one, other = (Family.single(np.array([[5, n] for n in seconds], np.uint64)) for seconds in ([3, 1, 2], [2, 4, 3]))
    assert overlap_counts([one, other]).item() == 2
    assert one.shuffled().items[:, 1].tolist() == [1, 2, 3]


@pytest.mark.parametrize("secrets", [b"xx", b"xy", b"xxx", b"xxy", b"yxx"])
def test_equality(secrets):
    ring = NAMES[: len(secrets)]
    results = World().run(ring, lambda ctx: all_equal(ctx, ring, bytes([secrets[ring.index(ctx.me)]])))
    assert set(results.values()) == {len(set(secrets)) == 1}


def intersect(sets, world=None, accept=lambda size, smallest: None):
    ring = NAMES[: len(sets)]
    ids = {name: [str(n) for n in own] for name, own in zip(ring, sets, strict=True)}
    marks = (world or World()).run(ring, lambda ctx: held_by_all(ctx, ring, ids[ctx.me], accept))
    return [{int(one) for one, mark in zip(ids[name], marks[name], strict=True) if mark} for name in ring]


@settings(max_examples=15)
@given(st.lists(small_sets, min_size=2, max_size=4))
def test_private_set_intersection(sets):
    assert intersect(sets) == [set.intersection(*sets)] * len(sets)


def test_only_common_ids_can_be_recognised_in_what_is_sent():
    intersect([{1, 2, 3, 4}, {1, 2, 3, 5}, {1, 2, 4, 6}], world := World())
    everything = b"".join(one.raw for one in world.sent)
    assert {n for n in range(9) if group.hash_to_point(b"id:%d" % n) in everything} == {1, 2}


def test_a_refusal_comes_before_anything_is_decrypted():
    calls = []

    def accept(size, smallest):
        calls.append((size, smallest))
        if len(calls) == 3:
            raise PermissionError

    with pytest.raises(PermissionError):
        intersect([{1, 2}, {1, 3, 4}, {1, 5, 6}], world := World(), accept)
    assert calls == [(1, 2)] * 3
    assert not world.received(kind="common_ids")


@pytest.mark.parametrize("change", [lambda data: data[:-1], lambda data: bytes(len(data))], ids=["short", "no point"])
def test_a_malformed_set_names_its_sender(change):
    def tamper(sender, _, frame):
        if sender == "b" and frame.HasField("encrypted_sets"):
            frame.encrypted_sets.data = change(frame.encrypted_sets.data)

    with pytest.raises(PeerError, match="b sent a truncated, oversized or malformed EncryptedSets"):
        intersect([{1}, {1}, {1}], World(tamper))
