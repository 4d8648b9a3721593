"""Which back ends a grid gets. Learners reach them through this module alone."""

from partyd.engines.judges import Judges, Ranges
from partyd.engines.own.rows import OwnRows
from partyd.engines.own.seating import OwnSeating
from partyd.engines.pair.judges import PairJudges
from partyd.engines.pair.rows import PairRows
from partyd.engines.rows import RowEngine
from partyd.engines.seating import Seating
from partyd.engines.shared_seating import SharedSeating
from partyd.engines.trio.judges import TrioJudges
from partyd.engines.trio.rows import TrioRows
from partyd.grid.grid_file import Grid
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys
from partyd.protocols.pair.bulk.link import KeptOts as KeptOts
from partyd.protocols.pair.ot import Pair, connect
from partyd.protocols.trio.shares import Trio


async def for_training(
    ctx: Context, grid: Grid, keys: PairKeys, ranges: Ranges, *, judges: list[str], link: Pair | None, sum_parts: int
) -> Seating:
    """There are two `judges` or three. `link` is a judge's to the other of the grid's pair."""
    me, columns = ctx.me, {member: grid.seat(member).column for member in grid.members}
    bench: Judges
    if len(judges) == 3:
        bench = TrioJudges(ranges, me, Trio(judges, keys), columns)
    else:
        first, second = grid.judge_pair
        swapped = await connect(ctx.at("swapped-judges"), (second, first))
        bench = PairJudges(ranges, me, grid.judge_pair, (link, swapped), keys, columns)

    if grid.columns == 1:
        own: dict[int, RowEngine] = {grid.seat(me).layer: OwnRows()} if me in grid.names else {}
        return OwnSeating(own, bench, keys, grid, sum_parts)
    holders = {layer: grid.holders(layer) for layer in range(1, grid.layers + 1)}
    engines: dict[int, RowEngine] = {}
    for layer, names in holders.items():
        if len(names) == 3:
            engines[layer] = TrioRows(me, Trio(names, keys))
        else:
            engines[layer] = await PairRows.start(ctx.at(f"pair-{layer}"), names, keys, kept={})
    layers = {layer: engines[layer] for layer, names in holders.items() if me in names + grid.layer(layer)}
    members = sorted({member for names in holders.values() for member in names})
    return SharedSeating(layers, bench, keys, engines, members, members_judge=members == sorted(judges))


async def for_query(ctx: Context, holders: list[str], givers: list[str], kept: KeptOts) -> RowEngine:
    """Keys are fresh for each query. Without holders, the asker has the whole model."""
    if len(holders) == 2:
        return await PairRows.start(ctx.at("pair"), holders, {}, kept)
    return await TrioRows.with_fresh_keys(ctx, holders, givers) if holders else OwnRows()
