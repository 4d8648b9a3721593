"""What a learner may ask of whoever holds a layer's rows. Rows, or records, run along a secret's last axis.

Every party of the layer makes the same calls. One that only gives inputs gets None for them, and makes no others.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.engines.secret import Secret
from partyd.engines.shelf import Shelf
from partyd.protocols.context import Context

FINE_SCALE = 28


@dataclass(frozen=True)
class Curves:
    """Smooth public functions from 0 to 1, which are as good as flat beyond ±16: 0 below, and 0 or 1 above."""

    values: Callable[[Array], Array]  # along a new first axis
    above: tuple[int, ...]


@dataclass(repr=False)
class Attribute:
    """A part of a party's own table of outcomes."""

    codes: Array  # each row's value
    passes: Array  # by value and test


@dataclass(repr=False)
class TableLayout:
    """A layer's table has a 1 or 0 for each row and test. Each party owns some tests."""

    rows: int
    widths: dict[str, int]  # how many tests each party has, in order
    own: list[Attribute]
    sum_bits: int  # the ring of its sums
    vectors: int  # how many are summed
    depth: int  # of the trees that its rows go down
    memory: int  # the smallest budget of any member, in bytes


class Table(ABC):
    """A table times vectors, for each node of a tree, without anyone seeing which rows are at which node.

    Sums run over nodes, then the vectors' own axes, and lastly all of the node's rows followed by those that pass each
    test. A block's sums serve only to be added up over all blocks, and given to `total`.
    """

    block_rows: int  # to work on at a time. Blocks start at multiples of this

    @abstractmethod
    async def root_sums(self, ctx: Context, block: range, vectors: Secret) -> Secret:
        """Put the block's rows at the root, with these vectors of 32-bit words."""

    @abstractmethod
    async def descend(self, ctx: Context, block: range, depth: int, bits: Secret) -> Secret:
        """Move each row from its node at this depth to a child. The sums are those of each node's child for a 1."""

    async def total(self, ctx: Context, sums: Secret) -> Secret:
        """From the blocks' sums, added up, to sums that can be taken to the judges."""
        return sums


class RowEngine(ABC):
    holds_shares: bool  # or this member only gives inputs

    @abstractmethod
    async def input(self, ctx: Context, owner: str, words: Words, scale: int) -> Secret | None:
        """The owner's fixed-point words. The others' `words` give only the shape."""

    @abstractmethod
    async def input_bits(self, ctx: Context, owners: list[str], own: Words) -> Secret | None:
        """A vector of 1 or 0 from each of these owners, who may recur. `own` has this party's, in order."""

    @abstractmethod
    async def input_table(self, ctx: Context, layout: TableLayout, shelf: Shelf) -> Table:
        """The table keeps what it needs between calls on the shelf."""

    @abstractmethod
    async def multiply(self, ctx: Context, a: Secret, b: Secret) -> Secret:
        """The factors broadcast, and their scales add up."""

    @abstractmethod
    async def rescale(self, ctx: Context, x: Secret, scale: int) -> Secret:
        """From 64-bit words to 32-bit ones with fewer bits after the point, rounded at random so that means hold."""

    @abstractmethod
    async def apply(self, ctx: Context, curves: Curves, x: Secret, bound: float, scale: int) -> Secret:
        """The curves along a new first axis, rounded at random. x has 16 bits after the point, and is within `bound`.

        Before rounding, a sigmoid is within 2^-10, and within 2% of its distance from either end as far as ±16.
        """

    @abstractmethod
    async def apply_finely(self, ctx: Context, curves: Curves, x: Secret, bound: float, *, repeatably: bool) -> Secret:
        """The same in 64-bit words, unrounded at the fine scale. `repeatably`, equal inputs give equal words."""

    @abstractmethod
    async def floor(self, ctx: Context, x: Secret, scale: int) -> Secret:
        """As `rescale`, but rounded down exactly."""

    @abstractmethod
    async def clear_low_bits(self, ctx: Context, x: Secret, count: int) -> Secret:
        """As `floor`, but the words keep their 64 bits and their scale."""

    @abstractmethod
    async def is_negative(self, ctx: Context, x: Secret, bits: int) -> Secret:
        """1 or 0 in 64-bit words, for words under 2^bits in size."""

    @abstractmethod
    async def greatest(self, ctx: Context, x: Secret) -> Secret:
        """The position of the first of the greatest along the first axis, for 32-bit words under 2^30 in size."""

    @abstractmethod
    async def count(self, ctx: Context, a: Secret, b: Secret, shape: tuple[int, int]) -> Secret:
        """How many rows have each pair of these 32-bit numbers, modulo two powers of two. It serves as sums do."""

    @abstractmethod
    async def count_spelled(self, ctx: Context, bits: Secret) -> Secret:
        """How many rows spell each number, from 64-bit digits that run from the highest down. It serves as sums do."""

    @abstractmethod
    async def where(self, ctx: Context, bits: Secret, values: Secret) -> Secret:
        """Each value where its bit is 1, and otherwise 0. `values` has one more axis in front, and broadcasts."""

    @abstractmethod
    async def sum_marked(self, ctx: Context, marks: Secret, vectors: Secret) -> Secret:
        """For each place in the vectors of bits, the sum of those of `vectors` whose bit there is 1."""

    @abstractmethod
    async def select_each(self, ctx: Context, bits: Secret, tables: Secret) -> Secret:
        """As `select`, but nothing is added up, so the result runs over tables first."""

    @abstractmethod
    async def select(self, ctx: Context, bits: Secret, tables: Secret) -> Secret:
        """For each row, the sum of one vector from each table.

        `bits` runs over tables, digits from the highest down, and rows. `tables` runs over tables, entries and the
        vector. The result runs over the vector and rows.
        """

    @abstractmethod
    async def select_to_open(
        self, ctx: Context, bits: Secret | None, tables: Secret | None, addend: Words, scale: int
    ) -> Secret:
        """The same in 64-bit words, plus every party's own addend. The result serves only the two calls below."""

    @abstractmethod
    async def open_rounded(self, ctx: Context, x: Secret, receiver: str, drop: int = 8) -> Array | None:
        """To one party: x with its last `drop` bits dropped, rounded down exactly. That is 8 to 16 of them."""

    @abstractmethod
    async def open_greatest(self, ctx: Context, x: Secret, receiver: str) -> Array | None:
        """To one party: the position of the first of the greatest along the first axis, for words under 2^30."""

    @abstractmethod
    async def open_words(self, ctx: Context, x: Secret | None, like: Words, receiver: str) -> Words | None:
        """To one party: a secret that fills its words, which are as in `like`. Those who give inputs call it too."""

    @abstractmethod
    def load(self, saved: list[bytes], scale: int) -> Secret:
        """Vectors of 64-bit words that `save` gave, along a new first axis."""


def save(secret: Secret) -> bytes:
    """This member's shares, one after the other."""
    return np.stack(secret.shares).tobytes()
