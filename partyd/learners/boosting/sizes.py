"""The public sizes of a boosting session, and the fixed-point ranges that follow from them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from partyd.base.errors import OpenError, TooLarge
from partyd.crypto.arrays import Array
from partyd.engines.judges import Ranges
from partyd.learners.boosting.loss import GRADIENT_BITS, Loss, loss_of
from partyd.training.memory import check_fits
from partyd.wire.pb.session_pb2 import Terms

MAX_ROWS = 3_800_000  # their sums then fit in 32-bit words, with a sign and a bit to spare
WEIGHT_BITS = 12  # after the point
MAX_TESTS = 50_000
MAX_LEAF_VALUES = 1 << 22  # trees times leaves times margins

_BYTES_A_LEAF = 3 * 64 * 2 * 24  # for each margin: a trio's three least blocks of rows, with g and h
_ONE = 1 << GRADIENT_BITS


@dataclass(frozen=True)
class Sizes:
    terms: Terms
    rows: int  # that are trained on
    classes: int  # 0 for a number
    column_tests: list[int]  # how many candidate tests each column has
    weight: int = 0  # a public bound on the rows' pooled weight, if they have any

    @cached_property
    def loss(self) -> Loss:
        return loss_of(self.terms.task)

    @property
    def is_seeded(self) -> bool:
        return self.terms.HasField("seed")

    @cached_property
    def margins(self) -> int:
        return self.classes if self.classes > 2 else 1

    @cached_property
    def tests(self) -> int:
        return sum(self.column_tests)

    @cached_property
    def test_owners(self) -> Array:
        """Each test's column. Tests are numbered across the grid, column by column."""
        return np.repeat(np.arange(1, len(self.column_tests) + 1), self.column_tests)

    @cached_property
    def ranges(self) -> Ranges:
        """For a class |g| ≤ 1, and for a number g² has a mean of about 1 at most. A weighted h may round up."""
        l2, mass = round(self.terms.l2 * _ONE), max(self.rows, self.weight)
        return Ranges(
            rows=self.rows,
            scale=GRADIENT_BITS,
            g_bits=math.ceil(1.1 * mass * _ONE).bit_length(),
            h_bits=(mass * self.loss.most_h + self.rows * bool(self.weight) + 2 * l2).bit_length(),
            l2=l2,
            largest_gain=self.loss.largest_gain(mass, self.terms.l2),
            margins=self.margins,
            depth=self.terms.max_depth,
        )

    def sums_shape(self, nodes: int) -> tuple[int, ...]:
        return nodes, 2, self.margins, 1 + self.tests

    def check(self, memory: int) -> None:
        """Refuse what cannot be boosted. The causes follow from sizes that every party has, and give none of them."""
        if self.classes == 1:
            raise OpenError("The label has only one class, so there is nothing to boost. Check `data.label`.")
        if not self.tests:
            raise OpenError("No attribute has two different values, so there is no test to ask. Check the tables.")
        if self.tests > MAX_TESTS:
            raise TooLarge(
                f"There are over {MAX_TESTS:,} candidate tests. Lower --bins, or list attributes under `data.ignore`."
            )
        if self.terms.trees * self.margins << self.terms.max_depth > MAX_LEAF_VALUES:
            raise TooLarge(
                f"Trees times leaves times classes is past the limit of {MAX_LEAF_VALUES:,}. "
                "Lower --trees or --max-depth."
            )
        if 32 * self.tests * self.margins << self.terms.max_depth > memory:
            raise TooLarge(
                "The sums of a tree's last level do not fit in the smallest `memory_mb` of the grid. "
                "Lower --max-depth or --bins, or have that budget raised."
            )
        if len(self.column_tests) > 1:
            check_fits(
                _BYTES_A_LEAF * self.margins << self.terms.max_depth,
                memory,
                "The shares of a block of rows for every leaf and class",
                "Lower --max-depth",
            )
