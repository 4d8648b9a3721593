"""Products of bits and words between two parties. Every message is under an OT pad, so neither side learns anything."""

from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array, Bits, Blocks, Words, to_bits
from partyd.protocols.context import Context
from partyd.protocols.pair.bulk.link import Link

_ALL = slice(None)


@dataclass(repr=False)
class Choices:
    """Vectors of bits that are shared by XOR, with a transfer chosen by each share that need not be 0."""

    share: Bits  # by vector and row
    ours: Array | slice  # the vectors of which we hold such a share
    theirs: Array | slice
    chosen: Blocks
    offered: Blocks


async def shared_choices(ctx: Context, link: Link, share: Bits) -> Choices:
    chosen = await link.choose(ctx, share)
    return Choices(share, _ALL, _ALL, chosen, await link.offer(ctx, share.shape))


async def owned_choices(ctx: Context, link: Link, bits: Bits, is_ours: Array) -> Choices:
    """Each vector is known to one side, and is 0 at the other. That takes half the transfers."""
    ours, theirs = (_ALL if which.all() else np.flatnonzero(which) for which in (is_ours, ~is_ours))
    chosen = await link.choose(ctx, bits[ours])
    return Choices(bits, ours, theirs, chosen, await link.offer(ctx, bits[theirs].shape))


async def times(ctx: Context, link: Link, bits: Choices, values: Words) -> Words:
    """Shares of each bit times shared words. Those run along a first axis, and the rest broadcasts to the bits."""
    product: Words = values * bits.share.astype(values.dtype)
    if bits.offered.size:
        # With our share p and the peer's r, (p ⊕ r)·v = p·v + r·(v - 2p·v).
        rest = np.broadcast_to(values, product.shape)[:, bits.theirs] if bits.ours is not _ALL else values - 2 * product
        product[:, bits.theirs] -= await link.offer_product(ctx, bits.offered, rest)
    if bits.chosen.size:
        product[:, bits.ours] += await link.choose_product(ctx, bits.chosen, bits.share[bits.ours], values)
    return product


async def times_shared(ctx: Context, link: Link, share: Bits, values: Words) -> Words:
    return await times(ctx.at("times"), link, await shared_choices(ctx.at("choices"), link, share), values)


async def multiply(ctx: Context, link: Link, number: Words, width: int, values: Words) -> Words:
    """Shares of `values` times the sum of both sides' numbers, which have `width` bits (Gilboa, 1999).

    There is a number for each row, and `values` has a vector for each along its first axis.
    """
    bits = await shared_choices(ctx.at("choices"), link, to_bits(number, width))
    step, factors = ctx.at("times"), values[:, None]
    offered = await link.offer_product(step, bits.offered, factors)
    terms = await link.choose_product(step, bits.chosen, bits.share, factors)
    terms -= offered
    terms <<= np.arange(width, dtype=values.dtype)[:, None]
    product: Words = values * number.astype(values.dtype) + terms.sum(axis=1, dtype=values.dtype)
    return product


async def and_of_own(ctx: Context, link: Link, own: Bits, word: type[np.unsignedinteger]) -> Words:
    """Additive shares of our bit times the peer's."""
    values, step = own.astype(word)[None], ctx.at("times")
    if link.leads:
        product = -await link.offer_product(step, await link.offer(ctx, own.shape), values)
    else:
        product = await link.choose_product(step, await link.choose(ctx, own), own, values)
    share: Words = product[0]
    return share


async def as_words(ctx: Context, link: Link, share: Bits, word: type[np.unsignedinteger]) -> Words:
    """From bits that are shared by XOR to words that are shared by addition."""
    words: Words = share.astype(word) - 2 * await and_of_own(ctx, link, share, word)
    return words
