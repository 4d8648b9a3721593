"""Held-out rows get each tree added, and enter no sums. Their pooled loss is opened to the class column alone.

So are the kept model's pooled counts or sums, once. Everyone else learns only when to stop, and how many trees to keep.
By choosing its labels that column could read single margins from these, so those are rounded to any member's step.
"""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Array
from partyd.engines.seating import Seating
from partyd.engines.secret import Secret
from partyd.grid.grid_file import Grid
from partyd.learners.boosting.layer import Layer
from partyd.learners.boosting.loss.loss import Block
from partyd.learners.boosting.margins import Margins
from partyd.learners.boosting.model import FINEST_STEP, MARGIN_BITS, SCORE_BITS, Tree, bits_under
from partyd.learners.boosting.sizes import Sizes
from partyd.protocols.context import Context
from partyd.wire.pb.peer_pb2 import Announcement

_MEAN_BITS = 16  # a sum is rounded down so far that its mean keeps about this many bits after the point


@dataclass(repr=False)
class HeldOut:
    sizes: Sizes
    seating: Seating
    layers: list[Margins]  # those in which this member has a part
    rows: int  # of all layers
    class_column: list[str]
    members: list[str]
    step: float  # the largest `margin_step` of any member
    trees_added: int = 0

    @classmethod
    async def start(
        cls,
        ctx: Context,
        sizes: Sizes,
        seating: Seating,
        layers: list[Layer],
        rows: int,
        grid: Grid,
        own_step: float = FINEST_STEP,
    ) -> Self:
        step = await _largest_step(ctx.at("step"), grid.members, own_step)
        held = [_rows_after(layer.margins) for layer in layers]
        await together(margins.start(margins.place.step(ctx)) for margins in held)
        return cls(sizes, seating, held, rows, grid.column(grid.columns), grid.members, step)

    async def move_to(self, ctx: Context, trees: Sequence[Tree], count: int) -> None:
        """Make the margins those of the first `count` trees."""
        while self.trees_added != count:
            sign = 1 if count > self.trees_added else -1
            number = min(self.trees_added, self.trees_added + sign)
            step = ctx.at(f"tree-{number + 1}")
            await together(one.add_tree(one.place.step(step), trees[number], sign) for one in self.layers)
            self.trees_added += sign

    async def open_loss(self, ctx: Context) -> float | None:
        """At the class column: the mean, in units of the scale."""
        loss = self.sizes.loss

        async def total(step: Context, block: Block) -> Secret:
            return (await loss.losses(step, block)).reshape(1, -1).sum(axis=1)

        opened = await self._open_sum(ctx, total, self.seating.judges.zeros((1,), 64, loss.loss_bits), self.step)
        return None if opened is None else float(opened[0]) / self.rows

    async def open_tallies(self, ctx: Context) -> Array | None:
        """At the class column. With many classes they tell only of labels, which no step affects."""
        loss, step = self.sizes.loss, self.step if self.sizes.margins == 1 else FINEST_STEP
        return await self._open_sum(ctx, loss.tallies, loss.no_tallies(self.seating.judges, self.sizes.margins), step)

    async def _open_sum(
        self, ctx: Context, of_block: Callable[[Context, Block], Awaitable[Secret]], zeros: Secret, margin_step: float
    ) -> Array | None:
        def of_layer(margins: Margins) -> Awaitable[Secret | None]:
            async def of_rows(step: Context, rows: range) -> Secret:
                return await of_block(step, await _rounded(step.at("to-step"), margins.block(rows), margin_step))

            return margins.add_up(margins.place.step(ctx), of_rows)

        held = await together(of_layer(margins) for margins in self.layers if margins.engine.holds_shares)
        judges, total = self.seating.judges, await self.seating.pool(ctx.at("pool"), held, zeros)
        if total.scale:
            total = await judges.floor(ctx.at("round"), total, _MEAN_BITS - self.rows.bit_length())
        return await judges.open_to(ctx.at("open"), total, self.class_column)

    async def trees_to_keep(self, ctx: Context, grown: int, losses: list[float] | None) -> int | None:
        """None unless training ends here. The class column gives the loss after each tree."""
        terms, teller = self.sizes.terms, self.class_column[0]
        if not terms.HasField("early_stopping"):
            return grown if grown == terms.trees else None
        if losses and ctx.me == teller:
            best = int(np.argmin(losses)) + 1
            ends = grown - best >= terms.early_stopping or grown == terms.trees
            await ctx.announce(self.members, [best if ends else 0])
        (kept,) = await ctx.hear(teller, 1)
        if kept > grown or (grown == terms.trees and not kept):
            raise ctx.malformed(teller, Announcement)
        return kept or None


async def _largest_step(ctx: Context, members: list[str], own: float) -> float:
    await ctx.announce(members, [bits_under(own)])
    told = {member: (await ctx.hear(member, 1))[0] for member in members}
    for member, bits in told.items():
        if not MARGIN_BITS - SCORE_BITS <= bits <= MARGIN_BITS:
            raise ctx.malformed(member, Announcement)
    return 2.0 ** (max(told.values()) - MARGIN_BITS)


async def _rounded(ctx: Context, block: Block, step: float) -> Block:
    """To the nearest multiple of a step that some member has asked for."""
    if step == FINEST_STEP:
        return block
    raised = block.margins + block.margins.constant(step / 2)
    margins = await block.engine.clear_low_bits(ctx, raised, bits_under(step))
    return replace(block, margins=margins, bound=block.bound + step / 2)


def _rows_after(training: Margins) -> Margins:
    """Their tallies take more room for each row than anything in training does."""
    place, block_rows = training.place, max(1, training.block_rows // 4)
    rows = range(place.rows, place.rows + place.held_out)
    return Margins(place, training.sizes, training.engine, training.shelf, training.own, rows, block_rows, is_fine=True)
