"""Two parties read a public table at a shared index, with one transfer for each binary digit of the index.

One side marks its share of the index in a ring of bits. The other turns that ring by its own share, a digit at a
time, which leaves the ring shared by XOR. Each side then adds up the rows that its bits mark. All rows but the
wanted one are marked by both or by neither, so the two sums differ by that row or by its negative.

Neither side learns the index, the row or the sign.
"""

import numpy as np

from partyd.crypto.arrays import Bits, Words, to_bits
from partyd.crypto.public_table import PublicTable
from partyd.protocols.context import Context
from partyd.protocols.pair.bulk.link import Link
from partyd.wire.pb.peer_pb2 import OtCorrections

LEAST_SIZE = 64

_WORD = np.dtype(np.uint64)


async def look_up(ctx: Context, link: Link, index: Words, table: PublicTable, *, marks: bool) -> tuple[Words, Bits]:
    """Shares of the row or of its negative, by column and index, and XOR shares of whether it is the negative.

    One side `marks`, and sends the most. The lowest bits of the shares are XOR shares of the row's, whatever the sign.
    """
    ring = await (_mark if marks else _turn)(ctx, link, index.astype(np.uint64) % table.size, table.size)
    octets = ring.view(np.uint8).reshape(len(ring), -1, 8).swapaxes(1, 2).reshape(-1, len(index))
    sums = table.marked_sums(octets, np.zeros(len(index), np.intp)).T
    # The two counts differ by one, and the sign is that of their difference.
    count = np.bitwise_count(ring).sum(axis=0, dtype=np.uint8)
    return (sums, count >> 1 & 1) if marks else (-sums, count + 1 >> 1 & 1)


async def _mark(ctx: Context, link: Link, index: Words, size: int) -> Words:
    ring = (index >> 6 == np.arange(size // 64, dtype=np.uint64)[:, None]).astype(np.uint64) << (index & 63)
    labels, step = await link.offer(ctx, (size.bit_length() - 1, len(index))), ctx.at("turns")
    zero, corrections = link.offered_pads(step, labels, len(ring), _WORD)
    corrections ^= zero
    for digit in range(len(labels)):
        corrections[:, digit] ^= ring ^ _turned(ring, 1 << digit)
        ring ^= zero[:, digit]
    await step.send_array(link.peer, OtCorrections, corrections)
    marks: Words = ring
    return marks


async def _turn(ctx: Context, link: Link, index: Words, size: int) -> Words:
    digits = to_bits(index, size.bit_length() - 1)
    labels, step = await link.choose(ctx, digits), ctx.at("turns")
    pads = link.chosen_pads(step, labels, size // 64, _WORD)
    corrections = await step.receive_like(link.peer, OtCorrections, pads)
    ring = np.zeros((size // 64, len(index)), np.uint64)
    for digit, is_set in enumerate(-digits.astype(np.uint64)):
        ring ^= (ring ^ _turned(ring, 1 << digit) ^ corrections[:, digit]) & is_set
        ring ^= pads[:, digit]
    return ring


def _turned(ring: Words, distance: int) -> Words:
    """The ring's words run along the first axis."""
    if distance >= 64:
        return np.roll(ring, distance // 64, axis=0)
    turned: Words = ring << distance | np.roll(ring, 1, axis=0) >> 64 - distance
    return turned
