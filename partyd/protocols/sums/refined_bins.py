"""Bin edges for boosting: even shares, with common numbers set apart, spare bins put to use, and no thin bin.

As in `quantiles`, the group opens only yes-or-no answers about secure sums, and the edges do not depend on how the
numbers fall among the parties. The answers follow from the edges and the order in which they are found. The exception
is under a least size for bins: the search may end on one number that is then no edge, since too few rows lie on either
side of it. As at any edge, that many rows lie between the edge before and the number itself.
"""

import asyncio
import math
from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import compress, count

import numpy as np

from partyd.crypto.arrays import Array
from partyd.protocols.context import Context, building_block
from partyd.protocols.sums.quantiles import Bins
from partyd.protocols.sums.ranks import least_ranks, number_of, rank_of, sorted_ranks
from partyd.protocols.sums.tally import Tally

_BITS = 64
_BITS_OF_OCTETS = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(float)
_PARTS_AT_ONCE = 2048  # each has a kilobyte of conditions
_PLACES = 13  # an edge below a number is sought at distances of 1, 0.1 and so on


@dataclass(repr=False)
class _Part:
    """The numbers between two edges of an attribute."""

    edges: list[float]  # all of the attribute's so far, which its parts share
    ranks: Array  # this party's, sorted
    upper: float = math.inf
    bins: int = 2  # how many it is to fill

    def up_to(self, number: float) -> int:
        return int(np.searchsorted(self.ranks, rank_of(number), "right"))

    def below(self, number: float) -> int:
        return int(np.searchsorted(self.ranks, rank_of(number), "left"))

    def cut(self, edge: float) -> "_Part":
        """Give up the numbers at or below the edge."""
        self.edges.append(edge)
        lower = _Part(self.edges, self.ranks[: self.up_to(edge)], edge)
        self.ranks, self.bins = self.ranks[len(lower.ranks) :], self.bins - 1
        return lower


@dataclass(repr=False)
class _Attribute:
    rest: _Part  # above its last edge
    untried: deque[_Part] = field(default_factory=deque)  # the bins that might be halved


@building_block("binning")
async def refined_bins(
    ctx: Context, tally: Tally, numbers: list[Array], bins: int, total_rows: int, least: int = 0
) -> list[Bins]:
    """Each attribute's edges. None leaves under `least` rows in a bin, which is at most one more than `total_rows`."""
    search = _Search(tally, max(least, 1), ctx.me == tally.group[0], (bins + 2) * (total_rows + 1))
    attributes = [_Attribute(_Part([], await asyncio.to_thread(sorted_ranks, own), bins=bins)) for own in numbers]
    await _cut_even_shares(ctx, search, attributes)
    await _halve_while_bins_are_spare(ctx, search, attributes, bins)
    return [Bins(sorted(attribute.rest.edges)) for attribute in attributes]


async def _cut_even_shares(ctx: Context, search: "_Search", active: list[_Attribute]) -> None:
    for turn in count():
        step, active = ctx.at(f"edge-{turn}"), [one for one in active if one.rest.bins > 1]
        active = list(compress(active, await search.may_part(step.at("rest"), [one.rest for one in active])))
        if not active:
            return
        for attribute, edges in zip(active, await search.next_edges(step, [one.rest for one in active]), strict=True):
            attribute.untried += map(attribute.rest.cut, edges)
            if not edges:
                attribute.rest.bins = 1


async def _halve_while_bins_are_spare(ctx: Context, search: "_Search", attributes: list[_Attribute], bins: int) -> None:
    """So few different numbers end in a bin each. No bin is asked about unless there is room to halve it."""
    for turn in count():
        step, asked = ctx.at(f"spare-{turn}"), []
        for one in attributes:
            spare = min(bins - 1 - len(one.rest.edges), len(one.untried))
            asked += [(one, one.untried.popleft()) for _ in range(spare)]
        if not asked:
            return
        for start in range(0, len(asked), _PARTS_AT_ONCE):
            await _halve(step.at(f"from-{start}"), search, asked[start : start + _PARTS_AT_ONCE])


async def _halve(ctx: Context, search: "_Search", asked: list[tuple[_Attribute, _Part]]) -> None:
    asked = list(compress(asked, await search.surely_parts(ctx.at("parts"), [part for _, part in asked])))
    for (one, part), edges in zip(asked, await search.next_edges(ctx, [part for _, part in asked]), strict=True):
        one.untried += [*map(part.cut, edges), part] if edges else []
        part.bins = 2


@dataclass
class _Search:
    """The questions that the group asks of its pooled parts. A condition holds if its sum is not negative."""

    tally: Tally
    least: int
    leads: bool
    bound: int

    def short_by(self, rows: int) -> int:
        """What this party takes off its count, so that the sum is short by that many."""
        return rows if self.leads else 0

    async def may_part(self, ctx: Context, parts: list[_Part]) -> Array:
        """Whether each has two different numbers, which then differ in some bit, and rows for two bins."""

        def conditions(part: _Part) -> Array:
            ends = part.ranks[[0, -1]] if len(part.ranks) else part.ranks
            enough = np.full((_BITS, 1), len(part.ranks) - self.short_by(2 * self.least))
            return np.hstack([_rows_by_bit(ends) - self.short_by(1), enough])

        return await self.tally.any_case(ctx, np.array(list(map(conditions, parts))), self.bound)

    async def surely_parts(self, ctx: Context, parts: list[_Part]) -> Array:
        """Whether some edge is sure to leave the least rows on both sides. With no least size, this misses none.

        A part that has no such edge has one number in all but 2 × (least - 1) rows. Two sides of a bit can rule it out.
        """

        def conditions(part: _Part) -> Array:
            below = part.below(part.upper)
            at_upper = np.array([below, len(part.ranks) - below]) - self.short_by(self.least)
            return np.vstack([_rows_by_bit(part.ranks) - self.short_by(2 * self.least - 1), at_upper])

        sums = await asyncio.to_thread(lambda: np.array(list(map(conditions, parts))))
        return await self.tally.any_case(ctx, sums, self.bound)

    async def next_edges(self, ctx: Context, parts: list[_Part]) -> list[list[float]]:
        """Each part's edges at the number that completes its first bin: just below it, on it, both or neither."""
        if not parts:
            return []
        found = list(zip(parts, await self._completing(ctx, parts), strict=True))
        least = self.short_by(self.least)
        above = [len(part.ranks) - part.up_to(number) - least for part, number in found]
        is_edge = ~await self.tally.negative(ctx.at("above"), np.array(above), self.bound)

        def conditions(part: _Part, number: float, is_edge: bool) -> list[int]:
            below, own = part.below(number), part.up_to(number) - part.below(number)
            if not is_edge:
                return [below - least, 0, 0]
            return [below - least, own - least, own * part.bins - len(part.ranks)] if part.bins > 2 else [-1, 0, 0]

        sums = [[conditions(*one, flag)] for one, flag in zip(found, is_edge, strict=True)]
        set_apart = await self.tally.any_case(ctx.at("apart"), np.array(sums), self.bound)
        lower = iter(await self._just_below(ctx.at("just-below"), list(compress(found, set_apart))))
        return [
            ([next(lower)] if apart else []) + ([number] if on_it else [])
            for (_, number), apart, on_it in zip(found, set_apart, is_edge, strict=True)
        ]

    async def _completing(self, ctx: Context, parts: list[_Part]) -> list[float]:
        """The least number that gives each part's first bin an even share, and the least rows."""
        if len(self.tally.group) == 1:
            return [number_of(one.ranks[max(-(-len(one.ranks) // one.bins), self.least) - 1]) for one in parts]

        def conditions(part: _Part, probes: Array) -> Array:
            rows = np.searchsorted(part.ranks, probes, "right")
            share = part.bins * rows - len(part.ranks)
            return np.column_stack([share, rows - self.short_by(self.least)] if self.least > 1 else [share])

        async def too_low(step: Context, probes: Array) -> Array:
            sums = np.concatenate(list(map(conditions, parts, probes)))
            return ~(await self.tally.any_case(step, sums[:, None], self.bound)).reshape(probes.shape)

        ranks = await least_ranks(ctx, len(parts), too_low, narrow=len(parts) > (4 if self.least > 1 else 8))
        return list(map(number_of, ranks))

    async def _just_below(self, ctx: Context, found: list[tuple[_Part, float]]) -> list[float]:
        """For each number, the roundest step down that leaves no row between."""
        steps = [_steps_down(number) for _, number in found]
        between = [
            [part.up_to(edge) < part.below(number) for edge in edges]
            for (part, number), edges in zip(found, steps, strict=True)
        ]
        too_low = await self.tally.any(ctx, np.array(between, bool))
        return [edges[int(flags.argmin())] for edges, flags in zip(steps, too_low, strict=True)]


def _steps_down(number: float) -> list[float]:
    nearest = math.nextafter(number, -math.inf) + 0.0
    steps = (float(Decimal(repr(number)) - Decimal(1).scaleb(-place)) for place in range(_PLACES))
    return [*(min(step, nearest) for step in steps), nearest]


def _rows_by_bit(ranks: Array) -> Array:
    """For each bit, how many of these sorted ranks have it and how many lack it."""
    starts = np.flatnonzero(np.diff(ranks, prepend=~ranks[:1]))
    different, times = ranks[starts], np.diff(starts, append=len(ranks))
    octets = different.astype("<u8").view(np.uint8).reshape(-1, 8).T
    having = (np.array([np.bincount(octet, times, 256) for octet in octets]) @ _BITS_OF_OCTETS).astype(np.int64).ravel()
    return np.column_stack([having, len(ranks) - having])
