"""`sealed`: each layer's trio computes shares of its counts, and the judges decide on shares of their sum.
Two parties with no third compute the shares between themselves.

No single party learns a count, which rows reach a node, whether a leaf is empty, or which attribute another column
used. Two members of a trio together could open that layer's table, and the two judges the pooled counts.
"""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from partyd.crypto.arrays import Words
from partyd.learners.id3.counting.counting import Counting
from partyd.learners.id3.counting.pair_counts import PairCounts
from partyd.learners.id3.counting.trio_counts import TrioCounts
from partyd.learners.id3.judges import Judges
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context
from partyd.protocols.pair.shared_bits import from_shares, times
from partyd.terms.protocols import lacks_trio


class Sealed(Counting):
    def __init__(self, judges: Judges) -> None:
        super().__init__(judges)
        self._source = PairCounts(judges) if lacks_trio(self.prepared.grid) else TrioCounts(judges)
        # Shares of a split node's counts by value and class, for as long as a node below it is open.
        self._counts: WeakKeyDictionary[OpenNode, Words] = WeakKeyDictionary()

    async def start(self, ctx: Context) -> None:
        await self._source.start(ctx)

    async def class_counts(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        parents = [node.parent for node in nodes if node.parent]
        if not parents:
            grid, classes, labels = self.prepared.grid, self.prepared.census.classes, self.prepared.table.labels
            own = np.zeros(classes) if labels is None else np.bincount(labels, minlength=classes)
            return await self.judges.collect(ctx, grid.column(grid.columns), own.astype(np.uint32)[None])
        if forgotten := [parent for parent in dict.fromkeys(parents) if parent not in self._counts]:  # after resuming
            await self._count(ctx.at("parents"), forgotten)
        return await self._select_branches(ctx, nodes, parents)

    async def scores(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        return await self.judges.scores(ctx.at("xlnx"), nodes, await self._count(ctx.at("count"), nodes))

    async def _count(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """Shares of the pooled counts by node, value and class."""
        counts = await self._source.count(ctx, nodes)
        self._counts.update((node, table.copy()) for node, table in zip(nodes, counts, strict=True))
        return counts

    async def _select_branches(self, ctx: Context, nodes: Sequence[OpenNode], parents: list[OpenNode]) -> Words:
        """A node's class counts are one row of its parent's counts, so they cost nothing per row of data.

        The parent's owner marks that row, in secret, among all values that the public shape leaves possible.
        """
        census, column, pair = self.prepared.census, self.prepared.seat.column, self.judges.pair
        value_owners, value_sizes = np.repeat(census.owners, census.sizes), np.repeat(census.sizes, census.sizes)
        possible = {
            (owner, size): np.flatnonzero((value_owners == owner) & (value_sizes == size))
            for owner, size in {node.splits[-1] for node in nodes}
        }
        options = [possible[node.splits[-1]] for node in nodes]
        own_starts = census.starts[census.attributes_of(column)]
        taken = [
            own_starts[node.tests[-1][0]] + node.tests[-1][1] if node.splits[-1][0] == column else -1 for node in nodes
        ]
        lengths = [len(values) for values in options]
        marks = (np.concatenate(options) == np.repeat(taken, lengths)).astype(np.uint8)
        share = await self.judges.collect(ctx.at("marks"), self.prepared.grid.layer(1), marks) & 1
        if not pair:
            return np.zeros((len(nodes), census.classes), np.uint32)
        rows = np.concatenate([self._counts[parent][values] for parent, values in zip(parents, options, strict=True)])
        marked = await times(ctx.at("select"), pair, await from_shares(ctx.at("bits"), pair, share), rows)
        counts: Words = np.add.reduceat(marked, np.cumsum([0, *lengths[:-1]]), dtype=np.uint32)
        return counts
