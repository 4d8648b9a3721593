"""Monotone constraints. The judges learn neither which tests are constrained, nor which way.

Each node has bounds, which are the step limit at the root. Under a constrained test, a node's own step becomes the
bound between its children. So every leaf below one child is at most every leaf below the other.

The midpoint of the children's steps would do that too. But a level's test also splits nodes where it goes the wrong
way, and there a child of a few rows would drag a large sibling far off, until the loss rose.
"""

import numpy as np

from partyd.base.errors import OpenError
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
    """For each test: is its attribute falling, and is it rising?"""
    columns = [np.zeros((2, tests), np.uint32) for tests in sizes.column_tests]
    return await _from_first_layer(ctx, seating, first, columns, _ways_of(own))


async def require_a_constraint(ctx: Context, seating: Seating, first: Place, own: OwnTable, members: list[str]) -> None:
    """Or the model would pass for constrained. Everyone learns only whether any column has one."""
    judges, blanks = seating.judges, [np.zeros((1, 1), np.uint64)] * len(first.parties)
    flags = await _from_first_layer(ctx, seating, first, blanks, np.array([[any(own.directions or ())]], np.uint64))
    count = flags.sum(axis=1)
    is_zero = await judges.is_negative(ctx.at("none"), count - count.constant(1), len(first.parties).bit_length())
    if await judges.open_to(ctx.at("open"), is_zero, members):
        raise OpenError(
            "--monotone finds no constraint in the tables of this session. Set `data.monotone` at the party that holds "
            "the attribute, name the table that has it with --table, or leave --monotone out."
        )


async def _from_first_layer(ctx: Context, seating: Seating, first: Place, blanks: list[Words], own: Words) -> Secret:
    """At the judges: each column's words side by side, which its party in the first layer gives as shares."""
    held = None
    if engine := seating.layers.get(first.number):
        inputs = await together(
            engine.input(ctx.at(f"of-{party}"), party, own if party == ctx.me else blank, 0)
            for party, blank in zip(first.parties, blanks, strict=True)
        )
        columns = [column for column in inputs if column is not None]
        held = Secret.concatenate(columns, axis=1) if columns else None
    every = np.hstack(blanks)
    return await seating.pool(ctx.at("pool"), [held], seating.judges.zeros(every.shape, 8 * every.itemsize, 0))


def _ways_of(own: OwnTable) -> Words:
    """Only a test at an edge has a direction: the rows that pass it have the lower numbers."""
    assert own.directions is not None
    at_edges = [own.directions[test.attribute] * (test.value < own.domains[test.attribute].bins) for test in own.tests]
    return np.equal(at_edges, [[-1], [1]]).astype(np.uint32)


async def constrained_leaves(ctx: Context, judges: Judges, by_leaf: Secret, ways: list[Secret], rate: float) -> Secret:
    """`rate` times each leaf's step, held within its bounds. `ways` has those of each level's test."""
    levels = [by_leaf.reshape(1 << depth, -1, 2, 1).sum(axis=1) for depth in range(len(ways) + 1)]
    all_steps = (await judges.divide(ctx.at("steps"), Secret.concatenate(levels), 1))[:, 0]

    steps = all_steps[:1]
    bounds = all_steps[:2, None].constant(np.array([[-STEP_LIMIT], [STEP_LIMIT]]))  # the lower and the upper, by node
    for depth, way in enumerate(ways, 1):
        # Children come in pairs: a fail, and a pass. If the attribute is falling, the node's step becomes the lower
        # bound of the pass and the upper one of the fail. If it is rising, the reverse.
        bounds, moves = Secret.stack([bounds, bounds], axis=2), way[np.array([[1, 0], [0, 1]])][:, None]
        bounds = (bounds + await judges.where(ctx.at(f"bounds-{depth}"), moves, steps[:, None] - bounds)).reshape(2, -1)
        steps = await _clip(ctx.at(f"clip-{depth}"), judges, all_steps[(1 << depth) - 1 : (2 << depth) - 1], bounds)

    leaves = (steps * round(rate * 2**_RATE_BITS)).read_at(steps.scale + _RATE_BITS)[:, None]
    return await judges.floor(ctx.at("round"), leaves + leaves.constant(2.0 ** -(STEP_SCALE + 1)), STEP_SCALE)


async def _clip(ctx: Context, judges: Judges, steps: Secret, bounds: Secret) -> Secret:
    room = Secret.stack([steps - bounds[0], bounds[1] - steps])
    is_beyond = await judges.is_negative(ctx.at("beyond"), room, (4 * STEP_LIMIT).bit_length() + room.scale)
    lack = await judges.where(ctx.at("lack"), is_beyond, room)
    return steps - lack[0] + lack[1]
