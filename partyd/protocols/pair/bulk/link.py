"""Oblivious transfers between two parties, in both directions, for any number of steps at once.

The sender learns nothing about the choices, and the receiver nothing about what it did not choose. Every step draws
its labels and pads under a key of its own, which follows from a fresh nonce of each side. So base OTs may be kept from
one query to the next, and neither side can make the other use a pad twice.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Bits, Blocks, Words
from partyd.crypto.bulk.pads import pack, packed_size, pads, unpack
from partyd.crypto.bulk.softspoken import GROUPS, Receiver, Sender, message_shape
from partyd.crypto.iknp import BASE_OTS
from partyd.crypto.labels import Offset
from partyd.crypto.prg import KEY_BYTES, derive, digest, fresh_key
from partyd.protocols.context import Context, building_block
from partyd.protocols.pair.ot import choose_labels, connect, offer_labels
from partyd.wire.pb.peer_pb2 import OtCorrections, OtExtension, SharedKey

_KEPT_SECONDS = 3600


@dataclass(repr=False)
class BaseOts:
    name: bytes  # that both sides know them by
    made: float
    sender: Sender
    receiver: Receiver


KeptOts = dict[str, BaseOts]  # by peer, in memory only


@dataclass(repr=False)
class Link:
    peer: str
    leads: bool  # the leader garbles, and adds public constants to shares
    base: BaseOts
    common_key: bytes
    send_key: bytes  # for transfers that we offer
    receive_key: bytes

    async def choose(self, ctx: Context, choices: Bits) -> Blocks:
        """A label for each choice. This waits for nothing."""
        if not choices.size:
            return np.empty((*choices.shape, 2), np.uint64)
        message, labels = self.base.receiver.extend(ctx.key(self.receive_key), choices)
        await ctx.send_array(self.peer, OtExtension, message)
        return labels.reshape(*choices.shape, 2)

    async def offer(self, ctx: Context, shape: tuple[int, ...]) -> Blocks:
        """The labels for 0. The peer has each one as it is, or plus our offset."""
        if not (count := math.prod(shape)):
            return np.empty((*shape, 2), np.uint64)
        message = await ctx.receive_array(self.peer, OtExtension, message_shape(count), np.uint64)
        return self.base.sender.extend(ctx.key(self.send_key), message, count).reshape(*shape, 2)

    def offered_pads(self, ctx: Context, labels: Blocks, width: int, word: np.dtype[np.unsignedinteger]) -> Words:
        """For a choice of 0 and of 1, by word of the pad and then by transfer."""
        return pads(ctx.key(self.send_key), self.base.sender.offset.both(labels), width, word)

    def chosen_pads(self, ctx: Context, labels: Blocks, width: int, word: np.dtype[np.unsignedinteger]) -> Words:
        chosen: Words = pads(ctx.key(self.receive_key), labels[None], width, word)[0]
        return chosen

    async def offer_product(self, ctx: Context, labels: Blocks, values: Words, bits: int = 0) -> Words:
        """What our share of the peer's choices times our values is the negative of.

        `values` has each transfer's vector along a first axis. Only their low `bits` count, by default all.
        """
        zero, one = self.offered_pads(ctx, labels, len(values), values.dtype)
        corrections = np.subtract(zero, one, out=one)
        corrections += values
        await ctx.send_bytes(self.peer, OtCorrections, pack(corrections, bits or 8 * values.itemsize))
        pad: Words = zero
        return pad

    async def choose_product(self, ctx: Context, labels: Blocks, choices: Bits, like: Words, bits: int = 0) -> Words:
        """Our share of our choices times the peer's values, whose vectors are as long as `like`."""
        share, bits = self.chosen_pads(ctx, labels, len(like), like.dtype), bits or 8 * like.itemsize
        data = await ctx.receive_bytes(self.peer, OtCorrections, packed_size(share.size, bits))
        share += unpack(data, share.shape, bits, like.dtype) * choices.astype(like.dtype)
        return share


@building_block("oblivious-transfer")
async def link_up(ctx: Context, ends: tuple[str, str], kept: KeptOts) -> Link | None:
    """With the base OTs that both have kept, or else with new ones."""
    if ctx.me not in ends:
        return None
    leads = ctx.me == ends[0]
    peer, nonce = ends[leads], fresh_key()
    base = kept.get(peer)
    name = base.name if base and time.monotonic() - base.made < _KEPT_SECONDS else fresh_key()
    await ctx.send(peer, SharedKey(data=nonce + name))
    theirs = await ctx.receive_bytes(peer, SharedKey, 2 * KEY_BYTES)
    key = digest(nonce + theirs[:KEY_BYTES] if leads else theirs[:KEY_BYTES] + nonce)
    if not base or theirs[KEY_BYTES:] != name:
        base = kept[peer] = await _base_ots(ctx.at("base"), ends, derive(key, "name"))
    return Link(peer, leads, base, derive(key, "common"), derive(key, f"from {ctx.me}"), derive(key, f"from {peer}"))


async def _base_ots(ctx: Context, ends: tuple[str, str], name: bytes) -> BaseOts:
    pair, offset, step = await connect(ctx.at("connect"), ends), Offset(), ctx.at("seeds")
    assert pair
    chosen = await choose_labels(step, pair, 1 - offset.bits)
    receiver = Receiver(pair.send_hash(pair.sender.offset.both(await offer_labels(step, pair, (BASE_OTS,)))))
    await step.send_array(pair.peer, OtCorrections, receiver.sums)
    sums = await step.receive_array(pair.peer, OtCorrections, (2, GROUPS, 2), np.uint64)
    return BaseOts(name, time.monotonic(), Sender(offset, pair.receive_hash(chosen[None])[0], sums), receiver)
