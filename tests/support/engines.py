"""One computation on each engine, with every member in this process, and its secrets put together afterwards."""

import asyncio

import numpy as np

from partyd.crypto.prg import random_like
from partyd.engines.clear.judges import ClearJudges
from partyd.engines.clear.seating import ALONE, ClearRows, context_alone
from partyd.engines.clear.work import Work
from partyd.engines.own.rows import OwnRows
from partyd.engines.pair.judges import PairJudges
from partyd.engines.pair.rows import PairRows
from partyd.engines.secret import signed
from partyd.engines.trio.judges import TrioJudges
from partyd.engines.trio.rows import TrioRows
from partyd.protocols.pair.bulk.link import link_up
from partyd.protocols.pair.ot import connect
from tests.support.trio import MEMBERS, OUTSIDER, run_trio
from tests.support.world import World

PAIR = ("one", "other")
ROW_ENGINES = ["own", "pair, for one", "pair, for other", *(f"trio, for {owner}" for owner in [*MEMBERS, OUTSIDER])]
_KEPT_OTS = {party: {} for party in PAIR}
JUDGES = ["pair", "trio"]
COLUMNS = {"dealer": 1, "one": 2, "other": 3, OUTSIDER: 2}


def opened(secrets):
    """The signed words that the members' secrets stand for. Those who hold nothing have None or zeros."""
    secrets = [secret for secret in secrets if secret is not None]
    if secrets[0].form.name == "half":
        assert (secrets[1].shares[0] == secrets[2].shares[0]).all()
        secrets = secrets[:2]
    if secrets[0].form.name == "replicated":
        assert all((secrets[n - 1].shares[1] == secrets[n].shares[0]).all() for n in range(3))
    return signed(sum(secret.shares[0] for secret in secrets), secrets[0].bits)


def on_pair(program, world=None):
    """Run `program(ctx, link)` as each of two parties. Their base OTs are kept from one run to the next."""

    async def party(ctx):
        return await program(ctx.at("run"), await link_up(ctx.at("link"), PAIR, _KEPT_OTS[ctx.me]))

    return (world or World()).run(PAIR, party)


def on_rows(name, program, world=None):
    """Run `program(ctx, engine, owner)`, where the owner gives all inputs. The result is by member."""
    if name in ("clear", "own"):
        return {
            ALONE: asyncio.run(program(context_alone(), ClearRows(Work()) if name == "clear" else OwnRows(), ALONE))
        }
    owner = name.split()[-1]
    if name.startswith("pair"):
        return on_pair(lambda ctx, link: program(ctx, PairRows(PAIR, link, {}), owner), world)
    return run_trio(lambda ctx, trio: program(ctx, TrioRows(ctx.me, trio, [OUTSIDER]), owner), world)


def computed(name, operation, *inputs):
    """The signed words of `operation(ctx, engine, *secrets)`. Each input is its words and their scale."""

    async def program(ctx, engine, owner):
        secrets = [await engine.input(ctx.at(f"input-{n}"), owner, *given) for n, given in enumerate(inputs)]
        return await operation(ctx.at("operation"), engine, *secrets) if engine.holds_shares else None

    return opened(on_rows(name, program).values())


def on_judges(name, ranges, program, words, bits, scale, world=None):
    """Run `program(ctx, judges, secret)` on a random sharing of the words, with junk above the ring's bits."""
    if name == "clear":
        judges = ClearJudges(ranges, ALONE, Work())
        return {ALONE: asyncio.run(program(context_alone(), judges, judges.hold(words, bits, scale)))}

    sitting = MEMBERS if name == "trio" else MEMBERS[1:]
    summands = {member: random_like(words) for member in sitting[1:]}
    junk = random_like(words) << bits if bits < 8 * words.itemsize else 0
    summands[sitting[0]] = words - sum(summands.values()) + junk

    async def member(ctx, trio):
        if name == "trio":
            judges = TrioJudges(ranges, ctx.me, trio, COLUMNS)
        else:
            ends = tuple(sitting)
            links = await connect(ctx.at("link"), ends), await connect(ctx.at("swapped"), ends[::-1])
            judges = PairJudges(ranges, ctx.me, ends, links, trio.keys, COLUMNS)
        return await program(ctx, judges, judges.hold(summands.get(ctx.me, np.zeros_like(words)), bits, scale))

    return run_trio(member, world)
