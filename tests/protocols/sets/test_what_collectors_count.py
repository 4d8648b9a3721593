"""What the parties that compare encrypted sets can count."""

from collections import Counter

import pytest

from partyd.crypto.set_ciphers import as_strings
from partyd.protocols.sets import decoys, intersection, union
from tests.protocols.sets.test_sets import unite
from tests.support.world import World


def test_decoys_blur_every_overlap_that_the_first_party_counts(monkeypatch):
    ring, ids, seen = list("abc"), ["1", "2"], []

    def watch(families):
        sets = [set(as_strings(family.items)) for family in families]
        seen.append(Counter(tuple(item in one for one in sets) for item in set.union(*sets)))
        return common_items(families)

    async def party(ctx):
        with pytest.raises(intersection.TooFewInCommon):
            await intersection.held_by_all(ctx, ring, ids, None, least=3, use_decoys=True)

    common_items = intersection.common_items
    monkeypatch.setattr(intersection, "common_items", watch)
    monkeypatch.setattr(decoys, "SPREAD", 16)
    for _ in range(8):  # a count stays the same in all by a chance of 16^-7
        (world := World()).run(ring, party)
        assert [list(one.body.numbers) for one in world.received("a", "announcement")] == [[]]
        assert {sum(one.body.sizes) for one in world.received(kind="encrypted_sets")} == {2 + 3 * 16}
    for holders in set().union(*seen):
        assert len({counts[holders] for counts in seen}) > 1


@pytest.mark.parametrize(("other_holder", "at_first", "at_second"), [(1, 2, 1), (2, 1, 2)])
def test_in_a_union_of_three_the_collectors_can_tell_who_shares_a_rare_text(
    monkeypatch, other_holder, at_first, at_second
):
    """The docs state this limit."""
    lists = [[{"common", "rare"} if n in (0, other_holder) else {"common"}] for n in range(3)]
    doubles, pad = {}, union._padded

    def watch(points, size):
        doubles[size] = len(points) - len(set(points))
        return pad(points, size)

    monkeypatch.setattr(union, "_padded", watch)
    unite(lists)
    assert (doubles[3 * 8], doubles[2 * 8]) == (at_first, at_second)  # the first merges three sets, the second two
