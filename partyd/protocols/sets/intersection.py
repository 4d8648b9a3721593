"""Intersections of sets that different parties hold, on the commutative cipher with each party's own fresh keys."""

from collections.abc import Callable, Sequence

import numpy as np

from partyd.crypto import group
from partyd.crypto.arrays import Array
from partyd.crypto.set_ciphers import CommutativeCipher, as_points, as_strings
from partyd.protocols.context import Context, building_block
from partyd.protocols.sets.decoys import deal_decoys, decoys_if_enough
from partyd.protocols.sets.encrypted_sets import (
    Family,
    circulate,
    common_items,
    decrypt_around,
    in_slices,
    overlap_counts,
    receive_sets,
    send_sets,
)
from partyd.wire.pb.peer_pb2 import CommonIds

_CIPHER = CommutativeCipher()


class TooFewInCommon(Exception):
    """The intersection is smaller than the least that may be told."""


async def _collect(
    ctx: Context,
    ring: list[str],
    collector: str,
    keys: list[bytes],
    mine: Sequence[Family],
    set_counts: Sequence[Sequence[int]],
) -> list[list[Family]] | None:
    """Bring each party's families to the collector, under everyone's keys."""
    await send_sets(ctx, collector, await circulate(ctx, ring, _CIPHER, keys, mine, set_counts))
    if ctx.me != collector:
        return None
    return [await receive_sets(ctx, ring[place - 1], _CIPHER, counts) for place, counts in enumerate(set_counts)]


@building_block("set-intersection")
async def intersection_sizes(
    ctx: Context, ring: list[str], collector: str, mine: Sequence[Family], set_counts: Sequence[Sequence[int]]
) -> list[Array] | None:
    """The secure size of set intersection, for a list of questions. Each party brings one family to each question.

    The collector learns the sizes of all intersections among one question's sets, but not their members.
    The others learn the sizes of the sets, which the caller pads. Each question has its own keys, so nothing links
    two. Following a party's item to the collector takes that party's own key.
    """
    collected = await _collect(ctx, ring, collector, [group.fresh_scalar() for _ in mine], mine, set_counts)
    return [overlap_counts(question) for question in zip(*collected, strict=True)] if collected else None


@building_block("alignment")
async def all_equal(ctx: Context, ring: list[str], secret: bytes) -> bool:
    """Whether all parties hold the same bytes. The first party also learns which of them agree.

    Nobody can test a guess at another's bytes.
    """
    mine = Family.single(as_points([group.hash_to_point(secret)]))
    sizes = await intersection_sizes(ctx.at("compare"), ring, ring[0], [mine], [[1]] * len(ring))
    if sizes:
        await ctx.announce(ring, [sizes[0].item()])
    return await ctx.hear(ring[0], 1) == [1]


@building_block("alignment")
async def held_by_all(
    ctx: Context,
    ring: list[str],
    ids: list[str],
    accept: Callable[[int, int], None],
    *,
    least: int = 0,
    use_decoys: bool = False,
) -> Array:
    """Private set intersection: mark this party's IDs that every party holds.

    All learn the sizes of the sets, and the first party those of their overlaps. Only the common items are decrypted,
    so nobody learns which other parties hold an ID outside them. Before that, each party may refuse by raising from
    `accept`, which gets the size of the intersection and of the smallest set.

    A size under `least` is not announced: the first party raises `TooFewInCommon`. With decoys all do, and the first
    party has not learnt the size either.
    """
    key = group.fresh_scalar()

    def hashed(rows: Array) -> Array:
        return as_points(group.hash_to_point(b"id:" + ids[row].encode()) for row in rows.tolist())

    points = await in_slices(hashed, np.arange(len(ids)), _CIPHER.quick_items)
    decoys = await deal_decoys(ctx.at("decoys"), ring) if use_decoys else None
    if decoys:
        points = np.concatenate([points, decoys.points])
    collected = await _collect(ctx.at("encrypt"), ring, ring[0], [key], [Family.single(points)], [[1]] * len(ring))
    families = [family for (family,) in collected or []]
    common = common_items(families) if families else points[:0]

    common_decoys = await decoys_if_enough(ctx.at("enough"), ring, decoys, len(common), least) if decoys else 0
    if common_decoys is None or (families and len(common) < least):
        raise TooFewInCommon
    if families:
        await ctx.announce(ring, [len(common), min(len(family.items) for family in families)])
    size, smallest = await ctx.hear(ring[0], 2)
    padding = len(points) - len(ids)
    accept(size - common_decoys, smallest - padding)

    opened = await decrypt_around(ctx.at("decrypt"), ring, _CIPHER, group.inverse(key), common)
    if opened is not None:
        for party in ring:
            await ctx.send_array(party, CommonIds, opened)
    shared = set(as_strings(await ctx.receive_array(ring[-1], CommonIds, (size, _CIPHER.words), np.uint64)))
    marks = np.array([point in shared for point in as_strings(points)], bool)
    if marks.sum() != size:
        raise ctx.malformed(ring[-1], CommonIds)
    return marks[: len(ids)]
