"""Private set intersection for any number of parties. docs/design/alignment.md has the steps and the bounds."""

import asyncio
from collections.abc import Callable

import numpy as np

from partyd.base.errors import OpenError
from partyd.crypto.arrays import Array, Words
from partyd.crypto.oprf.hashes import Hashes
from partyd.crypto.oprf.store import Unsolvable, look_up, store
from partyd.protocols.context import Context, building_block
from partyd.protocols.keys import group_key
from partyd.protocols.sets.intersection import TooFewInCommon
from partyd.protocols.sets.oprf.buckets import Bucket, Buckets
from partyd.protocols.sets.oprf.matching import answer, are_zero, match
from partyd.wire.pb.peer_pb2 import Announcement, CommonIds


def matcher_of(sizes: dict[str, int]) -> str:
    """The first of the parties with the fewest IDs, since the matcher's IDs cost the most."""
    return min(sizes, key=sizes.__getitem__)


@building_block("alignment")
async def quickly_held_by_all(
    ctx: Context, sizes: dict[str, int], ids: list[str], accept: Callable[[int, int], None], *, least: int = 0
) -> Array:
    """Mark this party's IDs that every party holds. `sizes` has each party's number of IDs, in an order that all share.

    The matcher learns its marks first. If they are fewer than `least`, all raise `TooFewInCommon` and the others learn
    only that. Otherwise each party may refuse by raising from `accept`, which gets the size of the intersection and of
    the smallest set. The others learn their marks only once all have accepted.

    A coalition that includes the matcher learns which of the matcher's IDs all the parties outside it hold.
    """
    matcher = matcher_of(sizes)
    others = [party for party in sizes if party != matcher]
    hashes = Hashes(await group_key(ctx.at("hash-key"), [matcher, *others]))
    buckets = await Buckets.fill(hashes, sizes, ids)
    try:
        if ctx.me == matcher:
            marks = await match(ctx.at("match"), others, buckets)
            await _propose(ctx.at("accept"), others, int(marks.sum()), len(ids), accept, least)
            await _tell_common(ctx.at("common"), others, buckets, marks)
            return marks
        await answer(ctx.at("match"), matcher, others, buckets)
    except Unsolvable:
        raise OpenError(
            f"{ctx.me} could not build a table for aligning, which is a very rare accident. Run the session again."
        ) from None
    common = await _consider(ctx.at("accept"), matcher, sizes[matcher], accept, least)
    return await _hear_common(ctx.at("common"), matcher, buckets, common)


async def _propose(
    ctx: Context, others: list[str], common: int, smallest: int, accept: Callable[[int, int], None], least: int
) -> None:
    await ctx.announce(others, [common] if common >= least else [])
    if common < least:
        raise TooFewInCommon
    accept(common, smallest)
    for party in others:
        await ctx.hear(party, 0)


async def _consider(ctx: Context, matcher: str, smallest: int, accept: Callable[[int, int], None], least: int) -> int:
    told = await ctx.hear(matcher)
    if least and not told:
        raise TooFewInCommon
    if len(told) != 1 or not least <= told[0] <= smallest:
        raise ctx.malformed(matcher, Announcement)
    accept(told[0], smallest)
    await ctx.announce([matcher], [])
    return told[0]


async def _tell_common(ctx: Context, others: list[str], buckets: Buckets, marks: Array) -> None:
    """Send tables in which the common IDs have their tags. No other ID goes into them."""

    def tabulate(bucket: Bucket) -> Words:
        common = np.flatnonzero(marks[bucket.rows])
        return store(bucket.places.take(common), buckets.hashes.tags(bucket.digests[common]), buckets.slots(ctx.me))

    for number in range(len(buckets)):
        step, table = ctx.at(f"bucket-{number}"), await asyncio.to_thread(tabulate, buckets.open(number))
        for party in others:
            await step.send_array(party, CommonIds, table)


async def _hear_common(ctx: Context, matcher: str, buckets: Buckets, common: int) -> Array:
    marks = np.zeros(buckets.sizes[ctx.me], bool)

    def mark(table: Words, bucket: Bucket) -> None:
        marks[bucket.rows] = are_zero(look_up(table, bucket.places) ^ buckets.hashes.tags(bucket.digests))

    for number in range(len(buckets)):
        step = ctx.at(f"bucket-{number}")
        table = await step.receive_array(matcher, CommonIds, (buckets.slots(matcher), 2), np.uint64)
        await asyncio.to_thread(mark, table, buckets.open(number))
    if marks.sum() != common:
        raise ctx.malformed(matcher, CommonIds)
    return marks
