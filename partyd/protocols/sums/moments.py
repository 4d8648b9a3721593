"""The pooled mean and spread of a label that is a number, as shares between its column's first and last party.

The sums are exact, in a fixed point that holds every float. So no party need say how large its labels are.
"""

import asyncio
from dataclasses import dataclass
from operator import mul
from typing import Self

import numpy as np

from partyd.crypto.arrays import Array
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys
from partyd.protocols.pair import wide
from partyd.protocols.pair.reveal import reveal_to_group
from partyd.protocols.sums.tally import Tally
from partyd.wire.pb.peer_pb2 import MaskedSummand

FRACTION_BITS = 1127  # a float is a 53-bit number times 2^-1126 or more

_MEAN_BITS = 2240
_SPREAD_BITS = 4480
_FLOOR_BITS = 80  # the variance counts as at least 2^-80 of the squared mean, since floats resolve little more


@dataclass(repr=False)
class Moments:
    """Each is a share. The count is that of the rows, or the sum of their weights."""

    tally: Tally
    count: int
    count_squared: int
    total: int  # the count times the mean
    spread: int  # the count squared times the variance, times 2^80

    @classmethod
    async def pool(cls, ctx: Context, tally: Tally, keys: PairKeys, rows: int, labels: Array) -> Self:
        """`rows` is the pooled count."""
        _, total, squares = await asyncio.to_thread(_exact_sums, labels, None)
        total = await _share_sum(ctx.at("sum"), tally.group, keys, total)
        squares = await _share_sum(ctx.at("squares"), tally.group, keys, squares)
        squared, count = await _square(ctx.at("square"), tally, total), rows * (ctx.me == tally.group[0])
        return cls(tally, count, count * rows, total, ((rows * squares - squared) << _FLOOR_BITS) + squared)

    @classmethod
    async def pool_weighted(cls, ctx: Context, tally: Tally, keys: PairKeys, weights: Array, labels: Array) -> Self:
        """The weights are whole numbers, whose pooled sum is under 2^36 and stays secret."""
        own = await asyncio.to_thread(_exact_sums, labels, weights)
        count, total, squares = [
            await _share_sum(ctx.at(f"sum-{n}"), tally.group, keys, one) for n, one in enumerate(own)
        ]
        factors = count, total, squares, count + squares
        of_count, of_total, of_squares, of_both = [
            await _square(ctx.at(f"square-{n}"), tally, factor) for n, factor in enumerate(factors)
        ]
        # The last three give twice the count times the squares, so the spread and what it is held against are doubled.
        spread = ((of_both - of_count - of_squares - 2 * of_total) << _FLOOR_BITS) + 2 * of_total
        return cls(tally, count, 2 * of_count, total, spread)

    async def mean_is_under(self, ctx: Context, bound: int) -> Array:
        return await self._is_negative(ctx, self.total - self.count * bound, _MEAN_BITS)

    async def deviation_is_under(self, ctx: Context, bound: int) -> Array:
        return await self._is_negative(ctx, self.spread - (self.count_squared * bound**2 << _FLOOR_BITS), _SPREAD_BITS)

    async def _is_negative(self, ctx: Context, share: int, bits: int) -> Array:
        group, pair = self.tally.group, self.tally.pair
        if len(group) == 1:
            return np.array([share < 0])
        answer = await wide.is_negative(ctx.at("circuit"), pair, share, bits) if pair else None
        return await reveal_to_group(ctx.at("reveal"), group, answer, (1,))


async def _square(ctx: Context, tally: Tally, share: int) -> int:
    return await wide.square(ctx, tally.pair, share, _SPREAD_BITS) if tally.pair else share * share


def _exact_sums(labels: Array, weights: Array | None) -> tuple[int, int, int]:
    """Of the weights, and of the labels and their squares times those."""
    fractions, exponents = np.frexp(labels)
    mantissas = np.ldexp(fractions, 53).astype(np.int64)
    total = squares = 0
    for exponent in np.unique(exponents).tolist():
        is_alike, shift = exponents == exponent, exponent - 53 + FRACTION_BITS
        alike = mantissas[is_alike].tolist()
        weighted = alike if weights is None else list(map(mul, alike, weights[is_alike].tolist()))
        total += sum(weighted) << shift
        squares += sum(map(mul, alike, weighted)) << 2 * shift
    return len(labels) if weights is None else int(weights.sum()), total, squares


async def _share_sum(ctx: Context, group: list[str], keys: PairKeys, mine: int) -> int:
    """Each party in the middle sends the last its summand, under masks that it has with every other party."""
    like = wide.as_words(0, _SPREAD_BITS)
    for partner in group:
        if partner != ctx.me:
            mask = wide.as_number(ctx.mask(keys[partner], like))
            mine += mask if ctx.me < partner else -mask
    if ctx.me in group[1:-1]:
        await ctx.send_array(group[-1], MaskedSummand, wide.as_words(mine, _SPREAD_BITS))
    elif ctx.me == group[-1]:
        for party in group[1:-1]:
            mine += wide.as_number(await ctx.receive_like(party, MaskedSummand, like))
    return mine
