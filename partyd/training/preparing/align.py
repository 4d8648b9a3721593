"""A layer finds the people whom all its parties hold, and puts them in one order."""

import asyncio

import numpy as np

from partyd.base.errors import DataError
from partyd.crypto.arrays import Array
from partyd.crypto.prg import digest
from partyd.protocols.context import Context
from partyd.protocols.sets.intersection import TooFewInCommon, all_equal, held_by_all
from partyd.table import Table, limits, mangled_ids
from partyd.training.prepared import LocalOptions


async def align(ctx: Context, layer: list[str], table: Table, local: LocalOptions) -> Table:
    """The rows to train on, ordered by ID. Equal sets cost no public-key work per row."""
    if len(layer) == 1:
        return table
    least = await _agree_least_overlap(ctx.at("least"), layer, table, local)
    order, fingerprint = await asyncio.to_thread(_order_by_id, table.ids)
    if not await all_equal(ctx.at("equal"), layer, fingerprint):
        is_common = await _intersect(ctx.at("intersect"), layer, table, local, least)
        order = order[is_common[order]]
        local.tell(
            f"training on {len(order):,} of this party's {len(table.ids):,} rows: those that the whole layer holds"
        )
    return await asyncio.to_thread(table.take, order)


async def _agree_least_overlap(ctx: Context, layer: list[str], table: Table, local: LocalOptions) -> int:
    """The layer's highest `min_overlap_rows`, which every table must reach. Older parties tell neither number."""
    own = [len(table.ids), min(local.min_overlap_rows, limits.MAX_ROWS + 1)]
    told = {ctx.me: own}
    if not local.older(layer):
        await ctx.announce(layer, own)
        told = {party: await ctx.hear(party, 2) for party in layer}
    minimums = {party: minimum for party, (_, minimum) in told.items()}
    strictest = max(minimums, key=minimums.__getitem__)
    least = minimums[strictest]
    if small := [party for party, (rows, _) in told.items() if rows < least]:
        cause = f"the table of {small[0]} has fewer rows than `policy.min_overlap_rows` of {strictest} asks for"
        raise DataError(
            f"No ID was matched: {cause}, which is {least:,}. Use a larger table, or lower that setting.", public=cause
        )
    return least


async def _intersect(ctx: Context, layer: list[str], table: Table, local: LocalOptions, least: int) -> Array:
    """Mark the common IDs. An overlap under `least` is told to nobody."""

    def accept(common: int, smallest: int) -> None:
        if common < least:
            raise TooFewInCommon
        if local.min_overlap and common < max(local.min_overlap * smallest, 1):
            raise _small_overlap(f"Only {common:,}", "min_overlap", layer, table)

    older = local.older(layer)
    if least and older and ctx.me != layer[0]:
        # Without decoys, the first party counts the overlap and announces it.
        local.tell(
            f"with the older release at {', '.join(older)}, the layer learns the size of an overlap even if "
            "`policy.min_overlap_rows` then refuses it"
        )
    try:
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


def _order_by_id(ids: list[str]) -> tuple[Array, bytes]:
    order = sorted(range(len(ids)), key=ids.__getitem__)
    ordered = [ids[row] for row in order]
    lengths = np.fromiter(map(len, ordered), np.uint32, len(ordered))
    return np.array(order, np.intp), digest(lengths.tobytes()) + digest("".join(ordered).encode())
