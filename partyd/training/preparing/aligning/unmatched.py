"""--keep-unmatched: each other party aligns with the class party alone, and has gaps for the people whom it lacks.

The class party shuffles its list afresh, and tells each where their common IDs stand in it. Those places are uniform,
so a party learns no ID that it did not have, and nothing of a third party's overlap.
"""

import asyncio
from dataclasses import replace

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Array
from partyd.crypto.prg import Stream, fresh_key
from partyd.protocols.context import Context
from partyd.table import Table
from partyd.table.gaps import WithGap
from partyd.training.preparing.aligning.overlap import Aligner
from partyd.wire.pb.peer_pb2 import CommonIds


async def keep_unmatched(ctx: Context, layer: list[str], aligner: Aligner) -> Table:
    """A row for each of the class party's people, in one order."""
    *others, class_party = layer
    if ctx.me == class_party:
        return await _lead(ctx, others, aligner)
    return await _follow(ctx.at(f"with-{ctx.me}"), class_party, aligner)


async def _lead(ctx: Context, others: list[str], aligner: Aligner) -> Table:
    size = len(aligner.table.ids)
    place_of_row = await asyncio.to_thread(Stream(fresh_key()).order, size)

    async def lead(other: str) -> None:
        step = ctx.at(f"with-{other}")
        rows = (await aligner.overlap(step, [other, ctx.me])).rows
        await step.at("places").send_array(other, CommonIds, place_of_row[rows].astype(np.uint32))
        aligner.local.tell(f"{other} holds {len(rows):,} of this party's {size:,} people, and has gaps for any other")

    await together(map(lead, others))
    return await asyncio.to_thread(lambda: aligner.table.take(place_of_row.argsort()))


async def _follow(ctx: Context, class_party: str, aligner: Aligner) -> Table:
    overlap = await aligner.overlap(ctx, [ctx.me, class_party])
    step, size = ctx.at("places"), overlap.sizes[class_party]
    places = await step.receive_array(class_party, CommonIds, overlap.rows.shape, np.uint32)
    if (places >= size).any() or np.bincount(places).max(initial=0) > 1:
        raise step.malformed(class_party, CommonIds)
    aligner.local.tell(
        f"training on {len(places):,} of this party's {len(aligner.table.ids):,} rows, "
        f"and on gaps for the {size - len(places):,} other people of {class_party}"
    )
    return await asyncio.to_thread(lambda: _spread(aligner.table.take(overlap.rows), places, size))


def _spread(table: Table, places: Array, size: int) -> Table:
    ids = [""] * size
    for place, record in zip(places.tolist(), table.ids, strict=True):
        ids[place] = record
    return replace(table, ids=ids, attributes=[WithGap.spread(column, places, size) for column in table.attributes])
