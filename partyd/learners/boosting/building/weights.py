"""Weights as words, and what everyone learns of them: a power of two above their pooled sum."""

import numpy as np

from partyd.base.errors import OpenError
from partyd.crypto.arrays import Array
from partyd.learners.boosting.sizes import MAX_ROWS, WEIGHT_BITS
from partyd.protocols.context import Context
from partyd.protocols.sums.tally import Tally
from partyd.training.prepared import Prepared
from partyd.wire.pb.peer_pb2 import Announcement

_MOST_WEIGHT = 1000
_CEILINGS = [*(1 << bits for bits in range(MAX_ROWS.bit_length())), MAX_ROWS]


def as_words(weights: Array) -> Array:
    """To the nearest step, but only a weight of 0 becomes 0."""
    words: Array = np.maximum(np.rint(weights * 2**WEIGHT_BITS).astype(np.int64), weights > 0)
    return words


async def weight_ceiling(ctx: Context, prepared: Prepared, words: Array | None) -> int:
    """The least power of two above the training rows' pooled weight, or the limit. The class column gives `words`."""
    grid, teller = prepared.grid, prepared.grid.at(prepared.grid.columns, 1)
    if words is not None:
        passed = await _ceilings_reached(ctx.at("sum"), prepared.tally, words, prepared.census.rows)
        if ctx.me == teller:
            await ctx.announce(grid.members, [passed])
    (passed,) = await ctx.hear(teller, 1)
    if passed > len(_CEILINGS):
        raise ctx.malformed(teller, Announcement)
    if not passed:
        raise OpenError("The weights of the rows to train on add up to less than 1. Scale `data.weight` up.")
    if passed == len(_CEILINGS):
        raise OpenError(f"The pooled weights add up to more than the limit of {MAX_ROWS:,}. Scale `data.weight` down.")
    return _CEILINGS[passed]


async def _ceilings_reached(ctx: Context, tally: Tally, words: Array, rows: int) -> int:
    """Every answer follows from their number."""
    ceilings = np.array(_CEILINGS) << WEIGHT_BITS
    ceilings[-1] += 1  # the limit itself is allowed
    bound = max(rows * _MOST_WEIGHT, 2 * MAX_ROWS) << WEIGHT_BITS
    return int((~await tally.negative(ctx, words.sum() - ceilings * (ctx.me == tally.group[0]), bound)).sum())
