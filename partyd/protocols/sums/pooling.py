"""Adding up what several parties have counted on their own rows, as shares between the two judges."""

import numpy as np

from partyd.crypto.arrays import Words
from partyd.grid.grid_file import Grid
from partyd.grid.rings import ring_between, sums_straight
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys
from partyd.protocols.sums.secure_sum import masked_sum, split_sum


async def sum_at_judges(
    ctx: Context, grid: Grid, keys: PairKeys, parties: list[str], mine: Words, parts: int, *, straight: bool = False
) -> Words:
    """Every member calls this, and those that do not judge get zeros.

    The sum goes by the paper's ring from one judge to the other, where a party's two neighbours could open its summand.
    If a helper judges, or one organisation's seats would surround others, or `straight`, each party sends its summand
    straight there, under masks that only all others together know.
    """
    share = None
    ring = ring_between(grid.judge_pair, parties)
    summand = mine if ctx.me in parties else np.zeros_like(mine)
    if straight or sums_straight(grid, parties, parts):
        share = await masked_sum(ctx, keys, ring, summand)
    elif ctx.me in ring:
        share = await split_sum(ctx, ring, summand, parts)
    return np.zeros_like(mine) if share is None else share
