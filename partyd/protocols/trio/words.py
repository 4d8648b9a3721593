"""Arithmetic in a trio, on words that are shared by addition.

A secret takes one of three forms:

- `Shares`: replicated, so that two secrets can be multiplied.
- A `Part`: each member holds one of three summands. A product comes out in this form, at no cost.
- A `Half`: the first member, the dealer, holds one summand, and the other two both hold the other. Bits can be cut off.

Whatever a member receives is masked by a key that it lacks.
"""

import numpy as np

from partyd.crypto.arrays import Words
from partyd.protocols.context import Context
from partyd.protocols.trio.shares import Shares, Trio, share_from_member
from partyd.wire.pb.peer_pb2 import InputShare, OutputShare, Reshare

Part = Words
Half = Words


def public(ctx: Context, trio: Trio, words: Words) -> Shares:
    """Shares of words that all three know."""
    zeros = np.zeros_like(words)
    return Shares(words if ctx.me == trio.dealer else zeros, words if ctx.me == trio.before(trio.dealer) else zeros)


async def share_words(ctx: Context, trio: Trio, owner: str, words: Words) -> Shares | None:
    """Share the owner's words. The other parties' `words` give only the shape. Only members get a result."""
    if owner not in trio.members:
        half = await feed(ctx.at("feed"), trio, owner, words)
        return None if half is None else await half_to_shares(ctx, trio, half)
    return await share_from_member(ctx, trio, owner, words, np.subtract)


async def feed(ctx: Context, trio: Trio, outsider: str, words: Words) -> Half | None:
    """A party from outside the trio gives it words."""
    if ctx.me == outsider:
        masked = words - trio.mask(ctx, trio.dealer, words)
        for member in trio.members[1:]:
            await ctx.send_array(member, InputShare, masked)
        return None
    if ctx.me == trio.dealer:
        return trio.mask(ctx, outsider, words)
    return await ctx.receive_like(outsider, InputShare, words) if ctx.me in trio.members else None


def product(a: Shares, b: Shares) -> Part:
    """The factors broadcast. It is quicker if `b` is the smaller."""
    part: Part = a.first * (b.first + b.second)
    part += a.second * b.first
    return part


def matrix_product(a: Shares, b: Shares) -> Part:
    part: Part = (a.first + a.second) @ b.first
    part += a.first @ b.second
    return part


async def reshare(ctx: Context, trio: Trio, part: Part) -> Shares:
    first = trio.mask(ctx, trio.before(ctx.me), part)
    first -= trio.mask(ctx, trio.after(ctx.me), part)
    first += part
    await ctx.send_array(trio.before(ctx.me), Reshare, first)
    return Shares(first, await ctx.receive_like(trio.after(ctx.me), Reshare, first))


async def multiply(ctx: Context, trio: Trio, a: Shares, b: Shares) -> Shares:
    return await reshare(ctx, trio, product(a, b))


def shares_to_half(ctx: Context, trio: Trio, shares: Shares) -> Half:
    if ctx.me == trio.dealer:
        half: Half = shares.first + shares.second
        return half
    return shares.second if ctx.me == trio.after(trio.dealer) else shares.first


async def part_to_half(ctx: Context, trio: Trio, part: Part) -> Half:
    """Each half alone is uniform, and fresh."""
    _, one, other = trio.members
    if ctx.me == trio.dealer:
        rest: Half = part - trio.mask(ctx, one, part) - trio.mask(ctx, other, part)
        return rest
    partner = other if ctx.me == one else one
    half: Half = part + trio.mask(ctx, trio.dealer, part)
    await ctx.send_array(partner, Reshare, half)
    half += await ctx.receive_like(partner, Reshare, half)
    return half


async def half_to_shares(ctx: Context, trio: Trio, half: Half) -> Shares:
    dealer, one, other = trio.members
    if ctx.me == dealer:
        first = trio.mask(ctx, other, half)
        second = half - first
        await ctx.send_array(one, Reshare, second)
        return Shares(first, second)
    if ctx.me == one:
        return Shares(await ctx.receive_like(dealer, Reshare, half), half)
    return Shares(half, trio.mask(ctx, dealer, half))


async def open_to(ctx: Context, trio: Trio, receiver: str, half: Half) -> Words | None:
    """Open a secret to one party. A receiver from outside the trio passes zeros."""
    dealer, one, _ = trio.members
    senders = [dealer, one] if receiver not in trio.members else [one if receiver == dealer else dealer]
    if ctx.me in senders:
        await ctx.send_array(receiver, OutputShare, half)
    if ctx.me != receiver:
        return None
    for sender in senders:
        half = half + await ctx.receive_like(sender, OutputShare, half)
    return half
