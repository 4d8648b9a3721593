"""Everything before the first round: fresh keys, aligned rows, agreed values and the public sizes."""

import asyncio

from partyd.base.errors import OpenError
from partyd.base.tasks import both
from partyd.grid.grid_file import Grid
from partyd.model.trained_rows import TrainedRows
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys, group_key, pair_keys
from partyd.protocols.sums.tally import Tally
from partyd.table import Table, limits
from partyd.training.prepared import Census, CodedTable, LocalOptions, Needs, Prepared
from partyd.training.preparing.align import align
from partyd.training.preparing.coding import code_table
from partyd.wire.pb.peer_pb2 import Announcement
from partyd.wire.pb.session_pb2 import Terms


async def prepare(ctx: Context, grid: Grid, terms: Terms, table: Table, local: LocalOptions, needs: Needs) -> Prepared:
    seat = grid.seat(ctx.me)
    column, layer = grid.column(seat.column), grid.layer(seat.layer)

    async def keys_and_rows() -> tuple[Table, tuple[PairKeys, bytes, bytes]]:
        keys = await pair_keys(ctx.at("pair-keys"), grid.names)
        column_key = await group_key(ctx.at("column-key"), column)
        layer_key = await group_key(ctx.at("layer-key"), layer)
        return await align(ctx.at("align"), layer, table, local), (keys, column_key, layer_key)

    tally, (rows, keys) = await both(Tally.start(ctx.at("column-ot"), column, terms.sum_parts), keys_and_rows())
    layer_rows, memory = await _count_rows(ctx.at("rows"), column, len(rows.ids), local.memory, needs.most_rows)
    coded = await code_table(ctx.at("values"), tally, rows, local, needs, bins=terms.bins, total_rows=sum(layer_rows))
    census = await _take_census(ctx.at("sizes"), layer, coded, layer_rows, memory)
    trained_rows = await asyncio.to_thread(TrainedRows.of, terms.id, rows.ids)
    return Prepared(grid, seat, terms, local, census, coded, *keys, tally, trained_rows)


async def _count_rows(ctx: Context, column: list[str], rows: int, memory: int, most: int) -> tuple[list[int], int]:
    """Each layer's rows, and the column's least memory budget."""
    await ctx.announce(column, [rows, memory])
    layer_rows, budgets = zip(*[await ctx.hear(party, 2) for party in column], strict=True)
    if not any(layer_rows):
        raise OpenError("No layer has a labelled row to train on. Check each party's `data.file`.")
    if sum(layer_rows) > most:
        raise OpenError(f"The layers have {sum(layer_rows):,} rows in all; the limit is {most:,}. Use fewer.")
    return list(layer_rows), min(budgets)


async def _take_census(ctx: Context, layer: list[str], table: CodedTable, layer_rows: list[int], memory: int) -> Census:
    """Each party tells its layer what its column has found."""
    await ctx.announce(layer, [memory, len(table.classes), *(domain.size for domain in table.domains)])
    told = []
    for party in layer:
        told.append(numbers := await ctx.hear(party))
        if (
            not 2 <= len(numbers) <= limits.MAX_ATTRIBUTES + 2
            or max(numbers[1:]) > limits.MAX_VALUES
            or 0 in numbers[2:]
        ):
            raise ctx.malformed(party, Announcement)
    return Census(layer_rows, [numbers[2:] for numbers in told], told[-1][1], min(numbers[0] for numbers in told))
