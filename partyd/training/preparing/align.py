"""A layer finds the people whom all its parties hold, and puts them in one order."""

import asyncio

import numpy as np

from partyd.base.errors import DataError
from partyd.crypto.arrays import Array
from partyd.crypto.prg import digest
from partyd.protocols.context import Context
from partyd.protocols.sets.intersection import all_equal, held_by_all
from partyd.table import Table, mangled_ids
from partyd.training.prepared import LocalOptions


async def align(ctx: Context, layer: list[str], table: Table, local: LocalOptions) -> Table:
    """The rows to train on, ordered by ID. Equal sets cost no public-key work per row."""

    def accept(common: int, smallest: int) -> None:
        if common >= max(local.min_overlap * smallest, local.min_overlap_rows) and (common or not local.min_overlap):
            return
        hint = mangled_ids(table.ids) or (
            "Check that all export the same ID column as text: spreadsheets strip leading zeros, "
            "add `.0`, and turn long IDs into 1.23457E+18."
        )
        raise DataError(
            f"Only {common:,} of the {len(table.ids):,} IDs in {table.path} are held by all of {', '.join(layer)}. "
            f"{hint} If so small an overlap is right, lower `policy.min_overlap` or `policy.min_overlap_rows`.",
            public="too few of its IDs match those of its layer; one party's IDs may be mangled, as by a spreadsheet",
        )

    if len(layer) == 1:
        return table
    order, fingerprint = await asyncio.to_thread(_order_by_id, table.ids)
    if await all_equal(ctx.at("equal"), layer, fingerprint):
        if len(order) < local.min_overlap_rows:
            accept(len(order), len(order))
    else:
        order = order[(await held_by_all(ctx.at("intersect"), layer, table.ids, accept))[order]]
        local.tell(
            f"training on {len(order):,} of this party's {len(table.ids):,} rows: those that the whole layer holds"
        )
    return await asyncio.to_thread(table.take, order)


def _order_by_id(ids: list[str]) -> tuple[Array, bytes]:
    order = sorted(range(len(ids)), key=ids.__getitem__)
    ordered = [ids[row] for row in order]
    lengths = np.fromiter(map(len, ordered), np.uint32, len(ordered))
    return np.array(order, np.intp), digest(lengths.tobytes()) + digest("".join(ordered).encode())
