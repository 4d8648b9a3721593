"""Boosting's edges: what they promise, that the layers do not matter, and what the search opens."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.protocols.sums import refined_bins as refined
from partyd.protocols.sums.tally import Tally
from tests.support.reference import plain_refined_edges
from tests.support.world import World


def search(attributes, bins, least=0, layers=1, world=None):
    """Each attribute's edges. Its numbers are cut into runs, one for each layer."""
    group, rows = list("abc"[:layers]), max(map(len, attributes))

    async def party(ctx):
        tally = await Tally.start(ctx.at("start"), group, 1)
        own = [np.array_split(np.array(numbers, float), layers)[group.index(ctx.me)] for numbers in attributes]
        return [one.edges for one in await refined.refined_bins(ctx, tally, own, bins, rows, min(least, rows + 1))]

    first, *others = (world or World()).run(group, party).values()
    assert all(other == first for other in others)
    return first


def tied(numbers):
    runs = st.lists(st.tuples(numbers, st.sampled_from([1, 1, 2, 3, 7, 40])), max_size=14)
    return runs.map(lambda runs: [number for number, times in runs for _ in range(times)])


whole = tied(st.integers(-9, 9))
close = st.sampled_from([0.0, -0.0, 5e-324, -5e-324, 1.0, 1 - 2**-53, 0.3, 0.1 + 0.2, 2.0**60, 2.0**60 + 256])
awkward = tied(close | st.floats(allow_nan=False, allow_infinity=False))


@settings(max_examples=150)
@given(whole, st.integers(2, 12), st.sampled_from([0, 1, 2, 5, 10]))
def test_the_edges_are_those_of_the_plain_rule(numbers, bins, least):
    (edges,), due = search([numbers], bins, least), plain_refined_edges(numbers, bins, least)
    assert edges == due if least < 2 else set(edges) >= set(due)


@settings(max_examples=150)
@given(whole | awkward, st.integers(2, 16), st.sampled_from([0, 0, 2, 5, 10]))
def test_no_bin_is_thin_and_few_numbers_get_a_bin_each(numbers, bins, least):
    (edges,) = search([numbers], bins, least)
    assert len(edges) < bins and edges == sorted(set(edges)) and all(map(math.isfinite, edges))
    sizes = np.bincount(np.searchsorted(edges, numbers), minlength=len(edges) + 1)
    assert not edges or sizes.min() >= max(least, 1)
    if numbers and not least:
        assert len(sizes) == min(bins, len(set(numbers)))


@settings(max_examples=10)
@given(st.lists(whole | awkward, min_size=1, max_size=6), st.integers(2, 6), st.sampled_from([0, 3]), st.integers(2, 3))
def test_a_group_finds_what_one_party_would(attributes, bins, least, layers):
    assert search(attributes, bins, least, layers) == [search([numbers], bins, least)[0] for numbers in attributes]


@pytest.mark.parametrize(
    ("numbers", "least", "due"),
    [
        ([*range(-90, -75), *[0] * 400, *range(1, 86)], 10, {-1, 0}),
        ([*[-0.25] * 3, *[0] * 400, *range(1, 86)], 0, {-0.1, 0}),
        ([*[0] * 15, *[1, 2, 3] * 200], 10, {0, 1, 2}),
        ([*[0] * 500, *[1] * 10], 10, {0}),
        ([*range(180), *[999] * 800], 10, {998}),
        ([*[1, 2] * 12, *[3] * 2000], 10, {1, 2}),
    ],
    ids=["below zeros", "a fraction below", "rare lowest", "rare highest", "capped", "two rare"],
)
def test_rare_numbers_are_told_from_a_common_one(numbers, least, due):
    (edges,) = search([numbers], 32, least)
    assert due <= set(edges)


@settings(max_examples=150)
@given(whole, st.integers(2, 12), st.sampled_from([0, 2, 5, 10]))
def test_the_search_opens_only_edges_and_under_a_least_size_at_most_one_more_number(numbers, bins, least):
    async def watched(self, ctx, parts):
        found = await find(self, ctx, parts)
        opened.extend((number, part.up_to(number)) for part, number in zip(parts, found, strict=True))
        return found

    find, opened = refined._Search._completing, []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(refined._Search, "_completing", watched)
        (edges,) = search([numbers], bins, least)
    assert all(rows >= least for _, rows in opened)
    assert len({number for number, _ in opened if number not in edges and number - 1 not in edges}) <= (least > 1)


def test_tables_with_the_same_edges_give_the_same_answers():
    def answers(numbers):
        def recording(ask):
            async def recorded(self, ctx, *others):
                heard[ctx.step] = (answer := await ask(self, ctx, *others)).tolist()
                return answer

            return recorded

        heard = {}
        with pytest.MonkeyPatch.context() as patch:
            for name in ("any", "negative", "any_case"):
                patch.setattr(Tally, name, recording(getattr(Tally, name)))
            return search([numbers], 4, 3, layers=2), heard

    first = answers([-7, -5, -2, *[0] * 30, 1, 2, 4, 5, 8, 9])
    assert first[0] == [[-1, 0, 4]]
    assert answers([*[0] * 25, 70, 3, 3, 4, 4, 6, 7, -40, -40, -30, -9, *[0] * 25]) == first


@pytest.mark.parametrize("shape", [(40, 1, 1), (40, 1, 3), (40, 3, 1), (40, 3, 2)])
def test_any_case_opens_one_bit_for_each_question(shape):
    parts = dict(zip("abc", np.random.default_rng(1).integers(-5, 6, (3, *shape)), strict=True))

    async def party(ctx):
        tally = await Tally.start(ctx.at("start"), list("abc"), 1)
        return (await tally.any_case(ctx.at("ask"), parts[ctx.me], 15)).tolist()

    due = [any(min(case) >= 0 for case in cases) for cases in sum(parts.values())]
    assert len(set(due)) == 2
    assert list((world := World()).run(list("abc"), party).values()) == [due] * 3
    assert [len(one.body.data) for one in world.received("b", "output_share")] == [5, 5]
