"""Which back ends a grid gets. Learners reach them through this module alone."""

from partyd.engines.judges import Judges, Ranges
from partyd.engines.own.rows import OwnRows
from partyd.engines.own.seating import OwnSeating
from partyd.engines.pair.judges import PairJudges
from partyd.engines.rows import RowEngine
from partyd.engines.seating import Seating
from partyd.engines.trio.judges import TrioJudges
from partyd.engines.trio.rows import TrioRows
from partyd.engines.trio.seating import TrioSeating
from partyd.grid.grid_file import Grid
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys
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
    trios = {layer: grid.trio(layer) for layer in range(1, grid.layers + 1)}
    engines: dict[int, RowEngine] = {layer: TrioRows(me, Trio(trio, keys)) for layer, trio in trios.items()}
    layers = {layer: engines[layer] for layer, trio in trios.items() if me in trio + grid.layer(layer)}
    members = sorted({member for trio in trios.values() for member in trio})
    return TrioSeating(layers, bench, keys, engines, members, members_judge=members == sorted(judges))


async def for_query(ctx: Context, trio: list[str] | None, givers: list[str]) -> RowEngine:
    """Keys are fresh for each query. Without a trio, the asker has the whole model."""
    return await TrioRows.with_fresh_keys(ctx, trio, givers) if trio else OwnRows()
