"""The pooled mean and spread of a label that is a number, as shares between its column's first and last party.

The sums are exact, in a fixed point that holds every float. So no party need say how large its labels are.
"""

import asyncio
from dataclasses import dataclass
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
    tally: Tally
    rows: int
    total: int  # a share of rows times the mean
    spread: int  # a share of rows² times the variance, times 2^80

    @classmethod
    async def pool(cls, ctx: Context, tally: Tally, keys: PairKeys, rows: int, labels: Array) -> Self:
        """`rows` is the pooled count."""
        total, squares = await asyncio.to_thread(_exact_sums, labels)
        total = await _share_sum(ctx.at("sum"), tally.group, keys, total)
        squares = await _share_sum(ctx.at("squares"), tally.group, keys, squares)
        squared = await wide.square(ctx.at("square"), tally.pair, total, _SPREAD_BITS) if tally.pair else total * total
        return cls(tally, rows, total, ((rows * squares - squared) << _FLOOR_BITS) + squared)

    async def mean_is_under(self, ctx: Context, bound: int) -> Array:
        return await self._is_under(ctx, self.total, self.rows * bound, _MEAN_BITS)

    async def deviation_is_under(self, ctx: Context, bound: int) -> Array:
        return await self._is_under(ctx, self.spread, (self.rows * bound) ** 2 << _FLOOR_BITS, _SPREAD_BITS)

    async def _is_under(self, ctx: Context, share: int, bound: int, bits: int) -> Array:
        group, pair = self.tally.group, self.tally.pair
        if len(group) == 1:
            return np.array([share < bound])
        answer = await wide.is_negative(ctx.at("circuit"), pair, share - bound * pair.leads, bits) if pair else None
        return await reveal_to_group(ctx.at("reveal"), group, answer, (1,))


def _exact_sums(labels: Array) -> tuple[int, int]:
    fractions, exponents = np.frexp(labels)
    mantissas = np.ldexp(fractions, 53).astype(np.int64)
    total = squares = 0
    for exponent in np.unique(exponents).tolist():
        alike, shift = mantissas[exponents == exponent].tolist(), exponent - 53 + FRACTION_BITS
        total += sum(alike) << shift
        squares += sum(mantissa * mantissa for mantissa in alike) << 2 * shift
    return total, squares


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
