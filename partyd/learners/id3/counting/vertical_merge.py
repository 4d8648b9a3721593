"""`vertical-merge`, the paper's Algorithm 5: intersect within each layer, then sum over the layers.

An attribute's holder sees its own layer's counts for that attribute, with the classes in a secret order, and the class
party sees its layer's class counts. The layer's other parties see padded set sizes. No count leaves its layer except
under the ring sum's mask.
"""

from collections.abc import Sequence

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Array, Words
from partyd.learners.id3.counting.set_questions import SetCounting
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context
from partyd.protocols.sets.encrypted_sets import Family
from partyd.protocols.sets.intersection import intersection_sizes


class VerticalMerge(SetCounting):
    async def intersect(
        self, ctx: Context, holder: int, mine: list[Family], set_counts: list[list[int]]
    ) -> list[Array] | None:
        layer = self.prepared.grid.layer(self.prepared.seat.layer)
        return await intersection_sizes(ctx, layer, layer[holder - 1], mine, set_counts)

    async def class_counts(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        grid = self.prepared.grid
        counts = await self.count_classes(ctx.at("intersect"), nodes)
        return await self.judges.ring_sum(ctx.at("sum"), grid.column(grid.columns), counts)

    async def scores(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        grid, census = self.prepared.grid, self.prepared.census
        counts = await self.count_values(ctx.at("intersect"), nodes)
        by_column = await together(
            self.judges.ring_sum(ctx.at(f"sum-{column}"), grid.column(column), counts[:, census.values_of(column)])
            for column in range(1, grid.columns + 1)
        )
        return await self.judges.scores(ctx.at("xlnx"), nodes, np.concatenate(by_column, axis=1))
