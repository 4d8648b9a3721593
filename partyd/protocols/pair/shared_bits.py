"""Arithmetic between a pair, on bits that are shared by XOR and words that are shared by addition.

Every message is under an OT pad, so neither side learns anything.
"""

from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Bits, Blocks, Words, weigh
from partyd.crypto.labels import low_bits
from partyd.protocols.context import Context, building_block
from partyd.protocols.pair.ot import Pair, choose_labels, choose_product, offer_labels, offer_product


@dataclass(repr=False)
class SharedBits:
    """XOR shares of bits, with an OT in each direction whose choice is the receiver's share."""

    share: Bits
    offered: Blocks
    chosen: Blocks

    def __getitem__(self, index: slice) -> "SharedBits":
        return SharedBits(self.share[index], self.offered[index], self.chosen[index])


@building_block("oblivious-transfer")
async def from_shares(ctx: Context, pair: Pair, share: Bits) -> SharedBits:
    chosen = await choose_labels(ctx, pair, share)
    return SharedBits(share, await offer_labels(ctx, pair, share.shape), chosen)


async def from_wires(ctx: Context, pair: Pair, labels: Blocks) -> SharedBits:
    """A circuit's output labels already are the OTs of one direction."""
    share = low_bits(labels)
    if pair.leads:
        return SharedBits(share, colour_zero(pair, labels), await choose_labels(ctx, pair, share))
    return SharedBits(share, await offer_labels(ctx, pair, share.shape), labels)


async def wires_to_words(ctx: Context, pair: Pair, labels: Blocks, word: type[np.unsignedinteger]) -> Words:
    """Additive shares of each output wire's bit. With the leader's share p and the other's r, it is p + r·(1 - 2p)."""
    share = low_bits(labels)
    own = share.astype(word)[..., None]
    if pair.leads:
        words = own + await offer_product(ctx, pair, colour_zero(pair, labels), 1 - own - own)
    else:
        words = await choose_product(ctx, pair, labels, share, own)
    bits: Words = words[..., 0]
    return bits


def colour_zero(pair: Pair, labels: Blocks) -> Blocks:
    """Of each wire's two labels, the one that the evaluator holds when its share is 0."""
    plain: Blocks = labels ^ pair.sender.offset.times(low_bits(labels))
    return plain


@building_block("oblivious-transfer")
async def times(ctx: Context, pair: Pair, bits: SharedBits, values: Words) -> Words:
    """Shares of each bit times a shared vector. `values` has the vectors along a last axis, and broadcasts."""
    own = values * bits.share[..., None]
    # With our share p and the peer's r, (p ⊕ r)·v = p·v + r·(v - 2p·v).
    product: Words = own + await offer_product(ctx, pair, bits.offered, values - own - own)
    product += await choose_product(ctx, pair, bits.chosen, bits.share, values)
    return product


async def multiply(ctx: Context, pair: Pair, number: SharedBits, values: Words) -> Words:
    """Shares of a number, given by its bits, times a shared word."""
    return weigh((await times(ctx, pair, number, values[:, None]))[..., 0])


async def shift_down(ctx: Context, pair: Pair, values: Words, distance: int) -> Words:
    """Shares of values // 2^distance, or of one less, for signed values under 2^62 in size."""
    if pair.leads:
        values = values + np.uint64(1 << 62)
    # The sum's top bit is now clear, so the shares wrapped around exactly if either has its top bit set.
    top = (values >> 63)[:, None]
    if pair.leads:
        both = await offer_product(ctx, pair, await offer_labels(ctx, pair, values.shape), top)
    else:
        choices = top[:, 0].astype(np.uint8)
        both = await choose_product(ctx, pair, await choose_labels(ctx, pair, choices), choices, top)
    shifted: Words = (values >> distance) - ((top - both)[:, 0] << (64 - distance))
    return shifted - np.uint64(1 << (62 - distance)) if pair.leads else shifted
