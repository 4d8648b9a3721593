"""What a party knows once a session is prepared, and before the first round."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from partyd.crypto.arrays import Array
from partyd.grid.grid_file import Grid, Helper, Seat
from partyd.model.trained_rows import TrainedRows
from partyd.protocols.keys import PairKeys
from partyd.protocols.sums.tally import Tally
from partyd.table import Domain
from partyd.table.limits import MAX_ROWS
from partyd.training.noise.draws import Noise
from partyd.training.roles import THREE_JUDGES_WIRE_VERSION, judges_of
from partyd.wire.pb.session_pb2 import Terms


@dataclass(frozen=True)
class Needs:
    """What a learner asks of preparing."""

    most_rows: int = MAX_ROWS  # over all layers
    bins_any_numbers: bool = False  # and dates, however few different ones an attribute has
    refines_edges: bool = False  # if every member can: common numbers are set apart, and thin bins are merged
    label_is_number: bool = False  # then it has no classes, and its values stay with their party


@dataclass
class LocalOptions:
    """What the party's own config and daemon contribute to a session."""

    memory: int  # bytes
    fold_case: bool
    min_overlap: float
    min_overlap_rows: int
    min_bin_rows: int
    quick_alignment: bool
    wire_versions: dict[str, int]  # the newest that each member speaks in this session
    tell: Callable[[str], None]  # to this party's operator only
    spool: Callable[[], IO[bytes]]  # opens a scratch file that lasts as long as the attempt
    state: Path | None = None  # the folder in which results may be kept for later sessions
    margin_step: float = 1 / 256  # the finest that validation may show
    min_l2: float | None = None
    max_other_tests: int | None = None
    noise: Noise | None = None  # under `data.label_epsilon`: the draws for this party's table
    released: list[str] = field(default_factory=list)  # whose daemons lack wire version 3, whatever they joined with

    def older(self, members: list[str]) -> list[str]:
        """Those that speak only wire version 1. A later step runs only if none takes part in it."""
        return [member for member in members if self.wire_versions[member] < 2]


@dataclass
class Census:
    """The sizes that every party may know. Attributes are numbered across the grid, column by column."""

    layer_rows: list[int]
    column_sizes: list[list[int]]  # each column's attributes' numbers of values
    classes: int
    memory: int  # the smallest budget of any party, in bytes
    layer_held_out: list[int] = field(default_factory=list)  # under --validation: how many of each layer's rows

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
        """A helper's column, 0, has none."""
        return slice(int((self.owners < column).sum()), int((self.owners <= column).sum()))

    def values_of(self, column: int) -> slice:
        attributes = self.attributes_of(column)
        return slice(self.starts[attributes.start], self.starts[attributes.stop])


@dataclass(repr=False)
class CodedTable:
    """This party's rows, in the order that its layer shares, as indexes into its column's pooled values."""

    rows: int
    domains: list[Domain]
    codes: list[Array]
    classes: list[str]  # in the class column
    labels: Array | None  # there: positions in `classes`, or the numbers themselves
    held_out: int = 0  # under --validation: how many of the last rows are held out
    weights: Array | None = None  # under --weighted, in the class column
    coins: Array | None = (
        None  # under --seed, in the class column: a 32-bit word for each row, from the seed and its ID
    )
    directions: list[int] = field(default_factory=list)  # under --monotone, for each attribute: 1 if rising, -1 or 0

    def in_order(self, rows: Array) -> "CodedTable":
        labels, weights, coins = (None if one is None else one[rows] for one in (self.labels, self.weights, self.coins))
        return replace(self, codes=[codes[rows] for codes in self.codes], labels=labels, weights=weights, coins=coins)


@dataclass(repr=False)
class Prepared:
    grid: Grid
    seat: Seat | Helper
    terms: Terms
    local: LocalOptions
    census: Census
    table: CodedTable
    pair_keys: PairKeys
    column_key: bytes
    layer_key: bytes
    tally: Tally  # of this party's column
    trained_rows: TrainedRows | None  # none at a helper
    label_epsilon: float | None = None  # the class column's, which every member is told

    @property
    def judges(self) -> list[str]:
        """Three where the learner and the grid allow, unless some member joined with an older release."""
        if min(self.local.wire_versions.values()) < THREE_JUDGES_WIRE_VERSION:
            return list(self.grid.judge_pair)
        return judges_of(self.grid, self.terms)
