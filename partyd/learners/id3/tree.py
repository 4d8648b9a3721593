"""The tree while it grows, as one party knows it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from partyd.base.errors import OpenError
from partyd.crypto.arrays import Array, Words
from partyd.learners.id3.model import Node
from partyd.training.prepared import CodedTable

Test = tuple[int, int]  # one of this column's attributes, and the value that it must have


@dataclass(eq=False, repr=False)
class OpenNode:
    """A node that is yet to be decided, and what the path to it tells this party."""

    id: int
    parent: "OpenNode | None" = None
    splits: tuple[tuple[int, int], ...] = ()  # public: the column and branch count of each node above
    tests: tuple[Test, ...] = ()  # this column's own tests among those
    parent_class: str | None = None  # in the class column

    @property
    def depth(self) -> int:
        return len(self.splits)

    def rows_passing(self, table: CodedTable) -> Array:
        """The positions of the rows that pass this column's tests on the way here."""
        passes = np.ones(table.rows, bool)
        for attribute, value in self.tests:
            passes &= table.codes[attribute] == value
        return np.flatnonzero(passes)


def passing_bits(table: CodedTable, nodes: Sequence[OpenNode], block: range) -> Words:
    """Packed bits of a block's rows that pass this column's tests, by node and, in the class column, by class."""
    rows = slice(block.start, block.stop)
    bits = np.full((len(nodes), max(1, len(table.classes)), -(-len(block) // 8)), 255, np.uint8)
    places: dict[Test, list[int]] = {}
    for place, node in enumerate(nodes):
        for test in node.tests:
            places.setdefault(test, []).append(place)
    for (attribute, value), tested in places.items():
        bits[tested] &= np.packbits(table.codes[attribute][rows] == value)
    if table.labels is not None:
        classes = np.arange(len(table.classes), dtype=table.labels.dtype)
        bits &= np.packbits(table.labels[rows] == classes[:, None], axis=1)
    return bits


@dataclass(repr=False)
class GrowingTree:
    decided: dict[int, Node] = field(default_factory=dict)
    open: dict[int, OpenNode] = field(default_factory=lambda: {0: OpenNode(0)})

    def batch(self, ids: list[int]) -> list[OpenNode]:
        if not ids or len(set(ids) & self.open.keys()) != len(ids):
            raise OpenError("The coordinator named nodes that are not open. Cancel the session and train again.")
        return [self.open[number] for number in ids]

    def next_id(self) -> int:
        """Children are numbered in the order of their parents in each round, as the coordinator numbers them."""
        return len(self.decided) + len(self.open)

    def settle(self, number: int, node: Node) -> None:
        parent = self.open.pop(number)
        self.decided[number] = node
        splits = (*parent.splits, (node.owner, len(node.children)))
        for place, child in enumerate(node.children):
            own = () if node.attribute is None else ((node.attribute, node.branches[place]),)
            self.open[child] = OpenNode(child, parent, splits, parent.tests + own, node.label)

    def finished_nodes(self) -> list[Node]:
        if self.open:
            raise OpenError("The coordinator ended the session with nodes still open. Cancel it and train again.")
        return [self.decided[number] for number in range(len(self.decided))]
