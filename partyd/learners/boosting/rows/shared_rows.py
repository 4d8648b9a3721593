"""Boosting with several columns: each layer's trio holds its rows as shares, and the judges add up the layers' sums.

No single party learns a gradient, a sum, a leaf, a margin, or another party's outcome of a test. Two members of a trio
together could open that layer's table and the leaves.
"""

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Words
from partyd.crypto.prg import random_like
from partyd.learners.boosting.model import Level, Test, Tree
from partyd.learners.boosting.rows.layer_rows import LayerRows
from partyd.learners.boosting.rows.rows import Rows
from partyd.learners.boosting.rows.shelf import Shelf
from partyd.learners.boosting.sizes import Sizes
from partyd.learners.boosting.start import Start
from partyd.protocols.context import Context
from partyd.protocols.sums.secure_sum import masked_sum, ring_between
from partyd.protocols.trio.shares import Trio
from partyd.protocols.trio.words import share_words
from partyd.training.prepared import Prepared


class SharedRows(Rows):
    def __init__(self, prepared: Prepared, sizes: Sizes, tests: list[Test]) -> None:
        super().__init__(prepared, sizes, tests)
        grid, me = prepared.grid, prepared.seat.name
        self._trios = {layer: Trio(grid.trio(layer), prepared.pair_keys) for layer in range(1, grid.layers + 1)}
        shelf = Shelf(prepared.local.memory // 2, prepared.local.spool)
        self._layers = {
            layer: LayerRows(prepared, sizes, tests, layer, shelf)
            for layer, trio in self._trios.items()
            if me in trio.members or me in grid.layer(layer)
        }

    def _each_layer(self, ctx: Context) -> list[tuple[Context, LayerRows]]:
        steps = [(ctx.at(f"layer-{layer}"), rows) for layer, rows in self._layers.items()]
        for step, _ in steps:
            step.block = "shared-products"
        return steps

    async def start(self, ctx: Context, start: Start | None) -> None:
        await together(layer.start(step, start) for step, layer in self._each_layer(ctx))

    async def add_tree(self, ctx: Context, tree: Tree) -> None:
        await together(layer.add_tree(step, tree) for step, layer in self._each_layer(ctx))

    async def root_sums(self, ctx: Context) -> Words:
        parts = await together(layer.root_sums(step) for step, layer in self._each_layer(ctx))
        return await self._pool(ctx, parts, nodes=1)

    async def descend(self, ctx: Context, depth: int, level: Level) -> Words:
        parts = await together(layer.descend(step, depth, level) for step, layer in self._each_layer(ctx))
        return await self._pool(ctx, parts, nodes=1 << depth)

    async def _pool(self, ctx: Context, parts: list[Words], nodes: int) -> Words:
        own: Words = sum(parts, self.sizes.no_sums(nodes))
        if self.sizes.ring_bits < 32:
            # What lies above the ring's bits depends on the shares, so it is replaced before the judges get it.
            own ^= random_like(own) << self.sizes.ring_bits
        members = sorted({member for trio in self._trios.values() for member in trio.members})
        ring = ring_between(self.prepared.grid.judge_pair, members)
        share = await masked_sum(ctx.at("sum"), self.prepared.pair_keys, ring, own)
        return np.zeros_like(own) if share is None else share

    async def hand_out(self, ctx: Context, tree: Tree, leaves: Words) -> None:
        """Each trio gets a sharing of its own, since a party may sit in two."""

        async def to_trio(layer: int, trio: Trio) -> None:
            step, judges = ctx.at(f"layer-{layer}"), self.prepared.grid.judge_pair
            one, other = await together(share_words(step.at(judge), trio, judge, leaves) for judge in judges)
            if one and other:
                shares = one + other
                tree.shares[layer] = np.stack([shares.first, shares.second]).tobytes()

        await together(to_trio(layer, trio) for layer, trio in self._trios.items())
