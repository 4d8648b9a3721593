"""`horizontal`, the paper's Algorithm 3: each party counts its own rows, and a ring sum takes the counts to the judges.

No party sees another's count, or a pooled one. A party with no rows at a node sends the same messages as any other.
A party's ring neighbours together could open its counts, and the two judges the pooled ones.
"""

import asyncio
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.learners.id3.counting.counting import Counting
from partyd.learners.id3.judges import Judges
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context


class Horizontal(Counting):
    def __init__(self, judges: Judges) -> None:
        super().__init__(judges)
        self._reaching: WeakKeyDictionary[OpenNode, Array] = WeakKeyDictionary()

    async def class_counts(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        def count() -> Words:
            classes = self.prepared.census.classes
            return np.array([np.bincount(self._labels(node), minlength=classes) for node in nodes], np.uint32)

        return await self.judges.ring_sum(ctx, self.prepared.grid.names, await asyncio.to_thread(count))

    async def scores(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        own = await asyncio.to_thread(lambda: np.array([self._value_counts(node) for node in nodes], np.uint32))
        counts = await self.judges.ring_sum(ctx.at("sum"), self.prepared.grid.names, own)
        return await self.judges.scores(ctx.at("xlnx"), nodes, counts)

    def _rows(self, node: OpenNode) -> Array:
        if node not in self._reaching:
            if node.parent and node.parent in self._reaching:
                above, (attribute, value) = self._reaching[node.parent], node.tests[-1]
                self._reaching[node] = above[self.prepared.table.codes[attribute][above] == value]
            else:
                self._reaching[node] = node.rows_passing(self.prepared.table)
        return self._reaching[node]

    def _labels(self, node: OpenNode) -> Array:
        if self.prepared.table.labels is None:  # a helper has no rows
            return np.zeros(0, np.intp)
        labels: Array = self.prepared.table.labels[self._rows(node)]
        return labels

    def _value_counts(self, node: OpenNode) -> Array:
        census, labels = self.prepared.census, self._labels(node)
        if not len(labels):
            return np.zeros((census.starts[-1], census.classes), np.uint32)
        rows = self._rows(node)
        cells = [
            np.bincount(codes[rows].astype(np.intp) * census.classes + labels, minlength=size * census.classes)
            for codes, size in zip(self.prepared.table.codes, census.sizes, strict=True)
        ]
        return np.concatenate(cells).reshape(-1, census.classes)
