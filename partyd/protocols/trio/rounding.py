"""Rounding and comparing in a trio. No member learns anything."""

from functools import cache

import numpy as np

from partyd.crypto.public_table import PublicTable
from partyd.protocols.context import Context
from partyd.protocols.trio.lookup import look_up
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import Half, half_to_shares, multiply, part_to_half, public, shares_to_half


def shift_randomly(ctx: Context, trio: Trio, half: Half, distance: int) -> Half:
    """Divide by 2^distance, and round up or down so that the mean is right. This takes no message.

    The halves must be fresh, since their low bits are the coin. The result's top `distance` bits mean nothing.
    """
    shifted: Half = ((half - 1) >> distance) + 1 if ctx.me == trio.dealer else half >> distance
    return shifted


@cache
def _carries(word: str) -> PublicTable:
    return PublicTable((np.arange(512) >> 8).astype(word)[:, None])


@cache
def _signs() -> PublicTable:
    return PublicTable((np.arange(256) >> 7).astype(np.uint32)[:, None])


async def drop_byte(ctx: Context, trio: Trio, half: Half) -> Half:
    """Divide by 256 and round down, exactly. The result's top byte means nothing."""
    carry = await look_up(ctx.at("carry"), trio, half.reshape(-1) & 255, _carries(half.dtype.name))
    shifted: Half = (half >> 8) + await part_to_half(ctx, trio, carry.reshape(half.shape))
    return shifted


async def drop_bits(ctx: Context, trio: Trio, half: Half, count: int) -> Half:
    """Divide by 2^count and round down, exactly, for 8 to 16 bits. The result's top `count` bits mean nothing."""
    half = await drop_byte(ctx, trio, half)
    if count == 8:
        return half
    return await drop_byte(ctx.at("more"), trio, half << 16 - count)


async def is_negative(ctx: Context, trio: Trio, numbers: Shares) -> Shares:
    """1 or 0, for 32-bit words."""
    half = shares_to_half(ctx, trio, numbers)
    for byte in range(3):
        half = await drop_byte(ctx.at(f"byte-{byte}"), trio, half)
    sign = await look_up(ctx.at("top"), trio, half.reshape(-1), _signs())
    return await half_to_shares(ctx, trio, await part_to_half(ctx.at("half"), trio, sign.reshape(half.shape)))


async def first_greatest(ctx: Context, trio: Trio, numbers: Shares) -> Shares:
    """The position of the first of the greatest along the first axis, for 32-bit words under 2^30 in size."""
    positions = np.indices(numbers.first.shape, np.uint32)[0]
    players = Shares.stack([numbers, public(ctx, trio, positions)], axis=1)
    while (count := len(players.first)) > 1:
        step = ctx.at(f"of-{count}")
        left, right, odd = players[:-1:2], players[1::2], players[count // 2 * 2 :]
        right_wins = await is_negative(step.at("compare"), trio, (left - right)[:, :1])
        winners = left + await multiply(step.at("select"), trio, right - left, right_wins)
        players = Shares.concatenate([winners, odd])
    return players[0, 1]
