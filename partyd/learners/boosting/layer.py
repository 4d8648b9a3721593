"""The rows that one layer trains on: their gradients, and the sums of those for every test."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from partyd.engines.rows import RowEngine, Table, TableLayout
from partyd.engines.secret import Secret
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.loss import GRADIENT_BITS
from partyd.learners.boosting.margins import Margins, OwnTable, Place
from partyd.learners.boosting.model import Level
from partyd.learners.boosting.sizes import WEIGHT_BITS, Sizes
from partyd.protocols.context import Context


@dataclass(repr=False, eq=False)
class Layer:
    margins: Margins
    table: Table

    @classmethod
    async def start(
        cls, ctx: Context, place: Place, sizes: Sizes, engine: RowEngine, shelf: Shelf, own: OwnTable | None
    ) -> Self:
        layout = TableLayout(
            rows=place.rows,
            widths=dict(zip(place.parties, sizes.column_tests, strict=True)),
            own=own.attributes() if own else [],
            sum_bits=sizes.ranges.sum_bits,
            vectors=2 * sizes.margins,
            depth=sizes.terms.max_depth,
            memory=place.memory,
        )
        table = await engine.input_table(ctx, layout, shelf)
        is_fine = sizes.terms.weighted or sizes.is_seeded
        layer = cls(Margins(place, sizes, engine, shelf, own, range(place.rows), table.block_rows, is_fine), table)
        await layer.margins.start(ctx.at("labels"))
        if is_fine:
            await layer.margins.each_block(ctx.at("weights"), layer._input_weights_and_coins)
        return layer

    async def _input_weights_and_coins(self, ctx: Context, block: range) -> None:
        """A coin is the fraction of a gradient's last bit that is added to it before it is rounded down."""
        own, sizes, rows = self.margins.own, self.margins.sizes, slice(block.start, block.stop)
        scale = sizes.loss.fine_gradient_bits + WEIGHT_BITS * sizes.terms.weighted
        words = np.zeros((2, len(block)), np.uint64)
        if own and own.weights is not None:
            words[0] = own.weights[rows]
        if own and own.coins is not None:
            words[1] = own.coins[rows] >> 32 - (scale - GRADIENT_BITS)
        if (both := await self.margins.from_class_party(ctx, words, scale)) is not None:
            self.margins.shelf.put((self, "weights", block), both[0].copy().read_at(WEIGHT_BITS))
            self.margins.shelf.put((self, "coins", block), both[1].copy())

    async def _gradients(self, ctx: Context, block: range) -> Secret:
        sizes, engine, shelf = self.margins.sizes, self.margins.engine, self.margins.shelf
        if not self.margins.is_fine:
            return await sizes.loss.gradients(ctx, self.margins.block(block))
        fine = await sizes.loss.fine_gradients(ctx.at("fine"), self.margins.block(block), repeatably=sizes.is_seeded)
        if sizes.terms.weighted:
            fine = await engine.multiply(ctx.at("weigh"), fine, shelf.get((self, "weights", block)))
        if sizes.is_seeded:
            return await engine.floor(ctx.at("round"), fine + shelf.get((self, "coins", block)), GRADIENT_BITS)
        return await engine.rescale(ctx.at("round"), fine, GRADIENT_BITS)

    async def root_sums(self, ctx: Context) -> Secret | None:
        """Work out each row's gradients from its margins, and put it at the root."""

        async def sums(step: Context, block: range) -> Secret:
            return await self.table.root_sums(step.at("root"), block, await self._gradients(step, block))

        return await self._total(ctx, sums) if self.margins.engine.holds_shares else None

    async def descend(self, ctx: Context, depth: int, level: Level) -> Secret | None:
        """Move each row down by this level's test. The sums are those of each node's child for a pass."""

        async def sums(step: Context, block: range) -> Secret | None:
            bits = await self.margins.outcomes(step, [level], block, np.uint32)
            return None if bits is None else await self.table.descend(step, block, depth, bits[0])

        return await self._total(ctx, sums)

    async def _total(
        self, ctx: Context, of_block: Callable[[Context, range], Awaitable[Secret | None]]
    ) -> Secret | None:
        sums = await self.margins.add_up(ctx, of_block)
        return None if sums is None else await self.table.total(ctx.at("total"), sums)
