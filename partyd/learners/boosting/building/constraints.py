"""Monotone constraints. The judges learn neither which tests are constrained, nor which way.

Each node has bounds, which are the step limit at the root. Under a constrained test, the midpoint of a node's two steps
becomes the bound between its children. So every leaf below one child is at most every leaf below the other.
"""

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Words
from partyd.engines.judges import STEP_LIMIT, STEP_SCALE, Judges
from partyd.engines.seating import Seating
from partyd.engines.secret import Secret
from partyd.learners.boosting.margins import OwnTable, Place
from partyd.learners.boosting.sizes import Sizes
from partyd.protocols.context import Context

_RATE_BITS = 24


async def input_ways(ctx: Context, sizes: Sizes, seating: Seating, first: Place, own: OwnTable) -> Secret:
    """For each test: is its attribute falling, and is it rising? The first layer's parties tell, as shares."""
    ways = None
    if engine := seating.layers.get(first.number):
        inputs = [
            engine.input(ctx.at(party), party, _ways_of(own) if party == ctx.me else np.zeros((2, tests), np.uint32), 0)
            for party, tests in zip(first.parties, sizes.column_tests, strict=True)
        ]
        columns = [column for column in await together(inputs) if column is not None]
        ways = Secret.concatenate(columns, axis=1) if columns else None
    return await seating.pool(ctx.at("pool"), [ways], seating.judges.zeros((2, sizes.tests), 32, 0))


def _ways_of(own: OwnTable) -> Words:
    """Only a test at an edge has a direction: the rows that pass it have the lower numbers."""
    assert own.directions is not None
    at_edges = [own.directions[test.attribute] * (test.value < own.domains[test.attribute].bins) for test in own.tests]
    return np.equal(at_edges, [[-1], [1]]).astype(np.uint32)


async def constrained_leaves(ctx: Context, judges: Judges, by_leaf: Secret, ways: list[Secret], rate: float) -> Secret:
    """`rate` times each leaf's step, held within its bounds. `ways` has those of each level's test."""
    levels = [by_leaf.reshape(2 << depth, -1, 2, 1).sum(axis=1) for depth in range(len(ways))]
    all_steps = await judges.divide(ctx.at("steps"), Secret.concatenate(levels), 1)

    # Bounds run over the lower and the upper one, and then the nodes. Steps come in pairs: a fail, and a pass.
    bounds = all_steps[:2].constant(np.array([[-STEP_LIMIT], [STEP_LIMIT]]))
    for depth, way in enumerate(ways):
        steps = all_steps[(2 << depth) - 2 : (4 << depth) - 2].reshape(-1, 2).at_scale(bounds.scale)
        if depth:
            steps = await _clip(ctx.at(f"clip-{depth}"), judges, steps, bounds[..., None])
        middles = steps.sum(axis=1).read_at(steps.scale + 1)
        bounds = Secret.stack([bounds, bounds], axis=2).at_scale(middles.scale)
        # If falling, the middle is the lower bound of the pass and the upper one of the fail. If rising, the reverse.
        moves = way[np.array([[1, 0], [0, 1]])][:, None]
        bounds = (bounds + await judges.where(ctx.at(f"bounds-{depth}"), moves, middles[:, None] - bounds)).reshape(
            2, -1
        )

    steps = all_steps[-len(by_leaf) :, 0].at_scale(bounds.scale)
    leaves = (await _clip(ctx.at("clip"), judges, steps, bounds)) * round(rate * 2**_RATE_BITS)
    leaves = leaves.read_at(leaves.scale + _RATE_BITS)[:, None]
    return await judges.floor(ctx.at("round"), leaves + leaves.constant(2.0 ** -(STEP_SCALE + 1)), STEP_SCALE)


async def _clip(ctx: Context, judges: Judges, steps: Secret, bounds: Secret) -> Secret:
    room = Secret.stack([steps - bounds[0], bounds[1] - steps])
    is_beyond = await judges.is_negative(ctx.at("beyond"), room, (4 * STEP_LIMIT).bit_length() + room.scale)
    lack = await judges.where(ctx.at("lack"), is_beyond, room)
    return steps - lack[0] + lack[1]
