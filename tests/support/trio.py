"""A trio and one party from outside it, with fresh keys."""

from partyd.crypto.prg import random_like
from partyd.protocols.keys import pair_keys
from partyd.protocols.trio.shares import Shares, Trio
from tests.support.world import World

MEMBERS, OUTSIDER = ["dealer", "one", "other"], "outsider"


def run_trio(protocol, world=None):
    """Run `protocol(ctx, trio)` as each of the four."""

    async def party(ctx):
        return await protocol(ctx.at("run"), Trio(MEMBERS, await pair_keys(ctx.at("keys"), [*MEMBERS, OUTSIDER])))

    return (world or World()).run([*MEMBERS, OUTSIDER], party)


def in_trio(protocol, *secrets, gives="shares"):
    """Share the secrets at random, run `protocol(ctx, trio, *shares)`, and open its shares, part or half."""
    splits = []
    for secret in secrets:
        a, b = random_like(secret), random_like(secret)
        splits.append([a, b, secret - a - b, a])

    async def member(ctx, trio):
        if ctx.me != OUTSIDER:
            place = MEMBERS.index(ctx.me)
            return await protocol(ctx, trio, *(Shares(*split[place : place + 2]) for split in splits))
        return None

    a, b, c, _ = run_trio(member).values()
    if gives == "shares":
        assert (a.second == b.first).all() and (b.second == c.first).all() and (c.second == a.first).all()
        return a.first + b.first + c.first
    if gives == "half":
        assert (b == c).all()
        return a + b
    return a + b + c
