"""A trio reads a public table at a shared index, with one bit of traffic for each row of the table.

The dealer marks its half of the index in a row of bits, and splits that row by XOR between the other two. Each adds up
the table's rows that its bits mark, moved on by their own half of the index. All rows but the wanted one are marked by
both or by neither, so the two sums differ by that row or by its negative. Only the dealer knows which, and one
multiplication puts the sign right.

Each of the two sees uniform bits, and the dealer sees their sums under masks from a key that it lacks.
"""

import numpy as np

from partyd.crypto.arrays import Words
from partyd.crypto.public_table import PublicTable
from partyd.protocols.context import Context
from partyd.protocols.trio.shares import Trio
from partyd.protocols.trio.words import Half, Part
from partyd.wire.pb.peer_pb2 import InputShare, Reshare


async def look_up(ctx: Context, trio: Trio, index: Half, table: PublicTable) -> Part:
    """The table's row for each index in a vector."""
    signed = await _signed_rows(ctx.at("marks"), trio, index, table)
    return await _sum_of_products(ctx.at("sign"), trio, signed[None], table.width)


async def interpolate(ctx: Context, trio: Trio, index: Half, rest: Half, lines: PublicTable) -> Part:
    """intercept + slope · rest, for each function. A row of `lines` has all the intercepts, and then the slopes."""
    signed, rest = await _signed_rows(ctx.at("marks"), trio, index, lines), rest.astype(lines.word)[:, None]
    if ctx.me == trio.dealer:
        factors = np.stack([signed, signed * rest])
    else:
        intercepts, slopes = np.split(signed, 2, axis=1)
        factors = np.stack([intercepts + slopes * rest, slopes])
    return await _sum_of_products(ctx.at("sign"), trio, factors, lines.width // 2)


async def _signed_rows(ctx: Context, trio: Trio, index: Half, table: PublicTable) -> Words:
    """At the dealer, a sign for each index. At the other two, summands of the wanted row times that sign."""
    dealer, one, other = trio.members
    index = (index & (table.size - 1)).astype(np.intp)
    shape = np.empty((table.size // 8, len(index)), np.uint8)
    if ctx.me == one:
        return table.marked_sums(trio.mask(ctx, dealer, shape), index)
    if ctx.me == other:
        return -table.marked_sums(await ctx.receive_like(dealer, InputShare, shape), index)
    marks = trio.mask(ctx, one, shape)
    place, bit = (index >> 3, np.arange(len(index))), (1 << (index & 7)).astype(np.uint8)
    signs = np.where(marks[place] & bit, 1, -1).astype(table.word)
    marks[place] ^= bit
    await ctx.send_array(other, InputShare, marks)
    return signs[:, None]


async def _sum_of_products(ctx: Context, trio: Trio, factors: Words, width: int) -> Part:
    """The sum, along the first axis, of the dealer's numbers times vectors that the other two share by addition."""
    dealer, one, other = trio.members
    numbers = np.empty((*factors.shape[:2], 1), factors.dtype)
    vectors = np.empty((*factors.shape[:2], width), factors.dtype)
    if ctx.me == dealer:
        await ctx.send_array(other, InputShare, factors - trio.mask(ctx, one, numbers))
        vectors = await ctx.receive_like(one, Reshare, vectors) + await ctx.receive_like(other, Reshare, vectors)
        numbers = factors
    else:
        masks = trio.mask(ctx, other if ctx.me == one else one, np.empty((2, *vectors.shape), vectors.dtype))
        await ctx.send_array(dealer, Reshare, factors - masks[int(ctx.me == one)])
        vectors = masks[0] + masks[1]
        numbers = (
            trio.mask(ctx, dealer, numbers) if ctx.me == one else await ctx.receive_like(dealer, InputShare, numbers)
        )
    part: Part = (numbers * vectors).sum(axis=0, dtype=factors.dtype)
    return part
