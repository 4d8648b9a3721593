"""A trio picks entries from shared tables by shared bits. No member learns a bit or an entry.

An entry is a polynomial in the bits. Cutting them in two groups makes it a product of three factors: the first group's
monomials, a matrix of coefficients, and the second group's monomials. That takes far fewer messages than one
multiplication for each entry.
"""

import numpy as np

from partyd.crypto.arrays import Words
from partyd.protocols.context import Context
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import Part, matrix_product, multiply, product, public, reshare


async def sum_of_selected(ctx: Context, trio: Trio, bits: Shares, tables: Shares) -> Part:
    """The same as `selected`, added up over the tables."""
    total: Part = (await selected(ctx, trio, bits, tables)).sum(axis=0, dtype=tables.first.dtype)
    return total


async def selected(ctx: Context, trio: Trio, bits: Shares, tables: Shares) -> Part:
    """Pick a vector from each table for each record.

    `bits` runs over tables, digits from the highest down, and records. `tables` runs over tables, entries and the
    vector. The result runs over tables, the vector and records.
    """
    count, digits, records = bits.first.shape
    width = tables.first.shape[-1]
    high = min(range(digits // 2 + 1), key=lambda high: _words_sent(high, digits - high, width))
    if 2 * high == digits:
        monomials = await _monomials(ctx.at("bits"), trio, bits.reshape(2 * count, high, records))
        of_high, of_low = monomials[0::2], monomials[1::2]
    else:
        of_high = await _monomials(ctx.at("high"), trio, bits[:, :high])
        of_low = await _monomials(ctx.at("low"), trio, bits[:, high:])

    matrices = tables.apply(lambda words: _coefficients(words, digits).reshape(count, 1 << high, -1, width))
    rows = matrix_product(matrices.apply(lambda words: words.swapaxes(2, 3)), of_low[:, None])
    picked: Part = rows[:, 0]
    if high:
        shared = await reshare(ctx.at("rows"), trio, rows[:, 1:])
        picked += product(shared, of_high[:, 1:, None]).sum(axis=1, dtype=rows.dtype)
    return picked


async def count_spelled(ctx: Context, trio: Trio, bits: Shares) -> Part:
    """How many records spell each number. `bits` runs over digits from the highest down, and records."""
    high = (digits := len(bits.first)) // 2
    of_high = await _monomials(ctx.at("high"), trio, bits[None, :high])
    of_low = await _monomials(ctx.at("low"), trio, bits[None, high:])
    counts: Part = matrix_product(of_high[0], of_low[0].apply(np.transpose)).reshape(-1)
    for digit in range(digits):  # from the records with at least these digits set, to those with just these
        pairs = counts.reshape(1 << digit, 2, -1)
        pairs[:, 0] -= pairs[:, 1]
    return counts


def _words_sent(high: int, low: int, width: int) -> int:
    monomials = sum((1 << digits) - digits - 1 for digits in (high, low))
    return monomials + ((1 << high) - 1) * width


def _coefficients(tables: Words, digits: int) -> Words:
    """Along each digit, keep the entry for 0, and replace the entry for 1 by the difference."""
    coefficients = tables.copy()
    for digit in range(digits):
        pairs = coefficients.reshape(len(tables), 1 << digit, 2, -1)
        pairs[:, :, 1] -= pairs[:, :, 0]
    return coefficients


async def _monomials(ctx: Context, trio: Trio, bits: Shares) -> Shares:
    """Along the second axis, entry i is the product of the digits that are set in i."""
    count, digits, records = bits.first.shape
    monomials = public(ctx, trio, np.ones((count, 1, records), bits.first.dtype))
    for digit in reversed(range(digits)):
        bit, larger = bits[:, digit : digit + 1], []
        if digit < digits - 1:
            larger.append(await multiply(ctx.at(f"digit-{digit}"), trio, monomials[:, 1:], bit))
        monomials = Shares.concatenate([monomials, bit, *larger], axis=1)
    return monomials
