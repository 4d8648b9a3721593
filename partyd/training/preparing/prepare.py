"""Everything before the first round: fresh keys, aligned rows, agreed values and the public sizes."""

import asyncio
from dataclasses import replace

import numpy as np

from partyd.base.errors import DataError, OpenError
from partyd.base.tasks import both
from partyd.crypto.arrays import Array
from partyd.crypto.prg import Stream, fresh_key
from partyd.grid.grid_file import Grid
from partyd.grid.rings import column_ring
from partyd.model.trained_rows import TrainedRows
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys, group_key, pair_keys
from partyd.protocols.sums.tally import Tally
from partyd.table import Table, limits
from partyd.training.disclosure.cautions import others_many_values
from partyd.training.noise.agreeing import agree_epsilon, check_allows_noise
from partyd.training.prepared import Census, CodedTable, LocalOptions, Needs, Prepared
from partyd.training.preparing.aligning.align import align
from partyd.training.preparing.bounds import check_weighted_l2
from partyd.training.preparing.choices import as_the_terms_ask, with_weights_and_coins
from partyd.training.preparing.coding import code_table
from partyd.training.preparing.held_out import agree_held_out, check_held_out, check_share
from partyd.wire.pb.peer_pb2 import Announcement
from partyd.wire.pb.session_pb2 import Terms


async def prepare(
    ctx: Context, grid: Grid, terms: Terms, table: Table | None, local: LocalOptions, needs: Needs
) -> Prepared:
    """A helper has no table."""
    seat, noise = grid.seat(ctx.me), local.noise
    if table is not None:
        if noise:
            check_allows_noise(terms)
            table = await asyncio.to_thread(noise.applied, table)  # nothing below sees a true label
        table = await asyncio.to_thread(as_the_terms_ask, table, terms, seat.column, local.tell)
    epsilon = await agree_epsilon(ctx.at("label-noise"), grid, noise.epsilon if noise else None, local.released)
    await check_weighted_l2(ctx.at("least-l2"), grid, terms, table, local.min_l2)
    if table is None:
        return replace(await _prepare_helper(ctx, grid, terms, local), label_epsilon=epsilon)
    column, layer = grid.column(seat.column), grid.layer(seat.layer)

    async def keys_and_rows(table: Table) -> tuple[Table, tuple[PairKeys, bytes, bytes]]:
        keys = await pair_keys(ctx.at("pair-keys"), grid.members)
        column_key = await group_key(ctx.at("column-key"), column)
        layer_key = await group_key(ctx.at("layer-key"), layer)
        return await align(ctx.at("align"), layer, table, local, terms), (keys, column_key, layer_key)

    ring = column_ring(grid, seat.column, terms.sum_parts)
    tally, (rows, keys) = await both(Tally.start(ctx.at("column-ot"), ring, terms.sum_parts), keys_and_rows(table))
    with_helpers = ctx.at("helpers")
    memory = min([local.memory, *[(await with_helpers.hear(helper, 1))[0] for helper in grid.helper_names]])
    layer_rows, memory = await _count_rows(ctx.at("rows"), column, len(rows.ids), memory, needs.most_rows)
    if not set(local.released) & set(column):
        tally = tally.within(memory)
    check_share(terms, sum(layer_rows))
    is_held_out = await agree_held_out(ctx.at("held-out"), layer, rows, terms)
    layer_held_out = await _count_held_out(ctx.at("held-out-rows"), column, terms, is_held_out, layer_rows)
    coded = await code_table(ctx.at("values"), tally, rows, local, needs, terms, sum(layer_rows))
    coded = await asyncio.to_thread(with_weights_and_coins, coded, rows, terms)

    has_outsider = grid.columns > 1 and not set(grid.trio(seat.layer)) <= set(layer)
    # Should two of the trio collude, a row's place must not tell its ID.
    shuffle = ctx.at("row-order").stream(keys[2]) if has_outsider and not local.older(layer) else None
    if shuffle or is_held_out.any():
        coded = await asyncio.to_thread(_held_out_last, coded, is_held_out, shuffle)

    if ctx.me == grid.names[0]:
        await with_helpers.announce(grid.helper_names, layer_rows + layer_held_out)
    sizes = ctx.at("sizes")
    own_sizes = [memory, len(coded.classes), *(domain.size for domain in coded.domains)]
    await sizes.announce(layer + (grid.helper_names if seat.layer == 1 else []), own_sizes)
    census = await _take_census(sizes, layer, terms, layer_rows, layer_held_out)
    for warning in others_many_values(terms, census, seat.column):
        local.tell(warning)
    trained_rows = await asyncio.to_thread(TrainedRows.of, terms.id, list(filter(None, rows.ids)))
    return Prepared(grid, seat, terms, local, census, coded, *keys, tally, trained_rows, epsilon)


async def _prepare_helper(ctx: Context, grid: Grid, terms: Terms, local: LocalOptions) -> Prepared:
    """It tells its memory budget, and hears only the sizes that every party knows."""
    with_parties = ctx.at("helpers")
    await with_parties.announce(grid.names, [local.memory])
    keys = await pair_keys(ctx.at("pair-keys"), grid.members)
    counts = await with_parties.hear(grid.names[0], grid.layers * (2 if terms.validation else 1))
    census = await _take_census(ctx.at("sizes"), grid.layer(1), terms, counts[: grid.layers], counts[grid.layers :])
    no_rows, alone = CodedTable(0, [], [], [], None), Tally([ctx.me], 1, None)
    return Prepared(grid, grid.seat(ctx.me), terms, local, census, no_rows, keys, fresh_key(), fresh_key(), alone, None)


async def _count_rows(ctx: Context, column: list[str], rows: int, memory: int, most: int) -> tuple[list[int], int]:
    """Each layer's rows, and the column's least memory budget."""
    await ctx.announce(column, [rows, memory])
    told = [await ctx.hear(party, 2) for party in column]
    layer_rows, budgets = zip(*told, strict=True)
    if not any(layer_rows):
        raise OpenError("No layer has a labelled row to train on. Check each party's `data.file`.")
    if sum(layer_rows) > most:
        raise DataError(
            f"The layers have {sum(layer_rows):,} rows in all; the limit is {most:,}. Use fewer.",
            public=f"the layers together are past the limit of {most:,} rows",
        )
    return list(layer_rows), min(budgets)


async def _count_held_out(
    ctx: Context, column: list[str], terms: Terms, is_held_out: Array, layer_rows: list[int]
) -> list[int]:
    """Each layer's held-out rows, under --validation."""
    if not terms.validation:
        return []
    await ctx.announce(column, [int(is_held_out.sum())])
    counts = [(await ctx.hear(party, 1))[0] for party in column]
    for party, count, rows in zip(column, counts, layer_rows, strict=True):
        if count > rows:
            raise ctx.malformed(party, Announcement)
    check_held_out(terms, sum(counts), sum(layer_rows))
    return counts


def _held_out_last(coded: CodedTable, is_held_out: Array, shuffle: Stream | None) -> CodedTable:
    """Each of the two parts keeps the layer's order, or the shuffled one."""
    order = shuffle.order(coded.rows) if shuffle else np.arange(coded.rows)
    order = order[is_held_out[order].argsort(kind="stable")]
    return replace(coded.in_order(order), held_out=int(is_held_out.sum()))


async def _take_census(
    ctx: Context, layer: list[str], terms: Terms, layer_rows: list[int], layer_held_out: list[int]
) -> Census:
    """Hear from each party of a layer what its column has found."""
    told = []
    for party in layer:
        told.append(numbers := await ctx.hear(party))
        if (
            not 2 <= len(numbers) <= limits.MAX_ATTRIBUTES + 2
            or max(numbers[1:]) > limits.MAX_VALUES
            or 0 in numbers[2:]
        ):
            raise ctx.malformed(party, Announcement)
    classes, memory = told[-1][1], min(numbers[0] for numbers in told)
    for flag, is_set in (("--monotone", terms.monotone), ("--explain", terms.explain)):
        if is_set and classes > 2:
            raise OpenError(f"{flag} is for two classes or a number, and the label has more classes. Train without it.")
    return Census(layer_rows, [numbers[2:] for numbers in told], classes, memory, layer_held_out)
