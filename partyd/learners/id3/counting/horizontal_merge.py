"""`horizontal-merge`, the paper's Algorithm 4: merge each column's sets over the layers, then intersect across columns.

Each column's evaluator sees the pooled counts for its own attributes, with the classes in a secret order, and the class
column's evaluator sees each node's class counts. They pass their results to the judges as shares, so no other party
learns a gain. See `partyd.protocols.sets.merge` for what relays learn.
"""

from collections.abc import Sequence

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.learners.id3.counting.set_questions import SetCounting
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context
from partyd.protocols.pair.xlnx import fixed_point
from partyd.protocols.sets.encrypted_sets import Family
from partyd.protocols.sets.merge import EVALUATING_LAYER, merged_sizes


class HorizontalMerge(SetCounting):
    async def intersect(
        self, ctx: Context, holder: int, mine: list[Family], set_counts: list[list[int]]
    ) -> list[Array] | None:
        grid, layer_key = self.prepared.grid, self.prepared.layer_key
        return await merged_sizes(
            ctx, grid, grid.at(holder, EVALUATING_LAYER), self.cipher, layer_key, mine, set_counts
        )

    async def class_counts(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        grid = self.prepared.grid
        counts = await self.count_classes(ctx.at("merge"), nodes)
        return await self.judges.collect(ctx.at("share"), [grid.at(grid.columns, EVALUATING_LAYER)], counts)

    async def scores(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        counts = await self.count_values(ctx.at("merge"), nodes)
        by_value = _xlnx(counts.sum(axis=2)) - _xlnx(counts).sum(axis=2)
        scores = np.add.reduceat(by_value, self.prepared.census.starts[:-1], axis=1)
        return await self.judges.collect(
            ctx.at("share"), self.prepared.grid.layer(EVALUATING_LAYER), fixed_point(scores)
        )


def _xlnx(counts: Array) -> Array:
    terms: Array = counts * np.log(np.maximum(counts, 1))
    return terms
