"""Replicated secret sharing among three parties.

A secret is split in three shares, and member i holds shares i and i+1. Whatever one member receives is uniform to it,
since it is masked by a key that the member lacks. Any two members together can open everything.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys
from partyd.wire.pb.peer_pb2 import InputShare, Reshare


@dataclass(repr=False)
class Shares:
    first: Words  # also held by the member before us
    second: Words  # also held by the member after us

    def apply(self, linear: Callable[[Words], Words]) -> "Shares":
        return Shares(linear(self.first), linear(self.second))

    def __getitem__(self, index: Any) -> "Shares":
        return Shares(self.first[index], self.second[index])

    def reshape(self, *shape: int) -> "Shares":
        return Shares(self.first.reshape(shape), self.second.reshape(shape))

    def __add__(self, other: "Shares") -> "Shares":
        return Shares(self.first + other.first, self.second + other.second)

    def __sub__(self, other: "Shares") -> "Shares":
        return Shares(self.first - other.first, self.second - other.second)

    @staticmethod
    def stack(many: Sequence["Shares"], axis: int = 0) -> "Shares":
        return Shares(np.stack([one.first for one in many], axis), np.stack([one.second for one in many], axis))

    @staticmethod
    def concatenate(many: Sequence["Shares"], axis: int = 0) -> "Shares":
        firsts, seconds = [one.first for one in many], [one.second for one in many]
        return Shares(np.concatenate(firsts, axis), np.concatenate(seconds, axis))


@dataclass(repr=False)
class Trio:
    members: list[str]
    keys: PairKeys

    @property
    def dealer(self) -> str:
        """The member that holds one half of a secret, where the other two both hold the other."""
        return self.members[0]

    def after(self, member: str, steps: int = 1) -> str:
        return self.members[(self.members.index(member) + steps) % 3]

    def before(self, member: str) -> str:
        return self.after(member, 2)

    def mask(self, ctx: Context, partner: str, like: Array) -> Words:
        """Uniform words that this party and the partner both draw."""
        return ctx.mask(self.keys[partner], like)


async def share_bits(ctx: Context, trio: Trio, owner: str, bits: Words) -> Shares | None:
    """XOR-share the owner's packed bits. The other parties' `bits` give only the shape."""
    if owner not in trio.members:
        return await _feed_bits(ctx, trio, owner, bits)
    return await share_from_member(ctx, trio, owner, bits, np.bitwise_xor)


async def share_from_member(ctx: Context, trio: Trio, owner: str, words: Words, minus: np.ufunc) -> Shares | None:
    """The owner holds both shares that are not zero. `minus` takes a share off a secret."""
    if ctx.me == owner:
        first = trio.mask(ctx, trio.before(owner), words)
        second = minus(words, first)
        await ctx.send_array(trio.after(owner), InputShare, second)
        return Shares(first, second)
    if ctx.me == trio.after(owner):
        return Shares(await ctx.receive_like(owner, InputShare, words), np.zeros_like(words))
    if ctx.me == trio.before(owner):
        return Shares(np.zeros_like(words), trio.mask(ctx, owner, words))
    return None


async def _feed_bits(ctx: Context, trio: Trio, owner: str, bits: Words) -> Shares | None:
    """An outsider splits its bits between two members, and each shares its half."""
    one, other, _ = trio.members
    if ctx.me == owner:
        await ctx.send_array(other, InputShare, bits ^ trio.mask(ctx, one, bits))
    elif ctx.me == one:
        bits = trio.mask(ctx, owner, bits)
    elif ctx.me == other:
        bits = await ctx.receive_like(owner, InputShare, bits)
    a, b = [await share_bits(ctx.at(f"half-{n}"), trio, member, bits) for n, member in enumerate([one, other])]
    return Shares(a.first ^ b.first, a.second ^ b.second) if a and b else None


async def and_bits(ctx: Context, trio: Trio, a: Shares, b: Shares) -> Shares:
    """The AND of shared packed bits, which broadcast."""
    part = a.first & (b.first ^ b.second) ^ a.second & b.first
    first = part ^ trio.mask(ctx, trio.before(ctx.me), part) ^ trio.mask(ctx, trio.after(ctx.me), part)
    await ctx.send_array(trio.before(ctx.me), Reshare, first)
    return Shares(first, await ctx.receive_like(trio.after(ctx.me), Reshare, first))


async def bits_to_words(ctx: Context, trio: Trio, bits: Shares, count: int, word: type[np.unsignedinteger]) -> Shares:
    """From XOR shares of `count` packed bits along the last axis, to additive shares of as many words.

    A bit is s ⊕ t = t + s·(1 - 2t), where the first member knows s and the other two know t. The first splits s
    between those two, who each work out their part and reshare it.
    """

    def unpacked(packed: Words) -> Words:
        return np.unpackbits(packed, axis=-1, count=count).astype(word)

    splitter, one, other = trio.members
    split, reshare = ctx.at("split"), ctx.at("reshare")
    if ctx.me == splitter:
        s = unpacked(bits.first ^ bits.second)
        s -= trio.mask(split, one, s)
        await split.send_array(other, InputShare, s)
        return Shares(trio.mask(reshare, other, s), trio.mask(reshare, one, s))

    t = unpacked(bits.second if ctx.me == one else bits.first)
    part = 1 - t - t
    if ctx.me == one:
        part *= trio.mask(split, splitter, t)
        part += t
    else:
        part *= await split.receive_like(splitter, InputShare, t)
    with_splitter, partner = trio.mask(reshare, splitter, t), other if ctx.me == one else one
    part -= with_splitter
    await reshare.send_array(partner, Reshare, part)
    part += await reshare.receive_like(partner, Reshare, t)
    return Shares(with_splitter, part) if ctx.me == one else Shares(part, with_splitter)
