"""What each tree stores for explanations. Nothing is opened, but with one column every party gets the rows' shares.

The layers count their training rows at each leaf, and the judges divide the pooled counts. The first layer's holders
work out the Shapley values, the judges round them exactly, and every layer gets a sharing of its own.
"""

from collections.abc import Awaitable

import numpy as np

from partyd.base.tasks import together
from partyd.engines.judges import Judges
from partyd.engines.rows import save
from partyd.engines.seating import OPEN_TO_PARTIES, Seating
from partyd.engines.secret import Secret
from partyd.learners.boosting.explaining.shapley import denominator, shapley_values
from partyd.learners.boosting.margins import Margins
from partyd.learners.boosting.model import MARGIN_BITS, Explaining, Tree
from partyd.learners.boosting.sizes import Sizes
from partyd.protocols.context import Context

_FACTOR_BITS = 61
_SHARE_BITS = 40


async def tabulate(
    ctx: Context, sizes: Sizes, seating: Seating, layers: list[Margins], tree: Tree, gains: Secret
) -> Explaining:
    """`gains` has that of each level, at the judges."""
    judges, depth = seating.judges, len(tree.levels)
    counts = await together(_count(one.place.step(ctx), one, tree) for one in layers)
    pooled = await seating.pool(ctx.at("pool-rows"), counts, judges.zeros((1 << depth,), 64, 0))
    fine = (pooled * (2**_FACTOR_BITS // (sizes.rows * denominator(depth)))).read_at(_FACTOR_BITS)
    shares = await _nearest(ctx.at("shares"), judges, fine, _SHARE_BITS)
    saved = await seating.hand_out(ctx.at("hand-out-shares"), shares)

    held = None
    if (engine := seating.layers.get(1)) and engine.holds_shares:
        leaves = engine.load([tree.saved_for(1)], MARGIN_BITS)[0]
        loaded = engine.load([saved.get(OPEN_TO_PARTIES) or saved[1]], _SHARE_BITS)[0]
        held = await shapley_values(ctx.at("values"), engine, leaves, loaded)
    zeros = judges.zeros(((depth << depth) + 1,), 64, MARGIN_BITS + _SHARE_BITS)
    values = await seating.pool(ctx.at("pool-values"), [held], zeros)
    rounded = await _nearest(ctx.at("round"), judges, values, MARGIN_BITS)
    return Explaining(
        values=await seating.hand_out(ctx.at("hand-out-values"), rounded),
        part=seating.part_to_export(ctx.at("export-mask"), shares),
        gains=save(gains),
    )


def _count(ctx: Context, margins: Margins, tree: Tree) -> Awaitable[Secret | None]:
    async def of_block(step: Context, block: range) -> Secret | None:
        bits = await margins.outcomes(step, tree.levels, block, np.uint64)
        return None if bits is None else await margins.engine.count_spelled(step.at("count"), bits)

    return margins.add_up(ctx, of_block)


async def _nearest(ctx: Context, judges: Judges, x: Secret, scale: int) -> Secret:
    return await judges.floor(ctx, x + x.constant(2.0 ** -(scale + 1)), scale)
