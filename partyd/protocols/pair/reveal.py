"""Opening bits that the two ends of a pair share by XOR."""

import math

import numpy as np

from partyd.crypto.arrays import Array, Bits
from partyd.protocols.context import Context, building_block
from partyd.protocols.keys import PairKeys
from partyd.wire.pb.peer_pb2 import OutputShare


async def _receive_packed(ctx: Context, sender: str, shape: tuple[int, ...]) -> Array:
    return await ctx.receive_array(sender, OutputShare, (-(-math.prod(shape) // 8),), np.uint8)


def _unpacked(packed: Array, shape: tuple[int, ...]) -> Bits:
    return np.unpackbits(packed, count=math.prod(shape)).reshape(shape)


@building_block("yao-circuit")
async def reveal_to_group(ctx: Context, group: list[str], share: Bits | None, shape: tuple[int, ...]) -> Bits:
    """Open the same bits to a whole group. Its first and last party pass their shares."""
    if share is not None:
        for party in group:
            await ctx.send_array(party, OutputShare, np.packbits(share))
    return _unpacked(await _receive_packed(ctx, group[0], shape) ^ await _receive_packed(ctx, group[-1], shape), shape)


@building_block("yao-circuit")
async def reveal_to_each(
    ctx: Context, ends: tuple[str, str], keys: PairKeys, shares: dict[str, Bits], shape: tuple[int, ...]
) -> Bits:
    """Open other bits to each party. The ends pass their shares by receiver, and the other parties pass nothing.

    To halve the messages, the garbler's shares go by way of the evaluator. Each is under a pad that the garbler has
    with its receiver, so the evaluator reads its own part only.
    """
    garbler, evaluator = ends
    packed = {receiver: np.packbits(share) for receiver, share in shares.items()}
    if ctx.me == garbler:
        pads = {receiver: ctx.mask(keys[receiver], part) for receiver, part in packed.items() if receiver != garbler}
        # Its own share stays here.
        padded = [part ^ pads.get(receiver, part) for receiver, part in packed.items()]
        await ctx.send_array(evaluator, OutputShare, np.concatenate(padded))
        return _unpacked(packed[garbler] ^ await _receive_packed(ctx, evaluator, shape), shape)
    if ctx.me == evaluator:
        own = np.concatenate(list(packed.values()))
        both = own ^ await ctx.receive_like(garbler, OutputShare, own)
        starts = np.cumsum([len(part) for part in packed.values()])[:-1]
        for receiver, part in zip(packed, np.split(both, starts), strict=True):
            await ctx.send_array(receiver, OutputShare, part)
    received = await _receive_packed(ctx, evaluator, shape)
    return _unpacked(received ^ ctx.mask(keys[garbler], received), shape)
