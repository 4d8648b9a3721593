"""A layer's parties settle whom they train on, and put those people in one order."""

import asyncio

from partyd.protocols.context import Context, building_block
from partyd.table import Table
from partyd.terms.learners import learner_of
from partyd.training.prepared import LocalOptions
from partyd.training.preparing.aligning.earlier import EarlierAlignments
from partyd.training.preparing.aligning.ordering import OwnIds
from partyd.training.preparing.aligning.overlap import Aligner
from partyd.training.preparing.aligning.unmatched import keep_unmatched
from partyd.wire.pb.session_pb2 import Terms

_REUSE_WIRE_VERSION = 3


def allows_reuse(terms: Terms) -> bool:
    return learner_of(terms) == "boost"


@building_block("alignment")
async def align(ctx: Context, layer: list[str], table: Table, local: LocalOptions, terms: Terms) -> Table:
    """The rows that the whole layer holds, ordered by ID.

    Under --keep-unmatched there is a row for each of the class party's people. One that is all gaps has an empty ID.
    """
    if len(layer) == 1:
        return table
    may_reuse = allows_reuse(terms) and min(local.wire_versions.values()) >= _REUSE_WIRE_VERSION
    earlier = EarlierAlignments(local.state) if may_reuse else None
    aligner = Aligner(table, OwnIds(table.ids), local, earlier)
    if terms.keep_unmatched:
        return await keep_unmatched(ctx, layer, aligner)
    overlap = await aligner.overlap(ctx, layer)
    if (common := len(overlap.rows)) < max(overlap.sizes.values()):
        local.tell(f"training on {common:,} of this party's {len(table.ids):,} rows: those that the whole layer holds")
    return await asyncio.to_thread(table.take, overlap.rows)
