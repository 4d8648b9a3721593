"""Boosting with one column: each party works on its own rows, and a secure sum takes its sums to the judges.

No party sees another's sum, or a pooled one. The finished leaves are opened to all parties, and to no helper.
"""

import asyncio

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.crypto.prg import random_like
from partyd.learners.boosting.gradients import sigmoid
from partyd.learners.boosting.model import Level, Tree, leaf_values
from partyd.learners.boosting.rows.rows import Rows
from partyd.learners.boosting.sizes import GRADIENT_BITS
from partyd.learners.boosting.start import Start
from partyd.protocols.context import Context
from partyd.training.pooling import sum_at_judges
from partyd.training.prepared import Prepared
from partyd.wire.pb.peer_pb2 import OutputShare


class OwnRows(Rows):
    async def start(self, ctx: Context, start: Start | None) -> None:
        assert start  # the only column is the class column
        self._targets = start.targets
        base = start.base * (not self.sizes.is_regression)
        self._margins = np.repeat(base[:, None], self.prepared.table.rows, axis=1)
        self._nodes = np.zeros(self.prepared.table.rows, np.intp)
        self._gradients = np.zeros((2, *self._margins.shape), np.int32)

    def _passes(self, level: Level) -> Array:
        assert level.test is not None
        table, test = self.prepared.table, self.tests[level.test]
        return test.passes(table.domains[test.attribute], table.codes[test.attribute])

    async def add_tree(self, ctx: Context, tree: Tree) -> None:
        def add() -> None:
            reached = np.zeros_like(self._nodes)
            for level in tree.levels:
                reached = 2 * reached + self._passes(level)
            leaves = leaf_values(np.frombuffer(tree.leaves, np.uint64), 1).reshape(-1, self.sizes.margins)
            for margins, values in zip(self._margins, leaves.T, strict=True):
                margins += values[reached]

        await asyncio.to_thread(add)

    async def root_sums(self, ctx: Context) -> Words:
        self._nodes[:] = 0
        await asyncio.to_thread(self._find_gradients)
        return await _pool(
            ctx, self.prepared, await asyncio.to_thread(self._sums, np.arange(len(self._nodes)), self._nodes, 1)
        )

    def _find_gradients(self) -> None:
        for number, (margins, targets) in enumerate(zip(self._margins, self._targets, strict=True)):
            p = margins if self.sizes.is_regression else sigmoid(margins)
            exact = np.stack([p - targets, np.ones_like(p) if self.sizes.is_regression else p * (1 - p)])
            coins = random_like(np.empty(exact.shape, np.uint32)) / 2**32
            self._gradients[:, number] = np.floor(exact * 2**GRADIENT_BITS + coins)

    async def descend(self, ctx: Context, depth: int, level: Level) -> Words:
        passes, parents = self._passes(level), self._nodes
        self._nodes = 2 * parents + passes
        rows = np.flatnonzero(passes)
        return await _pool(ctx, self.prepared, await asyncio.to_thread(self._sums, rows, parents[rows], 1 << depth))

    def _sums(self, rows: Array, nodes: Array, count: int) -> Words:
        table = self.prepared.table
        sums = np.zeros((count, 2, self.sizes.margins, 1 + self.sizes.tests), np.int64)
        attributes = np.array([test.attribute for test in self.tests])
        for attribute in np.unique(attributes).tolist():
            domain, own = table.domains[attribute], np.flatnonzero(attributes == attribute)
            passes = np.array([self.tests[test].passes(domain, np.arange(domain.size)) for test in own], float)
            cells = nodes * domain.size + table.codes[attribute][rows]
            for which, margin in np.ndindex(2, self.sizes.margins):
                weights = self._gradients[which, margin][rows]
                by_value = np.bincount(cells, weights, count * domain.size).reshape(count, -1)
                sums[:, which, margin, 0] = by_value.sum(axis=1)
                sums[:, which, margin, 1 + own] = by_value @ passes.T
        return sums.astype(np.uint32)

    async def hand_out(self, ctx: Context, tree: Tree, leaves: Words) -> None:
        grid = self.prepared.grid
        await _send_leaves(ctx, self.prepared, leaves)
        one, other = [await ctx.receive_like(judge, OutputShare, leaves) for judge in grid.judge_pair]
        tree.leaves = (one + other).tobytes()


class NoRows(Rows):
    """A helper's part, which is only to judge."""

    async def start(self, ctx: Context, start: Start | None) -> None:
        """It has no margins."""

    async def add_tree(self, ctx: Context, tree: Tree) -> None:
        """It has no margins."""

    async def root_sums(self, ctx: Context) -> Words:
        return await _pool(ctx, self.prepared, self.sizes.no_sums(1))

    async def descend(self, ctx: Context, depth: int, level: Level) -> Words:
        return await _pool(ctx, self.prepared, self.sizes.no_sums(1 << depth))

    async def hand_out(self, ctx: Context, tree: Tree, leaves: Words) -> None:
        await _send_leaves(ctx, self.prepared, leaves)


async def _pool(ctx: Context, prepared: Prepared, own: Words) -> Words:
    return await sum_at_judges(ctx, prepared, prepared.grid.names, own)


async def _send_leaves(ctx: Context, prepared: Prepared, leaves: Words) -> None:
    if ctx.me in prepared.grid.judge_pair:
        for party in prepared.grid.names:
            await ctx.send_array(party, OutputShare, leaves)
