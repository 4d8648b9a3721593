"""The search for edges under a least size for bins, against the plain rule."""

from bisect import bisect_left
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.protocols.sums import quantiles
from partyd.protocols.sums.tally import Tally
from partyd.protocols.sums.thin_bins import BinGuard, ThinBins
from tests.support.reference import plain_bins
from tests.support.world import World


def search(layers, bins, least):
    """The bins, or None if they are refused."""
    group = list("abc"[: len(layers)])

    async def party(ctx):
        tally, own = await Tally.start(ctx.at("start"), group, 1), np.array(layers[group.index(ctx.me)], float)
        try:
            (found,) = await quantiles.pooled_bins(ctx.at("bins"), tally, [own], bins, sum(map(len, layers)), least)
        except ThinBins:
            return None
        return found.edges, found.top

    first, *others = World().run(group, party).values()
    assert all(other == first for other in others)
    return first


def plain(numbers, bins, least):
    edges, top = plain_bins(numbers, bins)
    sizes = Counter(bisect_left(edges, number) for number in numbers)
    return (edges, top) if min(sizes.values()) >= least else None


tied = st.lists(st.tuples(st.integers(0, 12), st.integers(1, 9)), min_size=1, max_size=10).map(
    lambda runs: [number for number, times in runs for _ in range(times)]
)


@settings(max_examples=100)
@given(tied, st.integers(2, 8), st.integers(2, 8))
def test_one_party_refuses_every_thin_bin_and_moves_no_edge(numbers, bins, least):
    least = min(least, len(numbers) + 1)
    assert search([numbers], bins, least) in (plain(numbers, bins, least), None)


@settings(max_examples=12)
@given(tied, st.integers(2, 5), st.integers(2, 6), st.integers(2, 3))
def test_the_checks_around_each_edge_are_exact_and_open_no_thin_bins_edge(numbers, bins, least, layers):
    async def nothing(*_):
        pass

    async def watched(ctx, tally, searches, *others):
        edges = await find(ctx, tally, searches, *others)
        rows_up_to_edge[ctx.step] += (searches[0].rest <= edges[0]).sum()
        return edges

    least, find, rows_up_to_edge = min(least, len(numbers) + 1), quantiles._next_edges, Counter()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BinGuard, "check_outlook", nothing)
        patch.setattr(quantiles, "_next_edges", watched)
        assert search([numbers[n::layers] for n in range(layers)], bins, least) == plain(numbers, bins, least)
    assert all(rows >= least for rows in rows_up_to_edge.values())


@pytest.mark.parametrize("sums", [[0, 5, 2], [0, -1, 2], [-4, -1, -2], [-1], [0]])
def test_any_negative_opens_one_bit(sums):
    async def party(ctx):
        tally = await Tally.start(ctx.at("start"), list("abc"), 1)
        own = {"a": np.array(sums * 9) + 3, "b": np.full(9 * len(sums), -5), "c": np.full(9 * len(sums), 2)}
        return await tally.any_negative(ctx.at("ask"), own[ctx.me], 9)

    assert set((world := World()).run(list("abc"), party).values()) == {min(sums) < 0}
    assert [len(one.body.data) for one in world.received("b", "output_share")] == [1, 1]
