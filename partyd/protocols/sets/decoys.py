"""Decoys, which keep the party that counts an intersection from learning its size.

Each group of the ring's parties adds a secret number of made-up items to their sets, and fills up with random ones.
The first party, which counts, adds every decoy of its groups, and does not know how many the others have. So each
overlap that it sees is too large by a uniform number below `SPREAD`, and one person more or less shows with a chance
of 1 in `SPREAD`. Any other party of the ring could tell it those numbers.
"""

import asyncio
import secrets
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from partyd.crypto import group
from partyd.crypto.arrays import Array
from partyd.crypto.set_ciphers import as_points
from partyd.protocols.context import Context
from partyd.protocols.sums.tally import Tally
from partyd.wire.pb.peer_pb2 import Announcement

SPREAD = 1024
MOST_PARTIES = 4  # a larger ring has too many groups, and hides only the overlap of all its parties

_LARGEST_COUNT = 1 << 32


@dataclass(repr=False)
class Decoys:
    points: Array  # as many at each party
    held_by_all: int  # 0 at the first party, which does not know


async def deal_decoys(ctx: Context, ring: list[str]) -> Decoys:
    """The second party draws how many decoys each group shares, and tells all but the first."""
    sizes = range(len(ring), 1, -1) if len(ring) <= MOST_PARTIES else [len(ring)]
    groups = [members for size in sizes for members in combinations(ring, size)]  # the whole ring comes first
    if ctx.me == ring[1]:
        await ctx.announce(ring[1:], [secrets.randbelow(SPREAD) for _ in groups])
    counts = [SPREAD] * len(groups) if ctx.me == ring[0] else await ctx.hear(ring[1], len(groups))
    if max(counts) > SPREAD:
        raise ctx.malformed(ring[1], Announcement)

    def make() -> Array:
        points = []
        for number, (members, count) in enumerate(zip(groups, counts, strict=True)):
            if ctx.me in members:
                points += [group.hash_to_point(b"decoy:%d:%d" % (number, n)) for n in range(count)]
                # Hashed as well, so that the time taken does not tell the count.
                points += [group.hash_to_point(b"filler:" + secrets.token_bytes(16)) for _ in range(SPREAD - count)]
        return as_points(points)

    return Decoys(await asyncio.to_thread(make), 0 if ctx.me == ring[0] else counts[0])


async def decoys_if_enough(ctx: Context, ring: list[str], decoys: Decoys, counted: int, least: int) -> int | None:
    """How many of the items that the first party has `counted` are decoys, or None if under `least` are real.

    The first two parties compare in a circuit, so that in the second case nobody learns more.
    """
    if ctx.me in ring[:2]:
        tally = await Tally.start(ctx.at("ot"), ring[:2], 1)
        surplus = counted - least if ctx.me == ring[0] else -decoys.held_by_all
        (too_few,) = await tally.negative(ctx.at("compare"), np.array([surplus]), _LARGEST_COUNT)
        if ctx.me == ring[1]:
            await ctx.announce(ring, [] if too_few else [decoys.held_by_all])
    told = await ctx.hear(ring[1])
    return told[0] if told else None
