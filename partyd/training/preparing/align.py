"""A layer finds the people whom all its parties hold, and puts them in one order."""

import asyncio
import logging
from dataclasses import dataclass

from partyd.base.errors import DataError
from partyd.crypto.arrays import Array
from partyd.protocols.context import Context, building_block
from partyd.protocols.sets.intersection import TooFewInCommon, all_equal, held_by_all
from partyd.protocols.sets.oprf.intersection import matcher_of, quickly_held_by_all
from partyd.table import Table, limits, mangled_ids
from partyd.training.prepared import LocalOptions
from partyd.training.preparing.ordering import order_and_fingerprint, order_of_marked
from partyd.wire.pb.peer_pb2 import Announcement

log = logging.getLogger(__name__)

MANY_IDS = 10_000  # in the largest table: from here on, the curve takes seconds


@dataclass
class _Plan:
    """What a layer's parties tell one another before any ID is compared. With an older one, each knows only its own."""

    sizes: dict[str, int]
    least: int  # the highest `min_overlap_rows`
    older: list[str]
    unwilling: list[str]  # those whose policy does not allow quick alignment

    @property
    def quick(self) -> bool:
        return not self.older and not self.unwilling


@building_block("alignment")
async def align(ctx: Context, layer: list[str], table: Table, local: LocalOptions) -> Table:
    """The rows to train on, ordered by ID. Equal sets cost no public-key work per row."""
    if len(layer) == 1:
        return table
    plan = await _agree(ctx.at("least"), layer, table, local)
    order = None
    if len(set(plan.sizes.values())) == 1:
        order, fingerprint = await asyncio.to_thread(order_and_fingerprint, table.ids)
        if await all_equal(ctx.at("equal"), layer, fingerprint):
            log.info("aligned by one equality test: the layer's sets of IDs are equal")
            return await asyncio.to_thread(table.take, order)
    _tell_protocol(plan, local)
    is_common = await _intersect(ctx.at("intersect"), layer, table, local, plan)
    if order is None:
        order = await asyncio.to_thread(order_of_marked, table.ids, is_common)
    else:
        order = order[is_common[order]]
    local.tell(f"training on {len(order):,} of this party's {len(table.ids):,} rows: those that the whole layer holds")
    return await asyncio.to_thread(table.take, order)


async def _agree(ctx: Context, layer: list[str], table: Table, local: LocalOptions) -> _Plan:
    """Every table must reach the layer's highest `min_overlap_rows`."""
    own = [len(table.ids), min(local.min_overlap_rows, limits.MAX_ROWS + 1), int(local.quick_alignment)]
    told = {ctx.me: own}
    if not (older := local.older(layer)):
        await ctx.announce(layer, own)
        told = {party: await ctx.hear(party, len(own)) for party in layer}
    for party, (rows, _, allows) in told.items():
        if rows > limits.MAX_ROWS or allows > 1:
            raise ctx.malformed(party, Announcement)
    sizes = {party: rows for party, (rows, _, _) in told.items()}
    minimums = {party: minimum for party, (_, minimum, _) in told.items()}
    strictest = max(minimums, key=minimums.__getitem__)
    least = minimums[strictest]
    if small := [party for party, rows in sizes.items() if rows < least]:
        cause = f"the table of {small[0]} has fewer rows than `policy.min_overlap_rows` of {strictest} asks for"
        raise DataError(
            f"No ID was matched: {cause}, which is {least:,}. Use a larger table, or lower that setting.", public=cause
        )
    return _Plan(sizes, least, older, [party for party, (_, _, allows) in told.items() if not allows])


def _tell_protocol(plan: _Plan, local: LocalOptions) -> None:
    if plan.quick:
        local.tell(f"aligning by the quick protocol, in which {matcher_of(plan.sizes)} learns the common IDs first")
        return
    log.info("aligning on the curve")
    if max(plan.sizes.values()) < MANY_IDS:
        return
    needs = []
    if plan.older:
        needs.append(f"an upgrade at {', '.join(plan.older)}")
    if plan.unwilling:
        needs.append(f"`policy.quick_alignment: true` at {', '.join(plan.unwilling)}")
    local.tell(
        f"aligning on the curve. Quick alignment takes under a tenth of the time, and needs {' and '.join(needs)}. "
        "Every party of the layer must allow it: one party then learns the common IDs even if their number is refused"
    )


async def _intersect(ctx: Context, layer: list[str], table: Table, local: LocalOptions, plan: _Plan) -> Array:
    """Mark the common IDs. An overlap under the least is told to nobody, though a matcher finds it for itself."""
    least, older = plan.least, plan.older

    def accept(common: int, smallest: int) -> None:
        if common < least:
            raise TooFewInCommon
        if local.min_overlap and common < max(local.min_overlap * smallest, 1):
            raise _small_overlap(f"Only {common:,}", "min_overlap", layer, table)

    if least and older and ctx.me != layer[0]:
        # Without decoys, the first party counts the overlap and announces it.
        local.tell(
            f"with the older release at {', '.join(older)}, the layer learns the size of an overlap even if "
            "`policy.min_overlap_rows` then refuses it"
        )
    try:
        if plan.quick:
            return await quickly_held_by_all(ctx, plan.sizes, table.ids, accept, least=least)
        return await held_by_all(ctx, layer, table.ids, accept, least=least, use_decoys=least > 0 and not older)
    except TooFewInCommon:
        raise _small_overlap(f"Fewer than {least:,}", "min_overlap_rows", layer, table) from None


def _small_overlap(how_many: str, setting: str, layer: list[str], table: Table) -> DataError:
    hint = mangled_ids(table.ids) or (
        "Check that all export the same ID column as text: spreadsheets strip leading zeros, "
        "add `.0`, and turn long IDs into 1.23457E+18."
    )
    return DataError(
        f"{how_many} of the {len(table.ids):,} IDs in {table.path} are held by all of {', '.join(layer)}. "
        f"{hint} If so small an overlap is right, lower `policy.{setting}` where it is set.",
        public="too few of its IDs match those of its layer; one party's IDs may be mangled, as by a spreadsheet",
    )
