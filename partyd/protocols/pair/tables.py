"""A pair reads a public table at a secret index, by a 1-out-of-n OT. Neither side learns the index or the row.

The leader masks every row, in an order that its own share of the index sets. The other side can open just one.
"""

import numpy as np

from partyd.crypto.arrays import Array, Blocks, Words, to_bits, weigh
from partyd.crypto.labels import low_bits
from partyd.crypto.prg import random_like
from partyd.protocols.context import Context
from partyd.protocols.pair.ot import Pair, choose_labels, offer_labels
from partyd.protocols.pair.shared_bits import colour_zero
from partyd.wire.pb.peer_pb2 import OtTable


async def look_up(ctx: Context, pair: Pair, index: Blocks, table: Words) -> Words:
    """Additive shares of a row, at an index that a circuit gave as wires."""
    return await _by_wires(ctx, pair, index, table, np.subtract)


async def look_up_bits(ctx: Context, pair: Pair, index: Blocks, table: Words) -> Words:
    """The same, with the row shared by XOR."""
    return await _by_wires(ctx, pair, index, table, np.bitwise_xor)


async def look_up_by_shares(ctx: Context, pair: Pair, index: Words, table: Words) -> Words:
    """Additive shares of a row, at an index that is shared by addition modulo the table's length."""
    bits, own = len(table).bit_length() - 1, index.astype(np.intp) % len(table)
    if not pair.leads:
        return await _choose(ctx, pair, await choose_labels(ctx, pair, to_bits(own, bits)), own, table)
    order = (np.arange(len(table))[:, None] + own) & (len(table) - 1)
    return await _offer(ctx, pair, await offer_labels(ctx, pair, (bits, len(own))), table.take(order, 0), np.subtract)


async def _by_wires(ctx: Context, pair: Pair, index: Blocks, table: Words, hide: np.ufunc) -> Words:
    own = weigh(low_bits(index)).astype(np.intp)
    if not pair.leads:
        return await _choose(ctx, pair, index, own, table)
    order = np.arange(len(table))[:, None] ^ own
    return await _offer(ctx, pair, colour_zero(pair, index), table.take(order, axis=0), hide)


async def _offer(ctx: Context, pair: Pair, zero_labels: Blocks, rows: Words, hide: np.ufunc) -> Words:
    # Row r's key combines, for each index bit, the pad that the other side holds if its share spells r.
    keys = np.zeros((*rows.shape[:2], 2), np.uint64)
    for bit, (zero_pad, one_pad) in enumerate(pair.send_hash(pair.sender.offset.both(zero_labels)).swapaxes(0, 1)):
        np.bitwise_xor(keys[: 1 << bit], one_pad, out=keys[1 << bit : 2 << bit])
        keys[: 1 << bit] ^= zero_pad
    share = random_like(rows[0])
    offer = hide(rows, share)
    offer ^= pair.send_hash.pads(keys, rows.shape[-1]).astype(rows.dtype, copy=False)
    await ctx.send_array(pair.peer, OtTable, offer)
    return share


async def _choose(ctx: Context, pair: Pair, labels: Blocks, own: Array, table: Words) -> Words:
    rows, words = table.shape
    key = np.bitwise_xor.reduce(pair.receive_hash(labels[None])[0], axis=0)
    pad = pair.receive_hash.pads(key[None], words)[0].astype(table.dtype, copy=False)
    offer = await ctx.receive_array(pair.peer, OtTable, (rows, len(own), words), table.dtype)
    opened: Words = offer[own, np.arange(len(own))] ^ pad
    return opened
