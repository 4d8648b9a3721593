"""Fresh symmetric keys for a pair or a group of parties. They travel over the parties' own TLS links."""

from collections.abc import Iterable

import numpy as np

from partyd.crypto.arrays import Words
from partyd.crypto.prg import KEY_BYTES, fresh_key
from partyd.protocols.context import Context
from partyd.wire.pb.peer_pb2 import SharedKey

PairKeys = dict[str, bytes]


async def pair_keys(ctx: Context, parties: list[str]) -> PairKeys:
    """A key with each other party, which no third party knows."""
    place = parties.index(ctx.me)
    keys = {later: fresh_key() for later in parties[place + 1 :]}
    for later, key in keys.items():
        await ctx.send(later, SharedKey(data=key))
    for earlier in parties[:place]:
        keys[earlier] = await ctx.receive_bytes(earlier, SharedKey, KEY_BYTES)
    return keys


async def group_key(ctx: Context, group: list[str]) -> bytes:
    """One key for the whole group, drawn by its first party."""
    if ctx.me != group[0]:
        return await ctx.receive_bytes(group[0], SharedKey, KEY_BYTES)
    key = fresh_key()
    for member in group[1:]:
        await ctx.send(member, SharedKey(data=key))
    return key


def share_of_zero(ctx: Context, keys: PairKeys, partners: Iterable[str], like: Words) -> Words:
    """A mask that cancels in a sum with the partners' masks, and is uniform to anyone who lacks one of its keys."""
    mask = np.zeros_like(like)
    for partner in partners:
        if ctx.me < partner:
            mask += ctx.mask(keys[partner], like)
        else:
            mask -= ctx.mask(keys[partner], like)
    return mask
