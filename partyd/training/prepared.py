"""What a party knows once a session is prepared, and before the first round."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np

from partyd.crypto.arrays import Array
from partyd.grid.grid_file import Grid, Seat
from partyd.protocols.keys import PairKeys
from partyd.table import Domain
from partyd.training.id3.tree import OpenNode, Test
from partyd.wire.pb.session_pb2 import Terms


@dataclass
class Host:
    """What the party's own config and daemon contribute to a session."""

    memory: int  # bytes
    min_overlap: float
    min_overlap_rows: int
    tell: Callable[[str], None]  # to this party's operator only
    spool: Callable[[], IO[bytes]]  # opens a scratch file that lasts as long as the attempt


@dataclass
class Census:
    """The sizes that every party may know. Attributes are numbered across the grid, column by column."""

    layer_rows: list[int]
    column_sizes: list[list[int]]  # each column's attributes' numbers of values
    classes: int
    memory: int  # the smallest budget of any party, in bytes

    @cached_property
    def rows(self) -> int:
        return sum(self.layer_rows)

    @cached_property
    def count_bits(self) -> int:
        """k, where 2^k exceeds every count."""
        return max(2, self.rows.bit_length())

    @cached_property
    def sizes(self) -> Array:
        return np.array([size for sizes in self.column_sizes for size in sizes], np.intp)

    @cached_property
    def owners(self) -> Array:
        """Each attribute's column."""
        return np.repeat(np.arange(1, len(self.column_sizes) + 1), [len(sizes) for sizes in self.column_sizes])

    @cached_property
    def starts(self) -> Array:
        """Where each attribute's values start in the list of all values, and lastly that list's length."""
        return np.concatenate([[0], np.cumsum(self.sizes)]).astype(np.intp)

    def attributes_of(self, column: int) -> slice:
        first = sum(map(len, self.column_sizes[: column - 1]))
        return slice(first, first + len(self.column_sizes[column - 1]))

    def values_of(self, column: int) -> slice:
        attributes = self.attributes_of(column)
        return slice(self.starts[attributes.start], self.starts[attributes.stop])

    def maybe_unused(self, nodes: Sequence[OpenNode]) -> Array:
        """For each node and attribute: could it be unused, for all that the tree's public shape tells?"""
        shapes = list(zip(self.owners.tolist(), self.sizes.tolist(), strict=True))
        stock = Counter(shapes)
        return np.array([[node.splits.count(shape) < stock[shape] for shape in shapes] for node in nodes], bool)


@dataclass(repr=False)
class CodedTable:
    """This party's rows, in the order that its layer shares, as indexes into its column's pooled values."""

    rows: int
    domains: list[Domain]
    codes: list[Array]
    classes: list[str]  # in the class column
    labels: Array | None

    def passing(self, tests: Sequence[Test]) -> Array:
        """The positions of the rows that pass all of these tests."""
        passes = np.ones(self.rows, bool)
        for attribute, value in tests:
            passes &= self.codes[attribute] == value
        return np.flatnonzero(passes)


@dataclass(repr=False)
class Setting:
    grid: Grid
    seat: Seat
    terms: Terms
    host: Host
    census: Census
    table: CodedTable
    pair_keys: PairKeys
    column_key: bytes
    layer_key: bytes

    def used(self, nodes: Sequence[OpenNode]) -> Array:
        """For each node and attribute: 1 if it is one of this column's, and is used on the node's path."""
        used = np.zeros((len(nodes), len(self.census.sizes)), np.uint8)
        own = used[:, self.census.attributes_of(self.seat.column)]
        for place, node in enumerate(nodes):
            for attribute, _ in node.tests:
                own[place, attribute] = 1
        return used

    def candidates(self, nodes: Sequence[OpenNode]) -> Array:
        """For each node and attribute: must it be scored? Every party finds the same."""
        if self.grid.columns == 1:
            unused: Array = self.used(nodes) == 0
            return unused
        return self.census.maybe_unused(nodes)
