"""Oblivious transfer between two parties, in both directions.

The sender learns nothing about the choices, and the receiver nothing about what it did not choose.
A `Pair` has state that both sides advance in the same order, so it serves one protocol at a time.
"""

import asyncio
import math
from dataclasses import dataclass

import numpy as np
from nacl.exceptions import CryptoError

from partyd.crypto.arrays import Bits, Blocks, Words
from partyd.crypto.group import POINT_BYTES, BaseReceiver, BaseSender
from partyd.crypto.iknp import BASE_OTS, ExtensionReceiver, ExtensionSender, extension_shape
from partyd.crypto.labels import Offset, TweakedHash
from partyd.crypto.prg import derive, digest
from partyd.protocols.context import Context, building_block
from partyd.wire.pb.peer_pb2 import BaseOtKeys, OtCorrections, OtExtension


@dataclass(repr=False)
class Pair:
    peer: str
    leads: bool  # the leader garbles, and adds public constants to shares
    sender: ExtensionSender
    receiver: ExtensionReceiver
    send_hash: TweakedHash  # for labels under our offset
    receive_hash: TweakedHash  # for labels under the peer's
    is_current: bool = True  # both speak wire version 3, and so may cut work up as releases 0.1 and 0.2 do not


@building_block("oblivious-transfer")
async def connect(ctx: Context, ends: tuple[str, str]) -> Pair | None:
    """Run the base OTs between the two. Those of the second direction are extended from the first."""
    if ctx.me not in ends:
        return None
    leads = ctx.me == ends[0]
    peer = ends[leads]
    try:
        return await (_connect_leader if leads else _connect_follower)(ctx, peer)
    except CryptoError:
        raise ctx.malformed(peer, BaseOtKeys) from None


async def _connect_leader(ctx: Context, peer: str) -> Pair:
    offset = Offset()
    public = await _receive_points(ctx, peer, 1)
    base = BaseReceiver(public.data, offset.bits.tolist())
    await ctx.send(peer, BaseOtKeys(data=b"".join(base.replies), renews_hash_keys=True))
    sender = ExtensionSender(offset, await asyncio.to_thread(base.keys))
    ours, theirs = _hashes(public.data, public.renews_hash_keys)
    message = await ctx.receive_array(peer, OtExtension, extension_shape(BASE_OTS), np.uint8)
    zero_keys, one_keys = map(as_keys, ours(offset.both(sender.extend(message, BASE_OTS))))
    return Pair(peer, True, sender, ExtensionReceiver(zero_keys, one_keys), ours, theirs, public.renews_hash_keys)


async def _connect_follower(ctx: Context, peer: str) -> Pair:
    offset, base = Offset(), BaseSender()
    await ctx.send(peer, BaseOtKeys(data=base.public, renews_hash_keys=True))
    answer = await _receive_points(ctx, peer, BASE_OTS)
    replies = np.frombuffer(answer.data, np.uint8).reshape(BASE_OTS, POINT_BYTES)
    receiver = ExtensionReceiver(*await asyncio.to_thread(base.keys, as_keys(replies)))
    theirs, ours = _hashes(base.public, answer.renews_hash_keys)
    message, labels = receiver.extend(offset.bits)
    await ctx.send_array(peer, OtExtension, message)
    sender = ExtensionSender(offset, as_keys(theirs(labels[None])[0]))
    return Pair(peer, False, sender, receiver, ours, theirs, answer.renews_hash_keys)


async def _receive_points(ctx: Context, peer: str, count: int) -> BaseOtKeys:
    message = await ctx.receive(peer, BaseOtKeys)
    if len(message.data) != count * POINT_BYTES:
        raise ctx.malformed(peer, BaseOtKeys)
    return message


def _hashes(nonce: bytes, renews_keys: bool) -> tuple[TweakedHash, TweakedHash]:
    leaders, followers = (derive(digest(nonce), end) for end in ("leader", "follower"))
    return TweakedHash(leaders, renews_key=renews_keys), TweakedHash(followers, renews_key=renews_keys)


def as_keys(rows: Words) -> list[bytes]:
    return [row.tobytes() for row in rows]


async def offer_labels(ctx: Context, pair: Pair, shape: tuple[int, ...]) -> Blocks:
    """The labels for 0. The peer gets each one as it is, or plus our offset."""
    count = math.prod(shape)
    message = await ctx.receive_array(pair.peer, OtExtension, extension_shape(count), np.uint8)
    return pair.sender.extend(message, count).reshape(*shape, 2)


async def choose_labels(ctx: Context, pair: Pair, choices: Bits) -> Blocks:
    message, labels = pair.receiver.extend(choices)
    await ctx.send_array(pair.peer, OtExtension, message)
    return labels.reshape(*choices.shape, 2)


async def offer_product(ctx: Context, pair: Pair, labels: Blocks, values: Words) -> Words:
    """Our share of the peer's choice bit times our vector of words, for each transfer."""
    zero_pad, one_pad = pair.send_hash.pads(pair.sender.offset.both(labels), values.shape[-1])
    await ctx.send_array(pair.peer, OtCorrections, (zero_pad - one_pad).astype(values.dtype, copy=False) + values)
    share: Words = -zero_pad.astype(values.dtype, copy=False)
    return share


async def choose_product(ctx: Context, pair: Pair, labels: Blocks, choices: Bits, like: Words) -> Words:
    pad = pair.receive_hash.pads(labels[None], like.shape[-1])[0].astype(like.dtype, copy=False)
    corrections = await ctx.receive_like(pair.peer, OtCorrections, pad)
    share: Words = pad + corrections * choices[..., None]
    return share
